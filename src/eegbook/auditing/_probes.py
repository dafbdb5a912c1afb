"""Whether the eyes, the muscles or the time before the cue carry the label, and their removal."""

import zlib
from collections.abc import Collection
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, signal, special
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler
from sklearn.utils import Tags

from eegbook._core.channels import channel_key, has_position, positions
from eegbook._core.numerics import FLOOR, blocks, principal_axes, ratio
from eegbook._core.validation import check_choice
from eegbook.auditing._data import Signals
from eegbook.auditing._testing import Finding, Tester
from eegbook.classifiers import ProximalSVM
from eegbook.evaluation import Measured, is_above_chance
from eegbook.features import PerTrial, band_pass, covariances
from eegbook.reading import Recordings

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

_AT_ONCE = 200_000  # samples; the filters make several copies
_EYE_DIRECTIONS = 2  # up and down, and sideways
_BEFORE_DIRECTIONS = 2
_CLEAR = 0.01  # a source's power differs between the classes if its p-value is below this
_VERY_CLEAR = 1e-4  # the same, for a time course that was fitted to these very trials
# At the back, the eyes' field strays from a smooth one by at most this share of its peak. With
# half of it, a large simulated glance was left in; with no limit, brain waves were taken out.
_ROUGHNESS = 0.1
_REAR_BEHIND = 0.1  # on a head of radius 1: just in front of the line from ear to ear
_LEAST_REAR_CHANNELS = 10  # to fit a smooth field to
# Many estimators need signals of full rank, so noise of this relative size fills what is removed.
_FILL = 1e-3
# Two estimates of one pattern differ by noise and brain waves. A direction that the patterns span
# less than this, relative to their main one, is such a difference and is left in.
_ALIKE = 0.1

# No removal is complete, so a model must keep this share of its margin over chance.
MUST_KEEP = 0.5
PROBE = ProximalSVM(nu=0.02, class_weight="balanced")
PROBE_OF_NUMBERS = make_pipeline(StandardScaler(), RidgeCV(np.logspace(0, 5, 6)))
_MOST_MOMENTS = 40  # of the eyes' time course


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


def records_for_removal(signals: Signals, probes: list[str], precision: Any = float) -> np.ndarray:
    """One record for each trial, with everything that can be computed without the labels.

    The signals themselves are kept in this ``precision``.
    """
    records = None
    for rows in blocks(len(signals.values), signals.values[0].size, most=_AT_ONCE):
        fields = _fields(replace(signals, values=signals.values[rows]), probes)
        if records is None:
            kinds = {name: precision if name == "signals" else float for name in fields}
            layout = [(name, kinds[name], each.shape[1:]) for name, each in fields.items()]
            records = np.empty(len(signals.values), layout)
        for name, values in fields.items():
            records[name][rows] = values
    assert records is not None
    return records


def _fields(signals: Signals, probes: list[str]) -> dict[str, np.ndarray]:
    sfreq, start = signals.sfreq or 1, signals.n_before_cue
    brain = signals.values[:, : signals.n_brain].astype(float)
    fields = {}
    if EYES in probes:
        fields["slow"] = slow_waves(signals.values, sfreq)
    if MUSCLES in probes:
        fields["above"], fields["below"] = muscle_covariances(brain, sfreq)
    if BEFORE in probes:
        fields["early"] = slow_waves(brain[..., :start], sfreq)
        fields["early power"] = covariances(brain[..., :start])
        brain[..., :start] = brain[..., start, None]
    fields["signals"] = band_pass(brain, sfreq, 0, MUSCLE_HZ) if MUSCLES in probes else brain
    return fields


