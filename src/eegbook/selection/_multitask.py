"""Features that all subjects share, by multi-task learning."""

import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from eegbook._core.errors import InputError, listing
from eegbook._core.validation import at_most_all, check_positive
from eegbook.selection._base import Selector
from eegbook.selection._l21 import Problem, lengths


class MultiTaskL21(Selector):
    r"""Fit one linear model a group, under a penalty that makes all use the same features.

    Minimises :math:`\frac12 \sum_t \|y_t - X_t w_t\|^2 + \theta \sum_j \|W_j\|_2`, with
    :math:`y = \pm 1` and no intercept. The penalty depends on the columns' units, so scale them
    first. With more than two classes, each group has one task a class, against the rest.

    Parameters
    ----------
    theta : float, optional
        The penalty. With neither ``theta`` nor ``k``, it is half of ``theta_max_``.
    k : int, optional
        Find the θ that gives this many features, without constant columns. If none does (one
        task uses no more features than it has rows), those next to enter make up the number.
    tol : float
        Stop when the duality gap is below this share of the objective.

    Attributes
    ----------
    coef_ : array (tasks, features)
        Tasks are in the sorted order of the groups.
    selected_ : array
        Column indexes, heaviest first.
    theta_, theta_max_ : float
        The penalty used, and the least at which all weights vanish.
    dual_gap_ : float
        The objective is within this share of its minimum.
    """

    # Asks for the groups under scikit-learn's metadata routing.
    __metadata_request__fit = {"groups": True}

    def __init__(self, theta: float | None = None, k: int | None = None, tol: float = 1e-6) -> None:
        self.theta = theta
        self.k = k
        self.tol = tol

    def _problem(self, X: np.ndarray, codes: np.ndarray, groups: Any) -> Problem:
        check_positive("tol", self.tol)
        groups = np.zeros(len(X)) if groups is None else np.asarray(groups)
        if groups.shape != codes.shape:
            raise InputError(f"There are {len(X)} rows but {groups.size} groups; give one a row.")
        if pd.isna(groups).any():
            raise InputError("groups is missing (NaN) in some rows. Fill it in, or drop them.")
        names, members = np.unique(groups, return_inverse=True)
        if (np.diff(members) < 0).any():
            order = np.argsort(members, kind="stable")
            X, codes = X[order], codes[order]
        ends = np.cumsum(np.bincount(members))[:-1]
        tables, labels = np.split(X, ends), np.split(codes, ends)
        lone = [name for name, each in zip(names, labels, strict=True) if np.ptp(each) == 0]
        if lone:
            warnings.warn(f"Subject (group) {listing(lone, 12)} has only one class.", stacklevel=3)
        positives = range(codes.max() + 1) if codes.max() > 1 else [1]
        return Problem(
            [table for table in tables for _ in positives],
            [np.where(each == code, 1.0, -1.0) for each in labels for code in positives],
        )

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Fit all tasks. ``groups`` names each row's subject; without it there is one task."""
        if self.theta is not None and self.k is not None:
            raise InputError("Give theta or k, not both: k is a way of choosing theta.")
        X, codes, constant = self._read(X, y)
        k = None if self.k is None else at_most_all("k", self.k, X.shape[1])
        if k and constant.any():
            X = np.where(constant, 0, X)
        problem = self._problem(X, codes, groups)
        self.theta_max_ = problem.theta_max
        self.theta_ = self.theta_max_ / 2
        if self.theta is not None:
            self.theta_ = check_positive("theta", self.theta)
        if k and self.theta_max_:
            self.theta_ = problem.solve_for(min(k, int((~constant).sum())), self.tol)
        elif self.theta_max_:
            problem.solve(self.theta_, self.tol)
        self.coef_ = problem.W
        self.dual_gap_ = problem.gap
        sizes = lengths(problem.W)
        order = np.lexsort((-problem.pulls, constant, -sizes))
        self.selected_ = order[: k or np.count_nonzero(sizes)]
        return self

    def path(self, X: Any, y: Any, groups: Any, fractions: Sequence[float]) -> np.ndarray:
        """The weights (fractions, tasks, features) at these fractions of ``theta_max_``.

        Each solution starts from the one before, so give the fractions from large to small.
        """
        X, codes, _ = MultiTaskL21()._read(X, y)
        problem, weights = self._problem(X, codes, groups), []
        for fraction in fractions:
            problem.solve(check_positive("a fraction", fraction) * problem.theta_max, self.tol)
            weights.append(problem.W.copy())
        return np.array(weights)
