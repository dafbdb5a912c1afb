"""Scores with 95% intervals over independent units, and paired differences."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from eegbook._core.errors import InputError
from eegbook.evaluation._metrics import checked_predictions
from eegbook.evaluation._splits import checked_column

# Scores that agree to this many decimals are tied, so that rounding error decides nothing.
_DECIMALS = 12
TIE = 10.0**-_DECIMALS
# How many times a cross-validated score varies more than its rows suggest. The book's page on
# calibration measures the coverage that this gives.
SHARED_TRAINING = 2
_MOSTLY_MIXED = 1.5  # classes to a unit, on average


@dataclass(frozen=True)
class Score:
    """A value with its 95% interval, which is NaN where there is only one independent unit."""

    value: float
    low: float = np.nan
    high: float = np.nan

    def __str__(self) -> str:
        if np.isnan(self.value):  # nothing could be tested
            return "no score"
        interval = "" if np.isnan(self.low) else f" ({self.low:.1%} to {self.high:.1%})"
        return f"{self.value:.1%}{interval}"

    def clipped(self, least: float, most: float) -> "Score":
        """With its interval cut to the values that such a score can take."""
        low, high = np.clip([self.low, self.high], least, most)
        return Score(self.value, float(low), float(high))

    def at_least_as_wide_as(self, other: "Score") -> "Score":
        """With its interval reaching at least as far from the value, each way, as the other's."""
        low = np.minimum(self.low, self.value - (other.value - other.low))
        high = np.maximum(self.high, self.value + (other.high - other.value))
        return Score(self.value, low, high).clipped(0, 1)


class PlainScore(Score):
    """A score that is no percentage, such as an AUC or an R²."""

    def __str__(self) -> str:
        if np.isnan(self.value):
            return super().__str__()
        interval = "" if np.isnan(self.low) else f" ({self.low:.3f} to {self.high:.3f})"
        return f"{self.value:.3f}{interval}"


def first_best(scores: Mapping[Any, float]) -> Any:
    """The name with the highest score. The book's one rule for ties: the earliest wins."""
    return max(scores, key=lambda name: round(scores[name], _DECIMALS))


class Tally(NamedTuple):
    """For each independent unit (row) and class (column): the rows tested, and those right."""

    tested: pd.DataFrame
    right: pd.DataFrame
    of_rows: bool = False  # the units are rows, and not groups

    @classmethod
    def of_scores(cls, scores: pd.Series) -> "Tally":
        """For units that each have one score, and count equally."""
        return cls(pd.DataFrame(1.0, scores.index, [0]), scores.to_frame(0))

    @classmethod
    def of_table(cls, table: pd.DataFrame) -> "Tally":
        """From :meth:`as_table`."""
        wide = table.pivot(index="unit", columns="class", values=["tested", "right"]).fillna(0)
        return cls(wide["tested"], wide["right"])

    def as_table(self) -> pd.DataFrame:
        """A line for each unit and class that was tested."""
        units, classes = np.nonzero(self.tested.to_numpy())
        counts = {"tested": self.tested.to_numpy(), "right": self.right.to_numpy()}
        table = pd.DataFrame({"unit": self.tested.index[units], "class": classes})
        return table.assign(**{name: each[units, classes] for name, each in counts.items()})

    def mean_and_deviations(self, units: Any = slice(None)) -> tuple[float, np.ndarray]:
        """The mean over classes, and how far each of these units moves it up or down."""
        tested, right = self.tested.loc[units].to_numpy(), self.right.loc[units].to_numpy()
        present = tested.any(axis=0)
        tested, right = tested[:, present], right[:, present]
        means = right.sum(axis=0) / tested.sum(axis=0)
        return float(means.mean()), ((right - tested * means) / tested.sum(axis=0)).mean(axis=1)


def tally(
    y: ArrayLike, predicted: ArrayLike, units: ArrayLike | None = None, balanced: bool = True
) -> Tally:
    y = np.asarray(y)
    names, members = np.unique(np.arange(len(y)) if units is None else units, return_inverse=True)
    codes = np.unique(y, return_inverse=True)[1] if balanced else np.zeros(len(y), dtype=int)
    tested, right = np.zeros((2, len(names), codes.max() + 1))
    np.add.at(tested, (members, codes), 1)
    np.add.at(right, (members, codes), y == np.asarray(predicted))
    return Tally(pd.DataFrame(tested, names), pd.DataFrame(right, names), units is None)


def _variance_and_quantile(deviations: np.ndarray) -> tuple[float, float]:
    """The cluster-robust variance, and Student's quantile for that many units."""
    n = len(deviations)
    return n / (n - 1) * float(deviations @ deviations), float(stats.t.ppf(0.975, n - 1))


def _t_interval(value: float, deviations: np.ndarray) -> Score:
    if len(deviations) < 2:
        return Score(value)
    variance, t = _variance_and_quantile(deviations)
    return Score(value, value - t * variance**0.5, value + t * variance**0.5)


