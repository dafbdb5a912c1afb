"""What each common mistake would have added to the score, a user's own split included."""

import copy
import numbers
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.model_selection import (
    KFold,
    ParameterGrid,
    ParameterSampler,
    PredefinedSplit,
    ShuffleSplit,
)
from sklearn.pipeline import Pipeline

from eegbook._core.errors import InputError, listing
from eegbook._core.steps import Stateless, parts, takes_groups
from eegbook._core.validation import MatrixLike, check_count
from eegbook.auditing._estimators import Network, seed_splitter
from eegbook.auditing._testing import Tester
from eegbook.evaluation import N_FOLDS, Design, InnerChoice, Measured, Score, check_folds, codes_of

FITTING = "fitting steps before splitting"
SPLITTING = "splitting a group"
SHARING = "sharing stimuli"
OWN_SPLIT = "the split that was given"
TUNING = "tuning on test folds"


class Leak(NamedTuple):
    mistake: str
    score: Score
    gain: Score  # over the leak-free score


def candidates_of(model: BaseEstimator) -> dict[Any, Any]:
    """The settings among which a search chooses, each as a model. Other models have one."""
    if isinstance(model, InnerChoice):
        return dict(model.candidates)
    if isinstance(model, Pipeline):
        name, last = model.steps[-1]
        found = candidates_of(last)
        if len(found) > 1:
            return {key: clone(model).set_params(**{name: each}) for key, each in found.items()}
    settings: Any = [{}]
    if hasattr(model, "param_grid"):
        model, settings = model.estimator, ParameterGrid(model.param_grid)
    elif hasattr(model, "param_distributions") and hasattr(model, "n_iter"):
        settings = ParameterSampler(
            model.param_distributions, model.n_iter, random_state=model.random_state or 0
        )
        model = model.estimator
    return {str(each): clone(model).set_params(**clone(each, safe=False)) for each in settings}


def each_candidate(
    tester: Tester, model: BaseEstimator, X: MatrixLike, notes: list[str]
) -> dict[Any, Measured]:
    """The outcome of each setting of a search. Like the search, it passes over those that fail."""
    candidates = candidates_of(model)
    if len(candidates) < 2:
        return {}
    with suppress(InputError):
        return tester.measure_all(candidates, X)  # together, they share their first steps' fits
    outcomes = {}
    for name, candidate in candidates.items():
        try:
            outcomes[name] = tester.measure(candidate, X)
        except InputError as error:
            notes.append(f"The search's setting {name} cannot be fitted: {error.__cause__}")
    return outcomes


def _all_steps(model: BaseEstimator) -> list[Any]:
    """The steps of pipelines at any depth. From a sampler on, they stay in their own pipeline."""
    if not isinstance(model, Pipeline):
        return [] if model in (None, "passthrough") else [model]
    steps: list[Any] = []
    for place, (_, step) in enumerate(model.steps):
        if hasattr(step, "fit_resample"):
            return [*steps, clone(model).set_params(steps=model.steps[place:])]
        steps += _all_steps(step)
    return steps


def _flat(model: BaseEstimator) -> Pipeline:
    """One plain pipeline, which the engine can open however the model was written."""
    return Pipeline([(f"step {place}", step) for place, step in enumerate(_all_steps(model))])


def _fitted_steps(model: Pipeline) -> list[str]:
    return [name for name, step in model.steps[:-1] if not isinstance(step, Stateless)]


def already_fitted(model: BaseEstimator) -> list[str]:
    """The steps that stay fitted when cloned, or whose method is used as a function."""
    inside = [value for part in parts(model) for value in part.get_params(deep=True).values()]
    names = []
    for value in [model, *inside]:
        owner = getattr(value, "__self__", None)
        if isinstance(owner, BaseEstimator):
            names.append(type(owner).__name__)
        elif isinstance(value, Network):
            names += [f"the module of {type(value.net).__name__}"] * value.was_fitted
        elif isinstance(value, BaseEstimator) and clone(value) is value:
            names.append(
                f"{type(value).__name__}({type(getattr(value, 'estimator', value)).__name__})"
            )
    return list(dict.fromkeys(names))


def _without_groups(model: BaseEstimator) -> BaseEstimator:
    """A copy whose own folds, such as a search's ``GroupKFold``, do not ask for the groups."""
    model = clone(model)
    for part in parts(model):
        cv = part.get_params(deep=False).get("cv")
        if hasattr(cv, "split") and takes_groups(cv, "split"):
            count = getattr(cv, "n_splits", N_FOLDS)
            part.set_params(
                cv=count if count > 1 else ShuffleSplit(1, test_size=0.2, random_state=0)
            )
    return model


def calibrates(model: BaseEstimator) -> bool:
    return any(takes_groups(part, "transform") for part in parts(model))


