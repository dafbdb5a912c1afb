"""Where eegbook keeps things, and how it tells whether they have changed."""

import hashlib
import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

import platformdirs

PACKAGE = Path(__file__).parents[1]
_LITTER = (".", "__MACOSX", "__pycache")


def _folder(variable: str, default: str) -> Path:
    chosen = os.environ.get(variable) or platformdirs.user_cache_path("eegbook") / default
    return Path(chosen).expanduser().absolute()


def cache_folder() -> Path:
    """For computed results. Apart from the data folder, which may be read-only."""
    return _folder("EEGBOOK_CACHE", "computed")


def data_folder() -> Path:
    """The folder with one subfolder per data set."""
    return _folder("EEGBOOK_DATA", "data")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest(parts: Iterable[object]) -> str:
    """One short key for a sequence of strings and numbers."""
    return hashlib.sha256(repr(list(parts)).encode()).hexdigest()[:24]


def files_under(path: Path, links: bool = False) -> list[Path]:
    """``path`` if it is a file, else the files below it, without hidden ones and macOS litter.

    With ``links``, also those that lead nowhere.
    """
    if path.is_file():
        return [path]
    found = []
    for folder, subfolders, names in os.walk(path, followlinks=True):
        subfolders[:] = [name for name in subfolders if not name.startswith(_LITTER)]
        found += [Path(folder, name) for name in names if not name.startswith(".")]
    return sorted(file for file in found if file.is_file() or (links and file.is_symlink()))


def write_whole(path: Path, content: bytes) -> None:
    """Write a file so that a kill leaves the old one or the new one, never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".part-") as scratch:
        part = Path(scratch, path.name)
        part.write_bytes(content)
        part.replace(path)
