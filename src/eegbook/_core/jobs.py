"""Running independent pieces of work in parallel, and resuming them after a kill."""

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

from joblib import Parallel, delayed
from sklearn import config_context, get_config
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from eegbook._core.cache import can_keep, store_in, unwritable
from eegbook._core.errors import InputError
from eegbook._core.processes import end_with

T = TypeVar("T")
_controller = cache(ThreadpoolController)
_QUIET_SECONDS = 3  # work that is done sooner shows no progress
_has_bar = ContextVar("has_bar", default=False)


@contextmanager
def progress_bar(title: str, total: float, shown: bool = True) -> Iterator[tqdm]:
    """Work inside it has no bars of its own."""
    bar = "{desc}: {percentage:3.0f}% [{elapsed}<{remaining}]"
    options = {"delay": _QUIET_SECONDS, "mininterval": 2, "leave": False, "bar_format": bar}
    with tqdm(desc=title, total=total, disable=_has_bar.get() or not shown, **options) as progress:
        token = _has_bar.set(True)
        try:
            yield progress
        finally:
            _has_bar.reset(token)


def one_thread() -> AbstractContextManager[Any]:
    """On some processors the number of threads changes the rounding, and so the scores."""
    return _controller().limit(limits=1)


def quiet_mne() -> AbstractContextManager[Any]:
    """MNE's estimators log every fit."""
    mne = sys.modules.get("mne")
    return mne.use_log_level("warning") if mne else nullcontext()


def _piece(
    function: Callable[[Any], T], config: dict[str, Any], item: Any
) -> tuple[T, dict[str, type[Warning]]]:
    with one_thread(), config_context(**config), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        with quiet_mne(), progress_bar("", 0, shown=False):
            value = function(item)
    return value, {str(warning.message): warning.category for warning in caught}


def _stored_piece(store: Any, place: int, piece: Callable[[], T]) -> tuple[int, T]:
    return place, store(place, piece) if store else piece()


class Jobs:
    """Runs pieces of work on ``n_jobs`` cores, with one thread each.

    ``next_store`` names a folder for each call of :meth:`map`. Finished pieces are kept there.
    """

    def __init__(self, n_jobs: int = 1, next_store: Callable[[], Path] | None = None) -> None:
        if n_jobs is not None and (not hasattr(n_jobs, "__index__") or n_jobs == 0):
            raise InputError(f"n_jobs must be 1 or more, or -1 for every core, not {n_jobs!r}.")
        self.n_jobs = n_jobs
        self.next_store = next_store
        self._said_unwritable = False

    def _store(self) -> Any:
        folder = self.next_store() if self.next_store else None
        if folder and can_keep(folder):
            return store_in(folder)
        if folder and not self._said_unwritable:
            print(unwritable(folder.parent), flush=True)
            self._said_unwritable = True
        return None

    def map(
        self,
        function: Callable[[Any], T],
        items: Iterable[Any],
        size: Callable[[Any], float] = lambda item: 1,
    ) -> list[T]:
        """``function`` of each item, in order. Each different warning is repeated once.

        ``size`` gives an item's amount of work, in any unit, for the estimate of the time left.
        """
        items = list(items)
        store = self._store()
        is_kept = [store and store.check_call_in_cache(at, None) for at in range(len(items))]
        resumed = sum(map(bool, is_kept))
        if resumed:
            print(f"Resuming: {resumed} of {len(items)} pieces are already done.", flush=True)
        config = get_config()  # scikit-learn's options, which another process would not have
        pieces = (
            delayed(_stored_piece)(store, place, partial(_piece, function, config, item))
            for place, item in enumerate(items)
        )
        sizes = {place: size(item) for place, item in enumerate(items) if not is_kept[place]}
        parallel = Parallel(
            self.n_jobs,
            return_as="generator_unordered",  # so that a slow piece hides no finished ones
            batch_size=1,
            initializer=end_with,
            initargs=(os.getpid(),),
        )
        outcomes = {}
        with progress_bar("This step", sum(sizes.values())) as bar, warnings.catch_warnings():
            # joblib replaces a worker whose memory has grown, between two pieces. Nothing is lost.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
            for place, outcome in parallel(pieces):
                outcomes[place] = outcome
                bar.update(sizes.get(place, 0))
        values = []
        messages: dict[str, type[Warning]] = {}
        for place in range(len(items)):
            value, raised = outcomes[place]
            values.append(value)
            messages |= raised
        for message in sorted(messages):
            warnings.warn(message, messages[message], stacklevel=3)
        return values
