"""Features of the waveform. Most functions take (windows, samples) in floating point."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import signal

from eegbook._core.numerics import FLOOR, blocks, ratio
from eegbook._core.validation import check_count
from eegbook.features._signals import (
    Columns,
    apply_family,
    as_table,
    centre,
    channel_names,
    check_length,
    check_signals,
    log_power,
    numbered,
)

_SEGMENT = 128  # samples, which give 64 frequencies above 0


def mean_square(x: np.ndarray) -> np.ndarray:
    return np.vecdot(x, x) / x.shape[-1]


def moments(x: np.ndarray) -> Columns:
    """Mean, variance, skewness and kurtosis (3 for a Gaussian), all with 1/n.

    They share one pass of centring and squaring; SciPy's functions take several times as long.
    """
    centred = centre(x)
    squares = centred * centred
    variance = squares.mean(axis=-1)
    return {
        "mean": x.mean(axis=-1),
        "variance": variance,
        "skewness": ratio(np.vecdot(squares, centred) / x.shape[-1], variance**1.5),
        "kurtosis": ratio(mean_square(squares), variance**2),
    }


def hjorth(x: np.ndarray) -> Columns:
    """Mobility (a mean frequency, in radians a sample) and complexity (a bandwidth)."""
    slope = np.diff(x)
    waves = (x, slope, np.diff(slope))
    power, slope_power, bend_power = (mean_square(centre(wave)) for wave in waves)
    mobility = np.sqrt(ratio(slope_power, power))
    slope_mobility = np.sqrt(ratio(bend_power, slope_power))
    return {"mobility": mobility, "complexity": ratio(slope_mobility, mobility)}


def curve_length(x: np.ndarray) -> np.ndarray:
    return np.abs(np.diff(x)).mean(axis=-1)


def sign_changes(x: np.ndarray) -> np.ndarray:
    below = x < 0
    return np.count_nonzero(below[..., 1:] != below[..., :-1], axis=-1)


def ordinal_patterns(x: np.ndarray, lag: int) -> np.ndarray:
    """How often each of the eight up-down patterns occurs in three steps of ``lag`` samples."""
    check_length(x.shape[-1], 3 * lag + 1, f"patterns at lag {lag}")
    up = (x[:, lag:] > x[:, :-lag]).view(np.uint8)
    codes = 4 * up[:, : -2 * lag] + 2 * up[:, lag:-lag] + up[:, 2 * lag :]
    return np.stack([(codes == code).mean(axis=-1) for code in range(8)], axis=-1)


def burg(windows: np.ndarray, order: int) -> np.ndarray:
    r"""Autoregressive coefficients by Burg's method, for all windows at once.

    The model is :math:`x_n = \sum_k a_k x_{n-k} + e_n` for the window minus its mean. Takes
    (..., samples) and returns (..., order).
    """
    windows = np.asarray(windows)
    check_length(windows.shape[-1], check_count("order", order) + 2, f"a model of order {order}")
    rows = windows.reshape(-1, windows.shape[-1])
    coefficients = np.zeros((len(rows), order))
    for block in blocks(*rows.shape):
        centred = centre(rows[block].astype(float, copy=False))
        forward, backward = centred, centred  # the errors of predicting each way
        # Once a pure tone is predicted perfectly, what is left is rounding noise.
        noise = FLOOR * np.vecdot(centred, centred)
        for step in range(order):
            forward, backward = forward[:, 1:], backward[:, :-1]
            error = np.vecdot(forward, forward) + np.vecdot(backward, backward)
            error[error <= noise] = 0
            reflection = ratio(2 * np.vecdot(forward, backward), error)[:, None]
            earlier = coefficients[block, :step]
            earlier -= reflection * earlier[:, ::-1]
            coefficients[block, step] = reflection[:, 0]
            if step + 1 < order:
                forward, backward = forward - reflection * backward, backward - reflection * forward
    return coefficients.reshape(*windows.shape[:-1], order)


def _shape(x: np.ndarray) -> Columns:
    columns = hjorth(x) | numbered("ar{}", burg(x, 6))
    for name, wave in (("", x), ("slope_", np.diff(x)), ("bend_", np.diff(x, 2))):
        found = moments(wave)
        columns[f"{name}skewness"] = np.arcsinh(found["skewness"])
        columns[f"{name}abs_skewness"] = np.abs(columns[f"{name}skewness"])
        columns[f"{name}log_kurtosis"] = np.log1p(found["kurtosis"])
    for lag in (1, 2, 4):
        columns |= numbered(f"lag{lag}_pattern{{}}", ordinal_patterns(x, lag), start=0)
    return columns


def waveform_features(
    signals: np.ndarray, sfreq: float, channels: Sequence[str] | None = None
) -> pd.DataFrame:
    """The log Welch spectrum (64 points) and 41 measures of wave shape, for each channel.

    The measures are Hjorth's mobility and complexity, six autoregressive coefficients, the
    skewness and kurtosis of the signal and of its first two differences, and the frequencies of
    up-down patterns. ``signals`` is (trials, channels, samples).
    """
    signals = check_signals(signals, channels)
    check_length(signals.shape[-1], _SEGMENT, "the Welch spectrum")
    hertz, power = signal.welch(centre(signals.astype(float)), sfreq, nperseg=_SEGMENT)
    shape, names = apply_family(_shape, signals)
    return as_table(
        np.concatenate([log_power(power[..., 1:]), shape], axis=-1),
        channel_names(signals, channels),
        [f"log_power_{each:.1f}Hz" for each in hertz[1:]] + names,
    )
