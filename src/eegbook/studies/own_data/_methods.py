"""The methods that the own-data study compares."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import BaseEstimator, clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from eegbook._core.errors import InputError
from eegbook.auditing import brain_channels
from eegbook.evaluation import InnerChoice, grid
from eegbook.features import CovarianceCSP, PerTrial, band_pass, covariances
from eegbook.reading import Recordings
from eegbook.selection import MRMI, MultiTaskL21, make_selector
from eegbook.studies._motor import BANDS, SHRINKAGE, in_each_band, tangent_space
from eegbook.studies.own_data._data import Table
from eegbook.studies.own_data._settings import CLASSIFIERS, EVOKED, EXTRACTORS, SPATIAL, Settings

_MU_AND_BETA = ((8, 30),)
_EVOKED_BAND = (1, 20)
_MOST_STEPS, _STEPS_A_SECOND = 48, 40  # into which a trial's samples are averaged
_PENALTIES = (0.1, 10.0, 1e3, 1e5)  # of ridge regression
_LOOSE_GAP = 0.01  # multi-task selection is refitted thousands of times, and only its picks matter
_MOST_ROWS_FOR_PAIRS = 5000
_FILL_AND_SCALE = make_pipeline(SimpleImputer(keep_empty_features=True), StandardScaler())


def subjects_are_tasks(table: Table) -> bool:
    """Whether multi-task selection can give each group weights of its own.

    That takes several classes in most groups, and ten rows a group.
    """
    if table.groups is None or len(table.y) < 10 * len(set(table.groups)):
        return False
    return len(set(zip(table.groups, table.y, strict=True))) > 1.5 * len(set(table.groups))


def preparation(table: Table) -> BaseEstimator:
    """Standardising, after filling empty cells with the column's mean if there are any."""
    if table.X.isna().any(axis=None):
        return clone(_FILL_AND_SCALE)
    return StandardScaler()


def _affordable(names: tuple[str, ...], slow: str, table: Table) -> list[str]:
    if len(table.y) <= _MOST_ROWS_FOR_PAIRS or slow not in names or len(names) == 1:
        return list(names)
    warnings.warn(
        f"{slow} compares all pairs of rows, so it is left out above {_MOST_ROWS_FOR_PAIRS} rows. "
        "Name it alone to run it anyway.",
        stacklevel=3,
    )
    return [name for name in names if name != slow]


