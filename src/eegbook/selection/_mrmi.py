"""Feature extraction by maximising Rényi's mutual information (MRMI-SIG).

The entropies leave out the Gaussian kernel's constant, which cancels in their difference.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin, clone
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import Tags, check_random_state

from eegbook._core.channels import channel_blocks
from eegbook._core.errors import InputError
from eegbook._core.numerics import FLOOR, blocks, mean_and_scale, principal_axes, ratio
from eegbook._core.steps import fitted_copies
from eegbook._core.validation import (
    MatrixLike,
    at_most_all,
    check_choice,
    check_count,
    check_positive,
    encode_labels,
    read_new,
    read_training,
)

PAIRS = ("consecutive", "all")
_MOST_PAIRS = 250_000  # held at once
_TINY = np.finfo(float).tiny

# An ascent that gains fewer than ten steps in this many passes is circling its peak.
_PATIENCE = 50
# A shorter gradient is rounding error, as when the projection spans all the data.
_LEAST_GRADIENT = 1e-10
# A kernel as wide as the data blurs two peaks into one. At this share of that, they stay apart.
_WIDTH_FOR_SHAPES = 0.5


class Information:
    """The information in ``X @ W`` as a function of W. Classes of one row have no pairs.

    ``X`` is (rows, features). Several tables of the same rows can be measured at once: ``X``,
    ``sigma``, W and the results then each have a first axis, with one entry for each table.
    """

    def __init__(self, X: np.ndarray, codes: np.ndarray, sigma: Any, pairs: str) -> None:
        sizes = np.bincount(codes)
        if sizes.max() < 2:
            raise InputError("Every class has only one row; give at least two rows of a class.")
        usable = sizes[codes] > 1
        self.X = X.compress(usable, axis=-2)
        self.variance = np.square(sigma)[..., None]
        self.pairs = pairs
        codes = np.unique(codes[usable], return_inverse=True)[1]
        self.codes = codes.astype(np.min_scalar_type(codes.max()))  # small integers sort faster
        # There is one entropy of all rows, then one of each class.
        sizes = np.array([len(codes), *np.bincount(codes)])
        self.signs = np.array([1, *(-sizes[1:] / len(codes))])
        self.n_pairs = sizes - 1
        self.starts = np.cumsum(self.n_pairs) - self.n_pairs
        # The chain holds all rows, then each class's rows. No pair spans two of those sets.
        self.earlier = np.delete(np.arange(sizes.sum()), np.cumsum(sizes) - 1)
        self.later = self.earlier + 1

    def __call__(self, W: np.ndarray, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The value and the gradient, with the rows in this order."""
        if self.pairs == "consecutive":
            return self._consecutive(W, order)
        value, gradient = np.empty(W.shape[:-2]), np.empty(W.shape)
        for table in np.ndindex(value.shape):
            X, variance = self.X[table], self.variance[table]
            sets = [X] + [X[self.codes == code] for code in range(len(self.signs) - 1)]
            entropies = [_entropy_of_all_pairs(rows, W[table], variance) for rows in sets]
            values, gradients = zip(*entropies, strict=True)
            value[table] = self.signs @ values
            gradient[table] = np.tensordot(self.signs, gradients, 1)
        return value, gradient

    def _consecutive(self, W: np.ndarray, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        by_class = order[self.codes[order].argsort(kind="stable")]
        chain = np.concatenate([order, by_class])
        F = self.X @ W
        gaps = F.take(chain[self.later], axis=-2) - F.take(chain[self.earlier], axis=-2)
        kernel = np.exp(np.vecdot(gaps, gaps) / (-4 * self.variance)) + _TINY
        totals = np.add.reduceat(kernel, self.starts, axis=-1)
        kernel /= totals.repeat(self.n_pairs, axis=-1)
        kernel *= (self.signs / (2 * self.variance)).repeat(self.n_pairs, axis=-1)
        value = np.vecdot(self.signs, np.log(self.n_pairs / totals))
        # Each pair pulls on its two rows. Summing by row first keeps X out of the shuffling.
        pulls = np.zeros((*W.shape[:-2], len(chain) + 1, W.shape[-1]))
        pulls[..., self.later, :] = kernel[..., None] * gaps
        pulls = pulls[..., :-1, :] - pulls[..., 1:, :]
        # A row stands in the chain twice: among all rows, and then in its class.
        by_row = pulls.take(order.argsort(), axis=-2)
        by_row += pulls.take(len(order) + by_class.argsort(), axis=-2)
        return value, self.X.mT @ by_row


def _entropy_of_all_pairs(
    X: np.ndarray, W: np.ndarray, variance: np.ndarray
) -> tuple[float, np.ndarray]:
    F, n = X @ W, len(X)
    squares = np.vecdot(F, F)
    pulls, total = np.empty_like(F), _TINY
    for rows in blocks(n, n, _MOST_PAIRS):
        gaps = squares[rows, None] + squares - 2 * F[rows] @ F.T
        kernel = np.exp(gaps / (-4 * variance))
        np.fill_diagonal(kernel[:, rows], 0)
        pulls[rows] = kernel.sum(axis=1)[:, None] * F[rows] - kernel @ F
        total += kernel.sum()
    return np.log(n * (n - 1)) - np.log(total), X.T @ pulls / (total * variance)


def renyi_information(features: Any, y: np.ndarray, sigma: float, pairs: str = "all") -> float:
    r"""The quantity that :class:`MRMI` climbs, in nats, for features (rows, d) or (rows,).

    It is :math:`H_2(F) - \sum_j (N_j / N) H_2(F \mid j)`, where :math:`H_2` is minus the log of
    the mean Gaussian kernel, of variance :math:`2\sigma^2`, over ``"all"`` pairs of different
    rows or over ``"consecutive"`` ones.
    """
    check_choice("pairs", pairs, PAIRS)
    F = np.asarray(features, dtype=float).reshape(len(y), -1)
    codes = encode_labels(np.asarray(y))[1]
    measure = Information(F - F.mean(axis=0), codes, check_positive("sigma", sigma), pairs)
    return float(measure(np.eye(F.shape[1]), np.arange(len(measure.X)))[0])


class _Start(NamedTuple):
    white: np.ndarray  # the whitened rows
    whitener: np.ndarray
    codes: np.ndarray
    projection: np.ndarray


class _Ascent(NamedTuple):
    projection: np.ndarray
    history: np.ndarray


def _ledoit_wolf(Z: np.ndarray, variances: np.ndarray, n_live: int) -> float:
    """Ledoit and Wolf's (2004) shrinkage from the eigenvalues, so that no p × p matrix is made.

    On 60 rows of 5,000 features, scikit-learn's ``ledoit_wolf_shrinkage`` takes several times as
    long as the whole fit.
    """
    size = variances @ variances
    noise = (np.mean(np.vecdot(Z, Z) ** 2) - size) / len(Z)
    distance = size - n_live
    return float(np.clip(noise / distance, 0, 1)) if distance > FLOOR else 0.0


def _sizes(matrices: np.ndarray) -> np.ndarray:
    """The root of each matrix's sum of squares."""
    flat = matrices.reshape(len(matrices), -1)
    return np.sqrt(np.vecdot(flat, flat))


def _start(X: np.ndarray, codes: np.ndarray, d: int) -> np.ndarray:
    """The directions along which the classes differ most, in mean or in spread."""
    parts = [X[codes == code] for code in range(codes.max() + 1)]
    shares = np.bincount(codes) / len(codes)
    means = np.array([part.mean(axis=0) for part in parts])
    pairs = zip(parts, means, strict=True)
    spreads = np.array([(part - mean).T @ (part - mean) / len(part) for part, mean in pairs])
    spreads -= np.tensordot(shares, spreads, 1)
    contrast = (shares * means.T) @ means + np.tensordot(shares, spreads @ spreads, 1) / 2
    return np.linalg.eigh(contrast).eigenvectors[:, ::-1][:, :d]


class MRMI(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    r"""Project onto the directions that carry most information about the class.

    This is MRMI-SIG (Hild, Erdogmus, Torkkola and Principe 2006), for any number of classes. The
    columns are standardised and whitened, and an orthonormal projection climbs the analytic
    gradient of :func:`renyi_information`. It starts from the directions in which the classes
    differ most in mean or covariance.

    Parameters
    ----------
    n_components : int
        The dimension d of the output. Components beyond the rank of the data are zero.
    pairs : {"consecutive", "all"}
        Estimate entropy from consecutive rows, reshuffled at each pass, in time that grows as
        N; or from all pairs, without noise, in time that grows as N².
    sigma : float or None
        The kernel's width in whitened units. None is the standard deviation of the starting
        projection: on simulations, a narrower kernel lets the ascent stray from a planted
        difference in mean or spread. A difference in shape alone needs a narrower one, so with
        ``n_init`` above 1, None is half of that.
    shrinkage : "auto" or float
        How far the correlation matrix is pulled towards the identity before whitening, from 0 to
        1. "auto" is Ledoit and Wolf's estimate.
    learning_rate : float
        The first step's length, in radians. The step is halved whenever 50 passes have ended
        less than ten steps from where they began.
    tol : float
        Stop when the step is shorter than this.
    max_iter : int
        Stop after this many passes in any case.
    n_init : int
        The ascent finds a local peak. Above 1, it is repeated from random starts and the highest
        peak is kept, which helps if the classes share their means and covariances.
    random_state : int or None
        Seeds the reshuffling and those starts.

    Attributes
    ----------
    components_ : array (n_components, features)
        ``transform`` gives ``(X - mean_) @ components_.T``.
    information_ : array (n_iter\_,)
        The estimate at each pass, in nats.
    sigma_, shrinkage_ : float
        The values used.
    """

    def __init__(
        self,
        n_components: int = 2,
        *,
        pairs: str = "consecutive",
        sigma: float | None = None,
        shrinkage: str | float = "auto",
        learning_rate: float = 0.05,
        tol: float = 0.01,
        max_iter: int = 500,
        n_init: int = 1,
        random_state: int | None = 0,
    ) -> None:
        self.n_components = n_components
        self.pairs = pairs
        self.sigma = sigma
        self.shrinkage = shrinkage
        self.learning_rate = learning_rate
        self.tol = tol
        self.max_iter = max_iter
        self.n_init = n_init
        self.random_state = random_state

    def fit(self, X: MatrixLike, y: np.ndarray) -> Self:
        """Find the projection of ``X`` (rows, features) for the classes ``y``."""
        self._fit_together([self], [self._prepare(X, y)])
        return self

    def _fitted_copies(self, tables: Sequence[np.ndarray], y: np.ndarray) -> list[Self]:
        """What ``clone(self).fit(table, y)`` gives for each table, in a fraction of the time.

        A pass over a small table is mostly the cost of calling NumPy. Copies with one seed
        reshuffle their rows alike, so they can climb side by side and share those calls.
        """
        copies = [clone(self) for _ in tables]
        starts = [copy._prepare(table, y) for copy, table in zip(copies, tables, strict=True)]
        same_orders = isinstance(self.random_state, int) and self.n_init == 1
        same_shapes = len({start.whitener.shape for start in starts}) == 1
        if self.pairs == "consecutive" and same_orders and same_shapes:
            self._fit_together(copies, starts)
        else:
            for copy, start in zip(copies, starts, strict=True):
                copy._fit_together([copy], [start])
        return copies

    def _prepare(self, X: MatrixLike, y: np.ndarray) -> _Start:
        check_choice("pairs", self.pairs, PAIRS)
        X, codes = read_training(self, X, y)
        self._n_features_out = at_most_all("n_components", self.n_components, X.shape[1])
        whitener = self._whitener(X)
        white = (X - self.mean_) @ whitener
        W = _start(white, codes, min(self._n_features_out, white.shape[1]))
        n_init = check_count("n_init", self.n_init)
        usual = np.std(white @ W) * (1 if n_init == 1 else _WIDTH_FOR_SHAPES)
        self.sigma_ = usual if self.sigma is None else check_positive("sigma", self.sigma)
        return _Start(white, whitener, codes, W)

    def _fit_together(self, models: Sequence["MRMI"], starts: Sequence[_Start]) -> None:
        white = np.array([start.white for start in starts])
        sigmas = [model.sigma_ for model in models]
        information = Information(white, starts[0].codes, sigmas, self.pairs)
        rng = check_random_state(self.random_state)
        origins = [np.array([start.projection for start in starts])]
        for _ in range(self.n_init - 1):
            origins.append(np.linalg.qr(rng.standard_normal(origins[0].shape)).Q)
        tries = [self._climb(information, W, rng) for W in origins]
        for model, start, *ascents in zip(models, starts, *tries, strict=True):
            best = max(ascents, key=lambda ascent: ascent.history[-_PATIENCE:].mean())
            model._keep(start, best)

    def _keep(self, start: _Start, ascent: _Ascent) -> None:
        W, self.information_ = ascent
        self.n_iter_ = len(self.information_)
        # A direction's sign is arbitrary. Make its most extreme row positive, in any unit.
        outputs, d = start.white @ W, W.shape[1]
        W = W * np.sign(outputs[np.abs(outputs).argmax(axis=0), np.arange(d)])
        self.components_ = np.pad((start.whitener @ W).T, [(0, self._n_features_out - d), (0, 0)])

    def _whitener(self, X: np.ndarray) -> np.ndarray:
        self.mean_, scale = mean_and_scale(X)
        if not scale.any():
            raise InputError("Every column is constant, so there is nothing to project.")
        Z = ratio(X - self.mean_, scale)
        wide = Z.shape[1] > len(Z)  # the smaller Gram matrix has the same nonzero eigenvalues
        variances, axes = principal_axes((Z @ Z.T if wide else Z.T @ Z) / len(Z))
        if wide:
            axes = Z.T @ axes / np.sqrt(len(Z) * variances)
        if self.shrinkage == "auto":
            self.shrinkage_ = _ledoit_wolf(Z, variances, int(np.count_nonzero(scale)))
        elif isinstance(self.shrinkage, str) or not 0 <= self.shrinkage <= 1:
            raise InputError(f"shrinkage must be 'auto' or from 0 to 1, not {self.shrinkage!r}.")
        else:
            self.shrinkage_ = self.shrinkage
        shrunk = (1 - self.shrinkage_) * variances + self.shrinkage_
        return ratio(axes / np.sqrt(shrunk), scale[:, None])

    def _climb(self, information: Information, W: np.ndarray, rng: Any) -> list[_Ascent]:
        """One ascent for each table, from the projections W (tables, features, d)."""
        history = []
        ended: dict[int, _Ascent] = {}
        steps, earlier = np.full(len(W), check_positive("learning_rate", self.learning_rate)), W
        tol = check_positive("tol", self.tol, or_zero=True)
        for passes in range(1, check_count("max_iter", self.max_iter) + 1):
            values, gradient = information(W, rng.permutation(len(information.codes)))
            history.append(values)
            gradient -= W @ (W.mT @ gradient)  # turning within the subspace changes nothing
            lengths = _sizes(gradient)
            for table in np.flatnonzero((steps < tol) | (lengths < _LEAST_GRADIENT)).tolist():
                if table not in ended:  # it moves on with the others, but that is not kept
                    ended[table] = _Ascent(W[table], np.array(history)[:, table].copy())
            if len(ended) == len(W):
                break
            W = W + (steps / np.maximum(lengths, _LEAST_GRADIENT))[:, None, None] * gradient
            W = W @ np.linalg.inv(np.linalg.cholesky(W.mT @ W)).mT  # orthonormal again
            if passes % _PATIENCE == 0:
                moved = _sizes(W - earlier @ (earlier.mT @ W))
                steps[moved < steps * _PATIENCE / 5] /= 2
                earlier = W
        histories = np.array(history).T.copy()
        return [ended.get(table, _Ascent(W[table], histories[table])) for table in range(len(W))]

    def transform(self, X: MatrixLike) -> np.ndarray:
        """The projected rows."""
        return (read_new(self, X) - self.mean_) @ self.components_.T

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class PerChannel(TransformerMixin, BaseEstimator):
    """Fit a copy of ``transformer`` to each channel's columns, and join their outputs.

    The columns are ``n_channels`` equal, consecutive blocks. A channel whose columns are all
    constant gives zeros. ``transformer`` may be ``"passthrough"``.
    """

    __metadata_request__fit = {"groups": True}

    def __init__(self, transformer: Any, n_channels: int = 1) -> None:
        self.transformer = transformer
        self.n_channels = n_channels

    def fit(self, X: MatrixLike, y: np.ndarray, groups: np.ndarray | None = None) -> Self:
        """Fit every channel's transformer on the same rows."""
        X, codes = read_training(self, X, y)
        step = FunctionTransformer() if self.transformer == "passthrough" else self.transformer
        self.columns_ = channel_blocks(X, self.n_channels)
        tables = [X[:, columns] for columns in self.columns_.values()]
        if type(step) is MRMI:  # a subclass may fit in a way of its own
            fitted = step._fitted_copies(tables, codes)
        else:
            fitted = fitted_copies(step, tables, codes, groups)
        self.transformers_ = dict(zip(self.columns_, fitted, strict=True))
        return self

    def transform(self, X: MatrixLike) -> np.ndarray:
        """The channels' outputs, side by side."""
        X = read_new(self, X)
        outputs = {
            channel: self.transformers_[channel].transform(X[:, columns])
            for channel, columns in self.columns_.items()
        }
        flat = np.zeros_like(next(iter(outputs.values())))
        return np.hstack([outputs.get(channel, flat) for channel in range(self.n_channels)])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