def _class_differences(waves: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(channels, classes × steps): each class's mean wave minus the mean of those."""
    means = np.array([waves[y == label].mean(axis=0) for label in np.unique(y)])
    return np.hstack(list(means - means.mean(axis=0)))


def _p_of_difference(values: np.ndarray, y: np.ndarray) -> np.ndarray:
    """For each column, the p-value of the difference between the classes (one-way ANOVA)."""
    classes = [values[y == label] for label in np.unique(y)]
    gaps = [len(each) * (each.mean(axis=0) - values.mean(axis=0)) ** 2 for each in classes]
    between = np.sum(gaps, axis=0)
    within = sum(len(each) * each.var(axis=0) for each in classes)
    # SciPy's f_oneway takes longer than the rest of a fit, and there is one for each permutation.
    free_between, free_within = len(classes) - 1, max(len(y) - len(classes), 1)
    F = ratio(between / free_between, np.maximum(within, FLOOR * between) / free_within)
    return special.fdtrc(free_between, free_within, F)


def _power_patterns(matrices: np.ndarray, y: np.ndarray, witness: np.ndarray) -> np.ndarray:
    """The patterns (rows) of the sources whose power differs between classes, clearest first.

    The sources are found as CSP finds them, in ``matrices``; ``witness`` must show it too.
    """
    mean = matrices.mean(axis=0)
    variances, axes = principal_axes(mean)
    whitener = axes / np.sqrt(variances)
    classes = np.unique(y)
    filters = []
    for label in classes[:1] if len(classes) == 2 else classes:
        _, turns = np.linalg.eigh(whitener.T @ matrices[y == label].mean(axis=0) @ whitener)
        filters.append((whitener @ turns).T)
    W = np.vstack(filters)
    powers = [log_of(np.vecdot(W @ each, W)) for each in (matrices, witness)]
    p = np.maximum(*(_p_of_difference(each, y) for each in powers))
    order = np.argsort(p)
    return W[order[p[order] < _CLEAR]] @ mean


def _smoother(channels: list[str]) -> np.ndarray:
    """The matrix that replaces a pattern, from the crown backwards, by its best quadratic fit."""
    known = [index for index, name in enumerate(channels) if has_position(name)]
    rear = [index for index in known if positions([channels[index]])[0, 1] < _REAR_BEHIND]
    smoother = np.eye(len(channels))
    if len(rear) >= _LEAST_REAR_CHANNELS:
        fields = PolynomialFeatures(2).fit_transform(positions([channels[i] for i in rear]))
        smoother[np.ix_(rear, rear)] = fields @ np.linalg.pinv(fields)
    return smoother


class RemoveSources(TransformerMixin, BaseEstimator):
    """From :func:`records_for_removal` to signals, without the sources that carry the label there.

    ``eyes`` are the channels that the eye probe reads, and ``smoother`` is :func:`_smoother`'s.
    """

    def __init__(self, eyes: list[int], smoother: np.ndarray, for_numbers: bool = False) -> None:
        self.eyes = eyes
        self.smoother = smoother
        self.for_numbers = for_numbers

    def _as_the_eyes_could_make(self, pattern: np.ndarray) -> np.ndarray:
        """A brain wave may keep time with the eyes, and must not be removed with them.

        The eyes' field is nowhere stronger than beside them, and far from them it is smooth.
        """
        most = np.abs(pattern[self.eyes]).max()
        pattern = np.clip(pattern[: len(self.smoother)], -most, most)
        smooth = self.smoother @ pattern
        return smooth + np.clip(pattern - smooth, -_ROUGHNESS * most, _ROUGHNESS * most)

    def _eye_patterns(self, slow: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
        # Movements that keep time with the cue: what follows the eye channels' class difference.
        differences = _class_differences(slow, y)
        mixtures, _, courses = np.linalg.svd(differences[self.eyes], full_matrices=False)
        mixtures, courses = mixtures.T[:_EYE_DIRECTIONS], courses[:_EYE_DIRECTIONS]
        # One of them may be only the luck of blinks, so see how well each parts the single trials.
        waves = mixtures @ slow[:, self.eyes]
        templates = courses.reshape(len(courses), -1, slow.shape[-1])
        sizes = np.einsum("ndt,dkt->ndk", waves, templates)
        p = _p_of_difference(sizes, y).min(axis=1)
        patterns = list(courses[p <= max(p.min(), _VERY_CLEAR)] @ differences.T)
        # Movements at any time that are commoner in one class: what follows the eye channels.
        centred = slow - slow.mean(axis=-1, keepdims=True)
        _, axes = np.linalg.eigh(covariances(slow[:, self.eyes]).mean(axis=0))
        sources = axes[:, -_EYE_DIRECTIONS:].T @ centred[:, self.eyes]
        differ = _p_of_difference(log_of(sources.var(axis=-1)), y) < _CLEAR
        patterns += list(np.einsum("nst,nct->sc", sources[:, differ], centred))
        return [self._as_the_eyes_could_make(pattern) for pattern in patterns]

    def fit(self, X: np.ndarray, y: ArrayLike) -> Self:
        y, fields, patterns = np.asarray(y), X.dtype.names or (), []
        if self.for_numbers:  # its thirds stand for classes
            y = np.searchsorted(np.quantile(y, [1 / 3, 2 / 3]), y)
        if "slow" in fields:
            patterns += self._eye_patterns(X["slow"], y)
        if "above" in fields:
            patterns += list(_power_patterns(X["above"], y, witness=X["below"]))
        if "early" in fields:
            patterns.append(np.linalg.svd(_class_differences(X["early"], y))[0][:, 0])
            powers = X["early power"]
            patterns += list(_power_patterns(powers, y, witness=powers)[:_BEFORE_DIRECTIONS])
        table = np.reshape(patterns, (-1, X["signals"].shape[1]))
        table = ratio(table, np.linalg.norm(table, axis=1, keepdims=True))
        self.removed_ = linalg.orth(table.T, _ALIKE) if len(table) else table.T
        self.fill_ = _FILL * np.median([trial.std(axis=-1) for trial in X["signals"]])
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        signals = X["signals"].astype(float)
        for trial in signals:
            # Seeded by the trial, so that no two trials share their noise. Single precision
            # drops the last digits, which differ from one processor to another.
            last_sample = trial[:, -1].astype(np.float32)
            rng = np.random.default_rng(zlib.crc32(last_sample.tobytes()))
            sources = self.removed_.T @ trial
            trial -= self.removed_ @ (sources + self.fill_ * rng.standard_normal(sources.shape))
        return signals

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def after_removal(model: BaseEstimator, signals: Signals, for_numbers: bool = False) -> Pipeline:
    """The model, behind the step that removes the sources inside each fold."""
    names = (signals.channels or [""] * signals.n_brain)[: signals.n_brain]
    remover = RemoveSources(eye_channels(signals)[0], _smoother(names), for_numbers)
    return Pipeline([("remove", remover), ("model", model)])


def _probe(tester: Tester) -> Any:
    return PROBE_OF_NUMBERS if tester.design.metric.for_numbers else PROBE


def run_probes(
    tester: Tester, signals: Signals, model: Measured, defend: bool, notes: list[str]
) -> list[Finding]:
    """``defend`` says that the model is above chance, and so has something to lose."""
    findings, side = [], tester.for_probes
    for name in available(signals, notes):
        alone = side.measure(_probe(tester), probe_features(name, signals))
        test = side.tested(f"Probing {name}", alone)
        fires = is_above_chance(alone.value, alone.chance, test.p_value)
        findings.append(
            Finding(name, "probe", alone.score, alone.chance, test.p_value, fires, test)
        )
    if EYES in [finding.name for finding in findings] and lacks_slow_waves(signals):
        notes.append("The eye probe could see little, as the slow waves seem to be filtered out.")
    fired = [finding.name for finding in findings if finding.above_chance]
    if not fired:
        return findings

    # All sources go at once, so that one cannot stand in for another.
    cleaned = after_removal(model.model, signals, tester.design.metric.for_numbers)
    left = tester.measure(cleaned, records_for_removal(signals, fired, np.float32))
    after: dict[str, Any] = {"model_without": left.score}
    if defend:
        after["goes_beyond"] = False
        if left.peak - model.chance >= MUST_KEEP * (model.peak - model.chance):
            after["beyond"] = test = tester.tested("Beyond the probes", left)
            after["goes_beyond"] = is_above_chance(left.peak, model.chance, test.p_value)
    return [replace(each, **after) if each.above_chance else each for each in findings]


def eyes_over_time(tester: Tester, signals: Signals, n_times: int) -> np.ndarray | None:
    """The score of the channels near the eyes, in equal steps through the trial."""
    channels = eye_channels(signals)[0]
    if not channels or tester.for_probes is not tester:
        return None
    count = min(n_times, _MOST_MOMENTS, signals.values.shape[-1])
    steps = np.array_split(signals.values[:, channels], count, axis=-1)
    return np.array([tester.measure(_probe(tester), step.mean(axis=-1)).value for step in steps])


def _view(values: np.ndarray, name: str, like: Signals) -> np.ndarray:
    return probe_features(name, replace(like, values=values))


def _records(values: np.ndarray, names: list[str], like: Signals) -> np.ndarray:
    return records_for_removal(replace(like, values=values), names)


class Probes:
    """The probes of :func:`eegbook.audit`, for trials with the channels and times of ``like``.

    Attributes
    ----------
    models : dict
        For each probe that such trials allow, a pipeline from signals to classes that sees only
        ``"the eyes"``, ``"power above 45 Hz"`` or ``"the time before the cue"``.
    """

    def __init__(self, like: Recordings) -> None:
        channels = list(like.channels)
        no_trials = np.empty((0, *like.signals.shape[1:]))
        self._like = Signals(no_trials, len(channels), channels, like.sfreq, like.tmin)
        self.models = {
            name: Pipeline(
                [("view", PerTrial(_view, name=name, like=self._like)), ("classify", clone(PROBE))]
            )
            for name in available(self._like, [])
        }

    def without(self, sources: Collection[str], model: BaseEstimator) -> Any:
        """``model``, behind steps that find these probes' sources and take them out of the signals.

        The sources are found in the training trials alone. With none, this is ``model`` itself.
        """
        for name in sources:
            check_choice("probe", name, self.models)
        if not sources:
            return model
        records = PerTrial(_records, names=sorted(sources), like=self._like)
        return Pipeline([("sources", records), *after_removal(model, self._like).steps])
