"""Features that all subjects share, by multi-task learning.

Few features end with any weight, so accelerated proximal gradient (FISTA; Beck and Teboulle
2009) runs on a small working set. One pass over all features then either certifies the solution
by its duality gap, or shows which features to add.
"""

import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from eegbook._core.errors import InputError, listing
from eegbook._core.validation import MatrixLike, at_most_all, check_positive
from eegbook.selection._base import Selector

# Limits that only a badly scaled problem reaches: working sets, steps on each, and values of θ.
_ROUNDS, _STEPS, _TRIES = 100, 5000, 40
# The gap costs about as much as a step, so it is not worked out after each.
_CHECK_EVERY = 10
# Features whose pull is this near θ are likely to enter, and join the working set early.
_NEARLY = 0.98
# The set may double in a round, or gain this many features if that is more.
_LEAST_GROWTH = 100
# While features are still entering, a round only cuts the gap by this factor.
_ROUND_GAIN = 20
# This gap is enough to tell whether a θ gives far too many features or far too few.
_ROUGH_GAP = 1e-3
# No θ gives k features if it has fallen to this share of its maximum (the rank is below k), or
# if the search has narrowed to this share of θ (several features enter together).
_LEAST_THETA, _LEAST_BRACKET = 1e-3, 1e-4
# These keep a length of 0 from dividing, and rounding error from shortening a step for ever.
_TINY, _ROUNDING = 1e-300, 1e-24


def lengths(W: np.ndarray) -> np.ndarray:
    """The length of each feature's weights across the tasks, for W (tasks, features)."""
    return np.sqrt(np.einsum("tj,tj->j", W, W))


def _certificate(Y: np.ndarray, R: np.ndarray, penalty: float, worst: float) -> float:
    """The duality gap as a share of the objective. ``worst`` is the largest pull over θ.

    Scaled so that no pull exceeds θ, the residuals are a feasible point of the dual problem.
    """
    scale, squares = 1 / max(1, worst), np.vdot(R, R)
    primal = squares / 2 + penalty
    return float(primal - scale * np.vdot(Y, R) + scale**2 * squares / 2) / primal


