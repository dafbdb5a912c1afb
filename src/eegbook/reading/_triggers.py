"""Pulses in trigger channels, as markers."""

from dataclasses import replace
from typing import Any

import numpy as np

from eegbook.reading._events import LONG_SECONDS, VALUE, Marker, cuts_at, stretches

# Neuromag and others keep each bit in a channel of its own, and their sum in one of these.
_SUMS = ("STI101", "STI 014")
_BIOSEMI_CODES = 0xFFFF  # the higher bits of its Status channel describe the amplifier
_BIOSEMI_RESUMED = 0x10000  # is set for a moment whenever saving starts or resumes
_LOW_BYTE = 0xFF
_MOST_VOLTS = 0.1  # codes below this were taken for microvolts, and turned into volts
_MOST_CHANGES = 0.25  # a channel that changes at more of its samples is a signal
_RESTING_SHARE = 0.8  # a level that holds for this much of the time is the one between pulses
_LEAST_LATCHED = 5  # fewer stretches do not show that a channel never returns to rest
_SAME_EVENT_SAMPLES = 1.5


def codes(values: np.ndarray) -> np.ndarray:
    """A trigger channel's whole numbers."""
    values = np.nan_to_num(values)
    if np.abs(values).max() < _MOST_VOLTS:
        values = values * 1e6
    return np.round(values).astype(int)


def _resting_level(levels: np.ndarray, floats_high: bool) -> int:
    """0 if that occurs. Lines with nothing plugged in may hold another level between pulses."""
    starts, _ = stretches(levels)
    ends_at_zero = levels[-1] == 0
    levels = levels[: starts[-1]] if len(starts) > 1 else levels  # the last code may just stay on
    values, counts = np.unique(levels, return_counts=True)
    usual = int(values[counts.argmax()])
    if 0 in values or ends_at_zero:
        return 0
    shared = values & usual
    only_switch_lines = ((shared == usual) | (shared == values)).all()
    is_resting = counts.max() > _RESTING_SHARE * len(levels) or (floats_high and only_switch_lines)
    return usual if is_resting else 0


def _is_glitch(index: int, levels: np.ndarray, lengths: np.ndarray) -> bool:
    """The lines of a port do not all switch at once, so one sample may hold a part of a code."""
    neighbours = [each for each in (index - 1, index + 1) if 0 <= each < len(levels)]
    return lengths[index] == 1 and any(
        lengths[each] > 1 and levels[each] & levels[index] == levels[index] for each in neighbours
    )


def _pulses(levels: np.ndarray, sfreq: float, floats_high: bool, notes: list[str]) -> list[Marker]:
    resting = _resting_level(levels, floats_high)
    starts, lengths = stretches(levels)
    levels = np.where(levels[starts] == resting, 0, levels[starts])
    if resting and levels.any():
        notes.append(f"its triggers rest at {resting}, which was not taken for an event.")
        levels[0] = 0  # it began before the recording did
    seconds = lengths / sfreq
    is_latched = len(levels) > _LEAST_LATCHED and levels[1:-1].all()  # each code until the next
    if is_latched and np.median(seconds) < LONG_SECONDS:
        seconds[:] = 0  # so a long one is only a long wait
    # A button adds its lines to a code that is held, and its release is no new event.
    released = np.append(False, levels[:-1] & levels[1:] == levels[1:]) & (not is_latched)
    return [
        Marker(starts[index] / sfreq, seconds[index], str(levels[index]))
        for index in np.flatnonzero((levels != 0) & ~released).tolist()
        if not _is_glitch(index, levels, lengths)
    ]


def _from_status(levels: np.ndarray, sfreq: float, notes: list[str]) -> list[Marker]:
    resumed = np.flatnonzero(np.diff(levels & _BIOSEMI_RESUMED) > 0) + 1
    levels = levels & _BIOSEMI_CODES
    if np.ptp(levels & ~_LOW_BYTE) == 0:  # a port of eight lines leaves the others unused
        levels = levels & _LOW_BYTE
    return _pulses(levels, sfreq, floats_high=True, notes=notes) + cuts_at(resumed / sfreq)


def _by_channel(raw: Any, is_biosemi: bool, notes: list[str]) -> dict[str, list[Marker]]:
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    names = [name for name, kind in kinds if kind == "stim"]
    found: dict[str, list[Marker]] = {}
    if not names:
        return found
    values = raw.get_data([raw.ch_names.index(name) for name in names], verbose="error")
    for name, levels in zip(names, map(codes, values), strict=True):
        if np.count_nonzero(np.diff(levels)) > _MOST_CHANGES * len(levels):
            notes.append(f"{name} varies like a signal, so no events were taken from it.")
            continue
        if is_biosemi and name.lower() == "status":
            pulses = _from_status(levels, raw.info["sfreq"], notes)
        else:
            pulses = _pulses(levels, raw.info["sfreq"], floats_high=False, notes=notes)
        if pulses and pulses not in found.values():
            found[name] = pulses
    sums = [name for name in _SUMS if name in found]
    return {sums[0]: found[sums[0]]} if sums else found


def with_triggers(
    raw: Any, markers: list[Marker], is_biosemi: bool, notes: list[str]
) -> list[Marker]:
    """The markers and the pulses. A pulse at the time of an annotation is that event's code."""
    by_channel = _by_channel(raw, is_biosemi, notes)
    markers = list(markers)
    onsets = np.array([marker.onset if marker.is_event else np.inf for marker in markers])
    for channel, pulses in by_channel.items():
        for pulse in pulses:
            samples_apart = np.abs(onsets - pulse.onset) * raw.info["sfreq"]
            same = np.flatnonzero(samples_apart < _SAME_EVENT_SAMPLES)
            if not pulse.is_event:
                markers.append(pulse)
            elif len(same):
                columns = {VALUE: pulse.description, **markers[same[0]].columns}
                markers[same[0]] = replace(markers[same[0]], columns=columns)
            elif len(by_channel) > 1:
                markers.append(replace(pulse, description=f"{channel}/{pulse.description}"))
            else:
                markers.append(pulse)
    return markers
