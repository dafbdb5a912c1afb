"""Classifiers made of other classifiers. Each hands the groups on to those inside."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.dummy import DummyClassifier
from sklearn.utils import _safe_indexing
from sklearn.utils.validation import check_is_fitted

from eegbook._core.channels import channel_blocks
from eegbook._core.errors import InputError, listing
from eegbook._core.steps import fitted_copies, fitted_copy
from eegbook._core.validation import MatrixLike, read_new, read_training


def _fit_on(
    rows: np.ndarray, estimator: BaseEstimator, X: MatrixLike, y: np.ndarray, groups: ArrayLike
) -> Any:
    own_groups = None if groups is None else np.asarray(groups)[rows]
    return fitted_copy(estimator, _safe_indexing(X, rows), y[rows], own_groups)


def _decision(shares: np.ndarray) -> np.ndarray:
    """scikit-learn's form: a column for each class, or for two, how far the second leads."""
    return shares[:, 1] - shares[:, 0] if shares.shape[1] == 2 else shares


def _shares(model: BaseEstimator, X: np.ndarray) -> np.ndarray:
    """A fitted classifier's support for each of its classes, from 0 to 1."""
    if hasattr(model, "decision_function"):
        scores = model.decision_function(X)
        return softmax(scores, axis=1) if scores.ndim == 2 else expit(np.outer(scores, [-1, 1]))
    if hasattr(model, "predict_proba"):
        return model.predict_proba(X)
    return np.equal.outer(model.predict(X), model.classes_).astype(float)


class ChannelVote(ClassifierMixin, BaseEstimator):
    """Fit a copy of ``estimator`` to each channel's columns, and let the copies vote.

    A tie goes to the tied class that the earliest channel voted for. A channel whose columns
    are all constant has no vote.

    Parameters
    ----------
    estimator : classifier or pipeline
        Copied once for each channel.
    n_channels : int, optional
        Split the columns into this many equal, consecutive blocks. The default reads channels
        from column names of the form ``channel:feature``; an array is one channel.

    Attributes
    ----------
    estimators_ : list
        One fitted copy for each channel that votes.
    """

    __metadata_request__fit = {"groups": True}

    def __init__(self, estimator: BaseEstimator, n_channels: int | None = None) -> None:
        self.estimator = estimator
        self.n_channels = n_channels

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Fit every channel's classifier on the same rows."""
        X, codes = read_training(self, X, y)
        names = getattr(self, "feature_names_in_", None)
        self.columns_ = list(channel_blocks(X, self.n_channels, names).values())
        tables = [X[:, columns] for columns in self.columns_]
        self.estimators_ = fitted_copies(self.estimator, tables, codes, groups)
        return self

    def _votes(self, X: MatrixLike) -> np.ndarray:
        X = read_new(self, X)
        votes = np.zeros((len(X), len(self.classes_)))
        # A class also gets a fraction of a vote, which is larger the earlier its first voter is.
        bonus = np.zeros_like(votes)
        for place, model in enumerate(self.estimators_):
            chosen = np.arange(len(X)), model.predict(X[:, self.columns_[place]])
            votes[chosen] += 1
            bonus[chosen] = np.maximum(bonus[chosen], 1 / (place + 2))
        return votes + bonus

    def decision_function(self, X: MatrixLike) -> np.ndarray:
        """Each class's votes, with the fraction that breaks ties."""
        return _decision(self._votes(X))

    def predict(self, X: MatrixLike) -> np.ndarray:
        """The class with most votes."""
        winners = self._votes(X).argmax(axis=1)
        return self.classes_[winners]


class TwoStage(ClassifierMixin, BaseEstimator):
    """Decide which of two sets of classes a row is in, then which class of that set.

    Parameters
    ----------
    estimator : classifier or pipeline
        Copied three times: for the first stage, and for each set.
    first : sequence of labels, optional
        The first set, such as ``("left", "right")``. The default is the first half of the
        sorted classes.
    """

    __metadata_request__fit = {"groups": True}

    def __init__(self, estimator: BaseEstimator, first: Sequence[Any] | None = None) -> None:
        self.estimator = estimator
        self.first = first

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Fit the first stage on all rows, and each second stage on the rows of its set."""
        X, codes = read_training(self, X, y)
        first = self.classes_[: len(self.classes_) // 2] if self.first is None else self.first
        in_first = np.isin(self.classes_, first)[codes]
        if in_first.all() or not in_first.any():
            raise InputError(f"first must name some, but not all, of {listing(self.classes_)}.")
        self.stage_ = fitted_copy(self.estimator, X, in_first, groups)
        self.branches_ = []
        for rows in (~in_first, in_first):
            model = self.estimator if len(set(codes[rows])) > 1 else DummyClassifier()
            self.branches_.append(_fit_on(rows, model, X, codes, groups))
        return self

    def decision_function(self, X: MatrixLike) -> np.ndarray:
        """The product of both stages' support for each class, plus 1 for the class predicted."""
        predicted = self.predict(X)
        X = read_new(self, X)
        support = np.equal.outer(predicted, self.classes_).astype(float)
        for branch, share in zip(self.branches_, _shares(self.stage_, X).T, strict=True):
            support[:, branch.classes_] += share[:, None] * _shares(branch, X)
        return _decision(support)

    def predict(self, X: MatrixLike) -> np.ndarray:
        """The class that the chosen set's classifier gives."""
        X = read_new(self, X)
        second, first = (branch.predict(X) for branch in self.branches_)
        return self.classes_[np.where(self.stage_.predict(X), first, second)]


class Subtask(ClassifierMixin, BaseEstimator):
    """Train ``estimator`` on some of the classes only, merged or renamed as ``classes`` says.

    At the end of a pipeline, it lets the earlier steps learn from every class. The engine scores
    it on the rows of its own classes, under their new names.

    Parameters
    ----------
    estimator : classifier or pipeline
        Fitted to the rows of the kept classes.
    classes : dict
        The new label for each old one that is kept, such as ``{"left": "hand", "right": "hand",
        "foot": "foot"}``.
    """

    __metadata_request__fit = {"groups": True}

    def __init__(self, estimator: BaseEstimator, classes: Mapping[Any, Any]) -> None:
        self.estimator = estimator
        self.classes = classes

    def relabel(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which rows belong to the task, and the new labels, which count only in those rows."""
        if not isinstance(self.classes, Mapping):
            raise InputError("classes must be a dict that gives a new label for each old one.")
        found = [self.classes[label] for label in y if label in self.classes]
        if len(set(found)) < 2:
            raise InputError(
                f"classes must make two or more classes of the labels {listing(np.unique(y))}."
            )
        kept = np.array([label in self.classes for label in y])
        return kept, np.array([self.classes.get(label, found[0]) for label in y])

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Fit to the task's rows."""
        kept, labels = self.relabel(y)
        self.estimator_ = _fit_on(kept, self.estimator, X, labels, groups)
        self.classes_ = self.estimator_.classes_
        return self

    def decision_function(self, X: MatrixLike) -> np.ndarray:
        """The support for each new class."""
        check_is_fitted(self)
        return _decision(_shares(self.estimator_, X))

    def predict(self, X: MatrixLike) -> np.ndarray:
        """One of the new labels."""
        check_is_fitted(self)
        return self.estimator_.predict(X)
