"""Minimum-redundancy, maximum-relevance selection."""

from typing import Self

import numpy as np

from eegbook._core.errors import InputError
from eegbook._core.numerics import mean_and_scale
from eegbook._core.steps import Ranking
from eegbook._core.validation import (
    MatrixLike,
    at_most_all,
    check_choice,
    check_count,
    check_positive,
)
from eegbook.selection._base import PackedColumns, Selector, best_first, first_best

# A column with more different values than this looks continuous: of whole numbers, and of others.
_MOST_LEVELS, _MOST_FRACTIONAL_LEVELS = 64, 10
# Whole numbers in a range this narrow serve as levels even if some never occur, with no sorting.
_NARROW_RANGE = 8
# Peng's program adds this to the redundancy, so that the quotient stays finite.
_QUOTIENT_OFFSET = 1e-4
# Below any merit, so constant columns come last, but above the -inf of a column already chosen.
_CONSTANT_HANDICAP = -1e9


def _cut(X: np.ndarray, threshold: float) -> np.ndarray:
    mean, scale = mean_and_scale(X, ddof=1)
    reach = np.where(scale > 0, threshold * scale, np.inf)
    return (mean - reach <= X).view(np.uint8) + (mean + reach < X)


def _as_levels(X: np.ndarray) -> np.ndarray:
    """Each column's values renumbered from 0, if they look discrete."""
    shifted = X - X.min(axis=0)
    if shifted.max() < _NARROW_RANGE:
        small = shifted.astype(np.uint8)
        if (small == shifted).all():
            return small
    order = np.argsort(X, axis=0)
    ordered = np.take_along_axis(X, order, axis=0)
    ranks = np.cumsum(np.diff(ordered, axis=0, prepend=ordered[:1]) != 0, axis=0)
    whole = (np.round(X) == X).all(axis=0)
    many = ranks[-1] + 1 > np.where(
        whole, _MOST_LEVELS, np.clip(len(X) // 2, 2, _MOST_FRACTIONAL_LEVELS)
    )
    if many.any():
        column = np.argmax(many)
        raise InputError(
            f"threshold=None takes columns as discrete, but column {column} has "
            f"{ranks[-1, column] + 1} different values in {len(X)} rows, so it looks continuous. "
            "Discretise it: pass threshold=0.6, or use scikit-learn's KBinsDiscretizer."
        )
    levels = np.empty(X.shape, dtype=np.uint8)
    np.put_along_axis(levels, order, ranks, axis=0)
    return levels


class MRMR(Ranking, Selector):
    r"""Add, one at a time, the feature that says most about the class and least that is known.

    A feature's relevance is :math:`I(x; y)`, and its redundancy is the mean of :math:`I(x; s)`
    over the features :math:`s` chosen so far (Ding and Peng 2003). Both are in bits. A tie goes
    to the lower index, and constant columns come last.

    Parameters
    ----------
    k : int
        How many features to choose.
    criterion : {"mid", "miq"}
        Relevance minus redundancy, or relevance over redundancy plus 0.0001.
    threshold : float or None
        Cut each column into three levels at its mean ± this many standard deviations (with
        n − 1). None takes the columns as already discrete, with at most 64 levels.
    pool : int or None
        Search only this many of the most relevant columns, as Peng's program does.

    Attributes
    ----------
    selected_ : array (k,)
        Column indexes in the order chosen. ``transform`` keeps the table's own order.
    relevance_, redundancy_ : array (k,)
        Those of each pick, at the step that picked it.
    scores_ : array (features,)
        The relevance of every column.
    """

    _PER_PICK = ("selected_", "relevance_", "redundancy_")

    def __init__(
        self,
        k: int = 10,
        criterion: str = "mid",
        threshold: float | None = 0.6,
        pool: int | None = None,
    ) -> None:
        self.k = k
        self.criterion = criterion
        self.threshold = threshold
        self.pool = pool

    def _ranks_alike_for_any_k(self) -> bool:
        return self.pool is None or self.pool >= self.k  # a smaller pool grows to k

    def fit(self, X: MatrixLike, y: np.ndarray) -> Self:
        """Choose the features of ``X`` (rows, features) for the classes ``y``."""
        check_choice("criterion", self.criterion, ("mid", "miq"))
        X, codes, constant = self._read(X, y)
        k = at_most_all("k", self.k, X.shape[1])
        if self.threshold is None:
            levels = _as_levels(X)
        else:
            levels = _cut(X, check_positive("threshold", self.threshold, or_zero=True))
        table = PackedColumns(levels)
        self.scores_ = table.information(PackedColumns(codes[:, None]))

        columns = np.arange(X.shape[1])
        if self.pool is not None:
            size = max(k, check_count("pool", self.pool))
            columns = np.sort(best_first(self.scores_, constant)[:size])
            table = PackedColumns(levels[:, columns])
        relevance, overlap = self.scores_[columns], np.zeros(len(columns))
        handicap = np.where(constant[columns], _CONSTANT_HANDICAP, 0)
        picks, redundancies = [], []
        for step in range(k):
            redundancy = overlap / max(step, 1)
            if self.criterion == "miq" and step > 0:
                merit = relevance / (redundancy + _QUOTIENT_OFFSET)
            else:
                merit = relevance - redundancy
            pick = first_best(merit + handicap)
            picks.append(pick)
            redundancies.append(redundancy[pick])
            handicap[pick] = -np.inf
            overlap += table.information(table, pick)
        self.selected_ = columns[picks]
        self.relevance_, self.redundancy_ = relevance[picks], np.array(redundancies)
        return self
