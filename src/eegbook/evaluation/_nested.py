"""Fitting inside folds, and choosing among models inside the training fold."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from eegbook.evaluation._scores import accuracy
from eegbook.evaluation._splits import Fold, check_folds, grouped_folds


def rows_of(X: Any, rows: np.ndarray) -> Any:
    return X.iloc[rows] if hasattr(X, "iloc") else X[rows]


def fit_rows(model: Any, X: Any, y: Any, groups: Any, rows: np.ndarray) -> Any:
    """A copy of ``model`` fitted on these rows alone. Steps that take ``groups`` get them."""
    extra = {}
    if groups is not None:
        steps = model.steps if isinstance(model, Pipeline) else [("", model)]
        for name, step in steps:
            if has_fit_parameter(step, "groups"):
                extra[f"{name}__groups" if name else "groups"] = np.asarray(groups)[rows]
    return clone(model).fit(rows_of(X, rows), np.asarray(y)[rows], **extra)


def in_row_order(folds: Sequence[Fold], parts: Sequence[np.ndarray]) -> np.ndarray:
    """One array a test fold, joined in the order of the original rows."""
    return np.concatenate(parts)[np.argsort(np.concatenate([test for _, test in folds]))]


def cross_predict(model: Any, X: Any, y: Any, groups: Any, folds: Sequence[Fold]) -> np.ndarray:
    """Predict each test fold with a copy of ``model`` that saw only its training fold.

    Refuses folds that split a group; pass ``groups=None`` to do that on purpose.
    """
    if groups is not None:
        check_folds(folds, groups)
    parts = [
        fit_rows(model, X, y, groups, train).predict(rows_of(X, test)) for train, test in folds
    ]
    return in_row_order(folds, parts)


class InnerChoice(ClassifierMixin, BaseEstimator):
    """Choose among models by a grouped cross-validation of the training data, then refit.

    Inside an outer cross-validation this is nested cross-validation.

    Parameters
    ----------
    candidates : dict of name to estimator
        A tie in balanced accuracy goes to the earlier one.
    n_folds : int
        Inner folds, or as many as there are groups if those are fewer.
    seed : int
        Seeds the inner folds.

    Attributes
    ----------
    scores_ : dict
        Each candidate's inner score.
    choice_ : str
        The winner's name.
    model_ : estimator
        The winner, refitted on all the training data.
    """

    def __init__(self, candidates: Mapping[str, Any], n_folds: int = 3, seed: int = 0) -> None:
        self.candidates = candidates
        self.n_folds = n_folds
        self.seed = seed

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Score every candidate on the inner folds, and refit the best."""
        folds = inner_folds(y, groups, self.n_folds, self.seed)
        self.scores_ = {
            name: accuracy(y, cross_predict(model, X, y, groups, folds))
            for name, model in self.candidates.items()
        }
        self.choice_ = max(self.scores_, key=self.scores_.__getitem__)
        self.model_ = fit_rows(self.candidates[self.choice_], X, y, groups, np.arange(len(y)))
        self.classes_ = np.unique(y)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The winner's predictions."""
        return self.model_.predict(X)


def inner_folds(
    y: Any, groups: Any, most: int | None, seed: int = 0, rows: Any = None
) -> list[Fold]:
    """Grouped folds of these ``rows`` (by default all), no more of them than there are groups.

    ``most=None`` leaves out one group at a time.
    """
    rows = np.arange(len(y)) if rows is None else np.asarray(rows)
    groups = rows if groups is None else np.asarray(groups)[rows]
    count = None if most is None or len(np.unique(groups)) <= most else most
    return [(rows[a], rows[b]) for a, b in grouped_folds(np.asarray(y)[rows], groups, count, seed)]
