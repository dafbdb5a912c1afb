"""Features of the discrete wavelet transform."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import pandas as pd
import pywt
from scipy import signal, special

from eegbook._core.numerics import ratio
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

_SUB_BANDS = ("a4", "d4", "d3", "d2", "d1")
_RATE = 128  # at which those sub-bands are the classic EEG bands:
_BANDS = ("0-4Hz", "4-8Hz", "8-16Hz", "16-32Hz", "32-64Hz")
_FRAMES, _OVERLAP = 10, 0.3
# Four halvings must leave the seven samples that db4's filter of eight reaches over.
_LEAST_SAMPLES = 7 * 2**4


def _decompose(x: np.ndarray, wavelet: str) -> list[np.ndarray]:
    check_length(x.shape[-1], _LEAST_SAMPLES, "four levels of wavelets")
    return pywt.wavedec(x, wavelet, mode="periodization", level=4)


def _entropy(power: np.ndarray) -> np.ndarray:
    return special.entr(ratio(power, power.sum(axis=-1, keepdims=True))).sum(axis=-1)


def sub_band_statistics(x: np.ndarray) -> Columns:
    """Eight statistics of each of five db4 sub-bands, and the entropy of their energies."""
    parts = _decompose(x, "db4")
    energies = np.array([np.vecdot(part, part) for part in parts])
    shares = ratio(energies, energies.sum(axis=0))
    columns: Columns = {}
    for name, part, energy, share in zip(_SUB_BANDS, parts, energies, shares, strict=True):
        moments = _time.moments(part)
        across = np.ascontiguousarray(part.T)  # NumPy is slow to reduce along short rows
        statistics = {
            "min": across.min(axis=0),
            "max": across.max(axis=0),
            "mean_abs": np.abs(across).mean(axis=0),
            "sd": np.sqrt(moments["variance"]),
            "skewness": moments["skewness"],
            "kurtosis": moments["kurtosis"],
            "energy": energy,
            "share": share,
        }
        columns |= {f"wavelet_{name}_{key}": value for key, value in statistics.items()}
    return columns | {"wavelet_entropy": _entropy(energies.T)}


def _whole_trial(x: np.ndarray) -> Columns:
    centred, power, moments = centre(x), _time.mean_square(x), _time.moments(x)
    return {
        "max": x.max(axis=1),
        **moments,
        "power": power,
        "activity": moments["variance"],
        "energy": power * x.shape[1],
        "entropy": _entropy(np.abs(np.fft.rfft(centred)) ** 2),
        "zero_crossing_rate": _time.sign_changes(centred) / x.shape[1],
        "mobility": _time.hjorth(x)["mobility"],
    }


def _frame_means(values: np.ndarray) -> np.ndarray:
    """The means over ten equal frames that fill the row; a value on an edge counts in part."""
    at = np.arange(values.shape[1])[:, None]
    length = len(at) / (1 + (_FRAMES - 1) * (1 - _OVERLAP))
    starts = np.arange(_FRAMES) * length * (1 - _OVERLAP)
    inside = np.minimum(at + 1, starts + length) - np.maximum(at, starts)
    return values @ np.maximum(inside, 0) / length


def emotion_features(
    signals: np.ndarray, sfreq: float, channels: Sequence[str] | None = None
) -> pd.DataFrame:
    """The 281 features a channel of Kalhor and Bakhtiari (2020), for (trials, channels, samples).

    Signals are brought to 128 Hz. Eleven features describe the whole trial: maximum, mean,
    variance, skewness, kurtosis, power, Hjorth's activity and mobility, energy, spectral entropy
    and zero-crossing rate. Two wavelets (db4, bior3.3) and five sub-bands give ten log energies
    in each of ten frames that overlap by 30%; with their first and second differences from frame
    to frame, that makes 10 × (10 + 9 + 8) = 270. Their names hold the word ``wavelet``.
    """
    check_below_nyquist(32, sfreq)
    change = Fraction(_RATE / sfreq).limit_denominator(1000)

    def family(x: np.ndarray) -> Columns:
        if change != 1:
            x = x[:, :1] + signal.resample_poly(
                x - x[:, :1], change.numerator, change.denominator, axis=1, padtype="line"
            )
        columns, centred = _whole_trial(x), centre(x)
        for wavelet in ("db4", "bior3.3"):
            for band, part in zip(_BANDS, _decompose(centred, wavelet), strict=True):
                frames = log_power(_frame_means(part**2))
                for order, kind in enumerate(("frame{}", "delta{}", "delta2_{}")):
                    columns |= numbered(f"wavelet_{wavelet}_{band}_{kind}", np.diff(frames, order))
        return columns

    return feature_table(family, signals, channels)
