"""How long a parallel step will still take, judged by the pieces of it that are done."""

import heapq
import threading
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from time import monotonic

_SECONDS_BETWEEN_REPORTS = 30
_SECONDS_BETWEEN_LOOKS = 5  # at the clock, while pieces run
_QUIET_SHARE = 0.05  # of a step's time so far: a step of hours needs no line every half minute
_MOST_SECONDS = 90  # longer times are given in minutes, and as many minutes in hours

OPENING = (
    "Timing the first pieces of each step, to estimate that step. If stopped, the same command "
    "resumes."
)


def _in_words(seconds: float) -> str:
    if seconds < _MOST_SECONDS:
        return f"{seconds:.0f} s"
    if seconds < 60 * _MOST_SECONDS:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"


class _Step:
    """A step's pieces, by their places. They start in order, each as soon as a worker is free."""

    def __init__(self, sizes: Mapping[int, float], workers: int) -> None:
        self.sizes = sizes
        self.started = monotonic()
        self.waiting = deque(sizes)
        self.running: dict[int, float] = {}  # when each began
        self.done: dict[int, float] = {}  # how long each took
        for _ in range(workers):
            self._start_next()

    def _start_next(self) -> None:
        if self.waiting:
            self.running[self.waiting.popleft()] = monotonic()

    def finish(self, place: int) -> None:
        if place in self.running:
            self.done[place] = monotonic() - self.running.pop(place)
            self._start_next()
        else:  # it overtook an earlier piece whose result is still on its way
            self.waiting.remove(place)
            self.done[place] = 0

    def _pace(self, seconds: Mapping[int, float]) -> float:
        """Seconds for each unit of size, in these pieces."""
        return sum(seconds.values()) / sum(self.sizes[place] for place in seconds)

    def _ages(self) -> dict[int, float]:
        return {place: monotonic() - began for place, began in self.running.items()}

    def _late(self, ages: Mapping[int, float], pace: float) -> dict[int, float]:
        """The ages of those pieces that would have ended by now, at this pace."""
        return {place: age for place, age in ages.items() if age >= pace * self.sizes[place]}

    def waits_for_late_pieces(self) -> bool:
        """Whether all that is left is late, judged by the finished pieces."""
        if self.waiting or not self.done:
            return False
        return len(self._late(self._ages(), self._pace(self.done))) == len(self.running)

    def seconds_left(self) -> float:
        """Deal the waiting pieces to the workers, at the pace so far, and see who ends last."""
        ages = self._ages()
        pace = self._pace(self.done) if self.done else 0
        # Nothing says when a late piece will end, so it is given as long again as it is late.
        free_in = [abs(pace * self.sizes[place] - age) for place, age in ages.items()]
        pace = self._pace(self.done | self._late(ages, pace))
        heapq.heapify(free_in)
        for place in self.waiting:
            heapq.heapreplace(free_in, free_in[0] + pace * self.sizes[place])
        return max(free_in)


class Progress:
    """Reports on a run's steps. What the later steps hold is unknown until the run gets there."""

    def __init__(self) -> None:
        self._run_started = self._reported = monotonic()
        self._number = 0
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type["Progress"], tuple[()]]:
        """A lock cannot be sent to a worker, so a copy starts afresh."""
        return Progress, ()

    @contextmanager
    def step(self, sizes: Mapping[int, float], workers: int) -> Iterator[None]:
        """Follow one step, also while none of its pieces ends.

        ``sizes`` has each piece's amount of work by its place, less those from a cache.
        """
        self._number += 1
        self._step = _Step(sizes, workers)
        ended = threading.Event()

        def watch() -> None:
            while not ended.wait(_SECONDS_BETWEEN_LOOKS):
                self.look()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            ended.set()
            watcher.join()

    def piece_done(self, place: int) -> None:
        """Print an estimate as soon as a step proves long, and again from time to time."""
        with self._lock:
            step = self._step
            step.finish(place)
            is_first = len(step.done) == 1 and bool(step.running)
            if self._is_due() or (is_first and step.seconds_left() >= _SECONDS_BETWEEN_REPORTS):
                self._report()

    def look(self) -> None:
        """Report if a line is due, unless the step has only just begun."""
        with self._lock:
            is_under_way = monotonic() - self._step.started >= _SECONDS_BETWEEN_REPORTS
            if self._step.running and is_under_way and self._is_due():
                self._report()

    def _is_due(self) -> bool:
        quiet = max(_SECONDS_BETWEEN_REPORTS, _QUIET_SHARE * (monotonic() - self._step.started))
        return monotonic() - self._reported >= quiet

    def _report(self) -> None:
        step = self._step
        text = f"{len(step.done)} of {len(step.sizes)} pieces of step {self._number} are done"
        text += f", {_in_words(monotonic() - self._run_started)} into the run."
        if step.running and step.waits_for_late_pieces():
            text += " What remains of this step is slower than those, so its time is unknown."
        elif step.running:
            how_near = "About" if step.done else "Probably over"
            left = _in_words(step.seconds_left())
            text += f" {how_near} {left} more for this step, not counting later ones."
        print(text + "\n", end="", flush=True)  # in one write, as a piece may be printing too
        self._reported = monotonic()
