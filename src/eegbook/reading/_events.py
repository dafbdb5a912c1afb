"""What a recording's annotations and trigger pulses mean: events, cuts or bad spans."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eegbook.reading._cells import find_column, tidy

if TYPE_CHECKING:
    from mne import BaseEpochs
    from mne.io import BaseRaw

# MNE marks a join with both: the first drops the trials across it, and the second stops filters.
CUT_NAMES = ("BAD boundary", "EDGE boundary")
VALUE = "value"  # the column of an event's trigger code, as BIDS calls it
LONG_SECONDS = 10  # an annotation of this length is a state to be cut into windows, and not a cue
_CUT = re.compile(
    r"(?i)(bad |edge )?boundary|discontinuity|new segment.*|dc correction.*|(marker/)?impedance"
)
_BAD = re.compile(r"BAD|(?i:bad[\W_])")  # and not badminton
_WHOLE = r"(recording|record|experiment|session|acquisition|run|block)"
_LIMIT = r"(starts?|started|begin|begins|stops?|stopped|ends?|ended)"
_BOOKKEEPING = re.compile(
    rf"(?i)({_WHOLE}[ _]?{_LIMIT}|{_LIMIT}[ _]?(of )?{_WHOLE}|n/a|)$"
    r"|syncstatus/|time 0/|scanner/|volume/v ?\d|/muse/|buffer overflow|data loss"
    r"|acticap|controlbox|no usb connection"
)
_RESERVED = ("onset", "duration", "description", "ch_names")  # MNE keeps these names to itself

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


@dataclass(frozen=True)
class Marker:
    """An annotation. ``onset`` is in seconds from the recording's first sample."""

    onset: float
    duration: float
    description: str
    columns: Mapping[str, Any] = field(default_factory=dict)  # what else is known of it
    channels: tuple[str, ...] = ()
    is_state: bool = False  # a stretch of one class, however short it is

    @property
    def name(self) -> str:
        return event_name(self.description)

    @property
    def is_cut(self) -> bool:
        return bool(_CUT.fullmatch(self.description))

    @property
    def is_bad(self) -> bool:
        """The bare word "bad" is a class, unless it is an annotation that covers some time."""
        is_bare_span = self.name.lower() == "bad" and self.duration > 0 and not self.columns
        return self.is_cut or is_bare_span or bool(_BAD.match(self.description))

    @property
    def is_event(self) -> bool:
        """Whether it starts a trial where no events are named."""
        return not (self.is_bad or _BOOKKEEPING.match(self.name))

    def value_in(self, column: str) -> str:
        """Empty if it has no such column."""
        name = find_column(self.columns, column) if column else None
        return event_name(str(self.columns[name])) if name else ""

    @property
    def other_names(self) -> set[str]:
        """Its trigger code, and each part of a name such as "visual/left"."""
        names = {part.strip() for part in self.name.split("/")}
        if self.columns.get(VALUE) is not None:
            code = event_name(str(self.columns[VALUE]))
            names.add(f"{self.name}/{code}")
            if not self.name.isdigit():  # else one number could mean two events
                names.add(code)
        return names


def event_name(text: str) -> str:
    """Without the kind that BrainVision puts before each marker; MATLAB's 1.0 becomes 1."""
    name = re.sub(r"^(Stimulus/|Comment/|Response/(?=R ?\d))", "", tidy(text))
    return re.sub(r"^(-?\d+)\.0$", r"\1", name)


def cuts_at(onsets: Iterable[float]) -> list[Marker]:
    """Marks places where the samples before and after were not recorded in one go."""
    return [Marker(float(onset), 0.0, name) for onset in onsets for name in CUT_NAMES]


def with_usual_cuts(markers: Iterable[Marker]) -> list[Marker]:
    """Each format's own word for a cut becomes MNE's. Its duration is never a span of samples."""
    markers = list(markers)
    onsets = {marker.onset for marker in markers if marker.is_cut}
    others = [marker for marker in markers if not marker.is_cut]
    cuts = cuts_at(onset for onset in onsets if onset > 0)
    return sorted(others + cuts, key=lambda marker: marker.onset)


def from_epochs(epochs: "BaseEpochs") -> list[Marker]:
    """One marker for each epoch."""
    names = {code: name for name, code in epochs.event_id.items()}
    rows: list[Any] = [{}] * len(epochs.events)
    if epochs.metadata is not None and len(epochs.metadata.columns):
        rows = epochs.metadata.rename(columns=str).to_dict("records")
    # Events keep the sample numbers of the recording, even if the epochs were resampled.
    sfreq = float(np.squeeze(getattr(epochs, "_raw_sfreq", epochs.info["sfreq"])))
    has_codes = ".fif" in str(epochs.filename).lower()  # other files' codes only count the names
    markers = []
    for (sample, _, code), row in zip(epochs.events, rows, strict=True):
        known = {column: value for column, value in row.items() if pd.notna(value) is True}
        if has_codes:
            known.setdefault(VALUE, int(code))
        markers.append(Marker(sample / sfreq, 0.0, names[code], known))
    return markers


def epoch_events(samples: np.ndarray, names: Sequence[str]) -> dict[str, Any]:
    """The arguments ``events`` and ``event_id`` of MNE's epochs that have these names."""
    classes, codes = np.unique(names, return_inverse=True)
    return {
        "events": np.column_stack([samples, np.zeros_like(samples), codes + 1]),
        "event_id": {str(name): code for code, name in enumerate(classes, 1)},
    }


def from_annotations(found: Any, first_time: float) -> list[Marker]:
    onsets = found.onset - first_time
    durations = np.nan_to_num(found.duration)
    rows = zip(onsets, durations, found.description, found.extras, found.ch_names, strict=True)
    return [
        Marker(float(onset), float(duration), str(text), dict(columns), tuple(channels))
        for onset, duration, text, columns, channels in rows
    ]


def set_markers(raw: "BaseRaw", markers: Iterable[Marker]) -> None:
    import mne

    markers = list(markers)
    annotations = mne.Annotations(
        onset=[marker.onset for marker in markers],
        duration=[marker.duration for marker in markers],
        description=[marker.description for marker in markers],
        ch_names=[marker.channels for marker in markers],
        extras=[
            {name: value for name, value in marker.columns.items() if name not in _RESERVED}
            for marker in markers
        ],
    )
    raw.set_annotations(annotations, emit_warning=False, verbose="error")


def stretches(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first sample and the length of each stretch of equal values."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    return starts, np.diff(starts, append=len(values))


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


def _by_channel(raw: "BaseRaw", is_biosemi: bool, notes: list[str]) -> dict[str, list[Marker]]:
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
    raw: "BaseRaw", markers: list[Marker], is_biosemi: bool, notes: list[str]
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
