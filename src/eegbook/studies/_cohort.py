"""A data set's subjects, loaded one at a time, and short stand-ins for their long trials.

DEAP's trials take 2.5 GB, and the engine would copy them for each fold. Removing a source only
mixes the channels, so it can as well act on a *sketch*: a few columns for each band that have the
trial's covariance in that band, and then the trial's slow waves.
"""

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.recfunctions import repack_fields
from sklearn.base import BaseEstimator
from sklearn.covariance import shrunk_covariance
from sklearn.pipeline import Pipeline

from eegbook._core.errors import InputError
from eegbook._core.jobs import Jobs
from eegbook._core.numerics import FLOOR, blocks
from eegbook._core.validation import check_count
from eegbook.auditing import Probes, Report, audit
from eegbook.datasets import load, prepare, source_named
from eegbook.evaluation import (
    Outcome,
    Protocol,
    chance_level,
    evaluate,
    is_above_chance,
    join_subjects,
)
from eegbook.features import BANDS, PerTrial, band_pass, covariances
from eegbook.reading import Recordings, join

_LEAST_TRIALS = 3
_LEAST_SHUFFLES = 19  # with fewer, no p-value can reach 0.05

EYES, MUSCLES = "the eyes", "power above 45 Hz"
# What the audit's removal reads to find each source.
_FIELDS = {EYES: ["slow"], MUSCLES: ["above", "below"]}
_SLOW_HZ = 8  # at this rate, the eye probe takes each sample as one step of its slow waves
_SHRINKAGE = 0.01  # enough to give every covariance a logarithm
_VALUES_AT_ONCE = 1_000_000  # the filters make several copies of them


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
    title : str
        The same, with the edition if there are several.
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
        self.sfreq, self.title = data.sfreq, data.name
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

    def audit(self, model: BaseEstimator, *, task: str | None = None, **options: Any) -> Report:
        """:func:`eegbook.audit` of all subjects' trials, with a model for each and runs whole."""
        trials = join([self.load(subject, task) for subject in self.subjects])
        return audit(model, trials, within="subject", groups="group", n_jobs=self._jobs, **options)

    def __repr__(self) -> str:
        totals = ", ".join(f"{count} {label}" for label, count in self.counts.sum().items())
        head = f"{self.title}: {len(self.subjects)} subject(s); trials: {totals}"
        return "\n".join([head, *self.notes])


def _root(matrices: np.ndarray) -> np.ndarray:
    """For each covariance, a matrix R such that R @ R.T is that covariance."""
    variances, axes = np.linalg.eigh(matrices)
    return axes * np.sqrt(np.maximum(variances, 0))[:, None]


def _summaries(signals: np.ndarray, sfreq: float, sources: PerTrial) -> np.ndarray:
    records = sources.transform(signals)
    fields = {name: records[name] for names in _FIELDS.values() for name in names}
    bands = [covariances(band_pass(signals, sfreq, *band)) for band in BANDS.values()]
    roots = [_root(each) for each in [*bands, fields["above"]]]
    fields["signals"] = np.concatenate([*roots, fields["slow"]], axis=-1)
    layout = [(name, float, values.shape[1:]) for name, values in fields.items()]
    summaries = np.empty(len(signals), layout)
    for name, values in fields.items():
        summaries[name] = values
    return summaries


def summarise(data: Recordings) -> np.ndarray:
    """One record a trial: what the removal needs, and in the field ``signals`` the sketch."""
    probes = Probes(data)
    sources = probes.without(_FIELDS, probes.models[EYES])["sources"]
    runs = blocks(len(data.signals), data.signals[0].size, _VALUES_AT_ONCE)
    return np.concatenate([_summaries(data.signals[rows], data.sfreq, sources) for rows in runs])


def _parts(sketches: np.ndarray) -> list[np.ndarray]:
    """The root of each band, the root of what lies above 45 Hz, and the slow waves."""
    ends = sketches.shape[1] * np.arange(1, len(BANDS) + 2)
    return np.split(sketches, ends, axis=-1)


def _log_power(roots: np.ndarray) -> np.ndarray:
    power = np.vecdot(roots, roots)
    peak = power.max(axis=1, keepdims=True)
    return np.log(power + FLOOR * np.where(peak > 0, peak, 1))


def _log_covariance(roots: np.ndarray) -> np.ndarray:
    matrices = roots @ roots.swapaxes(1, 2)
    matrices[~matrices.any(axis=(1, 2))] = np.eye(roots.shape[1])  # a flat trial has no logarithm
    variances, axes = np.linalg.eigh(shrunk_covariance(matrices, _SHRINKAGE))
    logarithm = axes * np.log(variances)[:, None] @ axes.swapaxes(1, 2)
    rows, columns = np.triu_indices(roots.shape[1])
    return logarithm[:, rows, columns]


def rhythms(sketches: np.ndarray) -> np.ndarray:
    """Each channel's five log band powers, then the log covariance of each band above delta."""
    bands = _parts(sketches)[: len(BANDS)]
    powers = np.stack([_log_power(band) for band in bands], axis=-1)
    return np.hstack([powers.reshape(len(sketches), -1), *map(_log_covariance, bands[1:])])


def _muscles(sketches: np.ndarray) -> np.ndarray:
    return _log_power(_parts(sketches)[-2])


def _eyes(sketches: np.ndarray, view: Any) -> np.ndarray:
    return view(_parts(sketches)[-1])


def _sketches(summaries: np.ndarray) -> np.ndarray:
    return summaries["signals"]


def _for_removal(summaries: np.ndarray, fields: list[str]) -> np.ndarray:
    return repack_fields(summaries[[*fields, "signals"]])


class SummaryProbes:
    """:class:`eegbook.auditing.Probes`, for the summaries of trials such as ``like``.

    Attributes
    ----------
    models : dict
        For the eyes and for the muscles, a pipeline from sketches to classes.
    rhythms : transformer
        From sketches to the columns of ``Experiment.rhythms``.
    """

    def __init__(self, like: Recordings) -> None:
        self._probes = Probes(like)
        slow = Probes(replace(like, sfreq=_SLOW_HZ, tmin=0.0)).models[EYES]["view"]
        views = {EYES: PerTrial(_eyes, view=slow.transform), MUSCLES: PerTrial(_muscles)}
        self.models = {
            name: Pipeline([("view", view), self._probes.models[name].steps[-1]])
            for name, view in views.items()
        }
        self.rhythms = PerTrial(rhythms)

    def without(self, sources: Collection[str], model: Pipeline) -> Pipeline:
        """``model``, behind steps that turn summaries into sketches without these sources."""
        if not sources:
            return Pipeline([("sources", PerTrial(_sketches)), *model.steps])
        remover = self._probes.without(sources, model)["remove"]
        fields = [field for name in sorted(sources) for field in _FIELDS[name]]
        steps = [("sources", PerTrial(_for_removal, fields=fields)), ("remove", remover)]
        return Pipeline([*steps, *model.steps])
