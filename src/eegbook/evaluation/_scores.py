"""Scores with 95% intervals over independent units, and paired differences."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats


@dataclass(frozen=True)
class Score:
    """A value with its 95% interval, which is NaN where there is only one independent unit."""

    value: float
    low: float = np.nan
    high: float = np.nan

    def __str__(self) -> str:
        interval = "" if np.isnan(self.low) else f" ({self.low:.1%} to {self.high:.1%})"
        return f"{self.value:.1%}{interval}"


def accuracy(y: Any, predicted: Any, balanced: bool = True) -> float:
    """The share of right answers; if ``balanced``, its mean over the classes present in ``y``."""
    return float(_weights(y, balanced)[0] @ (np.asarray(y) == np.asarray(predicted)))


def metrics(y: Any, predicted: Any) -> dict[str, float]:
    """Balanced accuracy and its ``chance`` level, accuracy and its ``majority`` one, kappa."""
    y, predicted = np.asarray(y), np.asarray(predicted)
    plain = accuracy(y, predicted, balanced=False)
    luck = sum(np.mean(y == label) * np.mean(predicted == label) for label in np.unique(y))
    return {
        "balanced_accuracy": accuracy(y, predicted),
        "chance": chance_level(y),
        "accuracy": plain,
        "majority": chance_level(y, balanced=False),
        "kappa": float((plain - luck) / (1 - luck)) if luck < 1 else 0.0,
    }


def score_row(key: Sequence[Any], y: Any, predicted: Any, **more: Any) -> dict[str, Any]:
    """A row for ``Results.add_metrics``; ``key`` is (subject, protocol, method, setting)."""
    about = dict(zip(("subject", "protocol", "method", "setting"), key, strict=True))
    return about | metrics(y, predicted) | more


def _weights(y: Any, balanced: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each row's weight in the score, and its stratum: its class, or 0 for plain accuracy."""
    strata = np.unique(y, return_inverse=True)[1] if balanced else np.zeros(len(y), dtype=int)
    counts = np.bincount(strata)
    return 1 / (len(counts) * counts[strata]), strata


def _pulls(y: Any, gains: np.ndarray, groups: Any, balanced: bool) -> tuple[float, np.ndarray]:
    """The weighted mean of ``gains``, and how far each group pulls it up or down."""
    weights, strata = _weights(y, balanced)
    means = np.bincount(strata, gains) / np.bincount(strata)
    members = np.arange(len(gains)) if groups is None else np.unique(groups, return_inverse=True)[1]
    return float(means.mean()), np.bincount(members, weights * (gains - means[strata]))


def _variance_and_quantile(pulls: np.ndarray) -> tuple[float, float]:
    n = len(pulls)
    return n / (n - 1) * float(pulls @ pulls), float(stats.t.ppf(0.975, n - 1))


def score(y: Any, predicted: Any, groups: Any = None, *, balanced: bool = True) -> Score:
    """Balanced or plain accuracy, with an interval that counts each group as one observation.

    The variance is the cluster-robust one. The interval is Wilson's for the number of
    independent rows that would have that variance, so it stays within 0 to 1.
    """
    value, pulls = _pulls(y, 1.0 * (np.asarray(y) == np.asarray(predicted)), groups, balanced)
    if len(pulls) < 2:
        return Score(value)
    variance, t = _variance_and_quantile(pulls)
    n = value * (1 - value) / variance if variance > 1e-20 else len(pulls)
    middle = (value + t**2 / (2 * n)) / (1 + t**2 / n)
    half = t * np.sqrt(value * (1 - value) / n + t**2 / (4 * n**2)) / (1 + t**2 / n)
    return Score(
        value, float(np.clip(middle - half, 0, value)), float(np.clip(middle + half, value, 1))
    )


def paired_gain(y: Any, first: Any, second: Any, groups: Any = None) -> Score:
    """Balanced accuracy of ``first`` minus that of ``second``, with an interval over groups."""
    y = np.asarray(y)
    gains = 1.0 * (y == np.asarray(first)) - (y == np.asarray(second))
    return _t_interval(*_pulls(y, gains, groups, balanced=True))


def mean_score(values: Any) -> Score:
    """The mean of one value a subject, with Student's t interval. Differences may be given."""
    values = np.asarray(values, dtype=float)
    return _t_interval(float(values.mean()), (values - values.mean()) / len(values))


def _t_interval(value: float, pulls: np.ndarray) -> Score:
    if len(pulls) < 2:
        return Score(value)
    variance, t = _variance_and_quantile(pulls)
    return Score(value, value - t * variance**0.5, value + t * variance**0.5)


def chance_level(y: Any, balanced: bool = True) -> float:
    """What always answering with the commonest class would score."""
    counts = np.unique(y, return_counts=True)[1]
    return float(1 / len(counts) if balanced else counts.max() / counts.sum())
