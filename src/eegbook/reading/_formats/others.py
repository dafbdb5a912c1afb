"""The formats that MNE reads with little help: FIF, GDF, Neuroscan, ANT and many more."""

import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from eegbook._core.errors import InputError
from eegbook.reading._cues import GDF_START
from eegbook.reading._events import cuts_at
from eegbook.reading._opened import Hints, Opened
from eegbook.reading._refusals import NoRecording, check_unpacked, needs, parsing

_REJECTED_TRIAL, _NEW_RUN = "1023", "32766"  # from BioSig's table of codes
_ARTEFACTS = {str(code) for code in range(0x101, 0x10A)}  # eyes, heart, muscles, movement...
_ANT_STARTS = {b"RIFF": 4, b"RF64": 8}  # after which so many bytes give the file's size
_EXPORT = "If its maker's program opens it, export it from there as EDF, or save it as FIF."


def _fif(file: Path) -> tuple[Any, list[Path]]:
    """Its name does not tell what it holds, as people name files freely."""
    import mne

    try:
        raw = mne.io.read_raw_fif(file, allow_maxshield="yes", verbose="warning")
        return raw, list(raw.filenames)
    except ValueError as error:
        if "No raw data" not in str(error):
            raise
    with suppress(ValueError):
        epochs = mne.read_epochs(file, preload=False, verbose="warning")
        return epochs, [Path(part.fid.name) for part in epochs._raw]
    advice = "Averages, ICA solutions and the like have no trials: give the file they came from."
    raise NoRecording(file, "holds no continuous recording and no epochs", advice)


def read_fif(file: Path, hints: Hints) -> Opened:
    check_unpacked(file)
    advice = "Replace it with a whole copy, and keep any later parts beside it under their names."
    with parsing(file, "a FIF file", advice), warnings.catch_warnings(action="ignore"):
        warnings.filterwarnings("error", "Invalid tag|FIF tag directory missing")  # it is cut short
        data, parts = _fif(file)
    opened = Opened(data, "FIF", [file, *(file.with_name(part.name) for part in parts[1:])])
    if parts[1:]:
        opened.notes.append(f"is saved in {len(parts)} parts, which were read as one.")
    if dropped := sum(bool(why) and "IGNORED" not in why for why in getattr(data, "drop_log", [])):
        opened.notes.append(f"{dropped} epoch(s) had been dropped before it was saved.")
    return opened


def read_gdf(file: Path, hints: Hints) -> Opened:
    import mne

    opened = Opened(mne.io.read_raw_gdf(file), "GDF", [file])
    starts = [marker.onset for marker in opened.markers if marker.name == GDF_START]
    markers = cuts_at(marker.onset for marker in opened.markers if marker.name == _NEW_RUN)
    for marker in opened.markers:
        if marker.name == _REJECTED_TRIAL and marker.duration < 1.5 / opened.sfreq:
            end = min((at for at in starts if at > marker.onset), default=opened.data.duration)
            marker = replace(marker, duration=end - marker.onset)
        if marker.name == _REJECTED_TRIAL or marker.name in _ARTEFACTS:
            marker = replace(marker, description=f"BAD_{marker.name}")
        markers += [marker] * (marker.name != _NEW_RUN)
    opened.markers = markers
    return opened


def _neuroscan(file: Path) -> Opened:
    """Where the header does not tell the width of a sample, the samples do."""
    import mne

    with suppress(RuntimeError, ZeroDivisionError):
        return Opened(mne.io.read_raw_cnt(file), "Neuroscan CNT", [file])
    n_channels = int(np.fromfile(file, "<u2", 1, offset=370)[0])
    halves = np.fromfile(file, "<i2", 200 * n_channels, offset=900 + 75 * n_channels)
    # Of a sample of 32 bits, one half is much smaller than the other.
    spreads = np.abs(halves.reshape(-1, 2).astype(float)).mean(axis=0)
    bits = 32 if spreads.max() > 20 * spreads.min() else 16
    raw = mne.io.read_raw_cnt(file, data_format=f"int{bits}")
    note = f"its header does not give its length; by its values, read as {bits} bits a sample."
    return Opened(raw, "Neuroscan CNT", [file], [note])


def read_cnt(file: Path, hints: Hints) -> Opened:
    """Two makers share this suffix."""
    import mne

    with file.open("rb") as stream:
        width = _ANT_STARTS.get(stream.read(4), 0)
        promised = int.from_bytes(stream.read(width), "little")
    if not width:
        with parsing(file, "a Neuroscan recording", _EXPORT):
            return _neuroscan(file)
    needs("antio", file, "an ANT Neuro recording")
    if file.stat().st_size < promised:
        raise InputError(f"{file} is cut short. Replace it with a whole copy.")
    events = file.with_suffix(".evt")
    opened = Opened(mne.io.read_raw_ant(file), "ANT CNT", [file])
    if events.is_file():
        opened.files.append(events)
    else:
        opened.notes.append(f"has no {events.name} beside it, so events may be missing.")
    return opened


def read_any(file: Path, hints: Hints) -> Opened:
    import mne

    with parsing(file, "a recording by MNE", _EXPORT):
        readers = {".raw": mne.io.read_raw_egi, ".data": partial(mne.io.read_raw, ch_type="eeg")}
        raw = readers.get(file.suffix.lower(), mne.io.read_raw)(file)
    parts = [Path(part) for part in raw.filenames if part and Path(part) != file.absolute()]
    return Opened(raw, type(raw).__name__.removeprefix("Raw"), [file, *parts])
