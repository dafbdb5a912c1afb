"""BCI Competition IV, set 2b, in the publisher's edition or in the epoched one."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from eegbook._core.errors import InputError, listing
from eegbook._core.files import sha256
from eegbook.datasets import _graz
from eegbook.datasets._download import download
from eegbook.datasets._source import Source, find, numbered
from eegbook.reading import Recordings, join, parsing

URLS = (
    "https://lampx.tugraz.at/~bci/database/004-2014",
    "http://bnci-horizon-2020.eu/database/data-sets/004-2014",
)
CHANNELS = ["C3", "Cz", "C4"]
_CUE_SECONDS = 3
_SESSIONS = {"T": (1, 2, 3), "E": (4, 5)}  # the competition's training and evaluation parts
_PUBLISHERS, _EPOCHED = r"b(\d\d)[te]\.mat", r"b(\d\d)0[1-5][te]\.mat"
_SAMPLES = int(_graz.SECONDS * _graz.SFREQ)


def _is_epoched(path: Path) -> bool:
    """Decided once for a folder, so that no result mixes the editions."""
    return bool(find(path, _EPOCHED)) and not find(path, _PUBLISHERS)


def _present(path: Path) -> list[int]:
    return numbered(path, _EPOCHED if _is_epoched(path) else _PUBLISHERS)


def _files(path: Path, names: list[str]) -> list[Path]:
    found = find(path, "|".join(names))
    if missing := [name for name in names if name.lower() not in found]:
        raise InputError(
            f"{path} lacks {listing(missing)} of bci4-2b. Complete this edition, or move it away "
            "and run `eegbook data bci4-2b` for the publisher's."
        )
    return [found[name.lower()] for name in names]


def _group(subject: int, session: int) -> str:
    return f"B{subject:02} session {session}"


def _from_publisher(file: Path, subject: int, numbers: tuple[int, ...]) -> Recordings:
    session, places = _graz.read_bnci(file, len(CHANNELS))
    if places.max() + 1 != len(numbers) or not np.isin(session.classes, (1, 2)).all():
        raise InputError(
            f"{file} should hold {len(numbers)} sessions of the classes 1 and 2. Replace it with "
            "the publisher's file."
        )
    groups = np.array([_group(subject, numbers[place]) for place in places])
    return _graz.trials(session, _CUE_SECONDS, groups, CHANNELS, subject, file)


def _from_epochs(file: Path, subject: int, number: int) -> Recordings:
    with parsing(file, "a session of the epoched edition"):
        content = loadmat(file)
        if not {"data", "label"} <= content.keys():
            raise ValueError("it should hold the arrays data and label")
        signals, classes = content["data"].T.astype(float), content["label"].ravel()
        if signals.shape != (len(classes), len(CHANNELS), _SAMPLES):
            raise ValueError(f"data should be {_SAMPLES} samples by 3 channels by trials")
        if not np.isin(classes, (1, 2)).all() or not np.isfinite(signals).all():
            raise ValueError("each label should be 1 or 2, and no sample missing")
    return Recordings(
        signals,
        _graz.CLASSES[classes.astype(int) - 1],
        np.full(len(classes), subject),
        np.full(len(classes), _group(subject, number)),
        _graz.SFREQ,
        CHANNELS,
        files={file.name: sha256(file)},
    )


def _read(path: Path, subject: int, task: str) -> Recordings:
    if _is_epoched(path):
        names = [f"B{subject:02}0{n}{part}.mat" for part, own in _SESSIONS.items() for n in own]
        parts = [_from_epochs(file, subject, n) for n, file in enumerate(_files(path, names), 1)]
        return replace(join(parts), name="bci4-2b (epoched edition)")
    files = _files(path, [f"B{subject:02}{part}.mat" for part in _SESSIONS])
    pairs = zip(files, _SESSIONS.values(), strict=True)
    parts = [_from_publisher(file, subject, numbers) for file, numbers in pairs]
    return replace(join(parts), name="bci4-2b (publisher's edition)")


def _check(file: Path) -> None:
    _graz.read_bnci(file, len(CHANNELS))


def _fetch(path: Path, subject: int, task: str) -> None:
    if _is_epoched(path):
        return
    for name in (f"B{subject:02}{part}.mat" for part in _SESSIONS):
        if not find(path, name):
            download([f"{url}/{name}" for url in URLS], path / name, check=_check)


SOURCE = Source(
    name="bci4-2b",
    title="BCI Competition IV, set 2b (Leeb et al. 2007)",
    licence="CC BY-ND 4.0",
    tasks=("left-right",),
    subjects=range(1, 10),
    present=_present,
    read=_read,
    fetch=_fetch,
)
