"""The mixture of experts, trained by expectation-maximisation.

Arrays have the samples on their last axis, so that a sum over classes adds long rows. ``inputs``
is (features + 1, samples) with a last row of ones; ``targets`` is (outputs, samples) and holds
weighted counts.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, optimize
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.model_selection import GroupShuffleSplit
from sklearn.utils import check_consistent_length, check_random_state
from sklearn.utils.validation import validate_data

from eegbook._core.errors import InputError
from eegbook._core.numerics import mean_and_scale, ratio
from eegbook._core.validation import (
    ClassWeight,
    MatrixLike,
    check_count,
    encode_labels,
    read_new,
    row_weights,
)

# Adding one vector to every class's weights changes nothing, so the Hessian is singular. Each
# diagonal entry is raised by these shares of itself and of the largest.
_OWN_RIDGE, _SHARED_RIDGE = 1e-8, 1e-14
# A step that is halved this often is too short to matter.
_MOST_HALVINGS = 30

# A smaller gain in the log-likelihood per sample is within the noise of single precision.
_LEAST_GAIN = 1e-6


class _Pass(NamedTuple):
    log_proba: np.ndarray
    hidden: np.ndarray  # what the last layer is given
    last: np.ndarray  # the last layer's weights


def log_softmax(scores: np.ndarray) -> np.ndarray:
    """As SciPy's, whose guards against infinity make it four times as slow on small arrays."""
    shifted = scores - scores.max(axis=0)
    return shifted - np.log(np.exp(shifted).sum(axis=0))


