"""The candidates for ``improved`` in both motor-imagery chapters, and its probes' findings."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline, make_union

from eegbook._core.cache import remembered
from eegbook.evaluation import InnerChoice, grid
from eegbook.features import CovarianceCSP, PerTrial, band_pass, centre, check_signals, covariances
from eegbook.studies._cohort import Probed

BANDS = ((8, 13), (13, 20), (20, 30))
_RHYTHMS_FROM = 0.5  # seconds after the cue
_SLOW_BELOW, _SLOW_UNTIL, _SLOW_INSTANTS = 6, 1.5, 12  # Hz, seconds, and a count
SHRINKAGE = 0.01  # enough to give every covariance a logarithm


def _summarise(signals: np.ndarray, sfreq: float) -> np.ndarray:
    """One record a trial, made from that trial alone.

    ``rhythms`` holds the channel covariances in 8–13, 13–20 and 20–30 Hz from 0.5 s on; ``slow``
    holds each channel below 6 Hz at twelve instants of the first 1.5 s.
    """
    return _records(check_signals(signals), sfreq)


@remembered(megabytes=64)
def _records(signals: np.ndarray, sfreq: float) -> np.ndarray:
    signals = centre(signals.astype(float))
    trials, n, _ = signals.shape
    fields = [("rhythms", float, (len(BANDS), n, n)), ("slow", float, n * _SLOW_INSTANTS)]
    records = np.empty(trials, fields)
    for index, band in enumerate(BANDS):
        rhythm = band_pass(signals, sfreq, *band)[..., round(_RHYTHMS_FROM * sfreq) :]
        records["rhythms"][:, index] = covariances(rhythm, SHRINKAGE)
    instants = np.linspace(0, _SLOW_UNTIL * sfreq, _SLOW_INSTANTS).astype(int)
    records["slow"] = band_pass(signals, sfreq, 0, _SLOW_BELOW)[..., instants].reshape(trials, -1)
    return records


def _part(records: np.ndarray, band: int | None) -> np.ndarray:
    return records["slow"] if band is None else records["rhythms"][:, band]


class UnitVariance(TransformerMixin, BaseEstimator):
    """Centre the columns, and scale them by one factor, so that their variances add up to 1."""

    def fit(self, X: np.ndarray, y: ArrayLike | None = None) -> Self:
        self.mean_, self.scale_ = X.mean(axis=0), X.var(axis=0).sum() ** 0.5 or 1
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return (X - self.mean_) / self.scale_


def tangent_space() -> BaseEstimator:
    """The step that maps covariances to the tangent space at their mean."""
    from pyriemann.tangentspace import TangentSpace  # here, as it takes a second to import

    return TangentSpace({"mean": "euclid", "map": "riemann"})


def in_each_band(step: Any, count: int = len(BANDS)) -> Pipeline:
    bands = [make_pipeline(PerTrial(_part, band=band), clone(step)) for band in range(count)]
    return make_pipeline(make_union(*bands), UnitVariance())


def _candidates(slow_waves: bool) -> dict[str, Any]:
    """The short list from which the inner loop picks ``improved``.

    Slow waves can follow the cue and the eyes as well as the imagery, so they can be left out.
    """
    logistic = LogisticRegression(C=100, class_weight="balanced", max_iter=500)
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    tangent = in_each_band(tangent_space())
    slow = make_pipeline(PerTrial(_part, band=None), UnitVariance())
    models = {
        "tangent space": make_pipeline(tangent, logistic),
        "filter-bank CSP": make_pipeline(in_each_band(CovarianceCSP(3)), lda),
    }
    if slow_waves:
        models["slow waves"] = make_pipeline(slow, logistic)
        models["tangent space and slow waves"] = make_pipeline(make_union(tangent, slow), logistic)
    return {name: clone(model) for name, model in models.items()}


def improved(sfreq: float, seed: int = 0, slow_waves: bool = True) -> InnerChoice:
    """The choice among the tangent space, filter-bank CSP and slow waves, from trials to classes.

    For a result about the brain, leave out the slow waves, and put the choice behind
    :meth:`eegbook.auditing.Probes.without`. Removal alone is not enough: the eyes' field is never
    taken out completely, and the brain's response to seeing the cue is a slow wave too.
    """
    pipeline = Pipeline([("summaries", PerTrial(_summarise, sfreq=sfreq)), ("classify", None)])
    return InnerChoice(grid(pipeline, classify=_candidates(slow_waves)), seed=seed)


def what_is_left(again: Mapping[str, Probed]) -> str:
    """In words, what the probes that fired find when they are run again after the removal."""
    if not again:
        return "No probe fired, so nothing was removed."
    sentences = [
        f"After the removal, the probe of {name} "
        f"{'**still fires**' if probed.fires else 'no longer fires'}: it scores {probed}."
        for name, probed in again.items()
    ]
    if any(probed.fires for probed in again.values()):
        sentences.append(
            "The removal is therefore incomplete, and we cannot be sure that the improved score "
            "comes from the brain alone."
        )
    return " ".join(sentences)
