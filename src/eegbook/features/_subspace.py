"""Pisarenko, MUSIC and minimum-norm pseudospectra, for all windows at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from eegbook._core.errors import InputError
from eegbook._core.numerics import FLOOR, blocks, ratio
from eegbook._core.validation import check_count
from eegbook.features._signals import (
    as_table,
    channel_names,
    check_length,
    check_signals,
    log_power,
)


@dataclass(frozen=True)
class SubspaceSpectra:
    """What :func:`subspace_spectra` returns. The leading axes are those of the windows.

    Attributes
    ----------
    frequencies : array (points,)
        From 0 to the Nyquist frequency.
    pisarenko, music, minimum_norm : array (..., points)
        The pseudospectra. Their peaks mark frequencies. Only weighted MUSIC grows with power.
    mdl : array (..., order + 1)
        The description length for a signal subspace of 0, 1, ... dimensions.
    n_signal : array (...)
        The size of the signal subspace. A real tone takes two dimensions.
    """

    frequencies: np.ndarray
    pisarenko: np.ndarray
    music: np.ndarray
    minimum_norm: np.ndarray
    mdl: np.ndarray
    n_signal: np.ndarray


def _autocorrelation(x: np.ndarray, order: int) -> np.ndarray:
    """The biased estimate at lags 0 to ``order``, over its value at lag 0; white if all zero."""
    n = x.shape[-1]
    lags = np.stack([np.vecdot(x[:, lag:], x[:, : n - lag]) for lag in range(order + 1)], axis=-1)
    lags = ratio(lags, lags[:, :1])
    lags[:, 0] = 1
    return lags


def _forward_backward(x: np.ndarray, order: int) -> np.ndarray:
    """The mean outer product of each run of ``order + 1`` samples, read both ways.

    It is divided by the window's mean square, and is white if all samples are zero.
    """
    runs = sliding_window_view(x, order + 1, axis=-1).copy()
    forward = runs.swapaxes(1, 2) @ runs / runs.shape[1]
    power = np.mean(x**2, axis=-1)
    matrices = ratio(forward + forward[:, ::-1, ::-1], 2 * power[:, None, None])
    matrices[power == 0] = np.eye(order + 1)
    return matrices


def _log_mean_square(windows: np.ndarray) -> np.ndarray:
    """With an axis of length 1 in place of the samples."""
    power = np.mean(np.square(windows, dtype=float), axis=-1)
    return log_power(power.reshape(-1, 1)).reshape(*power.shape, 1)


def _mdl(ascending: np.ndarray, samples: int) -> np.ndarray:
    """Wax and Kailath's description length for each size of the signal subspace."""
    size = ascending.shape[-1]
    values = np.maximum(ascending, FLOOR * ascending[:, -1:])
    noise = np.arange(1, size + 1)
    unevenness = noise * np.log(values.cumsum(axis=-1) / noise) - np.log(values).cumsum(axis=-1)
    k = size - noise
    return (samples * unevenness + 0.5 * k * (2 * size - k) * np.log(samples))[:, ::-1]


