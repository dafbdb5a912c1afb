"""Measures of how well predictions match the labels: our own, and scikit-learn's scorers."""

import warnings
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import rankdata
from sklearn.base import BaseEstimator
from sklearn.metrics import get_scorer, get_scorer_names
from sklearn.utils import ClassifierTags, Tags
from sklearn.utils.metaestimators import available_if

from eegbook._core.errors import InputError, listing, unknown
from eegbook._core.validation import MatrixLike
from eegbook.evaluation._fitting import Answer

_MOST_GUESSES = 10  # classes that are tried as a constant answer, besides the commonest

_SHARES = ("accuracy", "f1", "precision", "recall", "jaccard", "roc_auc", "average_precision")
_ERRORS = ("neg_",)


@dataclass(frozen=True)
class Metric:
    """A measure of predictions, in which more is better.

    Parameters
    ----------
    name, words : str
        What a results table calls it, and what a sentence does.
    function : callable
        From an answer and its rows' weights to a number, or to one for each time.
    pooled : bool
        Whether it needs only the predictions, which are then pooled over the folds. Probabilities
        and decision values are scored within each fold, as their scales differ.
    least, most : float
        Its range.
    percent : bool
        Whether it is written as a percentage.
    for_numbers : bool
        Whether the target is a number, and not a class.
    """

    name: str
    words: str
    function: Callable[[Answer, np.ndarray], Any]
    pooled: bool = True
    least: float = 0
    most: float = 1
    percent: bool = False
    for_numbers: bool = False

    def of(self, answers: Sequence[Answer], weights: np.ndarray | None = None) -> Any:
        """The score of one cross-validation, from the answer of each of its folds."""
        parts = [pooled(answers)] if self.pooled else answers
        scores = [
            self.function(each, np.ones(len(each.rows)) if weights is None else weights[each.rows])
            for each in parts
            if len(each.rows) and (self.pooled or (each.labels != each.labels[0]).any())
        ]
        return np.mean(np.broadcast_arrays(*scores), axis=0) if scores else np.nan

    def chance(self, y: np.ndarray) -> float:
        """The score of always answering the mean, or of the best way to guess a class."""
        rows = np.arange(len(y))
        if self.for_numbers:
            guesses = [Answer(rows, y, np.full(len(y), y.mean()))]
        else:
            classes, counts = np.unique(y, return_counts=True)
            shares = np.tile(counts / len(y), (len(y), 1))
            about = None, classes, shares, 0 * shares
            guesses = [
                Answer(rows, y, np.full(len(y), each), *about) for each in classes[:_MOST_GUESSES]
            ]
            guesses.append(guesses[0]._replace(predicted=np.full(len(y), classes[counts.argmax()])))
            if len(classes) <= _MOST_GUESSES:  # each answer equally often, as a coin gives them
                coin = Answer(
                    np.tile(rows, len(classes)), np.tile(y, len(classes)), classes.repeat(len(y))
                )
                guesses += [coin] * self.pooled
        return round(float(np.nan_to_num([self.of([each]) for each in guesses]).max()), 12) + 0.0

    def text(self, value: float) -> str:
        return f"{value:.1%}" if self.percent else f"{value:.3f}"


def pooled(answers: Sequence[Answer]) -> Answer:
    """The folds' predictions as one answer."""
    shape = max((each.predicted.shape[1:] for each in answers), key=len)
    # A training set with one class gives one answer for all times.
    predicted = [
        np.broadcast_to(each.predicted.T, (*shape[::-1], len(each.rows))).T for each in answers
    ]
    rows, labels = (np.concatenate([each[field] for each in answers]) for field in (0, 1))
    return Answer(rows, labels, np.concatenate(predicted))


def mean_recall(y: np.ndarray, predicted: np.ndarray, weights: np.ndarray) -> Any:
    codes = np.unique(y, return_inverse=True)[1]
    right = ((y == predicted.T) * weights).reshape(-1, len(y))
    recalls = [np.bincount(codes, each) / np.bincount(codes, weights) for each in right]
    return np.mean(recalls, axis=1).reshape(predicted.shape[:0:-1]).T


def _balanced(answer: Answer, weights: np.ndarray) -> Any:
    return mean_recall(answer.labels, answer.predicted, weights)


