"""BrainVision: a header that names a file of samples and a file of markers."""

import inspect
import re
import warnings
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING

import numpy as np

from eegbook._core.errors import InputError
from eegbook._core.text import read_text
from eegbook.reading._events import epoch_events, from_annotations
from eegbook.reading._opened import Hints, Opened
from eegbook.reading._refusals import NoRecording, check_samples

if TYPE_CHECKING:
    from mne import BaseEpochs
    from mne.io import BaseRaw

_SAMPLE_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_UNNAMED = "segment"


def _settings(file: Path) -> dict[str, str]:
    with warnings.catch_warnings(action="ignore"):  # older headers are rightly not UTF-8
        text = read_text(file)
    pairs = re.findall(r"(?m)^(\w+) *=(.*)$", text)
    return {name.lower(): value.strip() for name, value in reversed(pairs)}


def _companion(header: Path, name: str) -> tuple[Path, bool]:
    """The file that the header means, and whether it has been renamed along with the header."""
    named = header.parent / name
    renamed = header.with_suffix(PureWindowsPath(name).suffix)
    if not named.is_file() and renamed.is_file():
        return renamed, True
    if not named.is_file():
        raise InputError(
            f"The header {header} names {name}, which is missing. Put it beside the header. If the "
            "files were renamed, correct DataFile and MarkerFile in the header."
        )
    if renamed.is_file() and not named.samefile(renamed) and named.with_suffix(".vhdr").is_file():
        raise InputError(
            f"The header {header} names {name}, which belongs to another recording, and not "
            f"{renamed.name}. If it was copied or renamed, correct its DataFile and MarkerFile."
        )
    return named, False


def _check_whole(samples: Path, settings: dict[str, str]) -> None:
    if settings.get("dataformat", "BINARY").upper() != "BINARY":
        return
    row = int(settings["numberofchannels"]) * _SAMPLE_BYTES.get(settings.get("binaryformat", ""), 0)
    promised = row * int(settings.get("datapoints") or 0)
    if samples.stat().st_size < promised:
        raise InputError(
            f"{samples} is cut short: it has {samples.stat().st_size:,} of {promised:,} bytes. "
            "Replace it with a whole copy."
        )


def _count_late_markers(marker_files: list[Path], samples: int) -> int:
    """MNE drops them without a word."""
    content = b"".join(file.read_bytes() for file in marker_files)
    positions = re.findall(rb"(?m)^Mk\d+=[^,\n]*,[^,\n]*,(\d+)", content)
    return sum(int(position) > samples + 1 for position in positions)


def _as_epochs(file: Path, raw: "BaseRaw", length: int) -> "BaseEpochs":
    """Analyzer exports segments end to end, each with a marker "Time 0" at its event."""
    import mne

    check_samples(file, len(raw.ch_names), raw.n_times)
    sfreq = raw.info["sfreq"]
    count = raw.n_times // length
    markers = [
        (round(marker.onset * sfreq), marker) for marker in from_annotations(raw.annotations, 0)
    ]
    zero = next((at % length for at, marker in markers if marker.name.startswith("Time 0")), 0)
    names = {at: marker.name for at, marker in markers if marker.is_event}
    cues = zero + length * np.arange(count)
    events = epoch_events(cues, [names.get(cue, _UNNAMED) for cue in cues])
    raw.set_annotations(raw.annotations[[marker.is_bad for _, marker in markers]])
    window = {"tmin": -zero / sfreq, "tmax": (length - zero - 1) / sfreq, "baseline": None}
    return mne.Epochs(raw, **events, **window, preload=True, verbose="error")


def read(file: Path, hints: Hints) -> Opened:
    import mne

    settings = _settings(file)
    if "datafile" not in settings:
        raise ValueError("it names no DataFile")
    is_average = settings.get("averaged", "").upper() == "YES"
    if is_average or "FREQUENCY" in settings.get("datatype", "").upper():
        raise NoRecording(
            file, "holds an average or a spectrum", "Export the recording or its segments instead."
        )
    files = [file]
    notes = []
    overrides = {}
    for key, override in (("datafile", "data_fname"), ("markerfile", "marker_fname")):
        if settings.get(key):
            companion, is_renamed = _companion(file, settings[key])
            files.append(companion)
            if is_renamed:
                overrides[override] = companion.name
                notes.append(f"its header names {settings[key]}; read {companion.name} instead.")
    if overrides and "overrides" not in inspect.signature(mne.io.read_raw_brainvision).parameters:
        raise InputError(
            f"The header {file} still names {settings['datafile']}, as before the files were "
            "renamed. Correct its DataFile and MarkerFile, or update MNE."
        )
    _check_whole(files[1], settings)
    options = {"overrides": overrides} if overrides else {}
    data = mne.io.read_raw_brainvision(file, **options, verbose="error")
    if late := _count_late_markers(files[2:], data.n_times):
        notes.append(f"{late} marker(s) lie after its last sample, so it may be cut short.")
    is_segmented = settings.get("segmentationtype", "").upper() in ("MARKERBASED", "FIXTIME")
    if is_segmented and settings.get("segmentdatapoints"):
        data = _as_epochs(file, data, int(settings["segmentdatapoints"]))
        dropped = sum(map(bool, data.drop_log))
        if dropped:
            notes.append(f"left out {dropped} segment(s) that are marked bad.")
    return Opened(data, "BrainVision", files, notes)
