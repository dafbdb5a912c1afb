"""Output folders: never overwriting what is not ours, and never half a result."""

import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import filelock

from eegbook._core.errors import InputError, is_full_disk, listing

# Lists the files that eegbook wrote into a folder, and whether it finished.
MANIFEST = ".eegbook.json"
_LOCK = ".eegbook.lock"
RUN_FILES = ["notebook.ipynb", "report.html", "results.csv", "units.csv", "run.json"]
SWEEP_FILES = ["results.csv", "report.html", "sweep.json"]
# What starts a formula, and the guard itself, so that reading can take one guard off.
_GUARDED = ("=", "+", "-", "@", "\t", "\r", "'")


class _Manifest(NamedTuple):
    kind: str | None  # run, sweep, site, course or report
    whole: bool
    files: list[str]

    def save(self, file: Path) -> Path:
        file.write_bytes(json.dumps(self._asdict(), indent=0).encode())
        return file


def _manifest(out: Path) -> _Manifest:
    with suppress(OSError, ValueError, KeyError, TypeError):
        saved = json.loads((out / MANIFEST).read_text("utf-8"))
        root = out.resolve()
        inside = [name for name in saved["files"] if (out / name).resolve().is_relative_to(root)]
        return _Manifest(saved["kind"], saved["whole"], inside)
    for kind, files in {"run": RUN_FILES, "sweep": SWEEP_FILES}.items():
        with suppress(OSError, ValueError, TypeError):  # copied without its hidden file
            if "format_version" in json.loads((out / f"{kind}.json").read_text("utf-8-sig")):
                return _Manifest(kind, whole=True, files=files)
    return _Manifest(None, whole=False, files=[])


def check_output(out: Path, kind: str, names: list[str], force: bool) -> None:
    """Refuse, before any work, a folder where writing ``names`` would lose something."""
    existing = next(path for path in (out, *out.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file. Give a folder for the output.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"Cannot write to {existing}. Give another folder.")
    manifest = _manifest(out)
    if manifest.kind not in (None, kind):
        raise InputError(f"{out} holds a {manifest.kind}, not a {kind}. Give another folder.")
    foreign = [name for name in names if os.path.lexists(out / name) and name not in manifest.files]
    if foreign:
        raise InputError(
            f"{out} holds {listing(foreign, 4)}, which eegbook did not write and never "
            "overwrites. Give another folder."
        )
    if manifest.whole and not force:
        raise InputError(
            f"{out} holds an earlier {kind}. Give another folder, or replace it with --force (in "
            "Python, force=True)."
        )


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Make the folder and hold it. The system frees the lock of a process that is killed."""
    lock = filelock.FileLock(folder.resolve() / _LOCK, timeout=0, is_singleton=True)
    try:
        held = lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"Another sweep or command is writing to {folder}. Wait until it ends, or give "
            "another folder."
        ) from None
    with held:
        try:
            yield
        finally:
            with suppress(OSError):
                if lock.lock_counter == 1:
                    os.unlink(lock.lock_file)


@contextmanager
def _scratch_in(out: Path) -> Iterator[Path]:
    """Everything is written here first, so that a full disk costs no earlier result."""
    try:
        with sole_writer(out), tempfile.TemporaryDirectory(dir=out, prefix=".part-") as scratch:
            yield Path(scratch)
    except OSError as error:
        if not is_full_disk(error):
            raise
        raise OSError(
            f"The disk is full, so nothing was written to {out}; what it held is unchanged. Free "
            "some space, or give a folder on another disk."
        ) from error


def _move_in(ready: Path, out: Path, kind: str, force: bool, last: str) -> None:
    """The file ``last`` is in ``out`` only while all the rest are."""
    found = [file.relative_to(ready).as_posix() for file in ready.rglob("*") if file.is_file()]
    names = sorted(found, key=lambda name: (name == last, name))
    check_output(out, kind, names, force)
    earlier = _manifest(out).files
    moving = _Manifest(kind, False, sorted({*earlier, *names})).save(ready.with_name("moving"))
    moved = _Manifest(kind, True, names).save(ready.with_name("moved"))
    for name in names:
        (out / name).parent.mkdir(parents=True, exist_ok=True)

    # What remains needs no space.
    moving.replace(out / MANIFEST)
    for name in [last, *(set(earlier) - set(names))]:
        (out / name).unlink(missing_ok=True)
    for name in names:
        (ready / name).replace(out / name)
    moved.replace(out / MANIFEST)


def publish(staged: Path, out: Path, kind: str, force: bool, last: str) -> None:
    """Copy a folder's files into ``out``: all of them, with ``last`` as the sign, or none."""
    check_output(out, kind, [last], force)
    with _scratch_in(out) as scratch:
        shutil.copytree(staged, scratch / "new", copy_function=shutil.copyfile)
        _move_in(scratch / "new", out, kind, force, last)


def write_files(
    files: Mapping[str, str | bytes], out: Path, kind: str, force: bool, last: str
) -> None:
    """As :func:`publish`, from each file's name and content."""
    check_output(out, kind, list(files), force)
    with _scratch_in(out) as scratch:
        for name, content in files.items():
            file = scratch / "new" / name
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(content.encode() if isinstance(content, str) else content)
        _move_in(scratch / "new", out, kind, force, last)


def _guard(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    text = f"'{cell}" if cell.startswith(_GUARDED) else cell
    return re.sub(r"\r\n?", "\n", text)  # a lone \r gets no quotes, and would start a row


def as_csv(table: Any) -> str:
    """CSV in which no text, in a cell or in the header, can pass for a spreadsheet formula."""
    return table.map(_guard).rename(columns=_guard).to_csv(index=False, lineterminator="\n")
