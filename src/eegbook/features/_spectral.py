"""Features built on Welch's spectrum."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import signal

from eegbook.features import _time
from eegbook.features._signals import (
    Columns,
    centre,
    check_below_nyquist,
    check_length,
    feature_table,
    log_power,
    numbered,
)

BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}


@lru_cache(maxsize=16)
def _waves(sfreq: float, samples: int, low: int, high: int) -> np.ndarray:
    """Tapered cosines and sines, scaled to give a density."""
    taper = signal.get_window("hann", samples)
    angles = 2 * np.pi * np.outer(np.arange(len(taper)) / sfreq, np.arange(low, high + 1))
    waves = np.hstack([np.cos(angles), np.sin(angles)]) * taper[:, None]
    return (waves - waves.mean(axis=0)) * np.sqrt(2 / (sfreq * taper @ taper))


def power_at(x: np.ndarray, sfreq: float, low: int, high: int, samples: int = 0) -> np.ndarray:
    """Welch's density (µV²/Hz) at each whole frequency from ``low`` to ``high``.

    Segments last one second, or else ``samples``, and overlap by half. For so few frequencies a
    matrix product is quicker than the FFT, and is exact at any sampling rate.
    """
    check_below_nyquist(high, sfreq)
    waves = _waves(sfreq, samples or round(sfreq), low, high)
    check_length(x.shape[-1], len(waves), "a spectrum in steps of 1 Hz")
    starts = range(0, x.shape[-1] - len(waves) + 1, len(waves) - len(waves) // 2)
    squares = sum((x[:, at : at + len(waves)] @ waves) ** 2 for at in starts) / len(starts)
    cosines, sines = np.split(squares, 2, axis=1)
    return cosines + sines


def imagery_features(
    signals: np.ndarray, sfreq: float, channels: Sequence[str] | None = None
) -> pd.DataFrame:
    """The 29 features a channel of Oveisi and Erfanian (2010), for (trials, channels, samples).

    Of each trial minus its mean: the mean absolute value, the variance, Welch's power at 9 to
    28 Hz, five Burg coefficients, and the numbers of zero crossings and of local extrema.
    """

    def family(x: np.ndarray) -> Columns:
        x = centre(x)
        return {
            "mean_abs": np.abs(x).mean(axis=1),
            "variance": _time.mean_square(x),
            **numbered("power_{}Hz", power_at(x, sfreq, 9, 28), start=9),
            **numbered("ar{}", _time.burg(x, 5)),
            "zero_crossings": _time.sign_changes(x),
            "extrema": _time.sign_changes(np.diff(x)),
        }

    return feature_table(family, signals, channels)


def band_powers(
    signals: np.ndarray, sfreq: float, channels: Sequence[str] | None = None
) -> pd.DataFrame:
    """The log power of each channel in five bands, for (trials, channels, samples).

    The bands are delta, theta, alpha, beta and gamma, with edges at 1, 4, 8, 13, 30 and 45 Hz.
    Trials shorter than a second get the bands of whose lower edge they hold a whole cycle.
    """

    def family(x: np.ndarray) -> Columns:
        samples = min(x.shape[-1], round(sfreq))
        check_length(samples, math.ceil(sfreq / BANDS["gamma"][0]), "the gamma band")
        lows = {name: low for name, (low, _) in BANDS.items() if low * samples >= round(sfreq)}
        power = power_at(centre(x), sfreq, 1, 44, samples)
        sums = np.add.reduceat(power, [low - 1 for low in lows.values()], axis=1)
        return dict(zip(lows, log_power(sums).T, strict=True))

    return feature_table(family, signals, channels)
