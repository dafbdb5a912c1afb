"""The loop over folds."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from eegbook._core.jobs import Jobs, one_thread
from eegbook._core.steps import Stateless
from eegbook.evaluation._fitting import Answer, Part, Split, Task, advance, answers
from eegbook.evaluation._steps import Step


class Request(NamedTuple):
    """Train a model on some rows, under one version of the labels, and test it on others."""

    model: int
    repeat: int
    train: np.ndarray
    test: np.ndarray


@dataclass
class _Job:
    """All the requests that share a training set."""

    data: Part
    train: np.ndarray
    tests: dict[bytes, np.ndarray] = field(default_factory=dict)
    tasks: dict[tuple[int, int], Task] = field(default_factory=dict)

    def size(self) -> int:
        """Roughly how much work it is: every task reads the training rows."""
        return len(self.tasks) * len(self.train)


def _run(job: _Job, detailed: Container[int]) -> dict[tuple[int, int], dict[bytes, Answer]]:
    split = Split(job.data.take(job.train), [job.data.take(test) for test in job.tests.values()])
    found = answers(list(job.tasks.values()), split, detailed)
    return {task: dict(zip(job.tests, each, strict=True)) for task, each in found.items()}


def same_in_every_fold(step: Step) -> bool:
    return step.outside or isinstance(step.estimator, Stateless)


class FoldLoop:
    """Models and their data. The first steps that no fold can change are run once, here."""

    def __init__(
        self,
        models: Sequence[list[Step]],
        X: Any,
        labellings: Sequence[np.ndarray],
        groups: np.ndarray | None,
        jobs: Jobs,
    ) -> None:
        self.labellings, self.groups, self._jobs = labellings, groups, jobs
        tasks = [
            Task(model, repeat, y, steps)
            for model, steps in enumerate(models)
            for repeat, y in enumerate(labellings)
        ]
        everything = Split(Part(X, np.arange(len(labellings[0])), groups), tests=[])
        with one_thread():
            self._starts = {
                (task.model, task.repeat): (task, split.train)
                for arrived, split in advance(tasks, everything, same_in_every_fold)
                for task in arrived
            }

    def answer(self, requests: Sequence[Request], detailed: Container[int] = ()) -> list[Answer]:
        """One answer for each request. Each different training set is one job.

        The models in ``detailed`` also give their fitted steps and their probabilities.
        """
        jobs: dict[tuple[int, bytes], _Job] = {}
        job_keys = []
        for model, repeat, train, test in requests:
            task, data = self._starts[model, repeat]
            job_keys.append((id(data), train.tobytes()))
            job = jobs.setdefault(job_keys[-1], _Job(data, train))
            job.tests[test.tobytes()] = test
            job.tasks[model, repeat] = task
        done = self._jobs.map(partial(_run, detailed=detailed), jobs.values(), _Job.size)
        by_job = dict(zip(jobs, done, strict=True))
        return [
            by_job[key][request.model, request.repeat][request.test.tobytes()]
            for key, request in zip(job_keys, requests, strict=True)
        ]
