"""What the data sets' modules share: their record, and ways to find and read their files."""

import gzip
import hashlib
import io
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import NamedTuple

import numpy as np
import pandas as pd

from eegbook._core.channels import channel_indexes
from eegbook._core.errors import InputError
from eegbook._core.files import files_under
from eegbook.reading import Recordings, cut, dropped, parsing

MOST_BYTES = 100_000_000  # of one file, unpacked; the longest recording takes about a fifth
_GZIP = b"\x1f\x8b"  # how such a file begins
# Python unpacks the other methods without a limit.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)

SFREQ = 128.0
EMOTIV = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4".split()

TRIAL_SECONDS = 10  # ten cycles of the slowest rhythm, and still several trials a recording


@dataclass(frozen=True)
class Source:
    """One data set. Subjects are numbers; a set that names none has the single subject 0."""

    name: str
    title: str
    licence: str
    tasks: tuple[str, ...]  # the first is the default
    subjects: range  # all that exist
    present: Callable[[Path], list[int]]  # the subjects whose files are under a path
    read: Callable[[Path, int, str], Recordings]  # path, subject, task
    fetch: Callable[[Path, int, str], None] | None = None  # None: never downloaded
    apply: str = ""  # how to get a set that is never downloaded
    usual: range | None = None  # the subjects that the book downloads, if not all
    simulated: bool = False


def find_all(path: Path, pattern: str) -> list[Path]:
    """Files at any depth whose whole name matches, in any case."""
    return [file for file in files_under(path) if re.fullmatch(pattern, file.name, re.IGNORECASE)]


def find(path: Path, pattern: str) -> dict[str, Path]:
    """The first such file of each name, keyed by the name in lower case."""
    return {file.name.lower(): file for file in reversed(find_all(path, pattern))}


def numbered(path: Path, pattern: str) -> list[int]:
    """The numbers that the pattern's first group finds in the names of files under ``path``."""
    matches = [re.fullmatch(pattern, name, re.IGNORECASE) for name in find(path, pattern)]
    return sorted({int(match[1]) for match in matches if match})


class Stored(NamedTuple):
    """A file on disk, or with ``member`` one inside that zip."""

    file: Path
    member: str = ""

    @property
    def path(self) -> Path:
        """Where it is, as if the zip were a folder."""
        return self.file / self.member.replace("\\", "/")

    def read(self) -> bytes:
        if not self.member:
            with parsing(self.file, "a file"), self.file.open("rb") as stream:
                return _within_limit(stream.read(MOST_BYTES + 1), self.path)
        with parsing(self.file, "a zip archive"), zipfile.ZipFile(self.file) as archive:
            if archive.getinfo(self.member).compress_type not in _METHODS:
                raise InputError(f"{self.file} is compressed in an unusual way. Unpack it first.")
            with archive.open(self.member) as member:
                return _within_limit(member.read(MOST_BYTES + 1), self.path)


def _within_limit(content: bytes, path: Path) -> bytes:
    if len(content) > MOST_BYTES:
        raise InputError(
            f"{path} holds more than the limit of {MOST_BYTES:,} bytes when unpacked. "
            "Use the publisher's file."
        )
    return content


def gunzip(content: bytes, path: Path) -> bytes:
    """Unpacked if it is gzip, whatever its name: a browser may unpack a file and keep the name."""
    if not content.startswith(_GZIP):
        return content
    with parsing(path, "a gzip file"), gzip.open(io.BytesIO(content)) as stream:
        return _within_limit(stream.read(MOST_BYTES + 1), path)


def zip_members(file: Path) -> list[str]:
    """The names in a zip, which is refused if any of them leads out of it."""
    with parsing(file, "a zip archive"), zipfile.ZipFile(file) as archive:
        names = archive.namelist()
    for name in names:
        path = PureWindowsPath(name)  # knows both kinds of slash, and drives
        if path.anchor or ".." in path.parts:
            raise InputError(
                f"{file} holds the path '{name}', which leads out of the archive. "
                "Replace it with the official zip."
            )
    return names


