"""The bank of 90 features in each of three bands and two windows."""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np
import pandas as pd
from scipy import fft

from eegbook._core.errors import InputError
from eegbook._core.numerics import ratio
from eegbook.features import _time
from eegbook.features._signals import (
    Columns,
    apply_family,
    band_pass,
    channel_names,
    check_signals,
    log_power,
    numbered,
)
from eegbook.features._spectral import power_at
from eegbook.features._wavelet import sub_band_statistics

_INSTANTS, _LAGS = 8, 20
_HERTZ = np.arange(2, 32, 0.5)

BANDS = ((4, 12), (12, 20), (20, 30))


@lru_cache(maxsize=8)
def _plan(samples: int, sfreq: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The instants; the lags, thinned at high rates; and the transform from lag to frequency."""
    lags = np.arange(_LAGS) * max(1, int(sfreq // 128))
    instants = np.linspace(lags[-1], samples - 1 - lags[-1], _INSTANTS).round().astype(int)
    taper = np.cos(np.pi / 2 * np.arange(_LAGS) / _LAGS) ** 2 * np.where(lags, 2, 1)
    angles = 4 * np.pi * np.outer(lags / sfreq, _HERTZ)
    transform = np.stack([np.cos(angles), np.sin(angles)], axis=1) * taper[:, None, None]
    return instants, lags, transform.reshape(2 * _LAGS, -1)


def wigner_ville(x: np.ndarray, sfreq: float) -> Columns:
    """Follow the ridge of the pseudo Wigner-Ville distribution through eight instants."""
    instants, lags, transform = _plan(x.shape[-1], sfreq)
    analytic = np.empty(x.shape, dtype=complex)
    analytic.real, analytic.imag = x, fft.irfft(-1j * fft.rfft(x), x.shape[-1])
    later = analytic.take(instants[:, None] + lags, axis=1)
    later *= np.conjugate(analytic, out=analytic).take(instants[:, None] - lags, axis=1)
    # Real and imaginary parts alternate, as the transform's cosines and sines do.
    products = later.view(float).reshape(-1, 2 * _LAGS)
    energy = (products @ transform).reshape(len(x), _INSTANTS, -1)
    ridge = _HERTZ[energy.argmax(axis=-1)]
    time = (instants - instants.mean()) / sfreq
    return {
        "wigner_mean": ridge.mean(axis=1),
        "wigner_sd": ridge.std(axis=1),
        "wigner_slope": (ridge @ time / (time @ time)).round(9),  # a level ridge gives exactly 0
        "wigner_peak": energy.reshape(len(x), -1).max(axis=1),
    }


def _derivative_powers(x: np.ndarray) -> np.ndarray:
    powers = [_time.mean_square(x)]
    for _ in range(5):
        x = x[:, 1:] - x[:, :-1]
        powers.append(_time.mean_square(x))
    return np.column_stack(powers)


def window_features(x: np.ndarray, sfreq: float) -> Columns:
    """A name's part before the first underscore is its family."""
    energy, squares = np.vecdot(x, x), x * x
    spectrum = log_power(power_at(x, sfreq, 5, 29))
    teager = np.vecdot(x[:, 1:-1], x[:, 1:-1]) - np.vecdot(x[:, 2:], x[:, :-2])
    return {
        "min": x.min(axis=1),
        "max": x.max(axis=1),
        **_time.moments(x),
        "curve-length": _time.curve_length(x),
        "energy": energy,
        "teager": teager / (x.shape[1] - 2),
        "renyi": np.log(np.maximum(ratio(energy**2, np.vecdot(squares, squares)), 1)),
        **wigner_ville(x, sfreq),
        **numbered("ar_{}", _time.burg(x, 4)),
        **numbered("tdp_{}", log_power(_derivative_powers(x)), start=0),
        **numbered("psd_{}Hz", spectrum, start=5),
        **sub_band_statistics(x),
    }


def _band_windows(signals: np.ndarray, sfreq: float, start: float) -> np.ndarray:
    """(trials, channels, bands, windows, samples). Whole trials are filtered, then cut."""
    length = round(sfreq)
    at = round(start * sfreq) + np.array([[0], [length // 2]]) + np.arange(length)
    if start < 0 or at.max() >= signals.shape[-1]:
        raise InputError(
            f"The windows run from {start:g} to {start + 1.5:g} s, but trials last "
            f"{signals.shape[-1] / sfreq:g} s. Use another start or longer trials."
        )
    return np.stack([band_pass(signals, sfreq, *band)[..., at] for band in BANDS], axis=2)


@lru_cache(maxsize=4)
def _names(channels: tuple[str, ...], features: tuple[str, ...]) -> pd.Index:
    parts = [f"{low}-{high}Hz/w{window}" for low, high in BANDS for window in (1, 2)]
    endings = [f"{part}/{feature}" for part in parts for feature in features]
    return pd.Index([f"{channel}:{ending}" for channel in channels for ending in endings])


def feature_bank(
    signals: np.ndarray, sfreq: float, channels: Sequence[str] | None = None, start: float = 0.5
) -> pd.DataFrame:
    """The 540 features a signal of Polat and Çataltepe, for (trials, channels, samples).

    Each signal is filtered into 4–12, 12–20 and 20–30 Hz, and cut into two one-second windows
    that begin at ``start`` and half a second later. A column is named like
    ``C3:12-20Hz/w1/psd_14Hz``. Each window gives 90 features in 15 families:

    - ``min``, ``max``, ``mean``, ``variance``, ``skewness``, ``kurtosis``, ``energy``;
    - ``curve-length``, the mean absolute step, and ``teager``, the mean of x[n]² − x[n−1] x[n+1];
    - ``renyi``, the entropy of order 2 of the samples' shares of the energy;
    - ``wigner`` (4), the mean, spread and slope of the frequency along the ridge of the pseudo
      Wigner–Ville distribution, and its peak;
    - ``ar`` (4), Burg's coefficients;
    - ``tdp`` (6), the log power of the signal and of its first five differences;
    - ``psd`` (25), the log periodogram at 5 to 29 Hz;
    - ``wavelet`` (41), for five db4 sub-bands the minimum, maximum, mean absolute value, standard
      deviation, skewness, kurtosis, energy and share of energy; and the entropy of those shares.
    """
    signals = check_signals(signals, channels)
    windows = _band_windows(signals, sfreq, start)
    values, features = apply_family(partial(window_features, sfreq=sfreq), windows)
    names = _names(tuple(channel_names(signals, channels)), tuple(features))
    return pd.DataFrame(values.reshape(len(values), -1), columns=names, copy=False)
