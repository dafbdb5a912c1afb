"""Measures of how well predictions match the labels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from eegbook._core.errors import InputError, listing
from eegbook.evaluation._fitting import Answer


@dataclass(frozen=True)
class Metric:
    """A measure of predictions, in which more is better.

    Parameters
    ----------
    name, words : str
        What a results table calls it, and what a sentence does.
    response : {"predicted", "decisions"}
        What it needs of a model: classes, or a column for each class that ranks the rows. Classes
        are pooled over the folds. Decisions are scored within each, as their scales differ.
    function : callable
        From the labels, the response and the rows' weights to a number.
    chance : callable
        From the labels to the score of a model that knows nothing.
    least, most : float
        Its range.
    """

    name: str
    words: str
    response: str
    function: Callable[[np.ndarray, Any, np.ndarray], float]
    chance: Callable[[np.ndarray], float]
    least: float = 0
    most: float = 1

    def of(self, answers: Sequence[Answer], weights: np.ndarray | None = None) -> float:
        """The score of one cross-validation, from the answer of each of its folds."""
        parts = [(each.rows, each.labels, getattr(each, self.response)) for each in answers]
        if self.response == "predicted":
            parts = [tuple(map(np.concatenate, zip(*parts, strict=True)))]  # type: ignore[list-item]
        else:
            parts = [part for part in parts if len(set(part[1])) > 1 and part[2] is not None]
        scores = [
            self.function(y, response, np.ones(len(y)) if weights is None else weights[rows])
            for rows, y, response in parts
        ]
        return float(np.mean(scores)) if scores else np.nan


def _mean_recall(y: np.ndarray, predicted: np.ndarray, weights: np.ndarray) -> float:
    codes = np.unique(y, return_inverse=True)[1]
    right = np.bincount(codes, weights * (y == predicted))
    return float(np.mean(right / np.bincount(codes, weights)))


def _mean_auc(y: np.ndarray, decisions: pd.DataFrame, weights: np.ndarray) -> float:
    classes = [label for label in np.unique(y) if label in decisions]
    areas = [roc_auc_score(y == c, decisions[c], sample_weight=weights) for c in classes]
    return float(np.mean(areas))


def checked_predictions(y: Any, predicted: Any) -> tuple[np.ndarray, np.ndarray]:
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
            "labels are, and not probabilities."
        )
    return y, predicted


def accuracy(y: Any, predicted: Any, balanced: bool = True) -> float:
    """The share of right answers; if ``balanced``, its mean over the classes present in ``y``."""
    y, predicted = np.asarray(y), np.asarray(predicted)
    return (
        _mean_recall(y, predicted, np.ones(len(y))) if balanced else float(np.mean(y == predicted))
    )


def chance_level(y: Any, balanced: bool = True) -> float:
    """What always answering with the commonest class would score."""
    counts = np.unique(y, return_counts=True)[1]
    return float(1 / len(counts) if balanced else counts.max() / counts.sum())


def _half(y: np.ndarray) -> float:
    return 0.5


BALANCED_ACCURACY = Metric(
    "balanced_accuracy", "balanced accuracy", "predicted", _mean_recall, chance_level
)
ROC_AUC = Metric("roc_auc", "area under the ROC curve (AUC)", "decisions", _mean_auc, _half)


def metrics(y: Any, predicted: Any) -> dict[str, float]:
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
