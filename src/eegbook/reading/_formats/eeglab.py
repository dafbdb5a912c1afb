"""EEGLAB's .set: continuous or epoched, with its samples inside or in an .fdt beside it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegbook._core.errors import InputError
from eegbook.reading._events import epoch_events, event_name
from eegbook.reading._formats.arrays import matlab_variables
from eegbook.reading._opened import Hints, Opened
from eegbook.reading._refusals import NoRecording, check_samples

_OWN_FIELDS = ("type", "latency", "duration", "urevent", "epoch")
# Each marks the epochs that one of EEGLAB's tools, or its user, wants rejected.
_REJECTIONS = ("rejmanual", "rejthresh", "rejconst", "rejjp", "rejkurt", "rejfreq", "rejglobal")
_UNNAMED = "epoch"
_ERPLAB_BOUNDARY = "-99"
_FLOAT32_BYTES = 4


def _events(structures: Any) -> list[dict[str, Any]]:
    """Those with a time. SciPy gives a list of them, and pymatreader a list for each field."""
    if isinstance(structures, dict) and np.ndim(structures.get("latency", 0)):
        rows = zip(*structures.values(), strict=True)
        structures = [dict(zip(structures, row, strict=True)) for row in rows]
    events = [each for each in np.ravel(structures) if isinstance(each, dict) and "latency" in each]
    return [e for e in events if np.size(e["latency"]) == 1 and np.isfinite(e["latency"])]


def _columns(event: dict[str, Any]) -> dict[str, str]:
    """The fields that the experimenter added to an event."""
    return {
        name: event_name(str(value))
        for name, value in event.items()
        if name not in _OWN_FIELDS and np.isscalar(value) and pd.notna(value)
    }


def _samples_file(file: Path, eeg: dict[str, Any]) -> list[Path]:
    if not isinstance(eeg["data"], str):
        return []
    found = [
        each for each in (file.parent / eeg["data"], file.with_suffix(".fdt")) if each.is_file()
    ]
    if not found:
        raise InputError(
            f"{file} keeps its samples in {eeg['data']}, which is missing. Put it beside the .set."
        )
    if not found[0].samefile(found[-1]) and found[0].with_suffix(".set").is_file():
        raise InputError(
            f"{file} names {found[0].name}, which belongs to another recording, and not "
            f"{found[-1].name}. If it was copied or renamed, save it again from EEGLAB."
        )
    promised = _FLOAT32_BYTES * int(eeg["nbchan"]) * int(eeg["pnts"]) * int(eeg.get("trials", 1))
    if found[0].stat().st_size < promised:
        raise InputError(f"{found[0]} is cut short. Replace it with a whole copy.")
    return found[:1]


def _continuous(file: Path, events: list[dict[str, Any]]) -> Opened:
    import mne

    # MNE can leave the samples on disk only if the suffix is in lower case.
    try:
        raw = mne.io.read_raw_eeglab(file, preload=file.suffix != ".set", verbose="error")
    except OSError:
        if file.suffix == ".set":
            raise
        raise InputError(f"This MNE cannot open {file}. Rename it to end in .set.") from None
    columns = {(round(e["latency"] - 1), str(e["type"])): _columns(e) for e in events}
    opened = Opened(raw, "EEGLAB", [file])
    for place, marker in enumerate(opened.markers):
        key = (round(marker.onset * raw.info["sfreq"]), marker.description)
        name = "boundary" if marker.name == _ERPLAB_BOUNDARY else marker.name
        opened.markers[place] = replace(marker, description=name, columns=columns.get(key, {}))
    return opened


def _epoched(file: Path, eeg: dict[str, Any], events: list[dict[str, Any]]) -> Opened:
    """An epoch's class is its event at time 0. MNE would join the names of all its events."""
    import mne

    count, length = int(eeg["trials"]), int(eeg["pnts"])
    check_samples(file, int(eeg["nbchan"]), count * length)
    cues = round(-eeg["xmin"] * eeg["srate"]) + length * np.arange(count)
    by_epoch: list[list[dict[str, Any]]] = [[] for _ in cues]
    for event in events:
        number = event.get("epoch", (event["latency"] - 1) // length + 1)
        by_epoch[int(np.clip(number, 1, count)) - 1].append(event)
    names, rows = [], []
    for cue, own in zip(cues + 1, by_epoch, strict=True):  # MATLAB counts from 1
        apart = [round(abs(event["latency"] - cue)) for event in own]
        nearest = [event for event, gap in zip(own, apart, strict=True) if gap == min(apart)]
        kinds = dict.fromkeys(event_name(str(event["type"])) for event in nearest)
        names.append("/".join(kinds) or _UNNAMED)
        rows.append({name: value for event in nearest for name, value in _columns(event).items()})
    epochs = mne.read_epochs_eeglab(file, **epoch_events(cues, names))
    epochs.metadata = pd.DataFrame(rows)
    rejected = _rejected(eeg)
    notes = [f"left out {rejected.sum()} epoch(s) that are marked for rejection."]
    return Opened(epochs.drop(rejected), "EEGLAB", [file], notes if rejected.any() else [])


def _rejected(eeg: dict[str, Any]) -> np.ndarray:
    marked = np.zeros(int(eeg["trials"]), dtype=bool)
    marks = eeg["reject"] if isinstance(eeg.get("reject"), dict) else {}
    for name in _REJECTIONS:
        if np.shape(marks.get(name, [])) == marked.shape:
            marked |= np.asarray(marks[name]) > 0
    return marked


def read(file: Path, hints: Hints) -> Opened:
    content = matlab_variables(file)
    eeg = content.get("EEG", content)
    if not isinstance(eeg, dict) or "srate" not in eeg:
        raise NoRecording(
            file, "holds no single EEGLAB data set", "Save each recording with pop_saveset."
        )
    samples = _samples_file(file, eeg)
    del eeg["data"]  # MNE reads the samples
    events = _events(eeg.get("event", []))
    opened = _continuous(file, events) if eeg.get("trials", 1) == 1 else _epoched(file, eeg, events)
    opened.files += samples
    return opened
