"""The data sets by name: listing, fetching and loading them."""

import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegbook._core.errors import InputError, listing, unknown
from eegbook._core.files import data_folder
from eegbook.datasets import (
    _bci3a,
    _bci4_2a,
    _bci4_2b,
    _bonn,
    _dasps,
    _deap,
    _dreamer,
    _eegmat,
    _eegmmidb,
    _gameemo,
    _guinea_bissau,
    _muse_p300,
    _simulated,
)
from eegbook.datasets._download import DownloadError, offline
from eegbook.datasets._source import Source
from eegbook.reading import Recordings, join

PathLike = str | os.PathLike[str]
Subjects = int | Sequence[int] | None

_MODULES = (
    _bonn,
    _guinea_bissau,
    _eegmmidb,
    _bci3a,
    _bci4_2a,
    _bci4_2b,
    _muse_p300,
    _eegmat,
    _deap,
    _dreamer,
    _dasps,
    _gameemo,
)
SOURCES = {module.SOURCE.name: module.SOURCE for module in _MODULES}
SOURCES |= {source.name: source for source in _simulated.SOURCES}


def source_named(name: str) -> Source:
    if name not in SOURCES:
        raise unknown("data set", name, SOURCES)
    return SOURCES[name]


def folder_of(name: str, path: PathLike | None = None) -> Path:
    if not path:
        return data_folder() / name
    folder = Path(path).expanduser()
    if not folder.exists():
        raise InputError(f"{folder} does not exist. Give the folder that holds the {name} files.")
    return folder / name if (folder / name).is_dir() else folder


def present(name: str, path: PathLike | None = None) -> list[int]:
    """The subjects whose files are on disk."""
    source = source_named(name)
    return [
        subject for subject in source.present(folder_of(name, path)) if subject in source.subjects
    ]


def prepare(
    name: str, path: PathLike | None = None, subjects: Subjects = None, task: str | None = None
) -> list[int]:
    """Fetch what is missing, where that is allowed, and return the subjects to load."""
    source = source_named(name)
    if task is not None and task not in source.tasks:
        raise unknown(f"task for {name}:", task, source.tasks)
    folder, here = folder_of(name, path), present(name, path)
    wanted = _wanted(source, subjects, here, own_copy=bool(path))
    # Offline, a subject that is partly here is read as it is, and its loader says what it lacks.
    if source.fetch and not path and not (offline() and set(wanted) <= set(here)):
        for subject in wanted:
            source.fetch(folder, subject, task or source.tasks[0])
        return wanted
    missing = [subject for subject in wanted if subject not in here]
    if missing:
        what = f"subject {listing(missing, 5)} of {name}" if here else f"a whole copy of {name}"
        how = source.apply or f"Run `eegbook data {name}` to download it, and leave out the path."
        raise InputError(f"{folder} does not hold {what}. {how}")
    return wanted


def _wanted(source: Source, subjects: Subjects, here: list[int], own_copy: bool) -> list[int]:
    usual = source.usual or source.subjects
    if subjects is None or np.size(subjects) == 0:
        # Extra subjects in the shared folder must not change the book's numbers.
        usual_here = [subject for subject in here if subject in usual]
        if usual_here and not own_copy:
            return usual_here
        return here or list(usual)
    wanted = list(dict.fromkeys(np.atleast_1d(subjects).tolist()))
    for subject in wanted:
        if subject not in source.subjects:
            raise InputError(
                f"{source.name} has no subject {subject!r}; its subjects are the numbers "
                f"{source.subjects[0]} to {source.subjects[-1]}."
            )
    return wanted


def load_each(
    name: str, path: PathLike | None = None, *, subjects: Subjects = None, task: str | None = None
) -> Iterator[Recordings]:
    """As :func:`load`, a subject at a time, for data sets that would not fit in memory."""
    source = source_named(name)
    for subject in prepare(name, path, subjects, task):
        part = source.read(folder_of(name, path), subject, task or source.tasks[0])
        for note in part.notes:
            warnings.warn(note, stacklevel=2)
        yield replace(part, name=part.name or name, simulated=source.simulated)


