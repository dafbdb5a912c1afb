"""``evaluate``, the protocols that it follows, and the outcome that it returns."""

import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import check_consistent_length

from eegbook._core.errors import InputError, unknown
from eegbook._core.jobs import Jobs
from eegbook._core.validation import MatrixLike, check_choice, check_count
from eegbook.evaluation._crossfit import Predictions, candidates_of, cross_fit
from eegbook.evaluation._design import Design
from eegbook.evaluation._fitting import Step, steps_of
from eegbook.evaluation._inference import p_values
from eegbook.evaluation._metrics import mean_recall, metrics
from eegbook.evaluation._randomisation import ALPHA
from eegbook.evaluation._scores import (
    Score,
    Tally,
    first_best,
    interval,
    mean_score,
    paired_difference,
    tally,
)
from eegbook.evaluation._splits import checked_column, checked_data, with_rows

PROTOCOLS = ("published", "as-described", "leaky", "leak-free", "improved", "probe", "shuffled")
_MAY_LEAK = ("as-described", "leaky")


@dataclass(frozen=True)
class Protocol:
    """The conditions of a test, for :func:`evaluate`.

    Parameters
    ----------
    name : {"leak-free", "improved", "probe", "shuffled", "as-described", "leaky"}
        What the results table calls it. Only the last two may leak.
    folds : int, None, a scikit-learn splitter, or pairs of (training rows, test rows)
        A number makes that many folds of whole groups, or one for each group if there are fewer.
        None leaves out one group at a time.
    outside : list of str
        The pipeline's steps that see the test rows and their labels: a leak, made on purpose.
    split_groups : bool
        Let a group's rows fall on both sides, and tell no step the groups: another leak.
    calibrated : bool
        Allow a step that scales each test subject by their own unlabelled rows.
    shuffles : int, or a list of arrays
        Use this many shuffles of the labels in place of the true ones, or these shuffles.
    seed : int
        Seeds the folds and the shuffles.
    separately : bool
        Shuffle each group on its own, even if all met the classes in one order or saw the same
        stimuli. That checks a pipeline for leaks, but its p-value cannot tell the classes from
        whatever else the groups shared, such as the time.
    """

    name: str = "leak-free"
    folds: Any = 5
    outside: tuple[str, ...] = ()
    split_groups: bool = False
    calibrated: bool = False
    shuffles: Any = 0
    seed: int = 0
    separately: bool = False

    def __post_init__(self) -> None:
        check_choice("protocol", self.name, PROTOCOLS[1:])
        check_count("seed", self.seed, least=0)
        count = len(self.shuffles) if isinstance(self.shuffles, list) else self.shuffles
        check_count("shuffles", count, least=1 if self.name == "shuffled" else 0)
        if isinstance(self.folds, Iterator):  # it can be read only once
            object.__setattr__(self, "folds", list(self.folds))
        if isinstance(self.outside, str):
            object.__setattr__(self, "outside", (self.outside,))
        if (self.outside or self.split_groups) and self.name not in _MAY_LEAK:
            raise InputError(
                f"outside and split_groups leak, so name this 'leaky', not '{self.name}'."
            )
        if self.shuffles and self.name not in ("shuffled", *_MAY_LEAK):
            raise InputError(
                f"The labels are shuffled, so name this 'shuffled', not '{self.name}'."
            )

    def _labellings(self, design: Design) -> list[np.ndarray]:
        """The labels of each repeat."""
        if not self.shuffles:
            return [design.y]
        if isinstance(self.shuffles, list):
            return [checked_column("a shuffle", labels, len(design.y)) for labels in self.shuffles]
        scheme = design.schemes[0]
        if scheme.kind in ("schedule", "stimuli", "sequences") and scheme.least_p >= ALPHA:
            warnings.warn(
                f"The labels were shuffled {scheme.words}. That leaves so few ways that no p-value "
                f"can fall below {scheme.least_p:.2g}, and a control stays near the true score. If "
                "the rows were only sorted, pass blocks=False. For a control that ignores what the "
                "groups share, use Protocol(separately=True).",
                stacklevel=3,
            )
        return [design.y[rows] for rows in islice(design.permutations(), self.shuffles)]


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """One model's predictions under one protocol.

    Attributes
    ----------
    model, protocol
        What :func:`evaluate` was given.
    table : DataFrame
        One line a prediction: ``row``, ``fold``, ``repeat`` (the shuffle, or the split if splits
        overlap), ``unit`` (the group, or else the row), ``label`` and ``predicted``. If each
        subject had a model of their own, also ``subject``. If shuffles swapped blocks whose lengths
        differ by class, also each line's ``weight`` in its shuffle's score.
    choices : list
        For an :class:`InnerChoice`, each fold's winner.
    fitted : list of Pipeline
        With ``details``, each fold's fitted steps.
    probabilities : DataFrame or None
        With ``details``, a column for each class and a line for each line of ``table``.
    """

    model: Any
    protocol: Protocol
    table: pd.DataFrame
    choices: list[Any]
    fitted: list[Any]
    probabilities: pd.DataFrame | None = None
    _has_groups: bool = True

    def __repr__(self) -> str:
        return f"<Outcome, {self.protocol.name}: {self.score}>"

    @property
    def predicted(self) -> np.ndarray:
        """One prediction for each tested row, in the order of the rows."""
        if self.table["row"].duplicated().any():
            raise InputError(
                "Some rows were tested more than once, so they have no single prediction. Use "
                "folds that do not overlap, or read all predictions from evaluate(...).table."
            )
        return np.array(self.table.sort_values("row")["predicted"].tolist())

    @cached_property
    def by_subject(self) -> pd.DataFrame | None:
        """Each subject's :func:`metrics`, as means over repeats, if each had their own model."""
        if "subject" not in self.table:
            return None
        y, predicted = self.table["label"].to_numpy(), self.table["predicted"].to_numpy()
        scores = [
            {"subject": subject, **metrics(y[lines], predicted[lines])}
            for (subject, _), lines in self.table.groupby(["subject", "repeat"]).indices.items()
        ]
        return pd.DataFrame(scores).groupby("subject").mean()

    @cached_property
    def score(self) -> Score:
        """Balanced accuracy, with the audit's interval over subjects or else over units.

        With several shuffles of the labels, the interval is that of the mean over them.
        """
        if self._shuffles > 1 and self._shuffles == self.table["repeat"].nunique():
            return mean_score(self._by_repeat).clipped(0, 1)
        y, predicted, units = (self.table[name] for name in ("label", "predicted", "unit"))
        if self.by_subject is None:
            return interval(y, predicted, units, balanced=True, shared_training=True)
        units = self.table.groupby(["subject", "unit"]).ngroup()
        pooled = interval(y, predicted, units, balanced=True, shared_training=True)
        mean = mean_score(self.by_subject["balanced_accuracy"])
        # People's models share no training rows, so their scores are independent. But a few people
        # can agree by luck, more closely than their rows allow.
        if len(self.by_subject) == 1:
            mean = Score(mean.value, mean.value, mean.value)
        return mean.at_least_as_wide_as(pooled)

    @property
    def _shuffles(self) -> int:
        shuffles = self.protocol.shuffles
        return len(shuffles) if isinstance(shuffles, list) else shuffles

    @property
    def _by_repeat(self) -> np.ndarray:
        if "subject" in self.table:
            return self.scores("repeat", "subject").groupby("repeat").mean().to_numpy()
        return self.scores("repeat").to_numpy()

    def p_value(self, shuffled: "Outcome") -> float:
        """The share of shuffles that score as well, counting the true labels as one of them.

        ``shuffled`` is the same model's outcome on the same folds, with ``Protocol.shuffles``.
        """
        if shuffled._shuffles != shuffled.table["repeat"].nunique() or self._shuffles:
            raise InputError(
                "A p-value sets the true labels against shuffled ones, on folds that do not "
                "overlap. Call it as true.p_value(shuffled), with Protocol(shuffles=99) for those."
            )
        return float(p_values(self.score.value, shuffled._by_repeat))

    @property
    def _tally(self) -> Tally:
        if self.by_subject is not None:
            return Tally.of_scores(self.by_subject["balanced_accuracy"])
        counts = tally(self.table["label"], self.table["predicted"], self.table["unit"])
        return counts._replace(of_rows=not self._has_groups)

    def scores(self, *columns: str) -> pd.Series:
        """Balanced accuracy for each value of these columns of ``table``, such as ``"fold"``."""
        lines = self.table.reindex(columns=["label", "predicted", "weight"]).fillna({"weight": 1})
        parts = lines.groupby([self.table[name].copy() for name in columns])  # so "label" stays
        scores = parts.apply(lambda part: mean_recall(*(part[name].to_numpy() for name in part)))
        return scores.astype(float).rename("balanced accuracy")

    def gain_over(self, other: "Outcome") -> Score:
        """This score minus the other, paired over the subjects or units that both tested."""
        return paired_difference(self._tally, other._tally)

    def where(self, lines: Any) -> "Outcome":
        """Only the predictions that this mask over ``table`` picks."""
        return replace(self, table=self.table[lines], probabilities=None)

    def voted(self, by: ArrayLike | None = None) -> "Outcome":
        """One prediction for each unit, by a vote of its rows. A tie goes to the first class.

        ``by`` divides the units further, with a value for each row of the data, such as its
        recording. The interval is still over units.
        """
        keys = [name for name in ("subject", "repeat", "unit") if name in self.table]
        parts = 0 if by is None else np.asarray(by)[self.table["row"]]
        votes = self.table.assign(part=parts).groupby([*keys, "part"])
        if (votes["label"].nunique() > 1).any():
            raise InputError(
                "A group has rows of several classes, so a vote has no right answer. Vote only "
                "where each group, such as a recording, has one label."
            )
        table = votes.first().assign(predicted=votes["predicted"].agg(_commonest))
        return replace(self, table=table.reset_index().drop(columns="part"), probabilities=None)


