"""A data set's subjects, loaded one at a time where they are needed."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from eegbook._core.errors import InputError
from eegbook._core.jobs import Jobs
from eegbook._core.validation import check_count
from eegbook.datasets import load, prepare, source_named
from eegbook.evaluation import (
    Outcome,
    Protocol,
    chance_level,
    evaluate,
    is_above_chance,
    join_subjects,
)
from eegbook.reading import Recordings

_LEAST_TRIALS = 3
_LEAST_SHUFFLES = 19  # with fewer, no p-value can reach 0.05


class Probed(NamedTuple):
    """A probe's outcome, its permutation test, and whether it is above chance by that test."""

    outcome: Outcome
    p_value: float
    fires: bool

    def __str__(self) -> str:
        return f"{self.outcome.score}, p = {self.p_value:.2g}"


class Cohort:
    """Some subjects of one data set. It holds no signals, so it is cheap to send to a job.

    A subject with too few trials for one of the ``tasks`` is left out, with a warning.

    Attributes
    ----------
    name : str
        The data set's name in the catalogue.
    simulated : bool
        Whether it is a simulation.
    subjects : list of int
        Those who were kept.
    sfreq : float
        The sampling rate, in Hz.
    counts : DataFrame
        Trials by subject and label.
    files : dict
        The SHA-256 of each file.
    notes : list of str
        What the loader left out.
    """

    def __init__(
        self,
        name: str,
        path: str,
        subjects: Sequence[int],
        tasks: Sequence[str],
        most: int | None = None,
        jobs: Jobs | None = None,
    ) -> None:
        self.name, self.simulated = name, source_named(name).simulated
        self._path, self._task, self._jobs = path, tasks[0], jobs or Jobs()
        self.files: dict[str, str] = {}
        self.notes: list[str] = []
        counts = {}
        available = prepare(name, path, subjects, self._task)
        for subject in available if subjects else available[:most]:
            found = {task: self._count(subject, task) for task in tasks}
            short = [task for task, n in found.items() if len(n) < 2 or n.min() < _LEAST_TRIALS]
            if short:
                self.notes.append(
                    f"Left out subject {subject}, who has under {_LEAST_TRIALS} trials of a class "
                    f"of {short[0]}."
                )
                warnings.warn(self.notes[-1], stacklevel=3)
            else:
                counts[subject] = found[self._task]
        if not counts:
            raise InputError(f"{' '.join(self.notes)} Nobody is left: name other subjects.")
        self.subjects = list(counts)
        self.counts = pd.DataFrame(counts).T.fillna(0).astype(int).rename_axis("subject")

    def _count(self, subject: int, task: str) -> pd.Series:
        data = self.load(subject, task)
        self.sfreq = data.sfreq
        self.files |= data.files
        self.notes += [note for note in data.notes if note not in self.notes]
        return pd.Series(data.labels).value_counts()

    def load(self, subject: int, task: str | None = None) -> Recordings:
        """One subject's trials, labelled for the cohort's first task or for another."""
        with warnings.catch_warnings(action="ignore"):  # they are in ``notes``
            return load(self.name, self._path, subjects=subject, task=task or self._task)

    def evaluate(
        self,
        models: Any,
        protocol: Protocol,
        *,
        task: str | None = None,
        channels: Sequence[str] | None = None,
        **options: Any,
    ) -> Any:
        """:func:`eegbook.evaluation.evaluate` on each subject's trials, with runs as the groups.

        Each subject has models of their own. An outcome's score is the mean over subjects.
        """

        def of_subject(subject: int) -> Any:
            data = self.load(subject, task)
            signals = data.pick(channels).signals if channels else data.signals
            return evaluate(models, signals, data.labels, data.groups, protocol, **options)

        found = dict(zip(self.subjects, self._jobs.map(of_subject, self.subjects), strict=True))
        if not isinstance(models, Mapping):
            return join_subjects(found)
        return {name: join_subjects({s: found[s][name] for s in found}) for name in models}

    def probe(
        self,
        probes: Mapping[str, Any],
        protocol: Protocol,
        shuffles: int = _LEAST_SHUFFLES,
        *,
        task: str | None = None,
    ) -> dict[str, Probed]:
        """Test each probe on the folds of ``protocol``, against labels shuffled within each run.

        Each gives its ``outcome``, its ``p_value``, and whether it ``fires`` by the audit's rule.
        The test is of the mean over subjects, so it can miss what only one of them does.
        """
        check_count("shuffles", shuffles, least=_LEAST_SHUFFLES)
        if not probes:
            return {}
        true = self.evaluate(probes, replace(protocol, name="probe"), task=task)
        shuffled = replace(protocol, name="shuffled", shuffles=shuffles)
        luck = self.evaluate(probes, shuffled, task=task)
        found = {}
        for name, outcome in true.items():
            p_value, chance = outcome.p_value(luck[name]), chance_level(outcome.table["label"])
            fires = is_above_chance(outcome.score.value, chance, p_value)
            found[name] = Probed(outcome, p_value, fires)
        return found

    def __repr__(self) -> str:
        totals = ", ".join(f"{count} {label}" for label, count in self.counts.sum().items())
        head = f"{self.name}: {len(self.subjects)} subject(s); trials: {totals}"
        return "\n".join([head, *self.notes])
