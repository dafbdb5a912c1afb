"""Common spatial patterns, one class against the rest."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.covariance import shrunk_covariance
from sklearn.utils.validation import check_is_fitted

from eegbook._core.errors import InputError
from eegbook._core.numerics import principal_axes, ratio
from eegbook._core.validation import check_count, encode_labels
from eegbook.features._signals import band_pass, centre, check_signals


def covariances(signals: np.ndarray, shrinkage: float = 0) -> np.ndarray:
    """Each trial's channel covariance, pulled this far towards a multiple of the identity."""
    centred = centre(np.asarray(signals, dtype=float))
    matrices = centred @ centred.swapaxes(1, 2) / centred.shape[-1]
    if not shrinkage:
        return matrices
    # A flat trial would have no logarithm, so it gets a little of the largest trial's power.
    powers = matrices.diagonal(axis1=1, axis2=2).mean(axis=1)
    matrices[powers == 0] = shrinkage * powers.max() * np.eye(matrices.shape[1])
    return shrunk_covariance(matrices, shrinkage)


def _unit_trace(matrices: np.ndarray) -> np.ndarray:
    return ratio(matrices, np.einsum("nii->n", matrices)[:, None, None])


def _spatial_filters(
    matrices: np.ndarray, y: ArrayLike, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The filters and the patterns, ``count`` for each class, from covariances of trace 1."""
    classes, codes = encode_labels(np.asarray(y))
    check_count("n_filters", count)
    members = codes == np.arange(len(classes))[:, None]
    sums = np.tensordot(members.astype(float), matrices, axes=1)
    filters, patterns = [], []
    for code in range(1 if len(classes) == 2 else len(classes)):
        own = sums[code] / members[code].sum()
        both = own + np.delete(sums, code, axis=0).sum(axis=0) / (~members[code]).sum()
        variances, axes = principal_axes(both)
        if len(variances) < count:
            raise InputError(
                f"{count} filters a class were asked for, but the signals span only "
                f"{len(variances)} dimensions. Lower n_filters."
            )
        whitener = axes / np.sqrt(variances)
        shares, turns = np.linalg.eigh(whitener.T @ own @ whitener)
        # Of two classes, the second has what the first leaves, so one solution serves both.
        merits = [shares, 1 - shares] if len(classes) == 2 else [np.abs(shares - 0.5)]
        for merit in merits:
            filters.append((whitener @ turns[:, np.argsort(-merit)[:count]]).T)
            patterns.append(filters[-1] @ both)
    # A filter's sign is arbitrary. Make each pattern's strongest channel positive.
    signs = [[np.sign(pattern[np.abs(pattern).argmax()])] for pattern in np.vstack(patterns)]
    return np.vstack(filters) * signs, np.vstack(patterns) * signs


class OneVsRestCSP(TransformerMixin, BaseEstimator):
    """For each class, the mixtures of channels whose power most sets it apart from the rest.

    The filters solve :math:`C_c w = \\lambda (C_c + C_{rest}) w`, where each trial's covariance is
    first divided by its trace. Those with λ farthest from ½ are kept; with two classes, those
    with the largest, as the smallest are the other class's. Only the directions that the data
    span are searched, so average-referenced and ICA-cleaned signals work. MNE's CSP has no
    one-against-rest form.

    Parameters
    ----------
    n_filters : int
        Filters for each class.
    band, sfreq : optional
        Learn from this band (low, high) of signals at this rate. The filters are still applied
        to the whole signal. By default ``fit`` takes signals that are already band-passed.

    Attributes
    ----------
    filters_, patterns_ : array (classes × n_filters, channels)
        A filter extracts a source; its pattern shows how that source spreads over the scalp.
    names_ : list of str
        Such as ``left-1``.
    """

    def __init__(
        self,
        n_filters: int = 5,
        band: tuple[float, float] | None = None,
        sfreq: float | None = None,
    ) -> None:
        self.n_filters = n_filters
        self.band = band
        self.sfreq = sfreq

    def fit(self, X: np.ndarray, y: ArrayLike) -> Self:
        """Fit to signals (trials, channels, samples)."""
        X = check_signals(X)
        if self.band is not None:
            if self.sfreq is None:
                raise InputError("A band needs the sampling rate. Give sfreq too.")
            X = band_pass(X, self.sfreq, *self.band)
        matrices = _unit_trace(covariances(X))
        self.filters_, self.patterns_ = _spatial_filters(matrices, y, self.n_filters)
        self.names_ = [f"{name}-{i + 1}" for name in np.unique(y) for i in range(self.n_filters)]
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        """The filtered signals (trials, classes × n_filters, samples)."""
        check_is_fitted(self)
        return self.filters_ @ check_signals(X, count=self.filters_.shape[1])


class CovarianceCSP(TransformerMixin, BaseEstimator):
    """The log power of each of :class:`OneVsRestCSP`'s sources, from the trials' covariances."""

    def __init__(self, n_filters: int = 3) -> None:
        self.n_filters = n_filters

    def fit(self, X: np.ndarray, y: ArrayLike) -> Self:
        """Fit to covariances (trials, channels, channels)."""
        count = min(self.n_filters, X.shape[1])
        self.filters_, self.patterns_ = _spatial_filters(_unit_trace(X), y, count)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        """A filter w gives a source of power wᵀCw."""
        return np.log(np.vecdot(self.filters_ @ X, self.filters_))