def _commonest(values: pd.Series) -> Any:
    names, counts = np.unique(values, return_counts=True)
    return names[counts.argmax()]


def outcome_of(
    model: BaseEstimator, protocol: Protocol, design: Design, found: Sequence[Predictions]
) -> Outcome:
    """Join the answers of all folds and subjects."""
    outcomes = {each.subject.name: _outcome(model, protocol, design, each) for each in found}
    return outcomes[None] if design.within is None else join_subjects(outcomes)


def _outcome(
    model: BaseEstimator, protocol: Protocol, design: Design, found: Predictions
) -> Outcome:
    subject, answers, repeats, choices = found
    groups = design.cv_groups
    rows = subject.rows[np.concatenate([answer.rows for answer in answers])]
    first = np.concatenate([each.rows for each in answers[: repeats.count(0)]])
    if len(np.unique(first)) < len(first):
        # Folds that overlap are repeats of the experiment, and each is scored on its own.
        repeats = list(range(len(answers)))
    sizes = [len(answer.rows) for answer in answers]
    table = {
        "row": rows,
        "fold": np.repeat(np.arange(len(answers)), sizes),
        "repeat": np.repeat(repeats, sizes),
        "unit": rows if groups is None else groups[rows],
        "label": np.concatenate([answer.labels for answer in answers]),
        "predicted": np.concatenate([answer.predicted for answer in answers]),
    }
    if protocol.shuffles and not isinstance(protocol.shuffles, list):
        weights = design.schemes[0].weights
        if np.ptp(weights):
            table["weight"] = weights[rows]
    fitted = [answer.model for answer in answers if answer.model is not None]
    shares = [
        pd.DataFrame(each.probabilities, columns=each.classes)
        for each in answers
        if each.probabilities is not None
    ]
    # A class that a training fold lacks has no probability there.
    joined = pd.concat(shares, ignore_index=True).fillna(0) if len(shares) == len(answers) else None
    return Outcome(
        model, protocol, pd.DataFrame(table), choices, fitted, joined, groups is not None
    )


