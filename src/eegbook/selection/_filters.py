"""Selectors that score each column alone."""

from typing import Any, Self

import numpy as np
from scipy.stats import rankdata

from eegbook._core.numerics import FLOOR, ratio, standardise
from eegbook._core.steps import Ranking
from eegbook._core.validation import at_most_all, check_choice
from eegbook.selection._base import Selector, best_first
from eegbook.selection._counts import PackedColumns


def _pearson(X: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """All classes in one product; scikit-learn's ``r_regression`` takes one target a call."""
    classes = standardise(np.eye(codes.max() + 1)[codes])
    return np.abs(classes.T @ standardise(X)).max(axis=0) / len(X)


def _spearman(X: np.ndarray, codes: np.ndarray) -> np.ndarray:
    return _pearson(rankdata(X, axis=0), codes)


def _fisher(X: np.ndarray, codes: np.ndarray) -> np.ndarray:
    parts = [X[codes == code] for code in range(codes.max() + 1)]
    between = np.var([part.mean(axis=0) for part in parts], axis=0)
    within = np.mean([part.var(axis=0) for part in parts], axis=0)
    return ratio(between, np.maximum(within, FLOOR * between))


def _information(X: np.ndarray, codes: np.ndarray) -> np.ndarray:
    levels = np.zeros(X.shape, dtype=np.uint8)
    for edge in np.quantile(X, [0.2, 0.4, 0.6, 0.8], axis=0):
        # A value on an edge is a level of its own, so that a rare 0 or 1 is not merged away.
        levels += (edge < X).view(np.uint8) + (edge <= X)
    return PackedColumns(levels).information(PackedColumns(codes[:, None]))


_MEASURES = {"pearson": _pearson, "spearman": _spearman, "fisher": _fisher, "mi": _information}


class UnivariateFilter(Ranking, Selector):
    """Keep the ``k`` columns that score best, each judged alone.

    Parameters
    ----------
    k : int
        How many features to choose.
    measure : {"fisher", "pearson", "spearman", "mi"}
        The variance of the class means over the mean variance within a class; the largest
        absolute correlation with one class, of values or of ranks; or the mutual information,
        in bits, of the column cut at its quintiles.

    Attributes
    ----------
    selected_ : array (k,)
        Column indexes, best first.
    scores_ : array (features,)
        The measure of every column.
    """

    def __init__(self, k: int = 10, measure: str = "fisher") -> None:
        self.k = k
        self.measure = measure

    def fit(self, X: Any, y: Any) -> Self:
        """Score every column."""
        check_choice("measure", self.measure, _MEASURES)
        X, codes, constant = self._read(X, y)
        self.scores_ = _MEASURES[self.measure](X, codes)
        self.scores_[constant] = 0
        self.selected_ = best_first(self.scores_, constant)[: at_most_all("k", self.k, X.shape[1])]
        return self
