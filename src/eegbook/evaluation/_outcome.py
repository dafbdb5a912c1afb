"""What the engine returns: out-of-fold predictions, and the scores that follow from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from eegbook._core.errors import InputError
from eegbook.evaluation._crossfit import Predictions
from eegbook.evaluation._design import Design
from eegbook.evaluation._inference import p_values
from eegbook.evaluation._metrics import mean_recall, metrics
from eegbook.evaluation._protocol import Protocol
from eegbook.evaluation._scores import (
    Score,
    Tally,
    first_best,
    interval,
    mean_score,
    paired_difference,
    tally,
)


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
        parts = lines.groupby([self.table[name] for name in columns])
        scores = parts.apply(lambda part: mean_recall(*(part[name].to_numpy() for name in part)))
        return scores.rename("balanced accuracy")

    def gain_over(self, other: "Outcome") -> Score:
        """This score minus the other, paired over the subjects or units that both tested."""
        return paired_difference(self._tally, other._tally)

    def where(self, lines: Any) -> "Outcome":
        """Only the predictions that this mask over ``table`` picks."""
        return replace(self, table=self.table[lines], probabilities=None)

    def voted(self) -> "Outcome":
        """One prediction for each unit, by a vote of its rows. A tie goes to the first class."""
        keys = [name for name in ("subject", "repeat", "unit") if name in self.table]
        votes = self.table.groupby(keys)
        if (votes["label"].nunique() > 1).any():
            raise InputError(
                "A group has rows of several classes, so a vote has no right answer. Vote only "
                "where each group, such as a recording, has one label."
            )
        table = votes.first().assign(predicted=votes["predicted"].agg(_commonest))
        return replace(self, table=table.reset_index(), probabilities=None)


def _commonest(values: pd.Series) -> Any:
    names, counts = np.unique(values, return_counts=True)
    return names[counts.argmax()]


def outcome_of(
    model: Any, protocol: Protocol, design: Design, found: Sequence[Predictions]
) -> Outcome:
    """Join the answers of all folds and subjects."""
    outcomes = {each.subject.name: _outcome(model, protocol, design, each) for each in found}
    return outcomes[None] if design.within is None else join_subjects(outcomes)


def _outcome(model: Any, protocol: Protocol, design: Design, found: Predictions) -> Outcome:
    subject, answers, repeats, choices = found
    groups = design.whole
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