def join_subjects(outcomes: Mapping[Any, Outcome]) -> Outcome:
    """One outcome from those of several subjects, each of whom had a model of their own."""
    parts = list(outcomes.values())
    tables = [outcome.table.assign(subject=subject) for subject, outcome in outcomes.items()]
    shares = [part.probabilities for part in parts if part.probabilities is not None]
    return replace(
        parts[0],
        table=pd.concat(tables, ignore_index=True),
        choices=[choice for part in parts for choice in part.choices],
        fitted=[model for part in parts for model in part.fitted],
        probabilities=pd.concat(shares, ignore_index=True) if len(shares) == len(parts) else None,
    )


def luckiest(outcomes: Mapping[Any, Outcome]) -> Outcome:
    """The outcome with the best test score; for each subject, if each had a model of their own.

    This is tuning on the test folds, so a leak-free protocol is renamed ``leaky``.
    """
    if not outcomes:
        raise InputError("There are no outcomes to choose from; give a dict of one or more.")
    first = next(iter(outcomes.values()))
    if first.by_subject is None:
        best = outcomes[first_best({name: each.score.value for name, each in outcomes.items()})]
    else:
        scores = pd.DataFrame([each._tally.right[0] for each in outcomes.values()])
        winners = {}
        for subject, column in scores.items():
            winner = outcomes[first_best(dict(zip(outcomes, column, strict=True)))]
            winners[subject] = winner.where(winner.table["subject"] == subject)
        best = join_subjects(winners)
    name = "as-described" if best.protocol.name == "as-described" else "leaky"
    return replace(best, protocol=replace(best.protocol, name=name))


