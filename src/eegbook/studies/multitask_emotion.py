"""Kalhor and Bakhtiari (2020): channels and features for emotion that all subjects share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from eegbook._core.errors import InputError
from eegbook._core.validation import check_choice
from eegbook.classifiers import ELM
from eegbook.datasets import PLANTED, choose, gameemo_whole_subjects, prepare, source_named
from eegbook.evaluation import InnerChoice, Results, grid
from eegbook.features import BANDS, PerTrial, ScalePerSubject, emotion_features
from eegbook.selection import SELECTORS, make_selector
from eegbook.studies._cohort import SummaryProbes
from eegbook.studies._emotion import (
    GAMES,
    LEAST_WHOLE_SUBJECTS,
    Experiment,
    SharedChannels,
    averaged,
    games_for_auto,
    is_partial,
    judge,
    luckiest_for_each,
    picked_channels,
    pooled,
    read_experiments,
    readings,
)
from eegbook.studies._settings import BaseSettings, option
from eegbook.studies._study import Study, cited

__all__ = [
    "PLANTED",
    "Experiment",
    "Settings",
    "SharedChannels",
    "SummaryProbes",
    "averaged",
    "candidates",
    "classifiers",
    "early_and_late",
    "judge",
    "load",
    "luckiest_for_each",
    "new_results",
    "picked_channels",
    "pipeline",
    "planted",
    "pooled",
    "published",
    "question_of",
    "readings",
    "selectors",
]

_LICENSED = ("deap", "dreamer", "dasps")
STUDY = Study(
    name="multitask-emotion",
    title="Multi-task",
    paper="Kalhor and Bakhtiari 2020",
    datasets=(*_LICENSED, GAMES, "eegmat"),
    simulation="simulated-emotion",
    needs=("eegmat",),
    beside=(GAMES,),
    words={
        **dict.fromkeys(["ScalePerSubject", "MinMaxScaler", "SharedChannels"], ""),
        **{"MultiTaskL21": "multitask", "SVC(rbf)": "svm", "SVC(linear)": "svm", "ELM": "elm"},
        "DecisionTreeClassifier(gini)": "tree",
    },
)
_PAPERS_SELECTORS = tuple("multitask spearman pearson fisher mi mrmr relief forward pca".split())
_CHANNEL_SETS = ("frontal", "all", "picked")
_BASELINE_FEATURES = 200
_LEAST_SUBJECTS = 3  # one to test, one to validate and one to train on


@dataclass(frozen=True)
class Settings(BaseSettings):
    """The chapter's parameters; its first code cell says what each means."""

    _study = STUDY

    dataset: str = option("auto", *STUDY.datasets, "simulated")
    subjects: tuple[int, ...] = ()
    target: str = option("both", "valence", "arousal")
    k: int = option(100, least=1, most=1000)
    classifier: str = option("svm", "elm", "tree")
    selectors: tuple[str, ...] = _PAPERS_SELECTORS
    channel_sets: tuple[str, ...] = _CHANNEL_SETS

    def __post_init__(self) -> None:
        super().__post_init__()
        for kind, valid in (("selectors", SELECTORS), ("channel_sets", _CHANNEL_SETS)):
            for name in getattr(self, kind):
                check_choice(f"name in {kind}:", name, valid)

    @cached_property
    def _sources(self) -> list[str]:
        if self.dataset != "auto" or self.data_path:
            return [self._source]
        real = [choose(STUDY.needs, None), choose(_LICENSED, None) or games_for_auto()]
        return [STUDY.simulation, *(name for name in real if name)]

    def _subjects(self, name: str) -> list[int]:
        aside = name == STUDY.simulation and len(self._sources) > 1
        named = () if aside else self.subjects
        if name == GAMES and self.dataset == "auto":
            subjects = self._players()
        else:
            subjects = prepare(name, self.data_path, named)
        if self.size == "quick" and not named:
            subjects = subjects[:5]
        elif self.size == "book" and aside and self._sources[-1] != "eegmat":
            subjects = subjects[:6]  # beside real emotion, the simulation is only a check
        if len(subjects) < _LEAST_SUBJECTS:
            raise InputError(
                f"Nested leave-one-subject-out needs at least 3 subjects, and there are "
                f"{len(subjects)} of {name}. Give more."
            )
        return subjects

    def _players(self) -> list[int]:
        """Whom ``auto`` takes from GAMEEMO. The subjects that are named may be meant for eegmat."""
        if is_partial(GAMES, self.data_path):
            raise InputError(
                f"{self.data_path} holds all four games of fewer than {LEAST_WHOLE_SUBJECTS} "
                f"subjects of {GAMES}, which is too few for a result. Add the rest, or set dataset "
                f"to {GAMES} to try the code on this part."
            )
        whole = gameemo_whole_subjects(self.data_path)
        named = [subject for subject in self.subjects if subject in whole]
        return named if len(named) >= _LEAST_SUBJECTS else whole

    def _targets(self, name: str) -> tuple[str, ...]:
        tasks = ("arithmetic",) if name == "eegmat" else source_named(name).tasks[:2]
        if self.target in tasks:
            return (self.target,)
        # One target is enough for any two of: simulated, one of several data sets, quick.
        reasons = (name == STUDY.simulation, len(self._sources) > 1, self.size == "quick")
        return tasks[:1] if sum(reasons) > 1 else tasks

    def _prepare(self) -> None:
        for name in self._sources:
            self._subjects(name)


