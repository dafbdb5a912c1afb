"""Taking a probe's source out of the signals, by projecting out its patterns on the scalp."""

import zlib
from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy import linalg, special
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import PolynomialFeatures

from eegbook._core.channels import has_position, positions
from eegbook._core.numerics import FLOOR, blocks, principal_axes, ratio
from eegbook.auditing import _views
from eegbook.auditing._data import Signals
from eegbook.auditing._views import BEFORE, EYES, MUSCLE_HZ, MUSCLES
from eegbook.features import band_pass, covariances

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
        fields["slow"] = _views.slow_waves(signals.values, sfreq)
    if MUSCLES in probes:
        fields["above"], fields["below"] = _views.muscle_covariances(brain, sfreq)
    if BEFORE in probes:
        fields["early"] = _views.slow_waves(brain[..., :start], sfreq)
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
    powers = [_views.log_of(np.vecdot(W @ each, W)) for each in (matrices, witness)]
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
        differ = _p_of_difference(_views.log_of(sources.var(axis=-1)), y) < _CLEAR
        patterns += list(np.einsum("nst,nct->sc", sources[:, differ], centred))
        return [self._as_the_eyes_could_make(pattern) for pattern in patterns]

    def fit(self, X: np.ndarray, y: Any) -> Self:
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

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def after_removal(model: Any, signals: Signals, for_numbers: bool = False) -> Pipeline:
    """The model, behind the step that removes the sources inside each fold."""
    names = (signals.channels or [""] * signals.n_brain)[: signals.n_brain]
    remover = RemoveSources(_views.eye_channels(signals)[0], _smoother(names), for_numbers)
    return Pipeline([("remove", remover), ("model", model)])
