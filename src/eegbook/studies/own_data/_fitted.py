"""What the fitted model uses, what it says of new data, and a program that rebuilds it."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax, softmax
from sklearn import config_context
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import _safe_indexing, compute_sample_weight

from eegbook._core.channels import channel_key, has_position
from eegbook._core.errors import InputError, listing
from eegbook._core.numerics import standardise
from eegbook._core.steps import fitted_copy
from eegbook._core.validation import MatrixLike
from eegbook.auditing import Report
from eegbook.evaluation import Outcome, Protocol, evaluate
from eegbook.features import band_powers
from eegbook.selection import MultiTaskL21
from eegbook.studies.own_data._audit import fitted_models, winners
from eegbook.studies.own_data._data import Table
from eegbook.studies.own_data._methods import (
    features_of,
    preparation,
    subjects_are_tasks,
    trials_of,
)
from eegbook.studies.own_data._settings import EVOKED, SPATIAL, Settings

_CHANNEL_IN_NAME = r"^([^:]+):|^([A-Z][A-Za-z]{0,2}(?:\d{1,2}|z))[\W_]"  # C3:alpha or C3_alpha
_LEAST_ON_A_MAP = 4  # channels
_LOG_SLOPES = (-12, 8)  # the range in which the slope from outputs to probabilities is sought

_NOT_ABOUT_THE_DATA = ("size", "n_jobs", "permutations", "predict", "blocks", "cv")


def inputs_of(table: Table, like: Table | None = None) -> MatrixLike:
    """What the model takes: trials of the channels that ``like`` has, or else the table."""
    trials = trials_of(like or table)
    if trials is None:
        return table.X
    if table.recordings is None:
        raise InputError("The trials to predict are too large to keep. Give fewer files at a time.")
    return table.recordings.pick(trials.channels).signals


def held_out(
    table: Table, report: Report, key: Any = None
) -> Iterator[tuple[Any, np.ndarray, Outcome]]:
    """Each person's rows, and the outcome of their winner (or of ``key``) on the audit's folds."""
    X, fold_of = inputs_of(table), report.predictions["fold"].to_numpy(float)
    for person, choice in winners(report).items():
        own = np.full(len(X), True) if table.within is None else table.within == person
        rows = np.flatnonzero(own & ~np.isnan(fold_of))
        if len(rows):
            folds = [(fold_of[rows] != k, fold_of[rows] == k) for k in np.unique(fold_of[rows])]
            groups = None if table.groups is None else report.predictions["group"].to_numpy()[rows]
            model, labels = choice.candidates[key or choice.choice_], table.y[rows]
            protocol = Protocol(folds=folds)
            outcome = evaluate(
                model, _safe_indexing(X, rows), labels, groups, protocol, details=True
            )
            yield person, rows, outcome


def outputs_of(model: BaseEstimator, X: MatrixLike) -> np.ndarray:
    """A score for each class, on a scale like that of log odds."""
    if not hasattr(model, "decision_function"):
        return np.log(model.predict_proba(X) + np.finfo(float).tiny)
    scores = model.decision_function(X)
    return scores if scores.ndim == 2 else np.outer(scores, [-0.5, 0.5])


def held_out_outputs(X: MatrixLike, rows: np.ndarray, outcome: Outcome) -> np.ndarray:
    tests = [lines["row"].to_numpy() for _, lines in outcome.table.groupby("fold")]
    parts = [
        outputs_of(model, _safe_indexing(X, rows[test]))
        for model, test in zip(outcome.fitted, tests, strict=True)
    ]
    return np.vstack(parts)[np.argsort(np.concatenate(tests))]


def _features(settings: Settings, table: Table) -> pd.DataFrame:
    """The columns that the selectors choose from."""
    trials = trials_of(table)
    if trials is None or len(trials.channels) == _channels(table.X.columns).nunique():
        return table.X
    return features_of(trials.signals, settings.features, trials.sfreq, trials.channels)


def _channels(columns: pd.Index) -> pd.Series:
    return columns.str.extract(_CHANNEL_IN_NAME).bfill(axis=1)[0]


def chosen_features(settings: Settings, table: Table, report: Report) -> pd.DataFrame:
    """The picks of the best selector that keeps whole features, with the share of folds for each.

    They are its picks from all rows, in order; with ``within``, every feature that a fold picked,
    the steadiest first. Without such a selector, it lists all the features if the model uses them,
    and otherwise none.
    """
    columns = _features(settings, table).columns
    chosen = pd.DataFrame({"feature": columns, "share_of_folds": 1.0})
    choices = list(winners(report).values())
    models = [getattr(each, "model_", each) for each in fitted_models(report).values()]
    if not any("prepare" in model.named_steps for model in models):
        return chosen[:0]
    candidates = choices[0].candidates if choices and not np.isnan(report.score.value) else {}
    subsets = [
        key
        for key, model in candidates.items()
        if hasattr(model.named_steps.get("select"), "get_support")
    ]
    if not subsets:
        return chosen
    best = max(subsets, key=lambda key: report.candidates.get(key, report.score).value)
    folds = [model for *_, outcome in held_out(table, report, best) for model in outcome.fitted]
    picked = pd.DataFrame([model["select"].get_support() for model in folds])
    chosen = chosen.assign(share_of_folds=picked.mean(), selector=best[0])
    channels = _channels(columns)
    if channels.notna().all():
        used = picked.T.groupby(channels).any().mean(axis=1)
        chosen = chosen.assign(channel=channels, channel_share_of_folds=channels.map(used))
    if table.within is not None:
        return chosen[picked.any()].sort_values("share_of_folds", ascending=False, kind="stable")
    final = fitted_copy(candidates[best], inputs_of(table), table.y, table.groups)
    return chosen.iloc[final["select"].selected_]


def _variation(values: Any, table: Table, rows: np.ndarray) -> np.ndarray:
    """Standardised columns. If classes vary within groups, each group's own level is taken out.

    Otherwise an electrode's gain, which differs between people, would pass for an effect.
    """
    columns = pd.DataFrame(np.asarray(values, dtype=float))
    if table.groups is not None and subjects_are_tasks(table):
        columns = columns - columns.groupby(table.groups[rows]).transform("mean")
    return standardise(columns.to_numpy())


def channel_map(settings: Settings, table: Table, report: Report) -> pd.Series | None:
    """For each channel, how closely its most telling feature follows the model's held-out output.

    A model's weights also serve to cancel noise, so they can be large where there is no effect.
    This shows where the activity that the model follows lies. For csp, fbcsp and tangent the
    features are alpha and beta power. None if too few channels have a known place, and for evoked
    waves, numbers and models of each time, whose map is the report's pattern.
    """
    if any(choice.choice_[0] in EVOKED for choice in winners(report).values()):
        return None
    X, trials = inputs_of(table), trials_of(table)
    maps = []
    plain = _features(settings, table)
    rhythms = None if trials is None else band_powers(trials.signals, trials.sfreq, trials.channels)
    for person, rows, outcome in held_out(table, report):
        features = plain
        if rhythms is not None and winners(report)[person].choice_[0] in SPATIAL:
            features = rhythms.filter(regex=":(alpha|beta)$")
        values = _variation(features.iloc[rows].fillna(features.mean()).fillna(0), table, rows)
        outputs = held_out_outputs(X, rows, outcome)
        outputs = _variation(outputs - outputs.mean(axis=1, keepdims=True), table, rows)
        closest = pd.Series(np.abs(outputs.T @ values).max(axis=0) / len(rows))
        maps.append(closest.groupby(_channels(features.columns), sort=False).max())
    if not maps:
        return None
    mean = pd.concat(maps, axis=1).mean(axis=1)
    known = mean.loc[[name for name in mean.index if has_position(name)]]
    known = known[~known.index.map(channel_key).duplicated()]
    return known.rename_axis("channel") if len(known) >= _LEAST_ON_A_MAP else None


def _slope(outputs: np.ndarray, y: np.ndarray) -> float:
    """The factor at which the softmax of held-out outputs best fits classes of equal weight."""
    codes, weights = np.unique(y, return_inverse=True)[1], compute_sample_weight("balanced", y)
    # Platt's rule: n right answers out of n do not show that the next is certain.
    doubt = 1 / (len(y) + 2)
    targets = (1 - doubt) * np.eye(outputs.shape[1])[codes] + doubt / outputs.shape[1]

    def loss(log_slope: float) -> float:
        return -weights @ np.vecdot(targets, log_softmax(np.exp(log_slope) * outputs, axis=1))

    return float(np.exp(minimize_scalar(loss, bounds=_LOG_SLOPES, method="bounded").x))


def predict(table: Table, new: Table, report: Report) -> pd.DataFrame:
    """Each new row's file, onset, class and probability, by the model fitted to all labelled rows.

    The probability is that of the class given, if all classes are equally common. It is calibrated
    on the held-out outputs, so a model that cannot beat chance gives probabilities near chance.
    If the label is a number, the column ``predicted`` takes the place of those two.
    """
    X, new_X, fitted = inputs_of(table), inputs_of(new, like=table), fitted_models(report)
    found = new.about.copy()
    if "onset" not in found:  # a table's rows have none
        found["onset"] = np.nan
    if not table.has_numbers:
        found["class"], found["probability"] = pd.Series(dtype=object), np.nan
    slopes = {
        person: _slope(held_out_outputs(X, rows, outcome), table.y[rows])
        for person, rows, outcome in held_out(table, report)
    }
    people = np.full(len(found), None) if new.within is None else new.within
    unknown = set(people.tolist()) - set(fitted)
    if unknown:
        raise InputError(f"No model could be tested for {listing(unknown)}. Drop their new rows.")
    for person in set(people.tolist()):
        rows, model = np.flatnonzero(people == person), fitted[person]
        classes = model.predict(_safe_indexing(new_X, rows))
        if table.has_numbers:
            found.loc[found.index[rows], "predicted"] = classes
            continue
        shares = softmax(
            slopes.get(person, np.nan) * outputs_of(model, _safe_indexing(new_X, rows)), axis=1
        )
        found.loc[found.index[rows], "class"] = classes
        found.loc[found.index[rows], "probability"] = shares[classes[:, None] == model.classes_]
    return found


def _loading(settings: Settings, table: Table) -> list[str]:
    given = [
        f"{field.name}={getattr(settings, field.name)!r}"
        for field in fields(settings)
        if field.name not in _NOT_ABOUT_THE_DATA and getattr(settings, field.name) != field.default
    ]
    mark = "  # simulated" if table.simulated else ""
    return [f"settings = Settings({', '.join(given)})", f"table = load(settings){mark}"]


def recipe(
    settings: Settings, table: Table, selector: BaseEstimator, classifier: BaseEstimator
) -> str:
    """A program that reads the data and fits this selector and classifier to all of it."""
    first = preparation(table)
    steps = [step for _, step in first.steps] if isinstance(first, Pipeline) else [first]
    steps += [classifier] if isinstance(selector, FunctionTransformer) else [selector, classifier]
    imports = {"from sklearn.pipeline import make_pipeline"}
    for kind in map(type, steps):
        imports.add(f"from {kind.__module__.split('._')[0]} import {kind.__name__}")
    if settings._is_table() and not (settings.within or settings.confounds or settings.stimuli):
        imports.add("from eegbook.reading import read_table")
        arguments = (settings.data_path, settings.label or "label", settings.group or None)
        lines = [f"X, y, groups = read_table{arguments!r}"]
    else:
        imports.add("from eegbook.studies.own_data import Settings, load")
        lines = [*_loading(settings, table), "X, y, groups = table.X, table.y, table.groups"]
    with config_context(print_changed_only=True):
        lines.append(f"model = make_pipeline({', '.join(map(repr, steps))})")
    has_tasks = isinstance(selector, MultiTaskL21) and subjects_are_tasks(table)
    lines.append("model.fit(X, y, multitaskl21__groups=groups)" if has_tasks else "model.fit(X, y)")
    return "\n".join([*sorted(imports), "", *lines])


def recipe_of_winner(settings: Settings, table: Table, report: Report) -> str:
    """A program that fits the method that the inner loop chose on all rows; or each person's."""
    choices = {person: choice.choice_ for person, choice in winners(report).items()}
    if not fitted_models(report):
        return "# No model could be tested for anybody, so there is none to rebuild."
    if None in choices and choices[None][0] not in (*SPATIAL, *EVOKED):
        winner = report.estimator_.candidates[choices[None]]
        return recipe(settings, table, winner["select"], winner["classify"])
    trials = trials_of(table)
    lines = ["from eegbook.studies.own_data import Settings, load, pipeline", ""]
    lines += _loading(settings, table)
    if trials is None:
        lines.append("X, y = table.X, table.y")
    elif table.recordings is not None and trials.channels == table.recordings.channels:
        lines.append("X, y = table.recordings.signals, table.y")
    else:
        lines.append(f"X, y = table.recordings.pick({trials.channels}).signals, table.y")
    if not choices:
        whose = "" if table.within is None else "  # for a model each, give one person's rows"
        lines.append(f"model = pipeline(settings, table).fit(X, y){whose}")
    elif table.within is None:
        lines += [
            f"model = pipeline(settings, table).candidates[{choices[None]}]",
            "model.fit(X, y)",
        ]
    else:
        lines += [
            f"choices, models = {choices}, {{}}",
            "for person, choice in choices.items():",
            "    own = table.within == person",
            "    models[person] = pipeline(settings, table).candidates[choice].fit(X[own], y[own])",
        ]
    return "\n".join(lines)
