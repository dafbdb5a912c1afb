"""A model as the list of steps that the engine fits one by one."""

import io
import numbers
import pickle
import warnings
from collections.abc import Collection
from types import FunctionType
from typing import Any, NamedTuple

from sklearn.base import BaseEstimator, clone, is_classifier, is_regressor
from sklearn.model_selection import GroupShuffleSplit, LeaveOneOut, LeavePOut
from sklearn.pipeline import Pipeline

from eegbook._core.errors import InputError
from eegbook._core.steps import (
    Ranking,
    Stateless,
    asking_for_groups,
    can_route,
    parts,
    takes_groups,
)
from eegbook._core.validation import check_count
from eegbook.classifiers import Subtask
from eegbook.evaluation._splits import GroupedFolds


class Step(NamedTuple):
    name: str
    estimator: Any
    key: object  # the same for steps that can share a fit
    outside: bool = False  # it sees the test rows too
    fits_with_groups: bool = False
    calibrates: bool = False  # it needs the groups of new rows
    is_last: bool = False


class _Unchanged(Stateless):
    def transform(self, X: Any) -> Any:
        return X


class _Identifier(pickle.Pickler):
    def persistent_id(self, value: Any) -> int | None:
        return id(value) if isinstance(value, FunctionType) else None  # a lambda has no pickle


def is_ranking(estimator: Any) -> bool:
    # A subclass from elsewhere may pick in a way that depends on k.
    if not isinstance(estimator, Ranking) or not type(estimator).__module__.startswith("eegbook."):
        return False
    check_count("k", estimator.k)  # only the longest ranking is fitted, and so checks itself
    return estimator._ranks_alike_for_any_k()


def _key(estimator: Any) -> object:
    """Equal for estimators with equal settings, and for rankings that differ only in k."""
    if is_ranking(estimator):
        estimator = clone(estimator).set_params(k=None)
    return _content(estimator)


def _content(estimator: Any) -> object:
    content = io.BytesIO()
    try:
        _Identifier(content).dump(estimator)
    except (pickle.PicklingError, TypeError, AttributeError):
        return object()
    return content.getvalue()


def _of_whole_groups(cv: Any, part: Any) -> Any:
    count = getattr(cv, "n_splits", cv or 5)
    if count > 1:
        inside = [each for each in parts(part) if hasattr(each, "predict")]
        for_numbers = any(map(is_regressor, inside)) and not any(map(is_classifier, inside))
        return GroupedFolds(count, for_numbers)
    size = getattr(cv, "test_size", None)
    share = size if isinstance(size, float) else None
    return GroupShuffleSplit(1, test_size=share, random_state=getattr(cv, "random_state", 0))


def with_groups(estimator: Any) -> Any:
    """A copy that takes groups, and in which searches such as ``GridSearchCV`` keep them whole."""
    estimator = asking_for_groups(estimator)
    for part in parts(estimator):
        cv = part.get_params(deep=False).get("cv", "it has none")
        is_count = cv is None or isinstance(cv, numbers.Integral)
        name = type(part).__name__
        if isinstance(cv, LeaveOneOut | LeavePOut):
            warnings.warn(f"The cv of {name} splits groups; use LeaveOneGroupOut.", stacklevel=2)
        if not is_count and (not hasattr(cv, "n_splits") or takes_groups(cv, "split")):
            continue
        part.set_params(cv=_of_whole_groups(cv, part))
        if not (takes_groups(part) and takes_groups(estimator)):
            part.set_params(cv=cv)
            warnings.warn(
                f"{name} cannot be told the groups, so its own folds split them.", stacklevel=2
            )
        elif not is_count:
            warnings.warn(
                f"The cv of {name} splits groups; it got folds of whole groups.", stacklevel=2
            )
    return estimator


def _step(name: str, estimator: Any, last: bool, outside: bool, grouped: bool) -> Step:
    estimator = with_groups(estimator) if grouped else clone(estimator)
    calibrates = takes_groups(estimator, "predict" if last else "transform")
    if not calibrates and any(takes_groups(part, "transform") for part in parts(estimator)):
        raise InputError(f"Step '{name}' holds a calibration. Make that a step of its own.")
    if grouped and not can_route(estimator) and any(map(takes_groups, list(parts(estimator))[1:])):
        warnings.warn(f"scikit-learn cannot pass the groups into step '{name}'.", stacklevel=2)
    fits_with_groups = takes_groups(estimator, "fit" if last else "fit_transform")
    key = _key(estimator), outside, last
    return Step(name, estimator, key, outside, fits_with_groups, calibrates, last)


def steps_of(
    model: Any, outside: Collection[str], grouped: bool, known: dict[object, Step] | None = None
) -> list[Step]:
    """The steps in order. A ``Subtask`` is followed by the steps inside it.

    Inspecting a step takes longer than a small fit, and the models of a grid repeat a few steps.
    Give them all one ``known``, at first empty, and each different step is inspected once.
    """
    known = {} if known is None else known

    def step(name: str, estimator: Any, last: bool) -> Step:
        about = last, name in outside, grouped
        key = name, _content(estimator), about
        if key not in known:
            known[key] = _step(name, estimator, *about)
        return known[key]

    # A subclass of Pipeline may have rules of its own, such as resampling, so it stays whole.
    named = model.steps if type(model) is Pipeline else [("model", model)]
    *transformers, (last_name, last) = named
    # Some classifiers, such as a stack, have no predict until they are fitted.
    predicts = hasattr(last, "predict") or (isinstance(last, BaseEstimator) and is_classifier(last))
    if not predicts or not hasattr(last, "get_params"):
        raise InputError(f"A model must be a classifier or end in one, but this ends in {last!r}.")
    steps = []
    for name, transformer in transformers:
        if transformer in (None, "passthrough"):
            transformer = _Unchanged()
        steps.append(step(name, transformer, last=False))
    if type(last) is Subtask:
        inside = steps_of(last.estimator, outside, grouped, known)
        return [*steps, Step(last_name, last, _key(last.classes)), *inside]
    return [*steps, step(last_name, last, last=True)]
