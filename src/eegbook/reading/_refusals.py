"""Clear refusals: of a file that is damaged, is no recording, or would not fit in memory."""

import gzip
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np

from eegbook._core.errors import InputError

MOST_BYTES = 4_000_000_000  # of one recording
_GZIP = b"\x1f\x8b"
_PIECE = 2**20  # bytes that are unpacked at a time
_MAT_HEADER = 128  # bytes
_MAT_COMPRESSED = 15  # the type of a variable that MATLAB has compressed


class NoRecording(InputError):
    """A sound file that holds something else. In a folder it is passed over, with a note."""

    def __init__(self, file: Path, what: str, advice: str) -> None:
        super().__init__(f"{file} {what}. {advice}")
        self.what = what


@contextmanager
def parsing(file: Path, what: str, advice: str = "Replace it with a fresh copy.") -> Iterator[None]:
    """Turn the many ways in which parsers fail on a damaged file into one clear error."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = "its compression is damaged" if isinstance(error, zlib.error) else error
        raise InputError(
            f"{file} cannot be read as {what} ({type(error).__name__}: {cause}). {advice}"
        ) from error


def needs(package: str, file: Path, what: str) -> ModuleType:
    """Import a package that only some formats need."""
    try:
        return import_module(package)
    except ImportError:
        raise InputError(
            f"{file} is {what}, which needs {package}: pip install {package}"
        ) from None


def no_rate(file: Path) -> InputError:
    return InputError(
        f"{file} does not state its sampling rate. Give it as sfreq, in Hz. If it is a table of "
        "features, give that file itself, with its label."
    )


def check_bytes(file: Path, size: float, most: int | None = None) -> None:
    most = most or MOST_BYTES
    if size > most:
        raise InputError(
            f"{file} needs at least {round(size):,} bytes in memory, and the limit is {most:,}. "
            "Split it, or keep fewer channels."
        )


def check_samples(file: Path, channels: int, samples: float) -> None:
    check_bytes(file, np.dtype(float).itemsize * channels * samples)


def is_gzip(file: Path) -> bool:
    with file.open("rb") as stream:
        return stream.read(len(_GZIP)) == _GZIP


def check_unpacked(file: Path, most: int | None = None) -> None:
    """Refuse a file that passes the limit, as it is or once it is unpacked."""
    check_bytes(file, file.stat().st_size, most)
    if is_gzip(file):
        # The size that gzip states wraps at 4 GiB, so only unpacking tells.
        with gzip.open(file) as stream:
            while stream.read(_PIECE):
                check_bytes(file, stream.tell(), most)
    elif file.suffix.lower() == ".npz":
        with zipfile.ZipFile(file) as archive:
            check_bytes(file, sum(member.file_size for member in archive.infolist()), most)


def _hdf5_bytes(file: Path) -> int:
    import h5py

    sizes = []
    with h5py.File(file) as content:
        content.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    return sum(sizes)


def _mat_bytes(file: Path) -> int:
    """Each variable starts with its type and its size, also inside its compression."""
    total = 0
    with file.open("rb") as stream:
        order = {b"IM": "<", b"MI": ">"}.get(stream.read(_MAT_HEADER)[-2:])
        if order is None:  # before version 5, nothing was compressed
            return file.stat().st_size
        while len(tag := stream.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            end = stream.tell() + size
            if kind == _MAT_COMPRESSED:
                tag = zlib.decompressobj().decompress(stream.read(_PIECE), 8)
                _, size = struct.unpack(f"{order}II", tag)
            total += size
            stream.seek(end)
    return total


def check_matlab(file: Path) -> None:
    """Refuse a MATLAB file of any version whose variables pass the limit."""
    import h5py

    check_bytes(file, _hdf5_bytes(file) if h5py.is_hdf5(file) else _mat_bytes(file))
