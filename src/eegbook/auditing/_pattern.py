"""Where on the scalp a linear model's output shows: its pattern (Haufe et al. 2014).

A weight can be large only to cancel noise. The covariance of a channel with the output cannot.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from eegbook._core.channels import has_position
from eegbook._core.numerics import blocks
from eegbook._core.steps import Stateless, last_step
from eegbook.auditing._data import Data
from eegbook.auditing._estimators import is_over_time
from eegbook.auditing._probes import log_of
from eegbook.evaluation import Design

_LEAST_CHANNELS = 4
_TRIED = 30  # trials
_MOST_TRIALS = 500  # of each subject


class Pattern(NamedTuple):
    values: pd.Series  # by channel
    words: str


def _is_linear(model: BaseEstimator) -> bool:
    last = last_step(model)
    last = (
        last.estimators_.flat[0] if is_over_time(last) else getattr(last, "best_estimator_", last)
    )
    return hasattr(last, "coef_") if last is last_step(last) else _is_linear(last)


def _output(model: BaseEstimator, X: np.ndarray, moment: int) -> np.ndarray:
    """(trials, outputs): the decision values, or a regressor's predictions."""
    output = getattr(model, "decision_function", None) or model.predict
    inside = last_step(model)
    if is_over_time(model) and not hasattr(inside.estimators_.flat[0], "decision_function"):
        output = model.predict
    values = np.concatenate([output(X[rows].copy()) for rows in blocks(len(X), X[0].size)])
    return (values[:, moment] if is_over_time(model) else values).reshape(len(X), -1)


def _filtered(model: BaseEstimator, X: np.ndarray) -> np.ndarray:
    """The signals after the first steps that only filter them."""
    for _, step in model.steps[:-1] if isinstance(model, Pipeline) else []:
        if not isinstance(step, Stateless) or step.transform(X[:1].copy()).shape != X[:1].shape:
            break
        X = step.transform(X.copy())
    return X


def _covariances(model: BaseEstimator, X: np.ndarray, moment: int) -> tuple[np.ndarray, bool]:
    """(outputs, channels, samples), and whether that is of the waves, and not of their power."""
    output = _output(model, X, moment)
    # Turning the waves upside down reverses a model of them, and leaves their power as it was.
    few = slice(_TRIED)
    of_waves = np.corrcoef(output[few, 0], _output(model, -X[few], moment)[:, 0])[0, 1] < 0
    output = (output - output.mean(axis=0)) / (output.std(axis=0) * len(X))
    if of_waves:
        parts = blocks(len(X), X[0].size)
        return np.sum(
            [np.tensordot(output[r].T, _filtered(model, X[r]), 1) for r in parts], 0
        ), True
    powers = [_filtered(model, X[rows]).var(axis=-1) for rows in blocks(len(X), X[0].size)]
    return (output.T @ log_of(np.vstack(powers)))[..., None], False


def pattern_of(
    fitted: Any, data: Data, design: Design, moment: int, n_times: int
) -> Pattern | None:
    """``fitted`` is the model, or each subject's. A model of each time gives that of ``moment``."""
    signals = data.signals
    if signals is None or signals.channels is None:
        return None
    names = signals.channels[: signals.n_brain]
    known = [place for place, name in enumerate(names) if has_position(name)]
    models = list(fitted.values()) if isinstance(fitted, dict) else [fitted]
    if len(known) < _LEAST_CHANNELS or not all(map(_is_linear, models)):
        return None
    found = []
    for model, (_, rows) in zip(models, design.subjects, strict=True):
        stride = -(-len(rows) // _MOST_TRIALS)
        own = data.X[::stride] if design.within is None else data.X[rows[::stride]]
        found.append(_covariances(model, own, moment))
    if len({each.shape for each, _ in found}) > 1 or not np.isfinite(found[0][0]).all():
        return None
    mean, words = np.mean([each for each, _ in found], axis=0), "each channel's log power"
    sample = int(np.argmax((mean**2).sum(axis=(0, 1))))
    if found[0][1]:
        sample = int((moment + 0.5) * mean.shape[-1] / n_times) if n_times > 1 else sample
        when = (
            f"{signals.tmin + sample / signals.sfreq:.2f} s"
            if signals.sfreq
            else f"sample {sample}"
        )
        words = f"each channel at {when}"
    values = (
        mean[0, :, sample] if len(mean) == 1 else np.sqrt((mean[..., sample] ** 2).mean(axis=0))
    )
    size = "" if len(mean) == 1 else "size of the "
    return Pattern(
        pd.Series(values, names).iloc[known], f"{size}covariance of {words} with the model's output"
    )
