"""The selectors that the studies' own are compared with: filters, forward selection and ReliefF."""

from collections.abc import Iterator
from functools import reduce
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist, pdist, squareform
from scipy.stats import rankdata

from eegbook._core.numerics import FLOOR, blocks, ratio, standardise
from eegbook._core.steps import Ranking
from eegbook._core.validation import MatrixLike, at_most_all, check_choice, check_count
from eegbook.selection._base import PackedColumns, Selector, best_first, first_best

# Columns start with a squared length of 1. What is below these is rounding error.
_LEAST_LENGTH, _LEAST_GAIN = 1e-8, 1e-9

# Up to this many distances are held at once.
_MOST_DISTANCES = 25_000_000
# Distances are summed over strips of columns, which stay in the processor's cache.
_STRIP = 256
# Distances that agree to this many decimals are tied, so that rounding error picks no neighbour.
_DECIMALS = 9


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

    def fit(self, X: MatrixLike, y: np.ndarray) -> Self:
        """Score every column."""
        check_choice("measure", self.measure, _MEASURES)
        X, codes, constant = self._read(X, y)
        self.scores_ = _MEASURES[self.measure](X, codes)
        self.scores_[constant] = 0
        self.selected_ = best_first(self.scores_, constant)[: at_most_all("k", self.k, X.shape[1])]
        return self


class ForwardSelection(Ranking, Selector):
    """Add, one at a time, the column that most lowers a linear model's squared training error.

    The model predicts each class's indicator. Each pick is orthogonalised against the earlier
    ones, so a step takes one pass over the table, not one fit a column. Once no column can lower
    the error, the rest follow in the order of what each does alone.

    Attributes
    ----------
    selected_ : array (k,)
        Column indexes in the order chosen.
    """

    def __init__(self, k: int = 10) -> None:
        self.k = k

    def fit(self, X: MatrixLike, y: np.ndarray) -> Self:
        """Choose the features."""
        X, codes, constant = self._read(X, y)
        k = at_most_all("k", self.k, X.shape[1])
        X = standardise(X) / len(X) ** 0.5
        targets = np.eye(codes.max() + 1)[codes]
        targets = (targets - targets.mean(axis=0)) / len(X) ** 0.5
        # Of each column's part that the picks do not span: its squared length, and its products
        # with the targets.
        lengths, products = np.where(constant, 0.0, 1.0), targets.T @ X
        alone = best_first((products**2).sum(axis=0), constant)
        picks: list[int] = []
        basis = np.empty((min(k, len(X)), len(X)))
        for step in range(len(basis)):
            lengths[lengths <= _LEAST_LENGTH] = 0
            gains = ratio((products**2).sum(axis=0), lengths)
            if gains.max() < _LEAST_GAIN:
                break
            picks.append(first_best(gains))
            new = X[:, picks[-1]] - basis[:step].T @ (basis[:step] @ X[:, picks[-1]])
            basis[step] = new / np.linalg.norm(new)
            overlap = basis[step] @ X
            lengths -= overlap**2
            products -= np.outer(basis[step] @ targets, overlap)
        self.selected_ = np.array([*picks, *alone[~np.isin(alone, picks)]])[:k]
        return self


def _distances(X: np.ndarray) -> Iterator[np.ndarray]:
    """Each row's Manhattan distance to all rows."""
    strips = [X[:, at : at + _STRIP] for at in range(0, X.shape[1], _STRIP)]
    if len(X) ** 2 <= _MOST_DISTANCES:  # pdist measures each pair only once
        yield from squareform(sum(pdist(strip.copy(), "cityblock") for strip in strips))
    else:
        for rows in blocks(len(X), len(X), _MOST_DISTANCES):
            yield from reduce(np.add, (cdist(strip[rows], strip, "cityblock") for strip in strips))


class ReliefF(Ranking, Selector):
    """Weigh each feature by how it differs between each row and its nearest neighbours.

    A difference from a neighbour of another class counts for the feature, and one from a
    neighbour of the same class against it (Robnik-Šikonja and Kononenko 2003). Columns are scaled
    by their range. Every pair of rows is compared, so time grows with the square of the rows.

    Parameters
    ----------
    k : int
        How many features to choose.
    n_neighbors : int
        Neighbours from each class.

    Attributes
    ----------
    selected_ : array (k,)
        Column indexes, best first.
    scores_ : array (features,)
        The weight of every column.
    """

    def __init__(self, k: int = 10, n_neighbors: int = 10) -> None:
        self.k = k
        self.n_neighbors = n_neighbors

    def fit(self, X: MatrixLike, y: np.ndarray) -> Self:
        """Weigh every column."""
        X, codes, constant = self._read(X, y)
        k = at_most_all("k", self.k, X.shape[1])
        most = check_count("n_neighbors", self.n_neighbors)
        X = np.multiply(X, ratio(np.ones(X.shape[1]), np.ptp(X, axis=0)), order="C")
        priors = np.bincount(codes) / len(codes)
        members = [np.flatnonzero(codes == code) for code in range(len(priors))]
        self.scores_ = np.zeros(X.shape[1])
        for row, distances in enumerate(_distances(X)):
            for code, others in enumerate(members):
                others = others[others != row]
                near = others[np.argsort(distances[others].round(_DECIMALS), kind="stable")[:most]]
                weight = -1 if code == codes[row] else priors[code] / (1 - priors[codes[row]])
                gaps = X[near]
                gaps -= X[row]
                share = np.full(len(near), weight / (max(len(near), 1) * len(X)))
                self.scores_ += share @ np.abs(gaps, out=gaps)
        self.selected_ = best_first(self.scores_, constant)[:k]
        return self