def _is_litter(name: str) -> bool:
    """Hidden files and unfinished downloads, but not GAMEEMO's folder ".csv format"."""
    return name.startswith((".", "__MACOSX")) and not name.lower().startswith(".csv")


def _files(path: Path) -> Iterator[Path]:
    if path.is_file():
        yield path
    for folder, subfolders, names in os.walk(path, followlinks=True):
        subfolders[:] = [name for name in subfolders if not _is_litter(name)]
        yield from (Path(folder, name) for name in names if not _is_litter(name))


def stored_under(path: Path, pattern: str) -> list[Stored]:
    """Files and members of zips whose whole name matches, in any case; the shallowest first."""
    found = []
    for file in _files(path):
        if file.suffix.lower() != ".zip":
            found.append(Stored(file))
            continue
        for member in zip_members(file):
            if not any(map(_is_litter, PurePosixPath(member).parts)):
                found.append(Stored(file, member))
    matching = [each for each in found if re.fullmatch(pattern, each.path.name, re.IGNORECASE)]
    return sorted(matching, key=lambda each: (len(each.path.parts), each))


def high_or_low(ratings: np.ndarray, top: int, file: Path) -> np.ndarray:
    """High is the middle of the scale from 1 to ``top``, or above."""
    if not ((ratings >= 1) & (ratings <= top)).all():
        raise InputError(
            f"{file} has ratings from {ratings.min():g} to {ratings.max():g}, but the scale is 1 "
            f"to {top}. This copy is corrupt; get the files from their publisher."
        )
    return np.where(ratings >= (1 + top) / 2, "high", "low")


def check_shape(file: Path, name: str, array: np.ndarray, shape: tuple[int, ...]) -> None:
    if np.shape(array) != shape:
        raise InputError(
            f"In {file}, {name} has shape {np.shape(array)}, not {shape}. Use the publisher's file."
        )


def read_trials(
    stored: Stored, seconds: tuple[int, int], label: str, subject: int, group: str
) -> Recordings:
    """Trials that follow one another from the first of ``seconds`` to the second."""
    start, stop = seconds
    content = stored.read()
    signals = _signals(stored, gunzip(content, stored.path), int(stop * SFREQ))
    onsets = np.arange(start, stop, TRIAL_SECONDS, dtype=float)
    trials, inside = cut(signals, onsets * SFREQ, int(TRIAL_SECONDS * SFREQ))
    kept = inside.copy()
    kept[inside] = np.isfinite(trials).all(axis=(1, 2))
    if not kept.any():
        raise InputError(
            f"{stored.path} has no {TRIAL_SECONDS} s without missing samples between seconds "
            f"{start} and {stop}. Replace it with a whole copy."
        )
    name = stored.path.name
    return Recordings(
        trials[kept[inside]],
        np.full(kept.sum(), label),
        np.full(kept.sum(), subject),
        np.full(kept.sum(), group),
        SFREQ,
        EMOTIV,
        files={name: hashlib.sha256(content).hexdigest()},
        notes=dropped(name, kept, "with missing samples, or past the end of the file"),
        onsets=onsets[kept],
    )


def _signals(stored: Stored, text: bytes, samples: int) -> np.ndarray:
    """The EEG columns, which are in microvolts, as (channels, samples)."""
    with parsing(stored.path, "an Emotiv recording"):
        # Without index_col, a comma at the end of each row could shift the names by a column.
        table = pd.read_csv(io.BytesIO(text), nrows=samples, index_col=False, low_memory=False)
        try:
            columns = channel_indexes(list(table.columns), EMOTIV)
        except InputError as error:
            raise InputError(f"{stored.path}: {error} Use the publisher's file.") from None
        return table.iloc[:, columns].to_numpy(dtype=float).T
