"""Cache keys that cover the code, its dependencies and the input's content."""

import platform
import re
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from eegbook._core.files import PACKAGE, data_folder, digest, files_under, sha256

_PACKAGES = (
    "eegbook numpy scipy pandas scikit-learn mne pyriemann PyWavelets statsmodels plotly papermill"
).split()
# What calls a notebook, or lays out its outputs, cannot change them.
_TOOLING = (
    "running/",
    "publishing/",
    "course/",
    "figures/_html.py",
    "figures/assets/",
    "cli.py",
    "_source/",
)
_TOOLING_THAT_NOTEBOOKS_RUN = (
    "running/_run.py",
    "running/_record.py",
    "running/_run_folder.py",
    "publishing/_chapters.py",
    "publishing/_reference.py",
)


def versions() -> dict[str, str]:
    packages = {name: metadata.version(name) for name in _PACKAGES}
    return {"python": platform.python_version(), **packages}


def code_digest(notebook_code: str) -> str:
    """Covers the package, less the tooling and the studies that the notebook never names."""
    covered: list[Path] = []
    studies: dict[str, list[Path]] = {}
    for file in files_under(PACKAGE):
        path = file.relative_to(PACKAGE).as_posix()
        if study := re.match(r"studies/([^_]\w*)", path):
            studies.setdefault(study[1], []).append(file)
        elif path in _TOOLING_THAT_NOTEBOOKS_RUN or not path.startswith(_TOOLING):
            covered.append(file)
    code = notebook_code
    while named := [name for name in studies if name in code]:
        for name in named:
            for file in studies.pop(name):
                covered.append(file)
                code += file.read_text("utf-8")  # one study may name another
    hashes = [(file.relative_to(PACKAGE).as_posix(), sha256(file)) for file in covered]
    return digest([versions(), *hashes])


@cache
def _hash_of(file: Path, *version: int) -> str:
    return sha256(file)


def _content(file: Path) -> str:
    """A build asks for the same files many times. They are read again only if touched."""
    about = file.stat()
    return _hash_of(file, about.st_ino, about.st_size, about.st_mtime_ns, about.st_ctime_ns)


def data_digest(names: Iterable[str], path: str = "") -> str:
    """Covers every file under ``path`` if it is given, else under the named data sets' folders."""
    roots = [Path(path).expanduser()] if path else [data_folder() / name for name in names]
    return digest(
        (str(file.relative_to(root)), _content(file))
        for root in roots
        for file in files_under(root)
    )