def selectors(settings: Settings, table: Table) -> dict[str, Any]:
    """The selectors that ``settings`` names, at each k."""
    rows, width = table.X.shape
    chosen: dict[str, Any] = {}
    for name in _affordable(settings.selectors, "relief", table):
        if name == "all":
            chosen["all features"] = FunctionTransformer()
        elif name in (*SPATIAL, *EVOKED):
            continue
        elif name == "mrmi":
            chosen[f"mrmi {min(3, width)}"] = MRMI(min(3, width), random_state=settings.seed)
        else:
            most = min(width, max(1, rows // 5)) if name == "pca" else width
            chosen |= {
                f"{name} {k}": make_selector(name, k)
                for k in sorted({min(k, most) for k in settings.k})
            }
    if "all features" in chosen:  # selecting every column would only repeat it
        chosen = {n: s for n, s in chosen.items() if getattr(s, "k", 0) < width}
    return chosen


def classifiers(settings: Settings, table: Table) -> dict[str, Any]:
    """The classifiers that ``settings`` names."""
    return {name: CLASSIFIERS[name] for name in _affordable(settings.classifiers, "svm", table)}


def trials_of(table: Table) -> Recordings | None:
    """The channels that the audit gives to the model, or None if it gets the table."""
    if table.recordings is None:
        return None
    data = table.recordings
    return data.pick(brain_channels(data.channels, data.channel_types))


def features_of(signals: np.ndarray, name: str, sfreq: float, channels: list[str]) -> pd.DataFrame:
    return EXTRACTORS[name](signals, sfreq, channels)


def _band_covariances(signals: np.ndarray, sfreq: float, bands: Any) -> np.ndarray:
    trials, n, _ = signals.shape
    records = np.empty(trials, [("rhythms", float, (len(bands), n, n))])
    for index, band in enumerate(bands):
        records["rhythms"][:, index] = covariances(band_pass(signals, sfreq, *band), SHRINKAGE)
    return records


def _in_steps(signals: np.ndarray, sfreq: float) -> np.ndarray:
    samples = signals.shape[-1]
    count = min(samples, _MOST_STEPS, max(2, round(samples / sfreq * _STEPS_A_SECOND)))
    edges = np.linspace(0, samples, count + 1).round().astype(int)
    return np.add.reduceat(signals, edges[:-1], axis=-1) / np.diff(edges)


def _slow_waves(signals: np.ndarray, sfreq: float) -> np.ndarray:
    low, high = _EVOKED_BAND
    return _in_steps(band_pass(signals, sfreq, low, min(high, 0.4 * sfreq)), sfreq)


def _from_baseline(signals: np.ndarray, sfreq: float, tmin: float) -> np.ndarray:
    """Unfiltered, since a filter would carry an effect back to before its cause."""
    before = max(round(-tmin * sfreq), 0)
    level = signals[..., :before].mean(axis=-1, keepdims=True) if before else 0
    return _in_steps(signals - level, sfreq)


def _shrunk(matrices: np.ndarray) -> np.ndarray:
    """A short trial has fewer steps than its covariance needs to be of full rank."""
    size = matrices.shape[-1]
    level = np.trace(matrices, axis1=1, axis2=2)[:, None, None] / size
    return (1 - SHRINKAGE) * matrices + SHRINKAGE * level * np.eye(size)


def _flat(waves: np.ndarray) -> np.ndarray:
    return waves.reshape(len(waves), -1)


def _on_signals(name: str, sfreq: float, n_classes: int) -> tuple[tuple[str, str], Pipeline]:
    """A method that works on the trials themselves, with its usual classifier."""
    logistic = LogisticRegression(C=100, class_weight="balanced", max_iter=500)
    if name in EVOKED:
        waves = ("waves", PerTrial(_slow_waves, sfreq=sfreq))
        if name == "waveform":
            ridge = RidgeClassifier(alpha=1e3, class_weight="balanced")
            steps = [waves, ("flat", PerTrial(_flat)), ("scale", StandardScaler())]
            return (name, "ridge"), Pipeline([*steps, ("classify", ridge)])
        from pyriemann.estimation import XdawnCovariances  # here, as it takes a second to import

        xdawn = XdawnCovariances(2, xdawn_estimator="oas")
        steps = [
            waves,
            ("xdawn", xdawn),
            ("shrink", PerTrial(_shrunk)),
            ("tangent", tangent_space()),
        ]
        return (name, "logistic"), Pipeline([*steps, ("classify", logistic.set_params(C=1))])
    bands = BANDS if name == "fbcsp" else _MU_AND_BETA
    step = tangent_space() if name == "tangent" else CovarianceCSP(2)
    steps = [
        ("covariances", PerTrial(_band_covariances, sfreq=sfreq, bands=bands)),
        ("spatial", in_each_band(step, len(bands))),
    ]
    if name == "tangent":
        return (name, "logistic"), Pipeline([*steps, ("classify", logistic)])
    priors = [1 / n_classes] * n_classes  # so that a rare class is not ignored
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto", priors=priors)
    return (name, "shrinkage LDA"), Pipeline([*steps, ("classify", lda)])


def _signal_methods(settings: Settings, table: Table) -> list[str]:
    """Those that are named and can run. Only trials that start at an event have evoked waves."""
    is_evoked = table._reader is not None and table._reader.source in ("cues", "epochs")
    usable = [*SPATIAL, *EVOKED[: 2 * is_evoked]] if table.recordings is not None else []
    return [name for name in usable if name in settings.selectors]


def _feature_steps(settings: Settings, table: Table) -> list[tuple[str, Any]]:
    # New rows may have empty cells even if the labelled ones have none.
    steps = [("prepare", _FILL_AND_SCALE if settings.predict else preparation(table))]
    if trials := trials_of(table):
        options = {"name": settings.features, "sfreq": trials.sfreq, "channels": trials.channels}
        steps.insert(0, ("features", PerTrial(features_of, **options)))
    return steps


def _regression(settings: Settings, table: Table) -> Pipeline:
    """Ridge regression on all features, or on what the one selector makes of the signals."""
    name = "all" if settings.selectors == Settings.selectors else ",".join(settings.selectors)
    if name == "all":
        steps = _feature_steps(settings, table)
    elif name in ("tangent", "waveform") and (trials := trials_of(table)):
        steps = _on_signals(name, trials.sfreq, 2)[1].steps[:-1]
    else:
        raise InputError(
            f"The label is a number, for which selectors is one of all, tangent and waveform, and "
            f"not {name}. The last two need recordings."
        )
    search = GridSearchCV(
        Ridge(), {"alpha": list(_PENALTIES)}, cv=3, scoring="neg_mean_squared_error"
    )
    return Pipeline([*steps, ("regress", search)])


def _over_time(table: Table) -> Pipeline:
    from mne.decoding import SlidingEstimator

    trials = trials_of(table)
    if not trials or not table._reader or table._reader.source not in ("cues", "epochs"):
        raise InputError("over_time needs trials that start at an event. Name those in `events`.")
    ridge = Ridge() if table.has_numbers else RidgeClassifier(class_weight="balanced")
    steps = PerTrial(_from_baseline, sfreq=trials.sfreq, tmin=trials.tmin)
    return make_pipeline(steps, SlidingEstimator(make_pipeline(StandardScaler(), ridge)))


def pipeline(settings: Settings, table: Table) -> InnerChoice | Pipeline:
    """The choice among every method that ``settings`` names, by (selector, classifier).

    For a number, or with ``over_time``, it is one pipeline that ends in ridge regression. It takes
    trials if ``table`` has recordings, and otherwise the table.
    """
    if settings.over_time:
        return _over_time(table)
    if table.has_numbers:
        return _regression(settings, table)
    pickers, trials = selectors(settings, table), trials_of(table)
    for picker in pickers.values():
        if isinstance(picker, MultiTaskL21):
            with config_context(enable_metadata_routing=True):
                picker.set_params(tol=_LOOSE_GAP).set_fit_request(groups=subjects_are_tasks(table))
    # These come first, and so win a tie: they search least.
    candidates = dict(
        _on_signals(name, trials.sfreq, len(set(table.y)))
        for name in _signal_methods(settings, table)
        if trials
    )
    if pickers:
        steps = [*_feature_steps(settings, table), ("select", None), ("classify", None)]
        candidates |= grid(Pipeline(steps), select=pickers, classify=classifiers(settings, table))
    if not candidates and trials:
        raise InputError("waveform and xdawn need trials that start at an event. Name `events`.")
    if not candidates:
        raise InputError(
            f"The trials are too large to keep, and {settings.selectors[0]} needs them. Name fewer "
            "files or channels, set resample, or add other selectors."
        )
    return InnerChoice(candidates, seed=settings.seed)