def measure_leaks(
    tester: Tester, honest: Measured, fixed: dict[Any, Measured], own_split: Design | None
) -> list[Leak]:
    """Each mistake that this model and design allow. ``fixed`` has each candidate's outcome."""
    outcomes = {}
    design, model, X = tester.design, honest.model, honest.X
    # The engine can open a pipeline or an InnerChoice, so another search is run as the latter.
    candidates = {
        k: _flat(each) for k, each in candidates_of(model).items() if k in fixed or not fixed
    }
    steps = {name for each in candidates.values() for name in _fitted_steps(each)}
    opened: Any = _flat(model)
    if isinstance(model, InnerChoice):
        opened = clone(model).set_params(candidates=candidates)
    elif steps > set(_fitted_steps(opened)) and not design.metric.for_numbers:
        opened = InnerChoice(candidates, seed=design.seed)
    else:
        steps = set(_fitted_steps(opened))
    if steps:
        outcomes[FITTING] = tester.measure(opened, X, outside=steps)
    if own_split is not None and not calibrates(model):
        careless = tester.changed(cv=own_split.cv, leak=own_split.leak)
        outcomes[OWN_SPLIT] = careless.measure(_without_groups(model), X)
    elif design.cv_groups is not None and not calibrates(model):
        cv = (
            KFold(N_FOLDS, shuffle=True, random_state=design.seed)
            if design.metric.for_numbers
            else N_FOLDS
        )
        careless = tester.changed(cv=cv, leak="groups")
        outcomes[SPLITTING] = careless.measure(_without_groups(model), X)
    if design.crosses_stimuli:
        outcomes[SHARING] = tester.changed(leak="stimuli").measure(model, X)
    if len(fixed) > 1:
        each = list(fixed.values())
        winners = np.argmax([found.by_subject.mean(axis=1).round(12) for found in each], axis=0)
        best = [each[winner].found[subject] for subject, winner in enumerate(winners)]
        outcomes[TUNING] = Measured(model, X, design, best)
    return [Leak(name, each.score, _added(each, honest)) for name, each in outcomes.items()]


def _added(leaky: Measured, honest: Measured) -> Score:
    if leaky.outcome and honest.outcome:
        return leaky.outcome.gain_over(honest.outcome)
    return leaky.gain_over(honest)[0]


def _folds(design: Design, cv: Any, rows: np.ndarray, n_rows: int) -> list[Any]:
    """As pairs of the design's rows, which are ``rows`` of the ``n_rows`` that were given."""
    if isinstance(cv, PredefinedSplit):
        cv = cv.split()
    if not hasattr(cv, "get_n_splits"):
        own = [[np.flatnonzero(np.isin(rows, p)) for p in f] for f in check_folds(cv, n_rows, None)]
        return [(train, test) for train, test in own if len(train) and len(test)]
    folds = []
    for _, at in design.subjects:
        groups = None if design.cv_groups is None else design.cv_groups[at]
        try:
            folds += [(at[a], at[b]) for a, b in cv.split(at[:, None], design.y[at], groups)]
        except ValueError as error:
            raise InputError(
                f"cv cannot split these rows ({error}). Give groups, or fewer folds."
            ) from error
    return folds


def _check_classes(design: Design) -> None:
    for subject in design.subjects:
        y, whose = design.y[subject.rows], "" if subject.name is None else f" of {subject.name}"
        for number, (train, test) in enumerate(design.folds(subject), 1):
            missing = np.setdiff1d(y, y[train])
            if len(missing) and not design.metric.for_numbers:
                raise InputError(
                    f"Fold {number}{whose} of cv leaves the class {listing(missing, 5)} out of "
                    "training. Give folds whose training rows hold every class."
                )
            if not design.metric.pooled and len(np.setdiff1d(y, y[test])):
                raise InputError(
                    f"{design.metric.words} is taken within each fold, but fold {number}{whose} of "
                    "cv does not test every class. Use larger folds, or leave cv out."
                )


def _cuts(design: Design, folds: list[Any]) -> bool:
    """Whether a fold has a group, a block, a copy or a stimulus on both sides."""
    people = np.zeros(len(design.y)) if design.within is None else design.within
    for units in (design.cv_groups, design.randomisation.stimuli):
        if units is not None:
            codes = codes_of(people, units)
            if any(np.isin(codes[test], codes[train]).any() for train, test in folds):
                return True
    return False


def with_split(
    design: Design, cv: Any, rows: np.ndarray, n_rows: int
) -> tuple[Design, Design | None]:
    """The design on which the verdict rests, and the user's split if that one leaks."""
    if isinstance(cv, numbers.Integral):
        return design.with_folds(n_folds=check_count("cv", cv, least=2)), None
    if hasattr(cv, "get_n_splits"):
        cv = copy.copy(cv)
        seed_splitter(cv, design.seed)
    folds = _folds(design, cv, rows, n_rows)
    if _cuts(design, folds):
        leaky = design.with_folds(cv=folds, leak="groups")
        _check_classes(leaky)
        return design, leaky
    # Folds that are balanced by class must be made again for each permutation, or they bias it.
    is_stratified = hasattr(cv, "get_n_splits") and "Stratified" in type(cv).__name__
    design = design.with_folds(cv=cv if is_stratified else folds)
    _check_classes(design)
    return design, None
