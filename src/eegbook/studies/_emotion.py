"""The emotion study's experiments, and its other readings of the paper."""

import functools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import make_pipeline

from eegbook._core.jobs import Jobs
from eegbook._core.validation import MatrixLike, read_new, read_training
from eegbook.datasets import gameemo_whole_subjects, load, source_named, try_to_fetch
from eegbook.evaluation import (
    Outcome,
    Protocol,
    chance_level,
    evaluate,
    inner_folds,
    is_above_chance,
    score,
)
from eegbook.features import BANDS, band_pass, emotion_features
from eegbook.reading import Recordings
from eegbook.studies._cohort import Probed, rhythms, summarise

GAMES = "gameemo"
# Of its 28. A person who lacks a game has lopsided classes, or only one, and does not count.
LEAST_WHOLE_SUBJECTS = 20

# By the number of channels. Each subset adds to the one before.
_FRONTAL = {
    32: ["Fp1 Fp2 F3 F4 F7 F8 FC5 FC6 FC1 FC2", "AF3 AF4 C3 C4", "T7 T8 Fz Cz"],
    14: ["F8 F7 AF4 AF3", "F3 F4 T7 T8", "FC5 FC6 P8 P7"],
    19: ["Fp1 Fp2 F7 F8", "F3 F4 Fz", "C3 C4 T7 T8 Cz"],
}
# The trials of one game are much alike. Every fifth leaves 24 a person, between the 18 of DREAMER
# and the 40 of DEAP, and spares the SVMs thousands of rows.
_GAME_STRIDE = 5
_PROBE_FOLDS = 5
_PLANTED_AT, _PLANTED_HZ = ("F3", "F4"), (8, 13)

Candidates = Mapping[Any, Any]


def is_partial(name: str, path: str) -> bool:
    """Whether this is a copy of GAMEEMO that can test the code, but not give a result."""
    return name == GAMES and len(gameemo_whole_subjects(path)) < LEAST_WHOLE_SUBJECTS


def games_for_auto() -> str | None:
    """GAMEEMO's name if enough of it is here or can be downloaded, else None."""
    if is_partial(GAMES, ""):
        try_to_fetch(GAMES, source_named(GAMES).subjects)
    return None if is_partial(GAMES, "") else GAMES


