"""The predictions of scikit-learn's default LDA, without the cost of building the estimator.

On a few features, checking its input takes scikit-learn far longer than the algebra does. Wherever
the two could differ, as with nearly dependent columns or a near tie, the fit is left to it.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

_DEFAULTS = LinearDiscriminantAnalysis().get_params()
# scikit-learn drops directions whose spread is below 1e-4 of the usual one. This keeps well clear.
_LEAST_SPREAD = 1e-2
# Scores agree with scikit-learn's to well within this share of their size.
_TOO_CLOSE = 1e-6
# A column this far from 0, in standard deviations, loses too many digits for that to hold.
_MOST_OFFSET = 1e4


def is_plain_lda(model: Any) -> bool:
    """Whether this is LDA with its defaults, in a version that these formulas describe."""
    if type(model) is not LinearDiscriminantAnalysis:
        return False
    for name, default in _DEFAULTS.items():
        value = getattr(model, name)
        if type(value) is not type(default) or value != default:
            return False
    return _formulas_hold()


@cache
def _formulas_hold() -> bool:
    """Versions of scikit-learn differ in what they divide the pooled covariance by."""
    X, codes = np.random.default_rng(0).normal(size=(10, 2)), np.arange(10) % 3
    own = _scores(X, codes, X)
    theirs = LinearDiscriminantAnalysis().fit(X, codes).decision_function(X)
    return own is not None and np.allclose(own, theirs)


def _scores(train: np.ndarray, codes: np.ndarray, test: np.ndarray) -> np.ndarray | None:
    """Each class's discriminant (test rows, classes), or None if the table is ill-conditioned."""
    counts = np.bincount(codes)
    priors = counts / len(codes)
    means = (codes == np.arange(len(counts))[:, None]) @ train / counts[:, None]
    centre = priors @ means
    within = train - means[codes]
    scale = within.std(axis=0)
    if not (np.abs(centre) < _MOST_OFFSET * scale).all():
        return None
    within /= scale
    variances, axes = np.linalg.eigh(within.T @ within / len(codes))
    if variances[0] < _LEAST_SPREAD**2:
        return None
    whitener = axes / np.sqrt(variances) / scale[:, None]
    centres = (means - centre) @ whitener
    if len(counts) > 2:  # the class means may nearly lie on a line
        spreads = np.linalg.svd(np.sqrt(priors)[:, None] * centres, compute_uv=False)
        if spreads[: len(counts) - 1].min() <= _LEAST_SPREAD * spreads[0]:
            return None
    return (test - centre) @ whitener @ centres.T - (centres**2).sum(axis=1) / 2 + np.log(priors)


def _is_plain_table(X: Any) -> bool:
    if type(X) is not np.ndarray or X.ndim != 2 or X.dtype != float:
        return False
    return bool(np.isfinite(X).all())


def lda_predictions(train: Any, y: np.ndarray, tests: Sequence[Any]) -> list[np.ndarray] | None:
    """The classes for each test set, or None if scikit-learn's might differ."""
    if not all(_is_plain_table(X) and X.shape[1] == train.shape[1] for X in (train, *tests)):
        return None
    classes, codes = np.unique(y, return_inverse=True)
    if len(classes) < 2 or not 0 < train.shape[1] <= len(train) - len(classes):
        return None
    scores = _scores(train, codes, np.vstack(tests))
    if scores is None:
        return None
    second, best = np.sort(scores, axis=1)[:, -2:].T
    if not (best - second > _TOO_CLOSE * np.abs(scores).max(axis=1)).all():
        return None
    ends = np.cumsum([len(X) for X in tests])[:-1]
    return np.split(classes[scores.argmax(axis=1)], ends)
