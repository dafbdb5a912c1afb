"""The side files of a recording in a BIDS folder, found by the standard's rule of inheritance."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegbook._core.channels import channel_key
from eegbook._core.errors import InputError, listing
from eegbook._core.text import read_text
from eegbook.reading._cells import to_numbers
from eegbook.reading._channels import set_types, volts_in
from eegbook.reading._event_files import read_events, replace_events
from eegbook.reading._events import cuts_at
from eegbook.reading._names import read_rows
from eegbook.reading._opened import Opened
from eegbook.reading._refusals import parsing

_DEEPEST = 4  # sub-01/ses-01/eeg/file
_TYPES = {kind: kind for kind in ("eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs")}
_TYPES |= {"veog": "eog", "heog": "eog", "trig": "stim"}
_METRES = {"m": 1, "cm": 0.01, "mm": 0.001}


def is_bids(path: Path) -> bool:
    return (path / "dataset_description.json").is_file()


def root_of(path: Path) -> Path | None:
    """The BIDS folder that this is, or in whose subjects' folders it lies."""
    path = path.absolute()
    if is_bids(path):
        return path
    for folder in path.parents[:_DEEPEST]:
        if is_bids(folder) and path.relative_to(folder).parts[0].startswith("sub-"):
            return folder
    # A subject's folder that was copied alone still has its side files.
    subject, folders = path.name.partition("_")[0], path.parents[1 : _DEEPEST - 1]
    return next(
        (each.parent for each in folders if subject[:4] == "sub-" and each.name == subject), None
    )


def side_files(file: Path, kind: str) -> list[Path]:
    """Those such as events.tsv that apply to a recording, from the most general.

    One applies if it lies in the recording's folder or above, and names no entity that the
    recording's name lacks. Positions are the exception, as they name their own space.
    """
    file = file.absolute()
    root = root_of(file) if file.name.startswith("sub-") else None
    own = set(file.name.split("_")[:-1])
    found = []
    for folder in [each for each in reversed(file.parents) if root and each.is_relative_to(root)]:
        here = []
        for side in sorted(folder.iterdir()):
            *entities, last = side.name.split("_")
            if last == kind and {each for each in entities if each[:6] != "space-"} <= own:
                here.append(side)
        found += sorted(here, key=lambda side: side.name.count("_"))
    for side in found:
        if not side.exists():
            raise InputError(f"{side} is a link whose content is missing. Fetch it: datalad get.")
    return found


def _table(file: Path, kind: str, column: str) -> list[dict[str, str]]:
    sides = side_files(file, kind)
    rows = read_rows(sides[-1], column) if sides else []
    return [{name.lower(): cell for name, cell in row.items()} for row in rows]


def _settings(file: Path, kind: str) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for side in side_files(file, kind):
        with parsing(side, "JSON", "Check it with the BIDS validator."):
            settings |= json.loads(read_text(side))
    return settings


def bad_channels(file: Path) -> list[str]:
    rows = _table(file, "channels.tsv", "name")
    return [row["name"] for row in rows if row.get("status", "").lower() == "bad"]


def _describe_channels(opened: Opened) -> None:
    data = opened.data
    spelt = {channel_key(name): name for name in data.ch_names} | {n: n for n in data.ch_names}
    types, strangers = {}, []
    for row in _table(opened.file, "channels.tsv", "name"):
        name = spelt.get(row.get("name", "")) or spelt.get(channel_key(row.get("name", "")))
        kind, is_bad = row.get("type", "").lower(), row.get("status", "").lower() == "bad"
        if not name:
            strangers += [row.get("name")] * (is_bad or kind not in ("", "eeg", "trig"))
            continue
        if kind:
            types[name] = _TYPES.get(kind, "misc")
        if is_bad and name not in data.info["bads"]:
            data.info["bads"].append(name)
        if name in opened.without_unit and (factor := volts_in(row.get("units", ""))):
            data.load_data().apply_function(
                lambda x, by=factor: x * by, [data.ch_names.index(name)]
            )
            opened.without_unit.remove(name)
    if strangers and len(types) < len(data.ch_names):
        raise InputError(
            f"The channels.tsv of {opened.file} describes {listing(strangers, 8)}, but the "
            f"recording has {listing(data.ch_names, 8)}. Spell the names alike."
        )
    set_types(data, types)
    opened.typed |= types.keys()


def _place_electrodes(opened: Opened) -> None:
    import mne

    system = _settings(opened.file, "coordsystem.json")
    scale = _METRES.get(system.get("EEGCoordinateUnits", ""))
    rows = _table(opened.file, "electrodes.tsv", "name")
    if scale and not opened.data.get_montage():
        places = {
            row["name"]: scale * to_numbers([row[axis] for axis in "xyz"], ".")
            for row in rows
            if {"name", *"xyz"} <= row.keys()
        }
        frame = "head" if system.get("EEGCoordinateSystem") == "CapTrak" else "unknown"
        montage = mne.channels.make_dig_montage(places, coord_frame=frame)
        opened.data.set_montage(montage, on_missing="ignore")


def _name_epochs(opened: Opened, file: Path) -> None:
    events = [each for each in read_events(file, opened) if not each.is_cut]
    if len(events) != len(opened.data.drop_log):
        opened.notes.append("its events.tsv does not have a row an epoch, so its own events count.")
        return
    pairs = zip(opened.markers, opened.data.selection, strict=True)
    opened.markers = [replace(events[index], onset=own.onset) for own, index in pairs]


def add_side_files(opened: Opened) -> bool:
    """Returns whether an events.tsv stands for the file's own events."""
    file, data = opened.file, opened.data
    _describe_channels(opened)
    _place_electrodes(opened)
    for row in _table(file, "scans.tsv", "filename"):
        if row.get("filename", "").endswith(file.name) and "acq_time" in row:
            data.set_meas_date(pd.to_datetime(row["acq_time"], utc=True).timestamp())
    settings = _settings(file, "eeg.json")
    if isinstance(settings.get("PowerLineFrequency"), int | float):
        data.info["line_freq"] = settings["PowerLineFrequency"]
    length = settings.get("EpochLength") if settings.get("RecordingType") == "epoched" else None
    if length and not opened.is_epoched:
        opened.markers += cuts_at(np.arange(0, data.duration, length))
    sides = side_files(file, "events.tsv")[-1:]
    opened.files += side_files(file, "channels.tsv")[-1:] + sides
    if sides and opened.is_epoched:
        _name_epochs(opened, sides[0])
    elif sides and (events := read_events(sides[0], opened)):
        replace_events(opened, events, sides[0])
        return True
    return False