def _checked_steps(models: Iterable[Any], protocol: Protocol) -> list[Step]:
    known: dict[object, Step] = {}
    steps = [
        step
        for model in models
        for candidate in candidates_of(model).values()
        for step in steps_of(candidate, (), False, known)
    ]
    names = dict.fromkeys(step.name for step in steps)
    for name in protocol.outside:
        if name not in names:
            raise unknown("step in outside:", name, names)
    for step in steps:
        if step.calibrates and protocol.split_groups:
            raise InputError(f"Step '{step.name}' needs the groups, which split_groups hides.")
        if step.calibrates and not protocol.calibrated:
            raise InputError(
                f"Step '{step.name}' uses each test subject's own rows. That is calibration: say "
                "so with Protocol(calibrated=True), or drop the step."
            )
    return steps


def _design(y: np.ndarray, groups: ArrayLike, blocks: Any, protocol: Protocol) -> Design:
    cv = protocol.folds
    if isinstance(cv, int | np.integer):
        check_count("folds", cv, least=2)
    return Design(
        y,
        groups,
        blocks,
        cv=len(y) if cv is None else cv,  # there are never more folds than groups
        separately=protocol.separately,
        leak="groups" if protocol.split_groups else "",
        as_given=True,
        seed=protocol.seed,
    )


def evaluate(
    models: Any,
    X: Any,
    y: Any,
    groups: Any = None,
    protocol: Protocol | None = None,
    *,
    blocks: Any = None,
    details: bool | Collection[Any] = False,
    jobs: int | Jobs = 1,
) -> Any:
    """Predict each test fold with copies of the models that saw what ``protocol`` allows.

    Models that begin with equal steps share those fits, and so do shuffles of the labels for a
    step that ignores labels. Groups reach every step that takes them.

    Parameters
    ----------
    models : classifier, pipeline or :class:`InnerChoice`, or a dict of them
        A dict, such as :func:`grid` makes, gives a dict of outcomes.
    X, y : trials or a table, and their labels
    groups : array, optional
        What a fold must keep whole, and what the intervals count: runs, recordings or people.
    protocol : Protocol
        By default five folds, with no leak.
    blocks : array or False, optional
        Rows that share a label, such as the windows of one film, and so are shuffled together.
        Shuffles follow the rules of :func:`eegbook.audit`, which take the rows to be in the order
        of recording unless this is False. Without groups, folds keep the blocks whole.
    details : bool, or a list of the models' names
        Also keep each fold's fitted pipeline, and the probabilities.
    jobs : int
        The cores to use. A chapter gives ``settings.jobs``, with which a long run resumes.

    Returns
    -------
    Outcome
    """
    protocol = Protocol() if protocol is None else protocol
    if not isinstance(protocol, Protocol):
        raise InputError(
            f"protocol is {protocol!r:.40}. Give a Protocol, such as Protocol(folds=5)."
        )
    jobs = jobs if isinstance(jobs, Jobs) else Jobs(jobs)
    X, y, groups = checked_data(X, y, groups)
    design = _design(y, groups, blocks, protocol)
    named = models if isinstance(models, Mapping) else {None: models}
    steps = _checked_steps(named.values(), protocol)
    if any(step.is_last and isinstance(step.estimator, RegressorMixin) for step in steps):
        raise InputError(
            "A model is a regressor, but the scores are for classes. Give a classifier."
        )
    if not isinstance(details, list | tuple | set):
        details = list(named) if details else []
    for name in details:
        check_choice("model in details:", name, named)

    labellings = protocol._labellings(design)
    found = cross_fit(
        named, X, labellings, design, outside=protocol.outside, details=details, jobs=jobs
    )
    outcomes = {name: outcome_of(named[name], protocol, design, found[name]) for name in named}
    return outcomes if isinstance(models, Mapping) else outcomes[None]


def cross_predict(
    model: BaseEstimator, X: MatrixLike, y: ArrayLike, groups: ArrayLike, folds: Any
) -> np.ndarray:
    """Each tested row's prediction, by a copy of ``model`` that saw only its training fold.

    It scores nothing, so it also takes a regressor. It refuses folds that split a group (pass
    ``groups=None`` to do that on purpose), and folds that test a row more than once.
    """
    X, y = with_rows(X), np.asarray(y)
    check_consistent_length(X, y)
    protocol = Protocol(folds=folds)
    design = _design(y, groups, None, protocol)
    _checked_steps([model], protocol)
    (found,) = cross_fit({None: model}, X, [design.y], design)[None]
    rows = np.concatenate([answer.rows for answer in found.answers])
    if len(np.unique(rows)) < len(rows):
        raise InputError(
            "These folds test some rows more than once, so those have no single prediction. Use "
            "folds that do not overlap, or read all predictions from evaluate(...).table."
        )
    return np.concatenate([answer.predicted for answer in found.answers])[np.argsort(rows)]
