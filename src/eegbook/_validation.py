"""Checks on labels and sizes that the estimators share."""

import numbers
import warnings

import numpy as np
from sklearn.utils.multiclass import check_classification_targets

from eegbook._errors import InputError


def encode_labels(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sorted classes, and each label's index among them."""
    check_classification_targets(y)
    classes, codes = np.unique(y, return_inverse=True)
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
