"""Linear classifiers. Each standardises its input, and fits one output a class."""

import math
from typing import Self

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_random_state

from eegbook._core.numerics import FLOOR, mean_and_scale, ratio
from eegbook._core.validation import (
    ClassWeight,
    MatrixLike,
    check_count,
    check_positive,
    read_new,
    read_training,
    row_weights,
)

# Directions this much weaker than the strongest are rounding error, and get no weight.
_RANK_TOLERANCE = 1e-8
# Rows that LMS learns at once. A block's cost grows with the square of its size.
_LMS_BLOCK = 64
# Keeps Winnow's weights, which grow exponentially, far from overflow.
_LARGEST_EXPONENT = 200


class Linear(ClassifierMixin, BaseEstimator):
    """A subclass finds ``weights_`` from inputs, whose last column is 1, and targets of ±1."""

    class_weight: ClassWeight

    def fit(self, X: MatrixLike, y: np.ndarray) -> Self:
        """Fit to ``X`` (rows, features) and the classes ``y``."""
        X, codes = read_training(self, X, y)
        self.mean_, self.scale_ = mean_and_scale(X)
        targets = 2 * np.eye(len(self.classes_))[codes] - 1
        self.weights_ = self._solve(self._inputs(X, fitting=True), targets)
        return self

    def _inputs(self, X: np.ndarray, fitting: bool = False) -> np.ndarray:
        return np.column_stack([ratio(X - self.mean_, self.scale_), np.ones(len(X))])

    def _solve(self, A: np.ndarray, targets: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _row_weights(self, targets: np.ndarray) -> np.ndarray:
        return row_weights(self.class_weight, self.classes_[targets.argmax(axis=1)])

    def _weighted(self, A: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows, scaled so that each squared error counts by the weight of its class."""
        if self.class_weight is None:
            return A, targets
        root = np.sqrt(self._row_weights(targets))[:, None]
        return root * A, root * targets

    def decision_function(self, X: MatrixLike) -> np.ndarray:
        """One output a class; for two classes, one that is positive for the second."""
        outputs = self._inputs(read_new(self, X)) @ self.weights_
        return (outputs[:, 1] - outputs[:, 0]) / 2 if len(self.classes_) == 2 else outputs

    def predict(self, X: MatrixLike) -> np.ndarray:
        """The class with the largest output."""
        outputs = self.decision_function(X)
        if len(self.classes_) == 2:
            return self.classes_[(outputs > 0).astype(int)]
        return self.classes_[outputs.argmax(axis=1)]


def ridge(A: np.ndarray, targets: np.ndarray, penalty: float) -> np.ndarray:
    """Penalised least squares, through the smaller of the two Gram matrices.

    On a small table, scikit-learn's ``ridge_regression`` takes about ten times as long.
    """
    if len(A) < A.shape[1]:
        return A.T @ np.linalg.solve(A @ A.T + penalty * np.eye(len(A)), targets)
    return np.linalg.solve(A.T @ A + penalty * np.eye(A.shape[1]), A.T @ targets)


class DiagonalLDA(Linear):
    """LDA with equal priors that takes the features as independent.

    All classes share one variance a feature, which keeps the boundary linear. Gaussian naive
    Bayes gives each class its own.
    """

    def _solve(self, A: np.ndarray, targets: np.ndarray) -> np.ndarray:
        Z, members = A[:, :-1], targets > 0
        means = members.T @ Z / members.sum(axis=0)[:, None]
        pooled = ((Z - members @ means) ** 2).sum(axis=0) / max(len(Z) - len(means), 1)
        slopes = means / np.maximum(pooled, FLOOR)
        return np.vstack([slopes.T, -np.vecdot(slopes, means) / 2])


class WienerHopf(Linear):
    """Solve :math:`Rw = p`: the least-squares weights, or the shortest such if there are many.

    ``class_weight`` (None, "balanced" or a dict) multiplies each row's squared error.
    """

    def __init__(self, class_weight: ClassWeight = None) -> None:
        self.class_weight = class_weight

    def _solve(self, A: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return np.linalg.lstsq(*self._weighted(A, targets), rcond=_RANK_TOLERANCE)[0]


class ProximalSVM(Linear):
    r"""Pull each class towards its own side's plane, :math:`w \cdot x + b = \pm 1`.

    Minimises :math:`\nu \|y - Xw - b\|^2 + \|w\|^2 + b^2`, which takes one linear system.
    ``class_weight`` (None, "balanced" or a dict) multiplies each row's squared error.
    """

    def __init__(self, nu: float = 0.1, class_weight: ClassWeight = None) -> None:
        self.nu = nu
        self.class_weight = class_weight

    def _solve(self, A: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return ridge(*self._weighted(A, targets), 1 / check_positive("nu", self.nu))


class LMS(Linear):
    r"""The least-mean-squares rule: after each row, :math:`w \leftarrow w + \mu e x`.

    Here :math:`e` is that row's error, and :math:`\mu` is ``learning_rate`` over the row's
    squared length, which keeps the rule stable. The rows are shuffled once. With ``class_weight``
    ("balanced" or a dict), the heaviest class takes full steps, and the others shorter ones.
    """

    def __init__(
        self,
        learning_rate: float = 0.1,
        epochs: int = 10,
        random_state: int | None = 0,
        class_weight: ClassWeight = None,
    ) -> None:
        self.learning_rate = learning_rate
        self.epochs = epochs
        self.random_state = random_state
        self.class_weight = class_weight

    def _solve(self, A: np.ndarray, targets: np.ndarray) -> np.ndarray:
        order = check_random_state(self.random_state).permutation(len(A))
        importance = self._row_weights(targets)
        rates = check_positive("learning_rate", self.learning_rate) * importance / importance.max()
        # Each error depends linearly on the earlier ones, so one triangular system gives
        # exactly the updates of a block of rows.
        blocks = []
        for rows in np.array_split(order, math.ceil(len(A) / _LMS_BLOCK)):
            block = A[rows]
            steps = block * (rates[rows] / np.vecdot(block, block))[:, None]
            update = solve_triangular(block @ steps.T, steps, "T", lower=True, unit_diagonal=True)
            blocks.append((block, targets[rows], update.T))
        weights = np.zeros((A.shape[1], targets.shape[1]))
        for _ in range(check_count("epochs", self.epochs)):
            for block, wanted, update in blocks:
                weights += update @ (wanted - block @ weights)
        return weights


class Winnow(Linear):
    r"""Littlestone's multiplicative rule, in its balanced form for real-valued features.

    Each feature has a positive and a negative weight. After a mistake, one is multiplied and the
    other divided by :math:`\alpha^{yx}`. The rows are shuffled once. With ``class_weight``
    ("balanced" or a dict), the heaviest class takes full steps, and the others shorter ones.
    The rule never settles if the classes overlap, so its score then depends on the shuffle.
    """

    def __init__(
        self,
        alpha: float = 1.1,
        epochs: int = 10,
        random_state: int | None = 0,
        class_weight: ClassWeight = None,
    ) -> None:
        self.alpha = alpha
        self.epochs = epochs
        self.random_state = random_state
        self.class_weight = class_weight

    def _solve(self, A: np.ndarray, targets: np.ndarray) -> np.ndarray:
        order = check_random_state(self.random_state).permutation(len(A))
        importance = self._row_weights(targets)
        # Shortening a row shortens its step, but leaves it on the same side of the boundary.
        factors = targets * (importance / importance.max())[:, None]
        if len(self.classes_) == 2:
            weights = self._learn((A * factors[:, 1:])[order])
            return np.column_stack([-weights, weights])
        return np.column_stack([self._learn((A * each[:, None])[order]) for each in factors.T])

    def _learn(self, signed: np.ndarray) -> np.ndarray:
        """Weights for rows that are multiplied by their targets, so that right means positive."""
        steps = np.log1p(check_positive("alpha - 1", self.alpha - 1)) * signed
        exponents, weights = np.zeros(signed.shape[1]), np.zeros(signed.shape[1])
        for _ in range(check_count("epochs", self.epochs)):
            mistakes = 0
            for row, step in zip(signed, steps, strict=True):
                if row @ weights <= 0:
                    mistakes += 1
                    exponents = np.maximum(exponents + step, -_LARGEST_EXPONENT)
                    exponents = np.minimum(exponents, _LARGEST_EXPONENT)
                    weights = np.sinh(exponents)  # half of the positive minus the negative weight
            if mistakes == 0:
                break
        return weights / (np.abs(weights).sum() or 1)


class ELM(Linear):
    """A hidden layer of random sigmoids that is never trained, and least squares on top of it.

    After Huang, Zhu and Siew (2006). The input is standardised.

    Parameters
    ----------
    n_hidden : int
        Hidden units.
    alpha : float
        A slight ridge penalty, which stands in for the pseudo-inverse.
    class_weight : None, "balanced" or dict
        "balanced" gives each class the same total weight.
    random_state : int or None
        Seeds the hidden layer.
    """

    def __init__(
        self,
        n_hidden: int = 50,
        alpha: float = 1e-3,
        class_weight: ClassWeight = None,
        random_state: int | None = 0,
    ) -> None:
        self.n_hidden = n_hidden
        self.alpha = alpha
        self.class_weight = class_weight
        self.random_state = random_state

    def _inputs(self, X: np.ndarray, fitting: bool = False) -> np.ndarray:
        A = super()._inputs(X)
        if fitting:
            shape = (A.shape[1], check_count("n_hidden", self.n_hidden))
            self.hidden_ = check_random_state(self.random_state).standard_normal(shape)
            self.hidden_[:-1] *= 2 / np.sqrt(X.shape[1])  # so that the sigmoids do not saturate
        return np.column_stack([expit(A @ self.hidden_), A[:, -1]])

    def _solve(self, A: np.ndarray, targets: np.ndarray) -> np.ndarray:
        return ridge(*self._weighted(A, targets), check_positive("alpha", self.alpha))