def load(settings: Settings) -> list[Experiment]:
    """Every experiment of this run."""
    experiments = []
    for name in settings._sources:
        subjects, targets = settings._subjects(name), settings._targets(name)
        experiments += read_experiments(name, settings.data_path, subjects, targets, settings.jobs)
    return experiments


def early_and_late(settings: Settings) -> Experiment:
    """For the probe of time: the first and the last minute of each eegmat subject's rest."""
    path, subjects = settings.data_path, settings._subjects("eegmat")
    return read_experiments("eegmat", path, subjects, ["early-late"], settings.jobs)[0]


def planted(settings: Settings, experiment: Experiment, factor: float) -> Experiment:
    """The experiment again, with the alpha rhythm at F3 and F4 this much stronger in ``high``."""
    name, targets = experiment.dataset, [experiment.target]
    subjects = settings._subjects(name)
    return read_experiments(name, settings.data_path, subjects, targets, settings.jobs, factor)[0]


def pipeline(settings: Settings, sfreq: float) -> Pipeline:
    """The paper's method, from trials to classes. The groups are the subjects."""
    sizes, n_folds = selectors(settings), settings.sized(2, 3, None)
    tuned = {key: c for key, c in classifiers(settings).items() if key[0] == settings.classifier}
    learner = Pipeline([("select", sizes[settings.k]), ("classify", None)])
    ours = grid(learner, select__k=list(sizes), classify=tuned)
    choice = InnerChoice(pooled(readings(ours)), settings.sized(2, 2, None), settings.seed)
    return Pipeline(
        [
            ("features", PerTrial(emotion_features, sfreq=sfreq)),
            ("calibrate", ScalePerSubject()),
            ("channels", SharedChannels(sizes[settings.k], n_folds=n_folds, seed=settings.seed)),
            ("choose", choice),
        ]
    )


