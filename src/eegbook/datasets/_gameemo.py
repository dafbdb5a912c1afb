"""GAMEEMO (Alakus et al. 2020): four computer games, each chosen to cause one feeling."""

import re
from dataclasses import replace
from pathlib import Path

from eegbook._core.errors import InputError, listing
from eegbook.datasets._download import download
from eegbook.datasets._source import Source, Stored, read_trials, stored_under
from eegbook.reading import Recordings, join

URLS = (
    "https://data.mendeley.com/public-api/zip/b3pn4kwpmn/download/3",
    "https://prod-dcd-datasets-cache-zipfiles.s3.eu-west-1.amazonaws.com/b3pn4kwpmn-3.zip",
)
_ZIP = "b3pn4kwpmn-3.zip"
_NAME = r"S(?P<subject>\d\d)G(?P<game>[1-4])All(?P<raw>Raw)?Channels\.csv"
_FOLDER = r"(?P<kind>raw|preprocessed)[ _-]*eeg[ _-]*data"
_SECONDS = (0, 290)  # the whole trials of a recording of 298.8 s
# Task: the label of each game.
_LABELS = {
    "valence": {1: "low", 2: "high", 3: "low", 4: "high"},
    "arousal": {1: "low", 2: "low", 3: "high", 4: "high"},
    "four-class": {1: "boring", 2: "calm", 3: "horror", 4: "funny"},
}


def _is_raw(file: Path, named_raw: bool) -> bool:
    """Four raw files are named like the preprocessed ones, so the nearest folder decides."""
    for folder in file.absolute().parents:
        if match := re.fullmatch(_FOLDER, folder.name.lower()):
            return match["kind"] == "raw"
    return named_raw


def _recordings(path: Path) -> dict[int, dict[int, Stored]]:
    """The raw recordings, by subject and game."""
    found: dict[int, dict[int, Stored]] = {}
    for stored in stored_under(path, _NAME):
        name = re.fullmatch(_NAME, stored.path.name, re.IGNORECASE)
        if name and _is_raw(stored.path, bool(name["raw"])):
            games = found.setdefault(int(name["subject"]), {})
            games.setdefault(int(name["game"]), stored)
    return found


def _present(path: Path) -> list[int]:
    subjects = sorted(_recordings(path))
    if not subjects and stored_under(path, r"S\d\dG[1-4]All(Raw)?Channels\.(csv|mat)"):
        raise InputError(
            f"{path} holds only GAMEEMO's preprocessed or .mat files. Add those from each "
            "subject's 'Raw EEG Data/.csv format' folder, which the dot may hide, or put "
            f"{URLS[0]} there."
        )
    return subjects


def whole_subjects(path: Path) -> list[int]:
    every_game = _LABELS["four-class"].keys()
    return sorted(who for who, games in _recordings(path).items() if games.keys() == every_game)


def _read(path: Path, subject: int, task: str) -> Recordings:
    games = _recordings(path).get(subject)
    if not games:
        raise InputError(
            f"{path} holds no raw recording of subject {subject}. Put {URLS[0]} there."
        )
    labels = _LABELS[task]
    parts = [
        read_trials(games[game], _SECONDS, labels[game], subject, f"S{subject:02}G{game}")
        for game in sorted(games)
    ]
    data = join(parts)
    missing = [f"G{game}" for game in labels if game not in games]
    if missing:
        note = f"Subject {subject} has no raw recording of {listing(missing)}."
        data = replace(data, notes=(*data.notes, note))
    return data


def _check_zip(file: Path) -> None:
    if not _recordings(file):
        raise InputError("the zip holds no raw recordings as .csv files")


def _fetch(path: Path, subject: int, task: str) -> None:
    if subject not in _recordings(path) and not (path / _ZIP).exists():
        download(URLS, path / _ZIP, check=_check_zip, most_bytes=5 * 10**9)


SOURCE = Source(
    name="gameemo",
    title="GAMEEMO computer-game emotion (Alakus et al. 2020)",
    licence="CC BY 4.0",
    tasks=tuple(_LABELS),
    subjects=range(1, 29),
    present=_present,
    read=_read,
    fetch=_fetch,
)
