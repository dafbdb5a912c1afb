"""A sampling rate and the pauses in a recording, from the time that came with each sample.

Such times jitter, repeat and step back, since samples reach a computer in bursts.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

_USUAL_RATES = np.array([100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2048])
_NEAR_USUAL = 0.01  # a cheap clock is off by up to this share
_NEAR_WHOLE = 0.001
# A step of the clock may be a pause if it is several times the jitter, or is long in any case.
_NEARLY_ALL, _BEYOND_JITTER, _SURE_PAUSE_SECONDS = 0.99, 5, 0.1
_LEAST_PAUSE_SAMPLES = 5
_CATCH_UP_SECONDS = 2  # samples that were merely late are back on time within this
_SPANS = 20  # the first guess at the rate comes from stretches of this share of the samples
_LONGEST_SPAN = 2.1  # times the median: two bursts where there is usually one
_SAME_RATE = 0.02


class Clock(NamedTuple):
    rate: float  # as measured; NaN if time stands still
    times: np.ndarray  # of each sample, without the jitter
    pauses: np.ndarray  # the first sample after each

    def sample_at(self, time: float) -> int | None:
        """The nearest sample, or None for a time at which nothing was recorded."""
        nearest = int(np.abs(self.times - time).argmin())
        return nearest if abs(self.times[nearest] - time) * self.rate <= 1 else None


def rough_period(times: np.ndarray) -> float:
    """The mean over stretches of samples, less those that are so long that they hold a pause."""
    span = max(len(times) // _SPANS, 1)
    lengths = times[span:] - times[:-span]
    usual = lengths[(lengths >= 0) & (lengths <= _LONGEST_SPAN * np.median(lengths))]
    if not len(usual) or not usual.any():
        return 0.0
    period = float(usual.mean()) / span
    # A steady clock shows its period better in its single steps, which leave short gaps out.
    steps = np.diff(times)
    steady = steps[np.abs(steps - period) < period / 2]
    return float(steady.mean()) if len(steady) >= _NEARLY_ALL * len(steps) else period


def _jumps(times: np.ndarray) -> np.ndarray:
    """The samples from which the clock stays ahead or behind."""
    period = rough_period(times)
    if period <= 0:
        return np.arange(0)
    jitter = np.quantile(np.abs(np.diff(times) - period), _NEARLY_ALL)
    least = max(min(_BEYOND_JITTER * jitter, _SURE_PAUSE_SECONDS), _LEAST_PAUSE_SAMPLES * period)
    reach = max(round(_CATCH_UP_SECONDS / period), 1)
    jumps = [0]
    for at in (np.flatnonzero(np.abs(np.diff(times)) > least) + 1).tolist():
        start = max(at - reach, jumps[-1])
        delays = times[start : at + reach] - period * np.arange(len(times[start : at + reach]))
        before, after = delays[: at - start].min(), delays[at - start :].min()
        # Within the last burst of a file, no sample has had the time to catch up.
        is_last_burst = np.ptp(times[at:]) < (len(times) - at - 1) * period / 2
        is_whole_step = abs(after - before) > abs(times[at] - times[at - 1]) / 2
        if abs(after - before) > least and is_whole_step and not is_last_burst:
            jumps.append(at)
    return np.array(jumps[1:], dtype=int)


def read_clock(times: np.ndarray) -> Clock:
    """``times`` are seconds. Between two jumps, they are fitted with a straight line."""
    if len(times) < 2 or np.ptp(times) == 0:
        return Clock(np.nan, times, np.arange(0))
    times = median_filter(times, 3, mode="nearest")  # mends a single wrong time, and keeps steps
    jumps = _jumps(times)
    fitted = []
    elapsed = 0.0
    for part in np.split(times, jumps):
        samples = np.arange(len(part))
        if len(part) > 1:
            slope, intercept = np.polyfit(samples, part - part[0], 1)
            part = part[0] + intercept + slope * samples
        fitted.append(part)
        elapsed += part[-1] - part[0]
    rate = (len(times) - len(fitted)) / elapsed if elapsed > 0 else np.nan
    # A clock that is set back loses no samples.
    return Clock(rate, np.concatenate(fitted), jumps[times[jumps] > times[jumps - 1]])


def nominal(rate: float) -> float:
    """The rate that the maker will have meant."""
    usual = _USUAL_RATES[np.abs(_USUAL_RATES - rate).argmin()]
    if abs(usual - rate) < _NEAR_USUAL * rate:
        return float(usual)
    return float(round(rate)) if abs(round(rate) - rate) < _NEAR_WHOLE * rate else round(rate, 2)


def stated_or_given(stated: float, given: float, notes: list[str]) -> float:
    if stated and given and stated != given:
        notes.append(f"states a rate of {stated:g} Hz, so sfreq ({given:g} Hz) was not used.")
    return stated or given


def about_clock(clock: Clock, sfreq: float) -> list[str]:
    """What a reader should know: that the clock disagrees with this rate, and any pauses."""
    notes = []
    if abs(clock.rate - sfreq) > _SAME_RATE * sfreq:
        notes.append(
            f"read at {sfreq:g} Hz, but its clock shows {clock.rate:.1f} samples a second."
        )
    if len(clock.pauses):
        lost = clock.times[clock.pauses] - clock.times[clock.pauses - 1] - 1 / sfreq
        notes.append(about_pauses(len(lost), lost.sum()))
    return notes


def about_pauses(count: int, seconds: float) -> str:
    return f"has {count} pause(s) of {round(seconds, 1):g} s in all, which no trial may cross."
