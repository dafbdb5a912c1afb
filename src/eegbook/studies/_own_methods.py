"""The methods that the own-data study compares."""

import warnings
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from eegbook._core.errors import InputError
from eegbook.auditing import brain_channels
from eegbook.evaluation import InnerChoice, grid
from eegbook.features import CovarianceCSP, PerTrial, band_pass, covariances
from eegbook.reading import Recordings
from eegbook.selection import MRMI, MultiTaskL21, make_selector
from eegbook.studies._motor import BANDS, SHRINKAGE, in_each_band, tangent_space
from eegbook.studies._own_input import Table
from eegbook.studies._own_settings import CLASSIFIERS, SPATIAL, Settings
from eegbook.studies._own_trials import EXTRACTORS

_MU_AND_BETA = ((8, 30),)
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


def preparation(table: Table) -> Any:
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
        elif name in SPATIAL:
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


def features_of(signals: np.ndarray, name: str, sfreq: float, channels: list[str]) -> Any:
    return EXTRACTORS[name](signals, sfreq, channels)


def _band_covariances(signals: np.ndarray, sfreq: float, bands: Any) -> np.ndarray:
    trials, n, _ = signals.shape
    records = np.empty(trials, [("rhythms", float, (len(bands), n, n))])
    for index, band in enumerate(bands):
        records["rhythms"][:, index] = covariances(band_pass(signals, sfreq, *band), SHRINKAGE)
    return records


def _spatial(name: str, sfreq: float) -> tuple[tuple[str, str], Pipeline]:
    """A method that works on the channels' covariances, with its usual classifier."""
    bands = BANDS if name == "fbcsp" else _MU_AND_BETA
    if name == "tangent":
        step, classifier_name = tangent_space(), "logistic"
        classifier = LogisticRegression(C=100, class_weight="balanced", max_iter=500)
    else:
        step, classifier_name = CovarianceCSP(2), "shrinkage LDA"
        classifier = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    steps = [
        ("covariances", PerTrial(_band_covariances, sfreq=sfreq, bands=bands)),
        ("spatial", in_each_band(step, len(bands))),
        ("classify", classifier),
    ]
    return (name, classifier_name), Pipeline(steps)


def pipeline(settings: Settings, table: Table) -> InnerChoice:
    """The choice among every method that ``settings`` names, by (selector, classifier).

    It takes trials if ``table`` has recordings, and otherwise the table.
    """
    pickers, trials = selectors(settings, table), trials_of(table)
    for picker in pickers.values():
        if isinstance(picker, MultiTaskL21):
            with config_context(enable_metadata_routing=True):
                picker.set_params(tol=_LOOSE_GAP).set_fit_request(groups=subjects_are_tasks(table))
    # New rows may have empty cells even if the labelled ones have none.
    prepare = _FILL_AND_SCALE if settings.predict else preparation(table)
    steps = [("prepare", prepare), ("select", None), ("classify", None)]
    candidates = {}
    if trials is not None:
        options = {"name": settings.features, "sfreq": trials.sfreq, "channels": trials.channels}
        steps.insert(0, ("features", PerTrial(features_of, **options)))
        # These come first, and so win a tie: they search least.
        candidates = dict(
            _spatial(name, trials.sfreq) for name in SPATIAL if name in settings.selectors
        )
    if pickers:
        candidates |= grid(Pipeline(steps), select=pickers, classify=classifiers(settings, table))
    if not candidates:
        raise InputError(
            "The trials are too large to keep, and csp, fbcsp and tangent need them. Name fewer "
            "files or channels, set resample, or add other selectors."
        )
    return InnerChoice(candidates, seed=settings.seed)
