"""DASPS (Baghdadi et al.): anxious situations, rated by the subjects themselves."""

from pathlib import Path

import h5py
import numpy as np

from eegbook._core.errors import InputError
from eegbook._core.files import sha256
from eegbook.datasets._source import EMOTIV, SFREQ, Source, check_shape, find, high_or_low, numbered
from eegbook.reading import Recordings, parsing

_TASKS = ("valence", "arousal")
_SEGMENTS = 12  # two of each situation
_SAMPLES = 1920


def _read(path: Path, subject: int, task: str) -> Recordings:
    (file,) = find(path, rf"S{subject:02}\.mat").values()
    with parsing(file, "a DASPS file (MAT v7.3)"), h5py.File(file) as content:
        data, ratings = content["data"][()], content["labels"][()]
    check_shape(file, "data", data, (_SEGMENTS, _SAMPLES, len(EMOTIV)))
    check_shape(file, "labels", ratings, (len(_TASKS), _SEGMENTS))
    return Recordings(
        np.array(data.swapaxes(1, 2), dtype=float, order="C"),
        high_or_low(ratings, 9, file)[_TASKS.index(task)],
        np.full(_SEGMENTS, subject),
        np.array([f"S{subject:02} situation {segment // 2 + 1}" for segment in range(_SEGMENTS)]),
        SFREQ,
        EMOTIV,
        files={file.name: sha256(file)},
    )


def _present(path: Path) -> list[int]:
    subjects = numbered(path, r"S(\d\d)\.mat")
    if not subjects and find(path, r"S\d\dpreprocessed\.mat"):
        raise InputError(
            f"{path} holds only DASPS's preprocessed files, which have no labels. Add S01.mat to "
            "S23.mat from its 'Raw data.mat' folder."
        )
    return subjects


SOURCE = Source(
    name="dasps",
    title="DASPS anxious states (Baghdadi et al.)",
    licence="download needs a login",
    tasks=_TASKS,
    subjects=range(1, 24),
    present=_present,
    read=_read,
    apply="Log in at https://doi.org/10.21227/barx-we60 and put S01.mat to S23.mat, from the "
    "'Raw data.mat' folder, there.",
)