def _auc(answer: Answer, weights: np.ndarray) -> Any:
    """The chance that a row of a class outranks one of another, averaged over the classes."""
    areas = []
    classes = np.unique(answer.labels)
    for label in classes[1:] if len(classes) == 2 else classes:  # two classes have one AUC
        own, support = answer.labels == label, answer.support(label)
        table = support.reshape(len(own), -1)
        # The weight of the other classes' rows up to each rank. A tie counts half.
        others = (weights * ~own)[np.argsort(table, axis=0)].cumsum(axis=0)
        others = np.vstack([np.zeros(table.shape[1]), others / others[-1]])
        ends = rankdata(table, "min", axis=0) - 1, rankdata(table, "max", axis=0)
        below = sum(np.take_along_axis(others, each.astype(int), axis=0) for each in ends) / 2
        areas.append(((weights * own) @ below / (weights @ own)).reshape(support.shape[1:]))
    return np.mean(areas, axis=0)


def _r2(answer: Answer, weights: np.ndarray) -> Any:
    y = answer.labels
    spread = weights @ (y - np.average(y, weights=weights)) ** 2
    return (1 - (answer.predicted.T - y) ** 2 @ weights / (spread or np.nan)).T


def checked_predictions(y: ArrayLike, predicted: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Refuses what would be counted as wrong answers only because of how it is written."""
    y, predicted = np.asarray(y), np.asarray(predicted)
    if y.shape != predicted.shape or y.ndim != 1:
        raise InputError(
            f"The labels have shape {y.shape} and the predictions {predicted.shape}. Give one "
            "class for each row in both."
        )
    for name, values in {"labels": y, "predictions": predicted}.items():
        if pd.isna(values).any():
            raise InputError(
                f"The {name} are missing (NaN) in row {listing(np.flatnonzero(pd.isna(values)), 5)}"
                ". Score only the rows that have both."
            )
    classes, answers = set(y.tolist()), set(predicted.tolist())
    foreign = answers - classes
    fractions = any(isinstance(each, float) and each % 1 for each in foreign)
    # A few rows may lack a class that the model knows, but then none of their own goes unused.
    recoded = foreign and len(classes) > 1 and len(answers) > 1 and classes - answers
    is_text = {isinstance(each, str) for each in classes | answers}
    if fractions or len(is_text) > 1 or (recoded and len(answers) == len(classes)):
        raise InputError(
            f"The predictions hold {listing(sorted(map(str, foreign)), 4)}, but the classes are "
            f"{listing(sorted(map(str, classes)), 6)}. Give predicted classes, written as the "
            "labels are. Probabilities need a scoring such as roc_auc, and numbers one such as r2."
        )
    return y, predicted


def accuracy(y: ArrayLike, predicted: ArrayLike, balanced: bool = True) -> float:
    """The share of right answers; if ``balanced``, its mean over the classes present in ``y``."""
    y, predicted = np.asarray(y), np.asarray(predicted)
    return (
        float(mean_recall(y, predicted, np.ones(len(y))))
        if balanced
        else float(np.mean(y == predicted))
    )


def chance_level(y: ArrayLike, balanced: bool = True) -> float:
    """What always answering with the commonest class would score."""
    counts = np.unique(y, return_counts=True)[1]
    return float(1 / len(counts) if balanced else counts.max() / counts.sum())


BALANCED_ACCURACY = Metric("balanced_accuracy", "balanced accuracy", _balanced, percent=True)
ROC_AUC = Metric("roc_auc", "AUC", _auc, pooled=False)
R2 = Metric("r2", "R²", _r2, least=-np.inf, for_numbers=True)


def metrics(y: ArrayLike, predicted: ArrayLike) -> dict[str, float]:
    """Balanced accuracy and its ``chance`` level, accuracy and its ``majority`` one, kappa."""
    y, predicted = np.asarray(y), np.asarray(predicted)
    plain = accuracy(y, predicted, balanced=False)
    luck = sum(np.mean(y == label) * np.mean(predicted == label) for label in np.unique(y))
    return {
        "balanced_accuracy": accuracy(y, predicted),
        "chance": chance_level(y),
        "accuracy": plain,
        "majority": chance_level(y, balanced=False),
        "kappa": float((plain - luck) / (1 - luck)) if luck < 1 else 0.0,
    }


class _Replay(BaseEstimator):
    """A scorer asks a fitted model for its responses. This gives it those of an answer."""

    def __init__(self, answer: Answer, classes: np.ndarray | None) -> None:
        self.answer, self.classes = answer, classes
        self.classes_ = classes if answer.classes is None else answer.classes
        self.ranked_ = False

    def predict(self, X: MatrixLike) -> np.ndarray:
        return self.answer.predicted

    @available_if(lambda self: self.answer.probabilities is not None)
    def predict_proba(self, X: MatrixLike) -> Any:
        self.ranked_ = True
        return self.answer.probabilities

    @available_if(lambda self: self.answer.decisions is not None)
    def decision_function(self, X: MatrixLike) -> Any:
        self.ranked_, values = True, self.answer.decisions
        assert values is not None
        return values[:, 1] if values.shape[1] == 2 else values

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.estimator_type = "regressor" if self.classes is None else "classifier"
        tags.classifier_tags = None if self.classes is None else ClassifierTags()
        return tags


def _replayed(
    scorer: Any, classes: np.ndarray | None, answer: Answer, weights: np.ndarray
) -> BaseEstimator:
    if answer.predicted.ndim > 1:
        times = range(answer.predicted.shape[1])
        return [_replayed(scorer, classes, answer.indexed(np.s_[:, t]), weights) for t in times]
    options = {"sample_weight": weights} if np.ptp(weights) else {}
    with warnings.catch_warnings(action="ignore"):  # of classes that a permutation never predicts
        return scorer(_Replay(answer, classes), answer.rows[:, None], answer.labels, **options)


def metric_of(scoring: Any, y: np.ndarray, for_numbers: bool, methods: Collection[str]) -> Metric:
    """``methods`` are those that the model has. A scorer that it cannot serve is refused."""
    if scoring is None:
        return R2 if for_numbers else BALANCED_ACCURACY
    if isinstance(scoring, str) and scoring not in get_scorer_names():
        raise unknown("scoring", scoring, get_scorer_names())
    if not isinstance(scoring, str) and not callable(scoring):
        raise InputError(
            f"scoring is {scoring!r:.40}. Give one name, such as 'roc_auc', or a scorer."
        )
    name = scoring if isinstance(scoring, str) else getattr(scoring, "__name__", repr(scoring))
    classes = None if for_numbers else np.unique(y)
    answer = Answer(np.arange(len(y)), y, np.roll(y, 1) + 0.123 if for_numbers else np.roll(y, 1))
    if classes is not None:
        shares = np.random.default_rng(0).dirichlet(np.ones(len(classes)), len(y))
        responses = [
            shares if each in methods else None for each in ("predict_proba", "decision_function")
        ]
        answer = Answer(*answer[:4], classes, *responses)
    scorer, model = get_scorer(scoring), _Replay(answer, classes)
    try:
        with warnings.catch_warnings(action="ignore"):
            float(scorer(model, answer.rows[:, None], y))
    except (AttributeError, TypeError, ValueError) as error:
        kind = "numbers" if for_numbers else f"{len(np.unique(y))} classes"
        raise InputError(
            f"scoring '{name}' cannot score a model of {kind} that has only {', '.join(methods)} "
            f"({str(error).replace('_Replay', 'The model'):.200}). Choose another scorer or "
            "model, such as roc_auc_ovr for several classes or f1_macro for classes with names. A "
            "function such as f1_score must be wrapped in make_scorer."
        ) from error
    for known in (BALANCED_ACCURACY, ROC_AUC, R2):
        if known.name == scoring and known.for_numbers == for_numbers:
            return known
    is_share = isinstance(scoring, str) and name.startswith(_SHARES)
    least, most = (0, 1) if is_share else (-np.inf, 0 if name.startswith(_ERRORS) else np.inf)
    function = partial(_replayed, scorer, classes)
    words = (
        name.replace("neg_", "negative ").replace("_", " ") if isinstance(scoring, str) else name
    )
    return Metric(
        name, words, function, not model.ranked_, least, most, name == "accuracy", for_numbers
    )