def _wilson(counts: Tally, shared_training: bool = False) -> Score:
    """Wilson's interval, for the number of independent rows that would vary as the units do."""
    value, deviations = counts.mean_and_deviations()
    if len(deviations) < 2:
        return Score(value)
    variance, t = _variance_and_quantile(deviations)
    units_agree = round(variance**0.5, _DECIMALS) == 0
    n = counts.tested.to_numpy().sum() if units_agree else value * (1 - value) / variance
    if shared_training:
        n /= SHARED_TRAINING
    middle = (value + t**2 / (2 * n)) / (1 + t**2 / n)
    half = t * np.sqrt(value * (1 - value) / n + t**2 / (4 * n**2)) / (1 + t**2 / n)
    # Rounding puts the end of the interval of a perfect score at exactly 1.
    return Score(value, *np.round([middle - half, middle + half], _DECIMALS).tolist())


def _unseen(counts: Tally) -> Score:
    """How far the score could move through a kind of unit that happened not to be drawn.

    Six people who agree show no variance, yet nearly half of all people could be unlike them. A
    unit with one label could be all wrong or all right. One with several could be at chance.
    """
    tested, right = counts.tested.to_numpy(), counts.right.to_numpy()
    recalls = right.sum(axis=0) / tested.sum(axis=0)
    value, missed = float(recalls.mean()), 1 - 0.025 ** (1 / len(tested))
    if (tested > 0).sum() >= _MOSTLY_MIXED * len(tested):
        ends = value, value + missed * (1 / len(recalls) - value)
        return Score(value, min(ends), max(ends))
    by_class = (1 - 0.025 ** (1 / (tested > 0).sum(axis=0))) / len(recalls)
    down = max(missed * value, *(by_class * recalls))
    up = max(missed * (1 - value), *(by_class * (1 - recalls)))
    return Score(value, value - down, value + up)


def interval(
    y: ArrayLike, predicted: ArrayLike, units: ArrayLike, balanced: bool, shared_training: bool
) -> Score:
    """:func:`score`, for predictions that the engine has made."""
    counts = tally(y, predicted, units, balanced)
    found = _wilson(counts, shared_training).at_least_as_wide_as(_unseen(counts))
    if shared_training:
        found = found.at_least_as_wide_as(_wilson(tally(y, predicted, None, balanced)))
    return found


def score(
    y: Any,
    predicted: Any,
    groups: Any = None,
    *,
    balanced: bool = True,
    shared_training: bool = False,
) -> Score:
    """Balanced or plain accuracy, with an interval that counts each group as one observation.

    The variance is the cluster-robust one. The interval is Wilson's for the number of
    independent rows that would have that variance, so it stays within 0 to 1. A few groups can
    agree by luck, so it also allows for a kind of group that was not drawn.

    The folds of a cross-validation share most of their training rows, so their errors are not
    independent. ``shared_training`` allows for that: it doubles the variance, and keeps the
    interval at least as wide as that of independent rows.
    """
    y, predicted = checked_predictions(y, predicted)
    groups = None if groups is None else checked_column("groups", groups, len(y))
    return interval(y, predicted, groups, balanced, shared_training)


def paired_difference(first: Tally, second: Tally, shared_training: bool = True) -> Score:
    """The first score minus the second, over the units that both have.

    Subjects who each have a score from a model of their own share no training rows.
    """
    if first.of_rows != second.of_rows:
        raise InputError(
            "Only one of these scores was given groups, so they cannot be paired. Give both the "
            "groups, and use Protocol(split_groups=True) to ignore them in the folds."
        )
    shared = first.tested.index.intersection(second.tested.index)
    if shared.empty:
        raise InputError(
            "These two scores share no subject or other unit, so they cannot be paired."
        )
    first_mean, first_deviations = first.mean_and_deviations(shared)
    second_mean, second_deviations = second.mean_and_deviations(shared)
    own_models = first.tested.shape[1] == 1 and (first.tested == 1).all(axis=None)
    spread = SHARED_TRAINING**0.5 if shared_training and not own_models else 1
    return _t_interval(first_mean - second_mean, spread * (first_deviations - second_deviations))


def paired_gain(
    y: np.ndarray,
    first: Any,
    second: Any,
    groups: np.ndarray | None = None,
    *,
    shared_training: bool = False,
) -> Score:
    """Balanced accuracy of ``first`` minus that of ``second``, with an interval over groups.

    For predictions from a cross-validation, give ``shared_training``, as in :func:`score`.
    """
    groups = None if groups is None else checked_column("groups", groups, len(y))
    counts = [tally(*checked_predictions(y, each), groups) for each in (first, second)]
    return paired_difference(counts[0], counts[1], shared_training)


def mean_score(values: Any) -> Score:
    """The mean of one value a subject, with Student's t interval. Differences may be given."""
    values = np.asarray(values, dtype=float)
    return _t_interval(float(values.mean()), (values - values.mean()) / len(values))


def stability(selections: Sequence[Any]) -> float:
    """The share of one fold's features that another fold also chose, averaged over all pairs.

    Random picks of k from p features give k / p.
    """
    sets = [set(np.asarray(each).tolist()) for each in selections]
    shares = [len(a & b) / len(a) for a in sets for b in sets if a is not b and a]
    return float(np.mean(shares)) if shares else np.nan