class Problem:
    """One set of tasks. ``W`` is kept between calls of ``solve``, as a warm start."""

    def __init__(self, Xs: Sequence[np.ndarray], ys: Sequence[np.ndarray]) -> None:
        self.Xs = Xs
        self.Y = np.zeros((len(ys), max(map(len, ys))))  # short tasks are padded with zeros
        for padded, y in zip(self.Y, ys, strict=True):
            padded[: len(y)] = y
        self.W = np.zeros((len(Xs), Xs[0].shape[1]))
        self.R = self.Y  # the residuals
        self.pulls = self._pulls()
        self.theta_max = float(self.pulls.max())
        self.gap = 0.0

    def _pulls(self) -> np.ndarray:
        """How hard the residuals pull on each feature. It has weight only if this reaches θ."""
        return lengths(np.array([r[: len(X)] @ X for X, r in zip(self.Xs, self.R, strict=True)]))

    def solve(self, theta: float, tol: float) -> None:
        for _ in range(_ROUNDS):
            sizes = lengths(self.W)
            self.gap = _certificate(self.Y, self.R, theta * sizes.sum(), self.pulls.max() / theta)
            if self.gap <= tol:
                return
            active = sizes > 0
            waiting = np.flatnonzero(~active & (self.pulls > _NEARLY * theta))
            waiting = waiting[np.argsort(-self.pulls[waiting])[: max(_LEAST_GROWTH, active.sum())]]
            aim = tol / 2
            if (self.pulls[waiting] > theta).any():
                aim = max(aim, self.gap / _ROUND_GAIN)
            active[waiting] = True
            self._descend(np.flatnonzero(active), theta, aim)
            self.pulls = self._pulls()
        warnings.warn(
            f"The duality gap is still {self.gap:.1g}. Scale the columns, or raise theta or tol.",
            ConvergenceWarning,
            stacklevel=3,
        )

    def _descend(self, columns: np.ndarray, theta: float, tol: float) -> None:
        A = np.zeros((*self.Y.shape, len(columns)))
        for padded, X in zip(A, self.Xs, strict=True):
            padded[: len(X)] = X[:, columns]
        # Columns of one length converge faster; each then has a threshold of its own.
        scale = np.sqrt(np.einsum("tnj,tnj->j", A, A))
        A /= scale
        W, thresholds = self.W[:, columns] * scale, theta / scale

        def predict(W: np.ndarray) -> np.ndarray:
            return (A @ W[..., None])[..., 0]

        fitted = predict(W)
        ahead, fitted_ahead = W, fitted  # where the momentum carries the weights
        momentum, curvature = 1.0, 1 / len(A)
        for step in range(1, _STEPS + 1):
            pull = ((self.Y - fitted_ahead)[:, None] @ A)[:, 0]
            while True:  # shorten the step until it is safe
                new = ahead + pull / curvature
                new *= np.maximum(0, 1 - thresholds / curvature / np.maximum(lengths(new), _TINY))
                fitted_new, move = predict(new), new - ahead
                bend = fitted_new - fitted_ahead
                if np.vdot(bend, bend) <= curvature * np.vdot(move, move) + _ROUNDING:
                    break
                curvature *= 2
            curvature *= 0.95  # try a slightly longer step next
            if np.vdot(move, new - W) < 0:  # it overshot: restart
                momentum = 1.0
            following = (1 + np.sqrt(1 + 4 * momentum**2)) / 2
            push, momentum = (momentum - 1) / following, following
            ahead, fitted_ahead = new + push * (new - W), fitted_new + push * (fitted_new - fitted)
            W, fitted = new, fitted_new
            if step % _CHECK_EVERY == 0:
                R = self.Y - fitted
                worst = (lengths((R[:, None] @ A)[:, 0]) / thresholds).max()
                if _certificate(self.Y, R, thresholds @ lengths(W), worst) <= tol:
                    break
        self.W[:, columns], self.R = W / scale, self.Y - fitted

    def solve_for(self, k: int, tol: float) -> float:
        """Lower θ until ``k`` features have weight, or as near as ties and the rank allow."""
        high, few = self.theta_max, 0  # the lowest θ known to give too few, and how many it gives
        low, many = 0.0, 0  # the highest known to give too many
        theta = high
        for _ in range(_TRIES):
            if low:  # interpolate, but keep clear of both ends
                theta = high * (low / high) ** np.clip((k - few) / (many - few), 0.1, 0.9)
            elif few:  # extrapolate, by at most a half
                theta *= np.clip((few / k) ** 0.7, 0.5, 0.95)
            else:  # the k-th feature enters later than its pull on the labels suggests
                theta = np.clip(np.partition(self.pulls, -k)[-k], theta / 2, 0.95 * theta)
            self.solve(theta, max(tol, _ROUGH_GAP))
            if abs(np.count_nonzero(lengths(self.W)) - k) <= 2 + k // 20:  # close: count exactly
                self.solve(theta, tol)
            count = int(np.count_nonzero(lengths(self.W)))
            exhausted = theta < _LEAST_THETA * self.theta_max or low > high * (1 - _LEAST_BRACKET)
            if count == k or exhausted:
                break
            if count < k:
                high, few = theta, count
            else:
                low, many = theta, count
        self.solve(theta, tol)
        return float(theta)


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

    def _problem(self, X: np.ndarray, codes: np.ndarray, groups: ArrayLike) -> Problem:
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

    def path(
        self, X: MatrixLike, y: np.ndarray, groups: np.ndarray, fractions: Sequence[float]
    ) -> np.ndarray:
        """The weights (fractions, tasks, features) at these fractions of ``theta_max_``.

        Each solution starts from the one before, so give the fractions from large to small.
        """
        X, codes, _ = MultiTaskL21()._read(X, y)
        problem, weights = self._problem(X, codes, groups), []
        for fraction in fractions:
            problem.solve(check_positive("a fraction", fraction) * problem.theta_max, self.tol)
            weights.append(problem.W.copy())
        return np.array(weights)
