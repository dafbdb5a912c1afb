"""Removing blinks with Infomax ICA."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import kurtosis
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from eegbook._core.cache import remembered
from eegbook._core.errors import InputError
from eegbook._core.numerics import principal_axes
from eegbook.features._signals import centre, check_signals

# Enough to find a source as strong as the blinks; Infomax's time grows with the samples.
_MOST_SAMPLES = 8000
# A blink source follows the eye channel, and is far spikier than a Gaussian.
_LEAST_CORRELATION, _LEAST_KURTOSIS = 0.5, 1.0


def _infomax(white: np.ndarray, random_state: Any) -> np.ndarray:
    from mne import use_log_level
    from mne.preprocessing import infomax

    with use_log_level("error"):
        return infomax(white, extended=False, w_change=1e-7, random_state=random_state)


_seeded_infomax = remembered(megabytes=1)(_infomax)


class BlinkRemover(TransformerMixin, BaseEstimator):
    """Unmix the channels with MNE's Infomax ICA, and subtract the source that is the blinks.

    That is the source most correlated with the eye channel, if the correlation is above 0.5 and
    the source is spiky (excess kurtosis above 1). Otherwise nothing is subtracted. ICA sees at
    most 8,000 evenly spaced samples. Each trial loses its mean.

    Parameters
    ----------
    eye : int
        The index of a channel on the forehead.
    random_state : int
        Seeds Infomax.

    Attributes
    ----------
    found_ : bool
        Whether a blink source was found.
    cleaner_ : array (channels, channels)
        Multiplies each trial.
    """

    def __init__(self, eye: int = -1, random_state: int = 0) -> None:
        self.eye = eye
        self.random_state = random_state

    def fit(self, X: np.ndarray, y: ArrayLike | None = None) -> Self:
        """Fit to signals (trials, channels, samples). No labels are used."""
        X = check_signals(X)
        if not -X.shape[1] <= self.eye < X.shape[1]:
            raise InputError(f"eye is {self.eye}, but there are {X.shape[1]} channels.")
        samples = np.hstack(list(centre(X.astype(float))))
        samples = samples[:, :: math.ceil(samples.shape[1] / _MOST_SAMPLES)]
        self.found_ = False
        self.cleaner_ = np.eye(len(samples))
        variances, axes = principal_axes(np.atleast_2d(np.cov(samples)))
        if len(variances) < 2 or not samples[self.eye].any():
            return self
        # An axis's sign is arbitrary. Fix it, even if it sums to 0 under an average reference.
        signs = np.sign(axes.sum(axis=0) + 1e-6)
        whitener = (axes * signs / np.sqrt(variances)).T
        unmix = _seeded_infomax if isinstance(self.random_state, int) else _infomax
        unmixing = unmix((whitener @ samples).T, self.random_state) @ whitener
        sources = unmixing @ samples
        likeness = np.abs(np.corrcoef(samples[self.eye], sources)[0, 1:])
        blink = likeness.argmax()
        if likeness[blink] > _LEAST_CORRELATION and kurtosis(sources[blink]) > _LEAST_KURTOSIS:
            self.found_ = True
            self.cleaner_ -= np.outer(np.linalg.pinv(unmixing)[:, blink], unmixing[blink])
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        """The signals without the blink source."""
        check_is_fitted(self)
        return self.cleaner_ @ centre(check_signals(X, count=len(self.cleaner_)).astype(float))