@dataclass(frozen=True, eq=False, repr=False)
class Experiment:
    """One data set with one target.

    Attributes
    ----------
    table : DataFrame
        The 281 features a channel, unscaled.
    rhythms : DataFrame
        For :func:`candidates`: log band powers, and the matrix logarithm of each band's covariance.
    y, subjects, groups : array (trials,)
        Each trial's class, its subject, and its group within that subject.
    example : Recordings
        The first trial.
    summaries : array (trials,)
        Short stand-ins for the trials, from which the eyes and muscles can still be removed.
    partial : bool
        Whether so much of the data set is missing that its scores are no result.
    """

    dataset: str
    target: str
    table: pd.DataFrame
    rhythms: pd.DataFrame
    y: np.ndarray
    subjects: np.ndarray
    groups: np.ndarray
    example: Recordings
    summaries: np.ndarray | None = None
    partial: bool = False

    def __repr__(self) -> str:
        return f"{self.dataset}, {self.target}"

    @property
    def channel_of(self) -> np.ndarray:
        """Each column's channel."""
        return np.repeat(self.example.channels, self.table.shape[1] // len(self.example.channels))

    @property
    def frontal_sets(self) -> dict[str, list[str]]:
        """The paper's three growing sets of channels, by names such as ``frontal-4``."""
        steps = _FRONTAL[len(self.example.channels)]
        sets = [" ".join(steps[:count]).split() for count in (1, 2, 3)]
        return {f"frontal-{len(each)}": each for each in sets}

    def probe(
        self, models: Mapping[str, Any], protocol: Protocol, jobs: int | Jobs = 1
    ) -> dict[str, Probed]:
        """Test models of the ``summaries`` on new subjects, against the protocol's shuffles.

        Five folds are made without the labels. Each subject's blocks are shuffled separately, so
        that a probe also fires on what all subjects share, such as the order of the classes.
        """
        folds = GroupKFold(min(_PROBE_FOLDS, len(set(self.subjects))))
        data = self.summaries, self.y, self.subjects
        protocols = replace(protocol, name="probe", shuffles=0), replace(protocol, separately=True)
        true, luck = (
            evaluate(models, *data, replace(each, folds=folds), blocks=self.groups, jobs=jobs)
            for each in protocols
        )
        found = {}
        for name, outcome in true.items():
            p_value = outcome.p_value(luck[name])
            fires = is_above_chance(outcome.score.value, chance_level(self.y), p_value)
            found[name] = Probed(outcome, p_value, fires)
        return found


def _rhythms(summaries: np.ndarray, channels: Sequence[str]) -> pd.DataFrame:
    names = [f"{channel}:{band}" for channel in channels for band in BANDS]
    pairs = range(len(channels) * (len(channels) + 1) // 2)
    names += [f"covariance {band} {pair}" for band in list(BANDS)[1:] for pair in pairs]
    return pd.DataFrame(rhythms(summaries["signals"]), columns=names)


def _trials(name: str, path: str, subject: int, target: str) -> Recordings:
    data = load(name, path, subjects=subject, task=target)
    if name != GAMES:
        return data
    place_in_game = pd.Series(data.groups).groupby(data.groups).cumcount()
    return data.take(np.flatnonzero(place_in_game % _GAME_STRIDE == 0))


class _Subject(NamedTuple):
    table: pd.DataFrame
    summaries: np.ndarray
    about: pd.DataFrame  # each trial's labels, subject and group
    example: Recordings


def with_stronger_alpha(data: Recordings, factor: float) -> Recordings:
    """In the trials of the class ``high``, the alpha rhythm at F3 and F4 grows by this factor."""
    signals = data.signals.astype(float)
    where = np.ix_(data.labels == "high", np.isin(data.channels, _PLANTED_AT))
    if signals[where].size:
        signals[where] += (factor - 1) * band_pass(signals[where], data.sfreq, *_PLANTED_HZ)
    return replace(data, signals=signals, simulated=True)


def _extract(name: str, path: str, targets: Sequence[str], alpha: float, subject: int) -> _Subject:
    labels = {}
    for target in targets:
        data = _trials(name, path, subject, target)
        labels[target] = data.labels
    if alpha != 1:
        data = with_stronger_alpha(data, alpha)
    return _Subject(
        emotion_features(data.signals, data.sfreq, data.channels),
        summarise(data),
        pd.DataFrame(labels | {"subject": data.subjects, "group": data.groups}),
        data.take(np.arange(1)),
    )


def read_experiments(
    name: str,
    path: str,
    subjects: Sequence[int],
    targets: Sequence[str],
    jobs: Jobs,
    alpha: float = 1,
) -> list[Experiment]:
    """One experiment for each target. They share their tables."""
    if name == "dreamer":  # all of it is in one large file, which every job would have to read
        jobs = Jobs(1)
    parts = jobs.map(functools.partial(_extract, name, path, targets, alpha), subjects)
    table = pd.concat([part.table for part in parts], ignore_index=True)
    summaries = np.concatenate([part.summaries for part in parts])
    about = pd.concat([part.about for part in parts])
    files = {file: value for part in parts for file, value in part.example.files.items()}
    example = replace(parts[0].example, files=files)
    people, groups = about["subject"].to_numpy(), about["group"].to_numpy(str)
    powers = _rhythms(summaries, example.channels)
    shared = people, groups, example, summaries, is_partial(name, path)
    return [
        Experiment(name, target, table, powers, about[target].to_numpy(str), *shared)
        for target in targets
    ]


def readings(ours: Candidates) -> dict[str, Candidates]:
    """Our candidates, and copies with one guess changed, for each guess that applies to them.

    A candidate is a pipeline with the steps ``select`` and ``classify``.
    """
    parameters = [model.get_params() for model in ours.values()]
    changes: dict[str, dict[str, Any]] = {
        "a linear kernel": {"classify__kernel": "linear"},
        "unweighted classes": {"classify__class_weight": None},
    }
    sizes = {each.get("select__k") for each in parameters}
    if len(sizes) == 1 and (k := sizes.pop()):  # with several, the inner loop tries the range
        changes[f"{2 * k} features"] = {"select__k": 2 * k}
    found = {"our guesses": ours}
    for name, change in changes.items():
        if all(change.keys() <= each.keys() for each in parameters):
            found[name] = {key: clone(model).set_params(**change) for key, model in ours.items()}
    return found


def pooled(by_reading: Mapping[str, Candidates]) -> dict[Any, Any]:
    """The candidates of all readings in one dict, for an inner loop to choose among."""
    return {(name, key): model for name, each in by_reading.items() for key, model in each.items()}


def judge(outcome: Outcome, claim: float) -> tuple[bool, str]:
    """Whether an interval reaches the claim, and that in words.

    The paper does not say which accuracy it reports, so both the balanced and the plain one count.
    """
    y, predicted, units = (outcome.table[name] for name in ("label", "predicted", "unit"))
    plain = score(y, predicted, units, balanced=False, shared_training=True)
    if outcome.score.high >= claim:
        return True, "within reach"
    figures = f"{plain}, with a majority baseline of {chance_level(y, balanced=False):.1%}"
    if plain.high >= claim:
        return True, f"within reach only as plain accuracy: {figures}"
    return False, f"out of reach, also as plain accuracy: {figures}"


def averaged(outcomes: Sequence[Outcome]) -> Outcome:
    """Several models' predictions on the same folds, as one outcome with their mean score."""
    tables = [each.table.assign(repeat=number) for number, each in enumerate(outcomes)]
    return replace(outcomes[0], table=pd.concat(tables, ignore_index=True), probabilities=None)


def luckiest_for_each(outcomes: Mapping[Any, Outcome]) -> Outcome:
    """For each test subject, the predictions of the model that got most of them right: a leak."""
    tables = [each.table for each in outcomes.values()]
    right = [table.eval("label == predicted").groupby(table["unit"]).mean() for table in tables]
    winners = pd.concat(right, axis=1, ignore_index=True).idxmax(axis=1)
    parts = [tables[winner][tables[winner]["unit"] == unit] for unit, winner in winners.items()]
    first = next(iter(outcomes.values()))
    return replace(first, table=pd.concat(parts), protocol=replace(first.protocol, name="leaky"))


def picked_channels(selections: Sequence[np.ndarray], channel_of: np.ndarray) -> list[str]:
    """The channels of the features that every fold chose; if none, of those chosen most often."""
    counts = Counter(np.concatenate(selections).tolist())
    most = max(counts.values())
    return sorted({str(channel_of[column]) for column, count in counts.items() if count == most})


class SharedChannels(TransformerMixin, BaseEstimator):
    """Run ``selector`` on folds of the training subjects, and keep the :func:`picked_channels`.

    Each channel is ``width`` consecutive columns. ``n_folds=None`` leaves out one subject at a
    time. After fitting, ``support_`` marks the columns that are kept.
    """

    __metadata_request__fit = {"groups": True}

    def __init__(
        self, selector: BaseEstimator, width: int = 281, n_folds: int | None = 3, seed: int = 0
    ) -> None:
        self.selector = selector
        self.width = width
        self.n_folds = n_folds
        self.seed = seed

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Pick the channels."""
        X, codes = read_training(self, X, y)
        folds = inner_folds(codes, groups, self.n_folds, self.seed)
        folds = [fold for fold in folds if len(set(codes[fold[0]])) > 1]  # it needs both classes
        model = make_pipeline(self.selector, DummyClassifier())  # only the selections matter
        outcome = evaluate(model, X, codes, groups, Protocol(folds=folds), details=True)
        selections = [fitted[0].get_support(indices=True) for fitted in outcome.fitted]
        channel_of = (np.arange(X.shape[1]) // self.width).astype(str)
        self.support_ = np.isin(channel_of, picked_channels(selections, channel_of))
        return self

    def transform(self, X: MatrixLike) -> np.ndarray:
        """The picked channels' columns."""
        return read_new(self, X)[:, self.support_]
