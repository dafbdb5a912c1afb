"""Putting every subject's features on one scale."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegbook._core.errors import InputError
from eegbook._core.numerics import ratio, standardise
from eegbook._core.steps import Stateless
from eegbook._core.validation import MatrixLike, check_choice


def _to_range(X: np.ndarray) -> np.ndarray:
    low, high = X.min(axis=0), X.max(axis=0)
    return ratio(2 * X - high - low, high - low)


def scale_per_subject(table: Any, subjects: Any, method: str = "range") -> Any:
    """Scale each column within each subject: to [−1, 1], or with ``"standard"`` to z-scores.

    This is calibration: it uses no labels, but needs all of a new subject's trials before any can
    be classified. A column that is constant in a subject becomes 0. A DataFrame stays one.
    """
    check_choice("method", method, ("range", "standard"))
    X, subjects = np.array(table, dtype=float, order="C"), np.asarray(subjects)
    if subjects.shape != X.shape[:1]:
        raise InputError(f"There are {len(X)} rows but {subjects.size} subjects; give one a row.")
    for subject in np.unique(subjects):
        rows = subjects == subject
        X[rows] = _to_range(X[rows]) if method == "range" else standardise(X[rows])
    if isinstance(table, pd.DataFrame):
        return pd.DataFrame(X, table.index, table.columns, copy=False)
    return X


class ScalePerSubject(Stateless):
    """:func:`scale_per_subject` as a step, with the groups as the subjects.

    Without groups, all rows are taken as one subject's. A test row's output depends on that
    subject's other test rows, so the engine runs this only under a ``calibrated`` protocol.
    """

    __metadata_request__transform = {"groups": True}

    def __init__(self, method: str = "range") -> None:
        self.method = method

    def transform(self, X: MatrixLike, groups: ArrayLike | None = None) -> Any:
        """Scale each subject by their own rows."""
        return scale_per_subject(X, np.zeros(len(X)) if groups is None else groups, self.method)

    def fit_transform(
        self, X: MatrixLike, y: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> Any:
        """The same as ``transform``."""
        return self.transform(X, groups)
