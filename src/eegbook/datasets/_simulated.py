"""Seeded, EEG-like simulations, each with a planted truth that a method should recover."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from eegbook.datasets._recordings import Recordings
from eegbook.datasets._source import Source

Rng = np.random.Generator
Shape = tuple[int, ...]


def _shaped(rng: Rng, shape: Shape, gain: np.ndarray) -> np.ndarray:
    """Gaussian noise of unit variance with this amplitude spectrum."""
    spectrum = np.fft.rfft(rng.standard_normal(shape)) * gain
    return np.fft.irfft(spectrum, shape[-1]) / np.sqrt(np.mean(gain**2))


def _background(rng: Rng, shape: Shape, sfreq: float, slope: float = 1.5) -> np.ndarray:
    """Power that falls as 1/f to the ``slope`` above 1 Hz."""
    hertz = np.fft.rfftfreq(shape[-1], 1 / sfreq)
    return _shaped(rng, shape, (hertz > 0) * np.maximum(hertz, 1) ** (-slope / 2))


def _rhythm(rng: Rng, shape: Shape, sfreq: float, centre: float, width: float = 1) -> np.ndarray:
    """An oscillation that waxes and wanes."""
    hertz = np.fft.rfftfreq(shape[-1], 1 / sfreq)
    return _shaped(rng, shape, np.exp(-0.5 * ((hertz - centre) / width) ** 2))


def _pulses(time: np.ndarray, at: np.ndarray, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((time - at[:, None]) / width) ** 2).sum(axis=0)


def _epilepsy(subject: int, task: str) -> Recordings:
    """A: weak alpha. B: strong alpha. C: slow waves. D: slow waves and spikes. E: spike-waves."""
    rng, sfreq, count = np.random.default_rng(2001), 173.61, 30
    time = np.arange(4097) / sfreq
    labels = np.repeat(list("ABCDE"), count)
    signals = np.empty((len(labels), 1, len(time)))
    for trace, label in zip(signals[:, 0], labels, strict=True):
        slope = rng.normal(1.5 if label in "AB" else 2.1, 0.15)
        trace[:] = 35 * _background(rng, time.shape, sfreq, slope)
        if label in "AB":
            alpha = _rhythm(rng, time.shape, sfreq, rng.normal(10, 0.7))
            trace += rng.lognormal(0, 0.3) * (12 if label == "A" else 40) * alpha
        else:
            trace += 25 * _rhythm(rng, time.shape, sfreq, rng.uniform(2, 6))
        if label == "D":
            trace -= 140 * _pulses(time, rng.uniform(0, time[-1], rng.integers(4, 40)), 0.015)
        if label == "E":
            beats = np.cumsum(rng.normal(1 / rng.uniform(3, 6), 0.015, 160))
            trace += 250 * _pulses(time, beats + 0.08, 0.04) - 550 * _pulses(time, beats, 0.015)
        trace *= rng.lognormal(0, 0.25)
    groups = np.array([f"{label}{index % count + 1:03}" for index, label in enumerate(labels)])
    return Recordings(signals, labels, np.zeros(len(labels), int), groups, sfreq, ["EEG"])


def _source(
    name: str,
    title: str,
    tasks: tuple[str, ...],
    subjects: range,
    make: Callable[[int, str], Recordings],
) -> Source:
    def read(path: Path, subject: int, task: str) -> Recordings:
        return make(subject, task)

    return Source(
        name, title, "MIT", tasks, subjects, lambda path: list(subjects), read, simulated=True
    )


SOURCES = (
    _source("simulated-epilepsy", "Simulated Bonn-like sets", ("five-class",), range(1), _epilepsy),
)
