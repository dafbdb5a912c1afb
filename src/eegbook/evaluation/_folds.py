"""Many requests to train and to test, served with one job for each different training set."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from eegbook._core.jobs import Jobs, one_thread, quiet_mne
from eegbook.evaluation._fitting import (
    Answer,
    Part,
    Split,
    Task,
    Wanted,
    advance,
    answers,
    past_label_free,
    treats_rows_alone,
)
from eegbook.evaluation._splits import Fold
from eegbook.evaluation._steps import Step

_PREDICTIONS = Wanted()


class Request(NamedTuple):
    """Train a model on some rows, under one version of the labels, and test it on others."""

    model: int
    repeat: int
    train: np.ndarray
    test: np.ndarray


@dataclass
class _Job:
    """All the requests that share a training set. ``data`` may have been split already."""

    data: Part | Split
    train: np.ndarray
    tests: dict[bytes, np.ndarray] = field(default_factory=dict)
    tasks: dict[tuple[int, int], Task] = field(default_factory=dict)

    def size(self) -> int:
        """Roughly how much work it is: every task reads the training rows."""
        return len(self.tasks) * len(self.train)


def _run(job: _Job, wanted: Wanted) -> dict[tuple[int, int], dict[bytes, Answer]]:
    split = job.data
    if isinstance(split, Part):
        split = Split(split.take(job.train), [split.take(test) for test in job.tests.values()])
    found = answers(list(job.tasks.values()), split, wanted)
    return {task: dict(zip(job.tests, each, strict=True)) for task, each in found.items()}


def _same_in_every_fold(step: Step, data: Part) -> bool:
    return step.outside or treats_rows_alone(step, data)


class FoldLoop:
    """Models and their data. The first steps that no fold can change are run once, here."""

    labellings: Sequence[np.ndarray]
    _starts: dict[tuple[int, int], tuple[Task, Part]]

    def __init__(
        self, models: Sequence[list[Step]], X: Any, groups: np.ndarray | None, jobs: Jobs
    ) -> None:
        self.groups, self._jobs = groups, jobs
        self._kept: dict[tuple[int, bytes, bytes], tuple[list[Step], Split]] = {}
        rows = np.arange(X.shape[0])
        unlabelled = [
            Task(model, 0, np.zeros_like(rows), steps) for model, steps in enumerate(models)
        ]
        with one_thread(), quiet_mne():
            everything = Split(Part(X, rows, groups), tests=[])
            self._branches = list(advance(unlabelled, everything, treats_rows_alone))

    def under(self, labellings: Sequence[np.ndarray]) -> Self:
        """The loop for these versions of the labels."""
        loop = copy(self)
        loop.labellings, loop._starts = labellings, {}
        for tasks, data in self._branches:
            leaks = any(task.step.outside for task in tasks)
            tasks = [t._replace(repeat=r, y=y) for t in tasks for r, y in enumerate(labellings)]
            with one_thread(), quiet_mne():
                branches = list(advance(tasks, data, _same_in_every_fold)) if leaks else []
            for arrived, split in branches or [(tasks, data)]:
                loop._starts |= {(task.model, task.repeat): (task, split.train) for task in arrived}
        return loop

    def keep_label_free(self, y: np.ndarray, folds: Sequence[Fold], most_bytes: float) -> None:
        """Fit the first steps that ignore the labels in these folds, once for all requests."""
        for (task, *_), (data, _) in self._branches:
            for train, test in folds:
                split = Split(data.take(train), [data.take(test)])
                waiting, split = past_label_free(task.waiting, y, split)
                sizes = [getattr(part.X, "nbytes", np.inf) for part in [split.train, *split.tests]]
                most_bytes -= sum(sizes)
                if len(waiting) == len(task.waiting) or most_bytes < 0:
                    return
                self._kept[task.model, train.tobytes(), test.tobytes()] = waiting, split

    def answer(self, requests: Sequence[Request], wanted: Wanted = _PREDICTIONS) -> list[Answer]:
        """One answer for each request."""
        jobs: dict[tuple[int, bytes], _Job] = {}
        job_keys = []
        data: Part | Split
        for model, repeat, train, test in requests:
            task, data = self._starts[model, repeat]
            if kept := self._kept.get((model, train.tobytes(), test.tobytes())):
                task, data = task._replace(waiting=kept[0]), kept[1]
            job_keys.append((id(data), train.tobytes()))
            job = jobs.setdefault(job_keys[-1], _Job(data, train))
            job.tests[test.tobytes()] = test
            job.tasks[model, repeat] = task
        done = self._jobs.map(partial(_run, wanted=wanted), jobs.values(), _Job.size)
        by_job = dict(zip(jobs, done, strict=True))
        return [
            by_job[key][request.model, request.repeat][request.test.tobytes()]
            for key, request in zip(job_keys, requests, strict=True)
        ]