class SoftmaxNetwork:
    """Maximises sum(targets * log p) - alpha |weights|² / 2, a few steps at a time."""

    def __init__(
        self, n_inputs: int, n_hidden: int, n_outputs: int, alpha: float, rng: np.random.RandomState
    ) -> None:
        self.n_hidden = n_hidden
        self.n_outputs = n_outputs
        self.alpha = alpha
        self.n_first = n_hidden * n_inputs
        n_last = n_hidden + 1 if n_hidden else n_inputs
        first = rng.normal(0, n_inputs**-0.5, self.n_first)
        self.weights = np.concatenate([first, rng.normal(0, n_last**-0.5, n_outputs * n_last)])

    def _forward(self, weights: np.ndarray, inputs: np.ndarray) -> _Pass:
        weights = weights.astype(inputs.dtype)
        last = weights[self.n_first :].reshape(self.n_outputs, -1)
        hidden = inputs
        if self.n_hidden:
            hidden = np.empty((self.n_hidden + 1, inputs.shape[1]), inputs.dtype)
            np.matmul(weights[: self.n_first].reshape(self.n_hidden, -1), inputs, out=hidden[:-1])
            # tanh(a) = 2 sigmoid(2a) - 1: the same networks, and quicker to compute and train.
            np.tanh(hidden[:-1], out=hidden[:-1])
            hidden[-1] = 1
        return _Pass(log_softmax(last @ hidden), hidden, last)

    def log_proba(self, inputs: np.ndarray) -> np.ndarray:
        return self._forward(self.weights, inputs).log_proba

    def penalty(self) -> float:
        return 0.5 * self.alpha * float(self.weights @ self.weights)

    def loss(
        self, weights: np.ndarray, inputs: np.ndarray, targets: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """Minus the objective, and its gradient by back-propagation."""
        log_p, hidden, last = self._forward(weights, inputs)
        error = np.exp(log_p) * targets.sum(axis=0) - targets
        gradient = self.alpha * weights
        gradient[self.n_first :] += (error @ hidden.T).ravel()
        if self.n_hidden:
            back, units = last[:, :-1].T @ error, hidden[:-1]
            # The slope of tanh is 1 - tanh², worked out in place to save two large arrays.
            back *= np.subtract(1, np.square(units, out=units), out=units)
            gradient[: self.n_first] += (back @ inputs.T).ravel()
        fit = np.sum(targets * log_p, dtype=float)
        return float(0.5 * self.alpha * weights @ weights - fit), gradient

    def improve(self, inputs: np.ndarray, targets: np.ndarray, steps: int) -> None:
        """One M step. It never lowers the objective, which is all that EM needs."""
        if self.n_hidden:
            self.weights = optimize.minimize(
                self.loss,
                self.weights,
                (inputs, targets),
                method="L-BFGS-B",
                jac=True,
                options={"maxiter": steps},
            ).x
        else:
            self._irls(inputs.astype(float, copy=False), targets)

    def _irls(self, inputs: np.ndarray, targets: np.ndarray) -> None:
        """A Newton step (a reweighted least-squares fit), halved until it helps."""
        before, gradient = self.loss(self.weights, inputs, targets)
        proba, counts = np.exp(self.log_proba(inputs)), targets.sum(axis=0)
        spread = (proba[:, None] * inputs).reshape(-1, inputs.shape[1])
        hessian = linalg.block_diag(*[(inputs * (counts * row)) @ inputs.T for row in proba])
        hessian -= (spread * counts) @ spread.T
        diagonal = hessian.diagonal()
        ridge = self.alpha + _OWN_RIDGE * diagonal + _SHARED_RIDGE * (diagonal.max() or 1.0)
        step = np.linalg.solve(hessian + np.diag(ridge), gradient)
        for _ in range(_MOST_HALVINGS):
            after, _gradient = self.loss(self.weights - step, inputs, targets)
            if after <= before:
                self.weights = self.weights - step
                return
            step /= 2


class _Samples(NamedTuple):
    inputs: np.ndarray  # (features + 1, samples)
    codes: np.ndarray
    weights: np.ndarray


class MixtureOfExperts(ClassifierMixin, BaseEstimator):
    r"""A softmax gate that shares out the input space among several classifiers.

    The model is :math:`P(y \mid x) = \sum_i g_i(x)\, P_i(y \mid x)` (Jordan and Jacobs 1994). The
    E step gives each expert its responsibility for each sample. The M step refits the gate and
    the experts to those weights: by one step of IRLS for a linear network, and by ``m_steps``
    steps of L-BFGS for one with a hidden layer. Features are standardised inside ``fit``.

    Parameters
    ----------
    n_experts : int
        How many experts.
    expert_hidden, gate_hidden : int
        Sigmoid hidden units in each expert and in the gate; 0 gives the linear form.
    alpha : float
        The weight of the squared-norm penalty, against the summed log-likelihood.
    max_iter : int
        The most EM iterations.
    m_steps : int
        Gradient steps in each M step of a network with a hidden layer.
    target_mse : float
        Stop once the mean squared error of the training outputs is below this.
    validation_fraction : float
        If above 0, hold out this share of the samples (of the groups, if ``fit`` gets any), and
        keep the weights that explain them best.
    patience : int
        Stop after this many iterations without a gain (on the held-out samples, if any).
    random_state : int
        Seeds the first weights and the held-out part.
    class_weight : None, "balanced" or dict
        A sample of weight 2 counts as two samples, in training and in the held-out part.
        "balanced" gives each class the same total weight.

    Attributes
    ----------
    log_likelihood_ : array (iterations + 1,)
        The penalised log-likelihood per training sample, which EM never lowers.
    validation_log_likelihood_ : array
        The log-likelihood per held-out sample; empty if there are none.
    """

    # Asks for the groups under scikit-learn's metadata routing.
    __metadata_request__fit = {"groups": True}

    def __init__(
        self,
        n_experts: int = 5,
        *,
        expert_hidden: int = 0,
        gate_hidden: int = 0,
        alpha: float = 0.1,
        max_iter: int = 100,
        m_steps: int = 10,
        target_mse: float = 0.0,
        validation_fraction: float = 0.0,
        patience: int = 10,
        random_state: int | None = 0,
        class_weight: ClassWeight = None,
    ) -> None:
        self.n_experts = n_experts
        self.expert_hidden = expert_hidden
        self.gate_hidden = gate_hidden
        self.alpha = alpha
        self.max_iter = max_iter
        self.m_steps = m_steps
        self.target_mse = target_mse
        self.validation_fraction = validation_fraction
        self.patience = patience
        self.random_state = random_state
        self.class_weight = class_weight

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Run EM. ``groups`` only keeps each group on one side of the held-out part."""
        self._check_parameters()
        X, y = validate_data(self, X, y, dtype=[np.float64, np.float32])
        self.classes_, codes = encode_labels(y)
        rng = check_random_state(self.random_state)
        self._mean, self._scale = mean_and_scale(X)
        train_rows, held_rows = self._hold_out(X, groups, rng)

        # Single precision halves the time of the hidden layers; sums stay in double.
        dtype = np.float32 if self.expert_hidden or self.gate_hidden else np.float64
        weights = row_weights(self.class_weight, self.classes_[codes]).astype(dtype)

        def samples(rows: np.ndarray) -> _Samples:
            if not weights[rows].any():
                raise InputError("All training or held-out rows weigh 0. Raise their class_weight.")
            return _Samples(self._inputs(X[rows]).astype(dtype), codes[rows], weights[rows])

        n_inputs, n_classes = X.shape[1] + 1, len(self.classes_)
        self._gate = SoftmaxNetwork(n_inputs, self.gate_hidden, self.n_experts, self.alpha, rng)
        self._experts = [
            SoftmaxNetwork(n_inputs, self.expert_hidden, n_classes, self.alpha, rng)
            for _ in range(self.n_experts)
        ]
        self._run_em(samples(train_rows), samples(held_rows) if len(held_rows) else None)
        return self

    def _run_em(self, train: _Samples, held: _Samples | None) -> None:
        networks = [self._gate, *self._experts]
        targets = np.eye(len(self.classes_), dtype=train.inputs.dtype)[:, train.codes]
        history, held_history = [], []
        best, best_at = -np.inf, 0
        kept = [network.weights for network in networks]
        for iteration in range(self.max_iter + 1):
            joint = self._joint(train.inputs)
            responsibility, likelihood = _e_step(joint, train)
            penalty = sum(network.penalty() for network in networks)
            history.append(likelihood - penalty / train.weights.sum(dtype=float))
            watched = history[-1]
            if held is not None:
                _, watched = _e_step(self._joint(held.inputs), held)
                held_history.append(watched)
            if watched > best + _LEAST_GAIN:
                best, best_at = watched, iteration
                kept = [network.weights for network in networks]
            if iteration in (self.max_iter, best_at + self.patience):
                break
            if self.target_mse > 0:
                squares = (np.exp(joint).sum(axis=0) - targets) ** 2
                if np.mean(squares * train.weights) / train.weights.mean() < self.target_mse:
                    break
            self._gate.improve(train.inputs, responsibility, self.m_steps)
            for expert, share in zip(self._experts, responsibility, strict=True):
                expert.improve(train.inputs, targets * share, self.m_steps)

        for network, weights in zip(networks, kept, strict=True):
            network.weights = weights
        self.log_likelihood_ = np.array(history)
        self.validation_log_likelihood_ = np.array(held_history)
        self.n_iter_ = iteration

    def predict_proba(self, X: MatrixLike) -> np.ndarray:
        """The experts' class probabilities, weighted by the gate."""
        return np.exp(self._joint(self._inputs(read_new(self, X)))).sum(axis=0).T

    def predict(self, X: MatrixLike) -> np.ndarray:
        """The most probable class."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def gate_proba(self, X: MatrixLike) -> np.ndarray:
        """The weight that the gate gives each expert: (samples, experts)."""
        inputs = self._inputs(read_new(self, X))
        return np.exp(self._gate.log_proba(inputs)).T

    def _check_parameters(self) -> None:
        for name in ("n_experts", "max_iter", "m_steps", "patience"):
            check_count(name, getattr(self, name))
        for name in ("expert_hidden", "gate_hidden"):
            check_count(name, getattr(self, name), 0)
        if not (self.alpha >= 0 and 0 <= self.validation_fraction < 1):
            raise InputError("alpha must be 0 or more, and validation_fraction from 0 to below 1.")

    def _hold_out(
        self, X: np.ndarray, groups: ArrayLike, rng: np.random.RandomState
    ) -> tuple[np.ndarray, np.ndarray]:
        rows = np.arange(len(X))
        if not self.validation_fraction:
            return rows, rows[:0]
        check_consistent_length(X, groups)
        splitter = GroupShuffleSplit(1, test_size=self.validation_fraction, random_state=rng)
        return next(splitter.split(X, groups=rows if groups is None else groups))

    def _inputs(self, X: np.ndarray) -> np.ndarray:
        inputs = np.ones((X.shape[1] + 1, len(X)))
        inputs[:-1] = ratio(X - self._mean, self._scale).T
        return inputs

    def _joint(self, inputs: np.ndarray) -> np.ndarray:
        """log P(expert, class | x): (experts, classes, samples)."""
        experts = np.stack([expert.log_proba(inputs) for expert in self._experts])
        return self._gate.log_proba(inputs)[:, None] + experts


def _e_step(joint: np.ndarray, samples: _Samples) -> tuple[np.ndarray, float]:
    """How each sample's weight is shared among the experts, and the mean log-likelihood."""
    observed = np.ascontiguousarray(joint[:, samples.codes, np.arange(len(samples.codes))])
    total = np.logaddexp.reduce(observed, axis=0)
    mean = np.sum(samples.weights * total, dtype=float) / samples.weights.sum(dtype=float)
    return samples.weights * np.exp(observed - total), float(mean)
