"""ReliefF: a feature is good if it differs across classes between otherwise similar rows."""

from collections.abc import Iterator
from functools import reduce
from typing import Any, Self

import numpy as np
from scipy.spatial.distance import cdist, pdist, squareform

from eegbook._core.numerics import blocks, ratio
from eegbook._core.steps import Ranking
from eegbook._core.validation import at_most_all, check_count
from eegbook.selection._base import Selector, best_first

# Up to this many distances are held at once.
_MOST_DISTANCES = 25_000_000
# Distances are summed over strips of columns, which stay in the processor's cache.
_STRIP = 256
# Distances that agree to this many decimals are tied, so that rounding error picks no neighbour.
_DECIMALS = 9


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

    def fit(self, X: Any, y: Any) -> Self:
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
