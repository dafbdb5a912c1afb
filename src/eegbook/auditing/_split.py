"""A split of the user's own: it is the design's if it is sound, and a leak if it is not."""

import copy
import numbers
from typing import Any

import numpy as np
from sklearn.model_selection import PredefinedSplit

from eegbook._core.errors import InputError, listing
from eegbook._core.validation import check_count
from eegbook.auditing._estimators import seed_splitter
from eegbook.evaluation import Design, check_folds, codes_of


def _folds(design: Design, cv: Any, rows: np.ndarray, n_rows: int) -> list[Any]:
    """As pairs of the design's rows, which are ``rows`` of the ``n_rows`` that were given."""
    if isinstance(cv, PredefinedSplit):
        cv = cv.split()
    if not hasattr(cv, "get_n_splits"):
        own = [[np.flatnonzero(np.isin(rows, p)) for p in f] for f in check_folds(cv, n_rows, None)]
        return [(train, test) for train, test in own if len(train) and len(test)]
    folds = []
    for _, at in design.subjects:
        groups = None if design.whole is None else design.whole[at]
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
    for units in (design.whole, design.randomisation.stimuli):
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
