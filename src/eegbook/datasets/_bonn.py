"""The five Bonn sets (Andrzejak et al. 2001), from zips or unpacked folders."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from eegbook._core.errors import InputError, listing
from eegbook._core.files import files_under, sha256
from eegbook._core.numerics import standardise
from eegbook.datasets._download import download
from eegbook.datasets._source import Source, zip_members
from eegbook.reading import Recordings, parsing

URL = "https://www.ukbonn.de/site/assets/files"
SFREQ = 173.61
SAMPLES = 4097
CLASSES = {"z": "A", "o": "B", "n": "C", "f": "D", "s": "E"}
# People repack the zips, so a copy is verified by the sum of each set's samples.
SUMS = {"z": -2565068, "o": -5126696, "n": -3638150, "f": -2541374, "s": -1945630}
# Each zip's number on the server, and its checksum.
ZIPS = {
    "z": (21874, "dd7dd53b84fdbdfde16915c608b8333e926112944861aab933f1b76cedb8ad05"),
    "o": (21872, "82b806f39aa04bf010640154dc1bbd548fc8defc2f267653070aaf09129e72da"),
    "n": (21871, "98ab85976b5cc8e0b77cc4d4f76a98c6457ea58184751f6f4141a8c30ff5a2c1"),
    "f": (21870, "f6cc5a5ce9bcb1f16a00cbfde7bb501cd7fe3874b549118182501aa3d509d578"),
    "s": (21875, "befda5a0f352e3bd222b2a8dafa715eb4dc6337ac2bf7a050de62a467615fc3a"),
}
_RECORDING = re.compile(r"[zonfs]\d{3}\.txt", re.IGNORECASE)
_MOST_BYTES = 100_000  # a recording takes about 20,000


def _unzip(file: Path) -> Iterator[tuple[str, bytes]]:
    with parsing(file, "a zip archive"), zipfile.ZipFile(file) as archive:
        for member in zip_members(file):
            path = PurePosixPath(member.replace("\\", "/"))
            if _RECORDING.fullmatch(path.name):
                with archive.open(member) as text:
                    yield path.stem.lower(), text.read(_MOST_BYTES)


def _texts(path: Path) -> tuple[dict[str, bytes], dict[str, str]]:
    """The text of each recording by its name, and the hashes of the files that held them."""
    texts: dict[str, bytes] = {}
    hashes = {}
    for file in files_under(path):
        found = {}
        if file.suffix.lower() == ".zip":
            found = dict(_unzip(file))
        elif _RECORDING.fullmatch(file.name):
            found = {file.stem.lower(): file.read_bytes()}
        if found:
            texts |= found
            hashes[file.name] = sha256(file)
    return texts, hashes


def _samples(name: str, text: bytes, path: Path) -> np.ndarray:
    with parsing(path / f"{name.upper()}.txt", "a column of whole numbers"):
        samples = np.array(text.decode("utf-8-sig").split(), dtype=np.int64)
    if len(samples) != SAMPLES:
        raise InputError(
            f"Recording {name.upper()} under {path} has {len(samples)} samples, not {SAMPLES}. "
            "Replace it with a fresh copy."
        )
    return samples


def clusters(signals: np.ndarray, threshold: float = 0.3) -> np.ndarray:
    """For each single-channel recording, the number of the first one of its cluster.

    Channels that were recorded at one moment rise and fall together. Two recordings are linked if
    their correlation exceeds ``threshold`` in size, and a cluster is all that such links join.
    """
    standard = standardise(np.reshape(signals, (len(signals), -1)).T)
    linked = np.abs(standard.T @ standard) / len(standard) > threshold
    _, members = connected_components(linked, directed=False)
    return np.unique(members, return_index=True)[1][members]


def _read(path: Path, subject: int, task: str) -> Recordings:
    texts, hashes = _texts(path)
    names, signals = [], []
    for letter, label in CLASSES.items():
        wanted = [f"{letter}{number:03}" for number in range(1, 101)]
        number, _ = ZIPS[letter]
        address = f"{URL}/{number}/{letter}.zip"
        missing = [name.upper() for name in wanted if name not in texts]
        if missing:
            raise InputError(
                f"Bonn set {label} under {path} lacks {listing(missing, 3)}. Put {address} there."
            )
        samples = [_samples(name, texts[name], path) for name in wanted]
        if np.sum(samples) != SUMS[letter]:
            raise InputError(
                f"The samples of Bonn set {label} under {path} differ from the published ones. "
                f"Replace them with {address}."
            )
        names += wanted
        signals += samples
    traces, recordings = np.array(signals, dtype=float)[:, None], np.char.upper(names)
    return Recordings(
        signals=traces,
        labels=np.array([CLASSES[name[0]] for name in names]),
        subjects=np.zeros(len(names), dtype=int),  # the files name no person
        groups=recordings[clusters(traces)],
        sfreq=SFREQ,
        channels=["EEG"],
        files=hashes,
        metadata=pd.DataFrame({"recording": recordings}),
    )


def _sets(path: Path) -> set[str]:
    """The letters of the sets that have any recording under ``path``."""
    texts, _ = _texts(path)
    return {name[0] for name in texts}


def _fetch(path: Path, subject: int, task: str) -> None:
    have = _sets(path)
    for letter, (number, checksum) in ZIPS.items():
        if letter not in have:
            download(f"{URL}/{number}/{letter}.zip", path / f"{letter}.zip", checksum)


def _present(path: Path) -> list[int]:
    return [0] if _sets(path) == set(CLASSES) else []


SOURCE = Source(
    name="bonn",
    title="Bonn epilepsy sets (Andrzejak et al. 2001)",
    licence="open download; cite the paper",
    tasks=("five-class",),
    subjects=range(1),
    present=_present,
    read=_read,
    fetch=_fetch,
)
