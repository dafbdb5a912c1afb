"""XDF, in which Lab Streaming Layer saves several streams, each with its own times."""

import logging
import sys
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import numpy as np

from eegbook._core.errors import InputError, listing, unknown
from eegbook.reading._channels import column_type, volts_in
from eegbook.reading._clock import Clock, about_clock, nominal, read_clock
from eegbook.reading._events import Marker, cuts_at, stretches
from eegbook.reading._opened import Hints, Opened
from eegbook.reading._refusals import NoRecording, check_samples, check_unpacked, needs

Stream = dict[str, Any]
_TYPES = {"eeg": "eeg", "eog": "eog", "ecg": "ecg", "emg": "emg"}
_TYPES |= dict.fromkeys(["stim", "trigger", "trg", "marker", "markers"], "stim")
_NO_TYPE = ("", "signal", "unknown", "exg")  # OpenViBE calls every channel a signal
_MARKER_STREAMS = ("markers", "marker", "events", "event", "stim", "trigger", "triggers")


def _text(element: Any, name: str) -> str:
    """pyxdf gives each XML element as a list of those with its name."""
    return ((element or {}).get(name) or [None])[0] or ""


def _child(element: Any, name: str) -> dict[str, Any]:
    return ((element or {}).get(name) or [None])[0] or {}


def _about(stream: Stream, name: str) -> str:
    return _text(stream["info"], name)


def _has_markers(stream: Stream) -> bool:
    if _about(stream, "channel_format") == "string":
        return True
    return _about(stream, "type").lower() in _MARKER_STREAMS


def _signal_stream(file: Path, streams: list[Stream], name: str) -> Stream:
    """The one that is named; or else the only one of EEG, or of any signal."""
    signals = [stream for stream in streams if not _has_markers(stream)]
    names = [_about(stream, "name") for stream in signals]
    if not signals:
        raise NoRecording(file, "has no stream of signals", "Give a file that holds the EEG.")
    if name and name not in names:
        raise unknown(f"stream in {file.name}:", name, names)
    eeg = [stream for stream in signals if _about(stream, "type").lower() in ("eeg", "exg")]
    found = [each for each in signals if _about(each, "name") == name] or eeg or signals
    if len(found) > 1:
        choices = listing(_about(each, "name") for each in found)
        raise InputError(f"The EEG of {file} could be any of {choices}. Name one as `stream`.")
    return found[0]


def _recording(file: Path, stream: Stream, sfreq: float) -> Opened:
    import mne

    signals = np.array(np.transpose(stream["time_series"]), dtype=float, order="C")
    described = _child(_child(stream["info"], "desc"), "channels").get("channel", [])
    if len(described) != len(signals):
        described = [{}] * len(signals)
    names = [_text(each, "label") or f"ch{number}" for number, each in enumerate(described, 1)]
    types, factors = [], [volts_in(_text(each, "unit")) for each in described]
    for name, channel, row, factor in zip(names, described, signals, factors, strict=True):
        stated = _text(channel, "type").lower()
        types.append(column_type(name, row) if stated in _NO_TYPE else _TYPES.get(stated, "misc"))
        row *= factor if factor and types[-1] != "stim" else 1
    raw = mne.io.RawArray(signals, mne.create_info(names, sfreq, types))
    unscaled = {name for name, factor in zip(raw.ch_names, factors, strict=True) if not factor}
    return Opened(raw, "XDF", [file], without_unit=unscaled)


def _events(stream: Stream) -> list[tuple[float, str]]:
    """A stream of numbers at a steady rate has an event where it changes to other than 0."""
    times = stream["time_stamps"]
    if _about(stream, "channel_format") == "string":
        names = ["/".join(filter(None, sample)) for sample in stream["time_series"]]
        return list(zip(times, names, strict=True))
    values = np.asarray(stream["time_series"])[:, 0]
    samples = np.arange(len(values))
    if float(_about(stream, "nominal_srate") or 0):
        samples = np.intersect1d(stretches(values)[0], np.flatnonzero(values))
    return [(times[sample], f"{values[sample]:.10g}") for sample in samples]


def _markers(streams: list[Stream], clock: Clock, sfreq: float, notes: list[str]) -> list[Marker]:
    """Each goes to the sample of its time, however far the true rate is from the nominal."""
    events = [event for stream in streams if _has_markers(stream) for event in _events(stream)]
    placed = [(clock.sample_at(time), name) for time, name in events]
    markers = [Marker(sample / sfreq, 0.0, name) for sample, name in placed if sample is not None]
    if len(markers) < len(events):
        notes.append(f"left out {len(events) - len(markers)} marker(s) from when no EEG came.")
    return markers


def _load(file: Path, notes: list[str]) -> list[Stream]:
    """The streams that hold samples. pyxdf only logs that it has skipped a damaged part."""
    pyxdf = needs("pyxdf", file, "an XDF file")
    check_unpacked(file)
    log = logging.getLogger("pyxdf")
    errors = BufferingHandler(capacity=sys.maxsize)
    errors.setLevel(logging.ERROR)  # it warns of every pause
    log.addHandler(errors)
    try:
        streams, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
    finally:
        log.removeHandler(errors)
    filled = [stream for stream in streams if len(stream["time_stamps"])]
    if errors.buffer and all(map(_has_markers, filled)):
        raise ValueError(errors.buffer[0].getMessage())
    if errors.buffer:
        notes.append("a part of it is damaged or cut short, and was skipped.")
    return filled


def read(file: Path, hints: Hints) -> Opened:
    notes: list[str] = []
    streams = _load(file, notes)
    stream = _signal_stream(file, streams, hints.stream)
    check_samples(file, *np.shape(stream["time_series"]))
    clock = read_clock(stream["time_stamps"])
    sfreq = float(_about(stream, "nominal_srate") or 0)
    if not sfreq:
        sfreq = nominal(clock.rate)
        notes.append(f"states no rate; its clock shows {sfreq:g} Hz.")
    notes += about_clock(clock, sfreq)
    others = [each for each in streams if each is not stream and not _has_markers(each)]
    if others:
        names = listing(_about(each, "name") for each in others)
        notes.append(
            f"read the stream {_about(stream, 'name')}, and left out {names}. See `stream`."
        )
    opened = _recording(file, stream, sfreq)
    opened.markers = _markers(streams, clock, sfreq, notes) + cuts_at(clock.pauses / sfreq)
    opened.notes, opened.clock = notes, clock
    return opened
