"""People with epilepsy and controls at rest, in Guinea-Bissau (van Hees et al. 2018)."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegbook._core.errors import InputError
from eegbook._core.files import sha256
from eegbook.datasets._download import download
from eegbook.datasets._source import Source, Stored, find_all, read_trials, stored_under
from eegbook.reading import LabelTable, Recordings, date_readings, find_column

URL = "https://zenodo.org/records/1252141/files"
_ZIP = "EEGs_Guinea-Bissau.zip"
_METADATA = "metadata_guineabissau.csv"
_METADATA_NAME = r"metadata_guineabissau\.(csv|tsv|txt|xlsx)"
_NAME = r"signal-(\d+)\.csv(\.gz)?"  # the same record's Nigerian files have two numbers
# After the start, and before anyone was asked to open or close their eyes.
_SECONDS = (10, 100)
_GROUPS = {"epilepsy": "epilepsy", "control": "control"}
_EYES_FIRST = {"closed-3min-then-open-2min": "closed", "open-3min-then-closed-2min": "open"}
_MOST_DAYS = 31  # from the first recording to the last; the study took nine


def _recordings(path: Path) -> dict[int, Stored]:
    found: dict[int, Stored] = {}
    for stored in stored_under(path, _NAME):
        if name := re.fullmatch(_NAME, stored.path.name, re.IGNORECASE):
            found.setdefault(int(name[1]), stored)
    return found


def _metadata(path: Path) -> LabelTable:
    """It is published beside the zip, so it may also lie beside the user's zip or folder."""
    beside = path.absolute().parent / _METADATA
    files = find_all(path, _METADATA_NAME) or find_all(beside, _METADATA_NAME)
    if not files:
        raise InputError(
            f"{path} has no {_METADATA}, which says who has epilepsy. Put {URL}/{_METADATA} "
            "with the recordings."
        )
    return LabelTable(files[0], "Group")


def _cells(table: LabelTable, name: str, subjects: list[int]) -> list[str]:
    """This column's cell for each subject."""
    cells = []
    for subject in map(str, subjects):
        facts = table.facts(subject, {"subject": subject}) if table.people else None
        if facts is None:
            raise InputError(f"{table.file} has no row for {subject} in 'subject.id'. Add one.")
        if not (column := find_column(facts, name)):
            raise InputError(f"{table.file} has no value in '{name}' for {subject}. Fill it in.")
        cells.append(facts[column])
    return cells


def _coded(
    table: LabelTable, name: str, subjects: list[int], meanings: dict[str, str]
) -> list[str]:
    """What this column means for each subject."""
    cells = _cells(table, name, subjects)
    for subject, cell in zip(subjects, cells, strict=True):
        if cell.lower() not in meanings:
            raise InputError(
                f"{table.file} has '{cell}' in '{name}' for {subject}. Write "
                f"{' or '.join(meanings)}."
            )
    return [meanings[cell.lower()] for cell in cells]


def _days(facts: LabelTable, subjects: list[int]) -> list[str]:
    """The day of each recording. The cells must show together whether day or month comes first."""
    cells = _cells(facts, "startTime", subjects)
    readings = date_readings([re.sub(r"[ T,]+\d\d?:\d\d.*", "", cell) for cell in cells])
    if len(readings) != 1 or np.ptp(readings[0].to_numpy()) > np.timedelta64(_MOST_DAYS, "D"):
        raise InputError(
            f"In {facts.file}, the dates in 'startTime', such as {cells[0]}, do not show "
            "whether the day or the month comes first, or are not all dates within a month. "
            f"Write them as 2024-01-31, or use {URL}/{_METADATA}."
        )
    return readings[0].strftime("%Y-%m-%d").tolist()


def people(path: Path, subjects: list[int]) -> pd.DataFrame:
    facts = _metadata(path)
    columns = {
        "label": _coded(facts, "Group", subjects, _GROUPS),
        "day": _days(facts, subjects),
        "eyes_first": _coded(facts, "Eyes.condition", subjects, _EYES_FIRST),
    }
    return pd.DataFrame(columns, pd.Index(subjects, name="subject"))


def _read(path: Path, subject: int, task: str) -> Recordings:
    stored = _recordings(path).get(subject)
    if stored is None:
        raise InputError(f"{path} does not hold signal-{subject}.csv.gz. Put {URL}/{_ZIP} there.")
    facts = _metadata(path)
    (label,) = _coded(facts, "Group", [subject], _GROUPS)
    data = read_trials(stored, _SECONDS, label, subject, f"signal-{subject}")
    return replace(data, files=data.files | {facts.file.name: sha256(facts.file)})


def _check_metadata(file: Path) -> None:
    _coded(LabelTable(file, "Group"), "Group", [1], _GROUPS)


def _check_zip(file: Path) -> None:
    if not _recordings(file):
        raise InputError("the zip holds no recordings named like signal-1.csv.gz")


def _fetch(path: Path, subject: int, task: str) -> None:
    if not find_all(path, _METADATA_NAME):  # first, so that no recording is left without a label
        download(f"{URL}/{_METADATA}?download=1", path / _METADATA, check=_check_metadata)
    if subject not in _recordings(path) and not (path / _ZIP).exists():
        download(f"{URL}/{_ZIP}?download=1", path / _ZIP, check=_check_zip, most_bytes=2 * 10**9)


SOURCE = Source(
    name="guinea-bissau",
    title="Epilepsy and controls in Guinea-Bissau (van Hees et al. 2018)",
    licence="CC BY 4.0",
    tasks=("epilepsy",),
    subjects=range(1, 98),
    present=lambda path: sorted(_recordings(path)),
    read=_read,
    fetch=_fetch,
)
