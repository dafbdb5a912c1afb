"""DREAMER (Katsigiannis and Ramzan 2018), whose 23 subjects share one .mat file."""

from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.io import loadmat

from eegbook._core.files import sha256
from eegbook.datasets._source import SFREQ, Source, check_shape, find, high_or_low
from eegbook.reading import Recordings, parsing

_TASKS = ("valence", "arousal", "dominance")
_NAME = r"dreamer\.mat"
_FILMS = 18
_SAMPLES = int(60 * SFREQ)


class _Content(NamedTuple):
    people: list[dict[str, Any]]  # each subject's ratings, and the last minute of each film
    channels: list[str]
    checksum: str


def _content(file: Path) -> _Content:
    """The file is large, so it is read again only if it has changed."""
    return _parse(file, file.stat().st_size, file.stat().st_mtime_ns)


@lru_cache(maxsize=1)
def _parse(file: Path, *version: int) -> _Content:
    with parsing(file, "DREAMER.mat"):
        whole = loadmat(file, simplify_cells=True, verify_compressed_data_integrity=False)
        people = []
        for person in whole["DREAMER"]["Data"]:
            films = person.pop("EEG")["stimuli"]
            if min(map(len, films)) < _SAMPLES:
                raise ValueError("a film is shorter than 60 s")
            signals = np.array([film[-_SAMPLES:].T for film in films], dtype=np.float32)
            ratings = {task: np.asarray(person[f"Score{task.title()}"]) for task in _TASKS}
            people.append(ratings | {"signals": signals})
        return _Content(people, list(map(str, whole["DREAMER"]["EEG_Electrodes"])), sha256(file))


def _present(path: Path) -> list[int]:
    counts = [len(_content(file).people) for file in find(path, _NAME).values()]
    return list(range(1, sum(counts) + 1))


def _read(path: Path, subject: int, task: str) -> Recordings:
    (file,) = find(path, _NAME).values()
    people, channels, checksum = _content(file)
    person = people[subject - 1]
    check_shape(file, "a subject's EEG", person["signals"], (_FILMS, len(channels), _SAMPLES))
    check_shape(file, task, person[task], (_FILMS,))
    return Recordings(
        person["signals"].astype(float),
        high_or_low(person[task], 5, file),
        np.full(_FILMS, subject),
        np.array([f"subject {subject} film {film + 1}" for film in range(_FILMS)]),
        SFREQ,
        channels,
        files={file.name: checksum},
    )


SOURCE = Source(
    name="dreamer",
    title="DREAMER film emotion (Katsigiannis and Ramzan 2018)",
    licence="signed licence",
    tasks=_TASKS,
    subjects=range(1, 24),
    present=_present,
    read=_read,
    apply="Apply at https://zenodo.org/records/546113 and put DREAMER.mat there.",
)
