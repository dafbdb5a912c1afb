"""Checks on labels and sizes that the estimators share."""

import numbers
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import compute_sample_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from eegbook._core.errors import InputError, unknown

MatrixLike = np.ndarray | pd.DataFrame  # a table of features, or trials

ClassWeight = str | dict[Any, float] | None
# NumPy's codes for booleans, integers and text, which are always valid labels.
_LABEL_KINDS = "biuU"


def encode_labels(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sorted classes, and each label's index among them."""
    if y.ndim != 1 or y.dtype.kind not in _LABEL_KINDS:
        check_classification_targets(y)
    classes, codes = np.unique(y, return_inverse=True)
    if not len(classes):
        raise InputError("There are no labels; give trials of at least two classes.")
    if len(classes) < 2:
        raise InputError(f"The labels hold only one class ('{classes[0]}'); give at least two.")
    return classes, codes


def check_count(name: str, value: object, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def at_most_all(name: str, value: object, n_features: int) -> int:
    """``value``, or with a warning the number of features if that is smaller."""
    count = check_count(name, value)
    if count > n_features:
        warnings.warn(
            f"{name}={count} is above the number of features; using all {n_features}.",
            stacklevel=3,
        )
    return min(count, n_features)


def check_positive(name: str, value: object, or_zero: bool = False) -> float:
    number = float(value) if isinstance(value, numbers.Real) else np.nan
    if not (0 < number < np.inf or (or_zero and number == 0)):
        allowed = "above 0 or 0" if or_zero else "above 0"
        raise InputError(f"{name} must be a number {allowed}, not {value!r}.")
    return number


def check_choice(name: str, value: object, choices: Iterable[object]) -> None:
    if value not in list(choices):
        raise unknown(name, value, choices)


def row_weights(class_weight: ClassWeight, labels: np.ndarray) -> np.ndarray:
    """The weight of each row's class. "balanced" gives each class the same total weight."""
    if class_weight is None:
        return np.ones(len(labels))
    if not isinstance(class_weight, dict):
        check_choice("class_weight", class_weight, ["balanced", None])
        # scikit-learn gives the same, but takes several times as long as a small fit.
        _, codes, counts = np.unique(labels, return_inverse=True, return_counts=True)
        return (len(labels) / (len(counts) * counts))[codes]
    for label, weight in class_weight.items():
        check_positive(f"The class_weight of '{label}'", weight, or_zero=True)
    weights = compute_sample_weight(class_weight, labels)
    if not weights.any():
        raise InputError("class_weight is 0 for every class; give a weight above 0.")
    return weights


def _is_plain(X: Any) -> bool:
    """Whether scikit-learn's checks would pass ``X`` as it is. On small tables they cost more
    than the fit, and nested cross-validation makes thousands of fits."""
    plain = type(X) is np.ndarray and X.ndim == 2 and X.dtype == float and X.size > 0
    return plain and bool(np.isfinite(X).all())


def read_training(estimator: Any, X: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
    """The table in floating point and the labels as 0, 1, ...; sets ``classes_`` and the like."""
    plain_labels = type(y) is np.ndarray and y.ndim == 1 and y.dtype.kind in _LABEL_KINDS
    unnamed = not hasattr(estimator, "feature_names_in_")
    if unnamed and plain_labels and _is_plain(X) and len(y) == len(X):
        estimator.n_features_in_ = X.shape[1]
    else:
        X, y = validate_data(estimator, X, y, dtype=float)
    estimator.classes_, codes = encode_labels(y)
    return X, codes


def read_new(estimator: Any, X: Any) -> np.ndarray:
    """A table for a fitted estimator, with the columns that it was fitted on."""
    unnamed = hasattr(estimator, "classes_") and not hasattr(estimator, "feature_names_in_")
    if unnamed and _is_plain(X) and X.shape[1] == estimator.n_features_in_:
        return X
    check_is_fitted(estimator)
    return validate_data(estimator, X, dtype=float, reset=False)