def subspace_spectra(
    windows: np.ndarray,
    order: int = 16,
    *,
    sfreq: float = 1.0,
    points: int = 129,
    n_signal: int | None = None,
    forward_backward: bool = False,
    weighted: bool = False,
) -> SubspaceSpectra:
    r"""Three pseudospectra from the eigenvectors of each window's autocorrelation matrix.

    Each is :math:`1/|A(f)|^2` for a filter in the noise subspace: the smallest eigenvector
    (Pisarenko), the mean over all noise eigenvectors (MUSIC), or the shortest filter that starts
    with 1 (minimum norm). The denominator is floored at 1e-12.

    Parameters
    ----------
    windows : array (..., samples)
        The mean is not removed.
    order : int
        The largest lag; the matrix has ``order + 1`` rows.
    sfreq : float
        Samples a second.
    points : int
        How many frequencies.
    n_signal : int, optional
        The size of the signal subspace. By default MDL chooses it for each window.
    forward_backward : bool
        Estimate the matrix from every run of ``order + 1`` samples, read forwards and backwards.
        The default is the biased autocorrelation, which takes the signal as 0 outside the window.
    weighted : bool
        In MUSIC, divide each :math:`|A(f)|^2` by its eigenvalue. Its height then follows the
        window's power. The other two spectra do not change.
    """
    windows = np.asarray(windows)
    samples, size = windows.shape[-1], check_count("order", order) + 1
    check_length(samples, size, f"an autocorrelation of order {order}")
    if n_signal is not None and check_count("n_signal", n_signal, 0) > order:
        raise InputError(f"n_signal={n_signal} leaves no noise subspace at order {order}.")
    rows = windows.reshape(-1, samples)
    broken = np.flatnonzero(~np.isfinite(rows).all(axis=-1))
    if len(broken):
        raise InputError(f"Window {broken[0]} holds NaN or infinity. Drop or repair it.")

    lag = np.arange(size)
    distance = np.abs(lag[:, None] - lag)
    angles = np.outer(lag, np.linspace(0, np.pi, check_count("points", points, 2)))
    cos, sin = np.cos(angles), np.sin(angles)
    sum_diagonals = (distance.reshape(-1, 1) == lag).astype(float)
    nulls = np.empty((3, len(rows), points))
    pisarenko, music, minimum_norm = nulls  # views, which hold |A(f)|² until it is inverted
    mdl, chosen = np.empty((len(rows), size)), np.empty(len(rows), dtype=int)
    values_a_row = samples * size if forward_backward else max(samples, size * size)
    for block in blocks(len(rows), values_a_row):
        x = rows[block].astype(float)
        if forward_backward:
            matrices = _forward_backward(x, order)
        else:
            matrices = _autocorrelation(x, order)[:, distance]
        values, vectors = np.linalg.eigh(matrices)
        mdl[block] = _mdl(values, samples)
        chosen[block] = mdl[block].argmin(axis=-1) if n_signal is None else n_signal
        n_noise = size - chosen[block, None]
        is_noise = lag < n_noise
        projector = (vectors * is_noise[:, None]) @ vectors.swapaxes(1, 2)
        summed = projector
        if weighted:
            weights = is_noise / np.maximum(values, FLOOR * values[:, -1:])
            summed = (vectors * weights[:, None]) @ vectors.swapaxes(1, 2)
        # The sum of |A(f)|² over the noise vectors is the transform of this matrix's diagonals.
        music[block] = summed.reshape(-1, size * size) @ sum_diagonals @ cos / n_noise
        smallest, shortest = vectors[..., 0], ratio(projector[:, 0], projector[:, 0, :1])
        pisarenko[block] = (smallest @ cos) ** 2 + (smallest @ sin) ** 2
        minimum_norm[block] = (shortest @ cos) ** 2 + (shortest @ sin) ** 2
    np.reciprocal(np.maximum(nulls, FLOOR, out=nulls), out=nulls)
    if weighted:  # the eigenvalues were those of windows of unit power
        music *= np.exp(_log_mean_square(rows))
    shape = windows.shape[:-1]
    return SubspaceSpectra(
        frequencies=np.linspace(0, sfreq / 2, points),
        pisarenko=pisarenko.reshape(*shape, -1),
        music=music.reshape(*shape, -1),
        minimum_norm=minimum_norm.reshape(*shape, -1),
        mdl=mdl.reshape(*shape, -1),
        n_signal=chosen.reshape(shape),
    )


def subspace_features(
    signals: np.ndarray,
    order: int = 16,
    *,
    power_scaled: bool = False,
    channels: Sequence[str] | None = None,
    n_signal: int | None = None,
    forward_backward: bool = False,
    weighted: bool = False,
) -> pd.DataFrame:
    """Maximum, minimum, mean and standard deviation of each log pseudospectrum: 12 a channel.

    ``signals`` is (trials, channels, samples). ``power_scaled`` multiplies each pseudospectrum
    by its window's mean square, which brings back the amplitude that it otherwise ignores. The
    last three options are those of :func:`subspace_spectra`.
    """
    signals = check_signals(signals, channels)
    spectra = subspace_spectra(
        signals, order, n_signal=n_signal, forward_backward=forward_backward, weighted=weighted
    )
    gain = _log_mean_square(signals) if power_scaled else 0.0
    columns = {}
    for name in ("pisarenko", "music", "minimum_norm"):
        decibels = 10 / np.log(10) * (np.log(getattr(spectra, name)) + gain)
        for statistic in ("max", "min", "mean", "std"):
            columns[f"{name}_{statistic}"] = getattr(decibels, statistic)(axis=-1)
    values = np.stack(list(columns.values()), axis=-1)
    return as_table(values, channel_names(signals, channels), list(columns))
