"""Keeping computed results. A cache is a convenience, so no fault in it stops any work."""

import pickle
import tempfile
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from threading import Lock
from typing import Any, ParamSpec, TypeVar

import cachetools
import joblib

P = ParamSpec("P")
T = TypeVar("T")


def store_in(folder: Path) -> Any:
    """A function of ``(key, compute)`` that computes only what the folder lacks, or has damaged."""

    # A new function for each folder: joblib notes a function's code in the first folder only, and
    # another process would distrust the results in all the others.
    def computed(key: object, compute: Callable[[], T]) -> T:
        return compute()

    memory = joblib.Memory(folder, compress=1, verbose=0)  # compressed files have a checksum
    return memory.cache(computed, ignore=["compute"])


def can_keep(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as trial:
            trial.write(b"trial")
    except OSError:
        return False
    return True


def unwritable(folder: Path) -> str:
    """What to tell the user, who loses only the time that the cache would save next time."""
    return (
        f"Going on without the cache, as {folder} cannot be written to. To keep finished work, "
        "free some space there, or set EEGBOOK_CACHE to another folder."
    )


def remembered(megabytes: float) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Keep in memory the latest results of a function of nothing but its arguments' content.

    Each caller gets a copy of its own. Warnings are not repeated: check the input before the call.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @cachetools.cached(
            cachetools.LRUCache(megabytes * 1e6, getsizeof=len),
            key=lambda *arguments, **options: joblib.hash((arguments, options)),
            lock=Lock(),
        )
        def pickled(*arguments: P.args, **options: P.kwargs) -> bytes:
            return pickle.dumps(function(*arguments, **options))

        @wraps(function)
        def recall(*arguments: P.args, **options: P.kwargs) -> T:
            return pickle.loads(pickled(*arguments, **options))

        return recall

    return decorate
