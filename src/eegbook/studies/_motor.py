"""The candidates for ``improved`` in both motor-imagery chapters."""

from typing import Any, Self

import numpy as np
from pyriemann.tangentspace import TangentSpace
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from eegbook.datasets import Recordings
from eegbook.features import OneVsRestCSP, band_pass
from eegbook.features._csp import covariances
from eegbook.features._signals import centre, check_signals

_BANDS = ((8, 13), (13, 20), (20, 30))
_STEPS = 12


def summaries(data: Recordings) -> np.ndarray:
    """One record a trial, made from that trial alone, for the :func:`candidates`.

    ``rhythms`` holds the channel covariances in 8–13, 13–20 and 20–30 Hz from 0.5 s on; ``slow``
    holds each channel below 6 Hz at twelve instants of the first 1.5 s.
    """
    signals, sfreq = centre(check_signals(data.signals, data.channels).astype(float)), data.sfreq
    n = len(data.channels)
    records = np.empty(len(data), [("rhythms", float, (3, n, n)), ("slow", float, n * _STEPS)])
    for index, band in enumerate(_BANDS):
        rhythm = band_pass(signals, sfreq, *band)[..., round(sfreq / 2) :]
        records["rhythms"][:, index] = covariances(rhythm, shrinkage=0.01)
    instants = np.linspace(0, 1.5 * sfreq, _STEPS).astype(int)
    records["slow"] = band_pass(signals, sfreq, 0, 6)[..., instants].reshape(len(data), -1)
    return records


class _Views(TransformerMixin, BaseEstimator):
    """Some views of the records side by side, each scaled to the same total variance."""

    def __init__(self, views: tuple[str, ...]) -> None:
        self.views = views

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        self.fit_transform(X, y)
        return self

    def fit_transform(self, X: np.ndarray, y: Any = None, **unused: Any) -> np.ndarray:
        bands = X["rhythms"].swapaxes(0, 1)
        if "tangent" in self.views:
            metric = {"mean": "euclid", "map": "riemann"}
            self.tangents_ = [TangentSpace(metric).fit(band) for band in bands]
        if "csp" in self.views:
            count = min(3, bands.shape[-1])
            self.filters_ = [OneVsRestCSP(count)._fit(band, y).filters_ for band in bands]
        parts = [self._view(name, X) for name in self.views]
        self.scales_ = [(part.mean(axis=0), part.var(axis=0).sum() ** 0.5 or 1) for part in parts]
        return self._join(parts)

    def _view(self, name: str, X: np.ndarray) -> np.ndarray:
        bands = X["rhythms"].swapaxes(0, 1)
        if name == "tangent":
            return np.hstack([t.transform(b) for t, b in zip(self.tangents_, bands, strict=True)])
        if name == "csp":
            pairs = zip(self.filters_, bands, strict=True)
            return np.log(
                np.hstack([np.vecdot(filters @ band, filters) for filters, band in pairs])
            )
        return X["slow"]

    def _join(self, parts: list[np.ndarray]) -> np.ndarray:
        return np.hstack([(p - m) / s for p, (m, s) in zip(parts, self.scales_, strict=True)])

    def transform(self, X: np.ndarray) -> np.ndarray:
        return self._join([self._view(name, X) for name in self.views])


def candidates(slow_waves: bool = True) -> dict[str, Any]:
    """The short list from which the inner loop picks ``improved``. Each takes :func:`summaries`.

    Slow waves can follow the cue and the eyes as well as the imagery, so they can be left out.
    """
    logistic = LogisticRegression(C=100, class_weight="balanced", max_iter=500)
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    models = {
        "tangent space": make_pipeline(_Views(("tangent",)), logistic),
        "filter-bank CSP": make_pipeline(_Views(("csp",)), lda),
    }
    if slow_waves:
        models["slow waves"] = make_pipeline(_Views(("slow",)), logistic)
        models["tangent space and slow waves"] = make_pipeline(
            _Views(("tangent", "slow")), logistic
        )
    return models
