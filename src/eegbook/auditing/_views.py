"""The parts of a trial that should not carry the label: the eyes, muscles and the time before."""

import numpy as np
from scipy import signal

from eegbook._core.channels import channel_key
from eegbook._core.numerics import FLOOR, blocks, ratio
from eegbook.auditing._data import Signals
from eegbook.features import band_pass, covariances

EYES, MUSCLES, BEFORE = "the eyes", "power above 45 Hz", "the time before the cue"
MUSCLE_HZ = 45
_BELOW_MUSCLE_HZ = 30  # muscle is broad, so it also shows between this and the above
_LEAST_MUSCLE_RATE = 110  # leaves a band of 10 Hz above 45
# Means over such steps of time keep what is slower than about 4 Hz.
_STEP_SECONDS, _MOST_STEPS = 0.125, 16
_LEAST_SAMPLES = 32  # for a filter
_FILTERED = 0.8  # EEG has many times the slow waves of white noise
_LEAST_BEFORE = 4  # samples
# Left and right. A glance moves them in opposite directions, and a blink moves them together.
_EYE_PAIRS = [("fp1", "fp2"), ("af7", "af8"), ("f7", "f8"), ("f9", "f10"), ("afp9", "afp10")]


def eye_channels(signals: Signals) -> tuple[list[int], list[tuple[int, int]]]:
    """The EOG channels with the electrodes nearest the eyes, and the left-right pairs of those."""
    keys = [channel_key(name) for name in signals.channels or []]
    pairs = _EYE_PAIRS if {"fp1", "fp2"} & set(keys) else [*_EYE_PAIRS, ("af3", "af4")]
    near = {"fpz", "nz", *(key for pair in pairs for key in pair)}
    channels = [i for i, key in enumerate(keys) if key in near or i >= signals.n_brain]
    return channels, [(keys.index(a), keys.index(b)) for a, b in pairs if a in keys and b in keys]


def available(signals: Signals, notes: list[str]) -> list[str]:
    """The probes that these signals allow."""
    if signals.sfreq is None:
        notes.append("No probe was run, for want of the sampling rate. Give sfreq and channels.")
        return []
    names, before = [], signals.n_before_cue
    if eye_channels(signals)[0]:
        names.append(EYES)
    else:
        notes.append(
            "The eyes were not probed, as no channel is named as EOG or as an electrode near them, "
            "such as Fp1 or F7. Give channels, and keep those if you have them."
        )
    if signals.sfreq >= _LEAST_MUSCLE_RATE and signals.values.shape[-1] >= _LEAST_SAMPLES:
        names.append(MUSCLES)
    else:
        notes.append("Muscles were not probed: the rate is too low, or the trials are too short.")
    if _LEAST_BEFORE <= before < signals.values.shape[-1]:
        names.append(BEFORE)
    elif before == signals.values.shape[-1]:
        notes.append(
            f"The trials end before the cue, as tmin is {signals.tmin:g}, so that time was not "
            "probed. Check that tmin is in seconds."
        )
    else:
        notes.append("The time before the cue was not probed, as the trials hold none of it.")
    return names


def slow_waves(values: np.ndarray, sfreq: float) -> np.ndarray:
    """Each channel's mean in consecutive steps of time."""
    samples = values.shape[-1]
    count = int(np.clip(samples / sfreq / _STEP_SECONDS, min(samples, 2), _MOST_STEPS))
    steps = np.array_split(values, count, axis=-1)
    return np.stack([step.mean(axis=-1, dtype=float) for step in steps], axis=-1)


def lacks_slow_waves(signals: Signals) -> bool:
    """Whether the channels near the eyes hold weaker slow waves than white noise does."""
    near = signals.values[:, eye_channels(signals)[0]]
    slow = slow_waves(near, signals.sfreq or 1)
    of_noise = slow.shape[-1] / near.shape[-1]  # the share of its variance that such means keep
    return bool(
        np.median(ratio(slow.var(axis=(0, 2)), near.var(axis=(0, 2)))) < _FILTERED * of_noise
    )


def _tapered(values: np.ndarray) -> np.ndarray:
    """Tapering keeps the strong slow waves from leaking in at the trial's ends."""
    return signal.detrend(values) * signal.get_window(("tukey", 0.25), values.shape[-1])


def _above(tapered: np.ndarray, sfreq: float) -> np.ndarray:
    return covariances(band_pass(tapered, sfreq, MUSCLE_HZ, 0.49 * sfreq))


def muscle_covariances(values: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """The channels' covariances above 45 Hz, and just below."""
    tapered = _tapered(values)
    below = band_pass(tapered, sfreq, _BELOW_MUSCLE_HZ, MUSCLE_HZ)
    return _above(tapered, sfreq), covariances(below)


def log_of(power: np.ndarray) -> np.ndarray:
    return np.log(power + FLOOR * (power.max() or 1))


def probe_features(name: str, signals: Signals) -> np.ndarray:
    """The table on which a probe's classifier works, made from each trial alone."""
    sfreq, brain = signals.sfreq or 1, signals.values[:, : signals.n_brain]
    if name == MUSCLES:
        fast = np.empty(brain.shape[:2])
        for rows in blocks(len(brain), brain[0].size, most=200_000):  # the filter makes copies
            fast[rows] = _above(_tapered(brain[rows]), sfreq).diagonal(axis1=1, axis2=2)
        return log_of(fast)
    if name == BEFORE:
        before = brain[..., : signals.n_before_cue]
        powers = [log_of(each.var(axis=-1, dtype=float)) for each in (before, np.diff(before))]
        return np.hstack([slow_waves(before, sfreq).reshape(len(brain), -1), *powers])
    channels, pairs = eye_channels(signals)
    slow = slow_waves(signals.values, sfreq)
    sideways = [slow[:, left] - slow[:, right] for left, right in pairs]
    waves = np.stack([*slow[:, channels].swapaxes(0, 1), *sideways], axis=1)
    level = waves.mean(axis=-1)
    shape = (waves - level[..., None]).reshape(len(waves), -1)
    return np.hstack([shape, level, log_of(waves.var(axis=-1))])
