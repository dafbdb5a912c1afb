"""DEAP's preprocessed files (Koelstra et al. 2012), as Python pickles or .mat."""

import codecs
import pickle
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy.io import loadmat

from eegbook._core.errors import InputError
from eegbook._core.files import sha256
from eegbook.datasets._source import SFREQ, Source, check_shape, find, high_or_low
from eegbook.reading import Recordings, parsing

CHANNELS = (
    "Fp1 AF3 F3 F7 FC5 FC1 C3 T7 CP5 CP1 P3 P7 PO3 O1 Oz Pz "
    "Fp2 AF4 Fz F4 F8 FC6 FC2 Cz C4 T8 CP6 CP2 P4 P8 PO4 O2"
).split()
_TASKS = ("valence", "arousal", "dominance", "liking")
_VIDEOS = 40
_SHAPE = (_VIDEOS, 40, 8064)  # eight of the signals are not EEG
_BASELINE = 384  # samples before the video starts
_TOP = 9  # ratings start at 1
_MIDDLE = 5
_WITNESSES = 2  # a third of all ratings are high on both, so three people with none is no chance
_REBUILD = np.empty(0).__reduce__()[0]
_ALLOWED = {
    "numpy.core.multiarray._reconstruct": _REBUILD,
    "numpy._core.multiarray._reconstruct": _REBUILD,
    "numpy.ndarray": np.ndarray,
    "numpy.dtype": np.dtype,
    "_codecs.encode": codecs.encode,
}


class _ArraysOnly(pickle.Unpickler):
    """A pickle can name any function to be called. This one may name only what builds arrays."""

    def find_class(self, module: str, name: str) -> Any:
        if f"{module}.{name}" not in _ALLOWED:
            raise pickle.UnpicklingError(f"it names {module}.{name}, and only arrays are allowed")
        return _ALLOWED[f"{module}.{name}"]


def _file(path: Path, subject: int) -> Path:
    return min(find(path, rf"s{subject:02}\.(dat|mat)").values())


def _content(file: Path) -> tuple[np.ndarray, np.ndarray]:
    """A subject's signals and ratings."""
    with parsing(file, "one of DEAP's preprocessed files"), file.open("rb") as stream:
        matlab = file.suffix.lower() == ".mat"
        content = loadmat(stream) if matlab else _ArraysOnly(stream, encoding="latin1").load()
        data, ratings = content["data"], np.asarray(content["labels"], dtype=float)
    check_shape(file, "data", data, _SHAPE)
    check_shape(file, "labels", ratings, (_VIDEOS, len(_TASKS)))
    if data.dtype.kind not in "fi":
        raise InputError(f"In {file}, data does not hold numbers. Use the publisher's file.")
    return data, ratings


def _has_high_on_both(ratings: np.ndarray) -> bool:
    """Whether any video is rated above the middle on both valence and arousal."""
    return bool((ratings[:, :2] > _MIDDLE).all(axis=1).any())


def _others_agree(path: Path, subject: int) -> bool:
    """Whether enough other subjects of this copy also rate no video high on both."""
    others = [other for other in _present(path) if other != subject][:_WITNESSES]
    if len(others) < _WITNESSES:
        return False
    for other in others:
        try:
            _, ratings = _content(_file(path, other))
        except InputError:  # it is reported if that subject is asked for
            return False
        if _has_high_on_both(ratings):
            return False
    return True


def _check_not_flipped(path: Path, subject: int, ratings: np.ndarray) -> tuple[str, ...]:
    """Refuse the copy in which valence and arousal are 9 - x wherever both were above 5.

    One person may truly rate no video that high, so this alone gets only a note, which is returned.
    A rating below 1, as the flip makes of one above 8, settles it, and so do other such subjects.
    """
    could_be_flipped = ((ratings >= 0) & (ratings <= _TOP)).all()
    if not could_be_flipped or _has_high_on_both(ratings):
        return ()
    file = _file(path, subject)
    sign = "rates no video above 5 on both valence and arousal"
    copy = "the widely shared copy of DEAP whose ratings are flipped to 9 - x"
    if ratings[:, :2].min() < 1:
        evidence = "and has ratings below 1"
    elif _others_agree(path, subject):
        evidence = f"nor do {_WITNESSES} other subjects"
    else:
        return (f"{file.name} {sign}. That can be true, but is also the mark of {copy}.",)
    raise InputError(
        f"{file} {sign}, {evidence}. This is {copy}. Get the files from their publisher, or a "
        "copy whose ratings match the publisher's participant_ratings.xls."
    )


def _read(path: Path, subject: int, task: str) -> Recordings:
    file = _file(path, subject)
    data, ratings = _content(file)
    notes = _check_not_flipped(path, subject, ratings)
    return Recordings(
        np.array(data[:, : len(CHANNELS), _BASELINE:], dtype=float, order="C"),
        high_or_low(ratings, _TOP, file)[:, _TASKS.index(task)],
        np.full(_VIDEOS, subject),
        np.array([f"s{subject:02} video {video + 1}" for video in range(_VIDEOS)]),
        SFREQ,
        CHANNELS,
        files={file.name: sha256(file)},
        notes=notes,
    )


def _present(path: Path) -> list[int]:
    # DASPS also names its files S01.mat and so on, but they are HDF5.
    files = find(path, r"s\d\d\.(dat|mat)")
    return sorted({int(name[1:3]) for name, file in files.items() if not h5py.is_hdf5(file)})


SOURCE = Source(
    name="deap",
    title="DEAP music-video emotion (Koelstra et al. 2012)",
    licence="signed licence",
    tasks=_TASKS,
    subjects=range(1, 33),
    present=_present,
    read=_read,
    apply="Apply at https://www.eecs.qmul.ac.uk/mmv/datasets/deap/ and put the preprocessed "
    "files s01.dat to s32.dat (or .mat) there.",
)
