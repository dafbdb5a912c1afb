"""What all features share: checking and filtering signals, and naming a table's columns."""

import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import signal

from eegbook._core.errors import InputError, listing
from eegbook._core.numerics import FLOOR, blocks
from eegbook._core.steps import Stateless
from eegbook._core.validation import MatrixLike

# SciPy's filter makes several copies of what it is given, so it gets this many values at a time.
_FILTER_VALUES = 500_000

# Feature name -> one value a window. A family maps (windows, samples) to such columns.
Columns = dict[str, np.ndarray]
Family = Callable[[np.ndarray], Columns]


def check_signals(
    signals: np.ndarray, channels: Sequence[str] | None = None, count: int | None = None
) -> np.ndarray:
    """Refuse NaN and warn of flat channels in an array (trials, channels, samples)."""
    signals = np.asarray(signals)
    if signals.ndim != 3 or 0 in signals.shape:
        raise InputError(f"signals has shape {signals.shape}; give (trials, channels, samples).")
    if count not in (None, signals.shape[1]):
        raise InputError(f"This was fitted on {count} channels, but is given {signals.shape[1]}.")
    names = channel_names(signals, channels)
    high, low = signals.max(axis=-1), signals.min(axis=-1)
    broken = np.argwhere(~(np.isfinite(high) & np.isfinite(low)))
    if len(broken):
        trial, channel = broken[0]
        raise InputError(
            f"Trial {trial} (counted from 0), channel {names[channel]}, holds NaN or infinity. "
            "Drop or repair that trial."
        )
    flat = [names[index] for index in np.flatnonzero((high == low).any(axis=0))]
    if flat:
        trials = (high == low).any(axis=1).sum()
        warnings.warn(f"Channel {listing(flat, 12)} is flat in {trials} trial(s).", stacklevel=3)
    return signals


def channel_names(signals: np.ndarray, channels: Sequence[str] | None) -> list[str]:
    if channels is None:
        return [f"ch{index}" for index in range(signals.shape[1])]
    if len(channels) != signals.shape[1]:
        raise InputError(f"{len(channels)} names were given for {signals.shape[1]} channels.")
    return list(channels)


def check_length(samples: int, needed: int, by: str) -> None:
    if samples < needed:
        raise InputError(
            f"A window of {samples} samples is too short for {by}, which needs {needed}. "
            "Use longer windows."
        )


def check_below_nyquist(hertz: float, sfreq: float) -> None:
    if hertz >= sfreq / 2:
        raise InputError(
            f"{hertz:g} Hz is not below the Nyquist frequency, {sfreq / 2:g} Hz, of signals "
            f"sampled at {sfreq:g} Hz. Use a lower band or data at a higher rate."
        )


def log_power(power: np.ndarray) -> np.ndarray:
    """The logarithm, floored at 1e-12 of each row's peak (a row of zeros: of the overall peak)."""
    peak = power.max(axis=-1, keepdims=True)
    peak = np.where(peak > 0, peak, peak.max() or 1.0)
    return np.log(np.maximum(power, FLOOR * peak))


def centre(x: np.ndarray) -> np.ndarray:
    """Each row minus its mean; a flat row becomes exactly zero."""
    shifted = x - x[..., :1]
    shifted -= shifted.mean(axis=-1, keepdims=True)
    return shifted


@lru_cache(maxsize=64)
def _butterworth(sfreq: float, low: float, high: float) -> np.ndarray:
    """Designing the filter takes longer than running it on a few trials."""
    edges, kind = ((low, high), "bandpass") if low else (high, "lowpass")
    return signal.butter(4, edges, kind, fs=sfreq, output="sos")


def band_pass(signals: np.ndarray, sfreq: float, low: float, high: float) -> np.ndarray:
    """Zero-phase Butterworth filter of order 4 along the last axis; ``low=0`` is a low-pass.

    Each trial is filtered alone, so nothing passes from one trial to another.
    """
    check_below_nyquist(high, sfreq)
    if not 0 <= low < high:
        raise InputError(f"The band {low:g} to {high:g} Hz is empty; give 0 <= low < high.")
    sections = _butterworth(float(sfreq), float(low), float(high))
    padding = 3 * (2 * len(sections) + 1)  # what SciPy adds at each end
    check_length(np.shape(signals)[-1], padding + 1, "the filter")
    rows = np.reshape(signals, (-1, np.shape(signals)[-1]))
    filtered = np.empty(rows.shape)
    for block in blocks(len(rows), rows.shape[1], most=_FILTER_VALUES):
        filtered[block] = signal.sosfiltfilt(sections, rows[block].astype(float))
    return filtered.reshape(np.shape(signals))


class PerTrial(Stateless):
    """Call ``function`` on ``X`` with ``options`` as keywords. It must treat each trial alone.

    ``PerTrial(band_pass, sfreq=160, low=8, high=30)`` is a filter, and
    ``PerTrial(band_powers, sfreq=160)`` gives an array of features. The options are parameters
    like any estimator's. The engine runs it once for all folds, unless it finds that the function
    mixes trials, as one does that subtracts their mean.
    """

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self.function = function
        self.options = options

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The function and its options."""
        return {"function": self.function, **self.options}

    def set_params(self, **parameters: Any) -> Self:
        """Change the function or an option."""
        self.function = parameters.pop("function", self.function)
        self.options = self.options | parameters
        return self

    def transform(self, X: MatrixLike) -> np.ndarray:
        """The function's output, as an array."""
        output = np.asarray(self.function(X, **self.options))
        if output.shape[:1] != np.shape(X)[:1]:
            raise InputError(
                f"PerTrial's function turned {np.shape(X)[0]} trials into the shape "
                f"{output.shape}. It must give one row a trial, so cut any windows beforehand."
            )
        return output


def apply_family(family: Family, signals: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Values (..., features) and their names, for signals (..., samples)."""
    windows = signals.reshape(-1, signals.shape[-1])
    values = np.empty((0, 0))
    names: list[str] = []
    for block in blocks(*windows.shape):
        columns = family(np.ascontiguousarray(windows[block], dtype=float))
        if not names:
            values, names = np.empty((len(windows), len(columns))), list(columns)
        values[block] = np.array(list(columns.values())).T
    return values.reshape(*signals.shape[:-1], -1), names


def as_table(values: np.ndarray, channels: Sequence[str], names: Sequence[str]) -> pd.DataFrame:
    """Values (trials, channels, features) under the names ``channel:feature``."""
    columns = [f"{channel}:{name}" for channel in channels for name in names]
    return pd.DataFrame(values.reshape(len(values), -1), columns=columns, copy=False)


def feature_table(
    family: Family, signals: np.ndarray, channels: Sequence[str] | None
) -> pd.DataFrame:
    signals = check_signals(signals, channels)
    values, names = apply_family(family, signals)
    return as_table(values, channel_names(signals, channels), names)


def numbered(pattern: str, values: np.ndarray, start: int = 1) -> Columns:
    """The columns of ``values``, each named by ``pattern`` with its number in place of ``{}``."""
    return {pattern.format(number): column for number, column in enumerate(values.T, start)}
