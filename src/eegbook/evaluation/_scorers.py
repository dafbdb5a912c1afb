"""Any of scikit-learn's scorers as a metric, applied to predictions that were already made."""

import warnings
from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.metrics import get_scorer, get_scorer_names
from sklearn.utils import ClassifierTags
from sklearn.utils.metaestimators import available_if

from eegbook._core.errors import InputError, unknown
from eegbook.evaluation._fitting import Answer
from eegbook.evaluation._metrics import BALANCED_ACCURACY, R2, ROC_AUC, Metric

_SHARES = ("accuracy", "f1", "precision", "recall", "jaccard", "roc_auc", "average_precision")
_ERRORS = ("neg_",)


class _Replay(BaseEstimator):
    """A scorer asks a fitted model for its responses. This gives it those of an answer."""

    def __init__(self, answer: Answer, classes: np.ndarray | None) -> None:
        self.answer, self.classes = answer, classes
        self.classes_ = classes if answer.classes is None else answer.classes
        self.ranked_ = False

    def predict(self, X: Any) -> np.ndarray:
        return self.answer.predicted

    @available_if(lambda self: self.answer.probabilities is not None)
    def predict_proba(self, X: Any) -> Any:
        self.ranked_ = True
        return self.answer.probabilities

    @available_if(lambda self: self.answer.decisions is not None)
    def decision_function(self, X: Any) -> Any:
        self.ranked_, values = True, self.answer.decisions
        assert values is not None
        return values[:, 1] if values.shape[1] == 2 else values

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.estimator_type = "regressor" if self.classes is None else "classifier"
        tags.classifier_tags = None if self.classes is None else ClassifierTags()
        return tags


def _replayed(scorer: Any, classes: np.ndarray | None, answer: Answer, weights: np.ndarray) -> Any:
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