def selectors(settings: Settings, name: str = "multitask", n_rows: int = 200) -> dict[int, Any]:
    """One selector at each size that the inner loop may choose. Baselines keep 200 features."""
    if name == "multitask":
        k = settings.k
        sizes = settings.sized([k], [k], [k, k * 3 // 2, k * 2])
        return {size: make_selector(name, size) for size in sizes}
    most = n_rows if name == "pca" else _BASELINE_FEATURES
    return {_BASELINE_FEATURES: make_selector(name, min(_BASELINE_FEATURES, most), settings.seed)}


def classifiers(settings: Settings, tuned: bool = True) -> dict[tuple[str, float], Any]:
    """The three classifiers by name and setting: the inner loop's grid, or one setting each."""
    short = ([0.1, 1, 2], [10, 50, 100], [2, 10, 20])
    long = ([0.001, 0.01, 0.1, 0.5, 1, 2], [*range(10, 101, 10)], [2, 5, 10, 15, 20])
    costs, units, splits = settings.sized(short, short, long) if tuned else ([1], [50], [10])
    same: dict[str, Any] = {"class_weight": "balanced", "random_state": settings.seed}
    return {
        **{("svm", cost): SVC(C=cost, **same) for cost in costs},
        **{("elm", count): ELM(count, **same) for count in units},
        **{("tree", n): DecisionTreeClassifier(min_samples_split=n, **same) for n in splits},
    }


def _powers(table: Any, channels: int, first_band: int, relative: bool) -> np.ndarray:
    """Log band powers; if ``relative``, minus their channel's mean, which cancels its gain."""
    powers = np.asarray(table)[:, : channels * len(BANDS)].reshape(-1, channels, len(BANDS))
    powers = powers[..., first_band:]
    if relative:
        powers = powers - powers.mean(axis=-1, keepdims=True)
    return powers.reshape(len(powers), -1)


def _log_covariances(table: Any, channels: int) -> np.ndarray:
    return np.asarray(table)[:, channels * len(BANDS) :]


def candidates(experiment: Experiment, delta: bool = True) -> dict[str, Any]:
    """For ``improved``, the simplest first: logistic regression on parts of ``rhythms``.

    ``delta=False`` leaves out the band below 4 Hz, in which the eyes are strongest.
    """
    channels = len(experiment.example.channels)
    bands = {"channels": channels, "first_band": 0 if delta else 1}
    views = {
        "band powers": PerTrial(_powers, relative=False, **bands),
        "relative band powers": PerTrial(_powers, relative=True, **bands),
        "log covariances": PerTrial(_log_covariances, channels=channels),
    }
    return {
        f"{name}, C={cost}": make_pipeline(
            view,
            StandardScaler(),
            LogisticRegression(C=cost, class_weight="balanced", max_iter=300),
        )
        for name, view in views.items()
        for cost in (0.01, 0.3)
    }


def published(table: str = "accuracy") -> pd.DataFrame:
    """The paper's tables of ``"accuracy"`` (as fractions), ``"stability"`` or ``"time"``."""
    check_choice("table", table, ("accuracy", "stability", "time"))
    if table != "accuracy":
        return STUDY.claims(table)
    rows = STUDY.claims()
    return rows.assign(accuracy=(rows.pop("accuracy_percent") / 100).round(4))


def question_of(experiment: Experiment, experiments: Sequence[Experiment]) -> str | None:
    """What the front page asks of an experiment, or None if it is not to be quoted there."""
    if experiment.dataset == "eegmat":
        return "rest or arithmetic"
    emotion = [each for each in experiments if each.dataset != "eegmat"]
    if experiment.partial or experiment.dataset != emotion[-1].dataset:
        return None  # the last data set is the nearest to the paper's
    return f"high or low {experiment.target}"


def new_results(settings: Settings, experiments: Sequence[Experiment]) -> Results:
    """A results table that holds the published figures for the picked channels.

    Its column ``task`` names the experiment that a row belongs to or is set beside.
    """
    results = STUDY.new_results(chance=0.5)
    claims = published().query("selector == 'multitask' and channels == 'picked'")
    claims = claims.set_index(["dataset", "target", "classifier"])["accuracy"]
    for each in experiments:
        source = "dreamer" if len(each.example.channels) == 14 else "deap"
        target = each.target if each.target in PLANTED else "valence"
        note = f"calibrated; cited from {STUDY.paper}"
        if source != each.dataset:
            note += f"; other data ({source}, {target})"
        question = None if each.dataset == "eegmat" else question_of(each, experiments)
        results.add(
            "published",
            f"multitask + {settings.classifier}",
            claims[source, target, settings.classifier],
            chance=np.nan,
            setting=f"{target}, picked channels",
            task=repr(each),
            headline=True,
            calibrated=True,
            question=question,
            **cited(source, source != each.dataset, note),
        )
    return results