def load(
    name: str, path: PathLike | None = None, *, subjects: Subjects = None, task: str | None = None
) -> Recordings:
    """Load a data set, and download it first if it is open and missing.

    Parameters
    ----------
    name : str
        A name that ``eegbook data`` lists.
    path : path, optional
        Your own copy, to which nothing is downloaded. The default is ``$EEGBOOK_DATA/<name>``.
    subjects : int or list of int, optional
        The default is those of the book's subjects that are present.
    task : str, optional
        Which labels to take, such as ``"valence"`` or ``"left-right"``.
    """
    return join(list(load_each(name, path, subjects=subjects, task=task)))


def guinea_bissau_people(path: PathLike | None = None, subjects: Subjects = None) -> pd.DataFrame:
    """What is known of each person whom ``load("guinea-bissau")`` gives for these arguments.

    The index is the subject, so ``.loc[data.subjects]`` gives a row for each trial. The columns
    are ``label``, the ``day`` of the recording as text such as "2024-01-31", and ``eyes_first``:
    "open" or "closed", as the eyes were for the first three minutes and so in every trial.
    """
    name = _guinea_bissau.SOURCE.name
    return _guinea_bissau.people(folder_of(name, path), prepare(name, path, subjects))


def gameemo_whole_subjects(path: PathLike | None = None) -> list[int]:
    """The subjects of ``gameemo`` whose four games are all on disk."""
    source = _gameemo.SOURCE
    found = _gameemo.whole_subjects(folder_of(source.name, path))
    return [subject for subject in found if subject in source.subjects]


def eegmmidb_one_fist_files(path: PathLike | None, people: int) -> list[Path]:
    """The runs of left against right fist, of the first so many subjects that are on disk."""
    name = _eegmmidb.SOURCE.name
    folder, subjects = folder_of(name, path), present(name, path)[:people]
    return [file for subject in subjects for file in _eegmmidb.one_fist_files(folder, subject)]


def try_to_fetch(name: str, subjects: Subjects = None, task: str | None = None) -> None:
    """Download what is missing of an open data set. A failure is reported, and stops nothing."""
    try:
        prepare(name, None, subjects, task)
    except DownloadError as error:
        if not offline():  # then nobody expected a download
            print(f"{error} `eegbook data {name}` tries again.", file=sys.stderr)


def choose(candidates: Sequence[str], path: PathLike | None, task: str | None = None) -> str | None:
    """The first candidate that is present, else the last if it can be downloaded, else None."""
    for name in candidates:
        if present(name, path):
            return name
    if path:
        raise InputError(
            f"{path} holds no whole copy of {' or '.join(candidates)}. Give the folder with the "
            "data set's files, or use the own-data study for other recordings."
        )
    last = source_named(candidates[-1])
    if last.fetch:
        try_to_fetch(last.name, task=task)
    return last.name if present(last.name) else None


def _status(source: Source) -> str:
    if source.simulated:
        return "built in"
    try:
        subjects = present(source.name)
    except InputError:
        return "damaged"
    if not subjects:
        return "missing"
    many = len(source.subjects) > 1
    return f"present, {len(subjects)} of {len(source.subjects)} subjects" if many else "present"


def inventory() -> str:
    lines = [f"Data folder: {data_folder()} (set EEGBOOK_DATA to change it)", ""]
    for source in SOURCES.values():
        lines.append(f"{source.name:<20}{_status(source)}")
        lines.append(f"{'':<20}{source.title}; {source.licence}")
    lines += ["", "`eegbook data NAME` downloads an open data set, or verifies any."]
    return "\n".join(lines)


def verify(name: str, subjects: Sequence[int] = ()) -> str:
    """Fetch what is missing, and read every file as each of the data set's tasks would."""
    source = source_named(name)
    files: dict[str, str] = {}
    if source.fetch and not subjects and not offline():
        subjects = source.usual or source.subjects
    for task in source.tasks:
        for part in load_each(name, subjects=subjects, task=task):
            files |= part.files
    return f"{name}: {_status(source)}; {len(files)} file(s) verified."
