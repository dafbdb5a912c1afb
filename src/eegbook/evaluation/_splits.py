"""Splits into training and test rows, and checks on the data that are split."""

import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.model_selection import BaseCrossValidator, GroupKFold, KFold, StratifiedShuffleSplit
from sklearn.utils.validation import column_or_1d

from eegbook._core.errors import InputError, listing
from eegbook._core.validation import MatrixLike, check_count, encode_labels

Fold = tuple[np.ndarray, np.ndarray]
_DECIMALS = 14  # of a share, so that rounding error breaks no tie


def checked_column(name: str, values: Any, n_rows: int) -> np.ndarray:
    """One value for each row, with none missing."""
    values = np.asarray(values)
    if values.shape == (n_rows, 1):
        values = values[:, 0]
    if values.shape != (n_rows,):
        raise InputError(
            f"There are {n_rows} rows, but {name} has shape {values.shape}; give one a row."
        )
    missing = np.flatnonzero(pd.isna(values))
    if len(missing):
        raise InputError(
            f"{name} is missing (NaN) in row {listing(missing, 5)}. Fill it in, or drop the row."
        )
    if values.dtype == object and len({isinstance(value, str) for value in values}) > 1:
        raise InputError(f"{name} mixes text and numbers. Make them all text, with astype(str).")
    return values


def with_rows(X: MatrixLike) -> Any:
    """``X`` in a form whose rows can be picked."""
    if sparse.issparse(X):
        return X.tocsr()
    return X if isinstance(X, pd.DataFrame | pd.Series) else np.asarray(X)


def checked_data(
    X: MatrixLike, y: ArrayLike, groups: ArrayLike
) -> tuple[Any, np.ndarray, np.ndarray | None]:
    """``X`` with a class and perhaps a group for each row."""
    X = with_rows(X)
    # Left to itself, scikit-learn would turn pandas' own integers and booleans into floats.
    y = checked_column("y", column_or_1d(np.asarray(y), warn=True), X.shape[0])
    encode_labels(y)
    return X, y, None if groups is None else checked_column("groups", groups, len(y))


def check_folds(folds: Iterable[Fold], n_rows: int, groups: Any) -> list[Fold]:
    """The folds as row numbers. Refuses one that is empty, or has a row or group on both sides."""
    every_row = np.arange(n_rows)
    kind, members = ("row", every_row) if groups is None else ("group", np.asarray(groups))
    try:
        checked = [(every_row[train], every_row[test]) for train, test in folds]
    except (IndexError, TypeError, ValueError) as error:
        raise InputError(
            f"Each fold must be (training rows, test rows) among the {n_rows} rows ({error})."
        ) from None
    if not checked or not all(len(train) and len(test) for train, test in checked):
        raise InputError(
            "There is no fold, or one has no training or no test rows. Make them again."
        )
    for number, (train, test) in enumerate(checked, 1):
        shared = np.intersect1d(members[train], members[test])
        if len(shared):
            raise InputError(
                f"Fold {number} has {kind} {listing(shared, 5)} on both sides, which leaks. "
                "Make the folds with grouped_folds."
            )
    return checked


def grouped_folds(
    y: ArrayLike, groups: ArrayLike, n_folds: int | None = 5, seed: int = 0
) -> list[Fold]:
    """Folds that keep every group whole, with the classes spread as evenly as the groups allow.

    ``groups=None`` makes each row a group; ``n_folds=None`` leaves out one group at a time.
    Returns a list of (training rows, test rows).
    """
    classes, codes = encode_labels(np.asarray(y))
    groups = (
        np.arange(len(codes)) if groups is None else checked_column("groups", groups, len(codes))
    )
    names, members = np.unique(groups, return_inverse=True)
    count = max(len(names), 2) if n_folds is None else check_count("n_folds", n_folds, 2)
    if len(names) < count:
        raise InputError(
            f"There are fewer groups ({len(names)}) than folds ({count}). "
            "Use fewer folds, or more subjects or recordings."
        )
    fold_of = np.arange(count)
    if count < len(names):
        counts = np.zeros((len(names), len(classes)))
        np.add.at(counts, (members, codes), 1)
        fold_of = deal(counts, count, np.random.default_rng(seed))
    in_test = fold_of[members] == np.arange(count)[:, None]
    return [(np.flatnonzero(~test), np.flatnonzero(test)) for test in in_test]


def deal(counts: np.ndarray, n_folds: int, rng: np.random.Generator) -> np.ndarray:
    """Give each group, largest first, to the fold that has least of its classes so far.

    scikit-learn's StratifiedGroupKFold does the like, but can leave a fold empty and takes
    seconds for thousands of groups.
    """
    shares = counts / counts.sum(axis=0)
    order = rng.permutation(len(counts))
    order = order[np.argsort(-counts.sum(axis=1)[order], kind="stable")]
    held, sizes = np.zeros((n_folds, counts.shape[1])), np.zeros(n_folds)
    fold_of = np.empty(len(counts), dtype=int)
    for group in order:
        overlap = np.round(held @ shares[group], _DECIMALS)
        fold = np.lexsort((sizes, overlap))[0]  # of folds that tie, the smallest
        fold_of[group] = fold
        held[fold] += shares[group]
        sizes[fold] += counts[group].sum()
    return fold_of


def inner_folds(
    y: Any, groups: Any, most: int | None, seed: int = 0, rows: Any = None
) -> list[Fold]:
    """Grouped folds of these ``rows`` (by default all), no more of them than there are groups.

    ``most=None`` leaves out one group at a time.
    """
    rows = np.arange(len(y)) if rows is None else np.asarray(rows)
    groups = rows if groups is None else np.asarray(groups)[rows]
    count = None if most is None or len(np.unique(groups)) <= most else most
    folds = grouped_folds(np.asarray(y)[rows], groups, count, seed)
    return [(rows[train], rows[test]) for train, test in folds]


def folds_for_choosing(
    y: np.ndarray, groups: np.ndarray | None, rows: np.ndarray, most: int | None, seed: int
) -> list[Fold]:
    """Inner folds of a training set, each with two or more classes to learn from."""
    labels = y[rows]
    if groups is not None and any(len(set(groups[rows][labels == c])) < 2 for c in set(labels)):
        warnings.warn(
            "A training set has a class in only one group, so its inner folds split groups. That "
            "can mislead the choice of model, but not the test score. Add groups to avoid it.",
            stacklevel=2,
        )
        groups, most = None, most or GroupedFolds().n_splits
    return [fold for fold in inner_folds(y, groups, most, seed, rows) if len(set(y[fold[0]])) > 1]


class GroupedFolds(BaseCrossValidator):
    """:func:`folds_for_choosing` as the ``cv`` of one of scikit-learn's searches."""

    __metadata_request__split = {"groups": True}

    def __init__(self, n_splits: int = 5, for_numbers: bool = False) -> None:
        self.n_splits = n_splits
        self.for_numbers = for_numbers

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[Fold]:
        if self.for_numbers:
            count = 1 if groups is None else len(np.unique(groups))
            if count > 1:
                yield from GroupKFold(min(self.n_splits, count)).split(y, groups=groups)
            else:
                yield from KFold(self.n_splits).split(y)
            return
        yield from folds_for_choosing(np.asarray(y), groups, np.arange(len(y)), self.n_splits, 0)

    def get_n_splits(
        self,
        X: MatrixLike | None = None,
        y: np.ndarray | None = None,
        groups: np.ndarray | None = None,
    ) -> int:
        return self.n_splits if y is None else len(list(self.split(X, y, groups)))


def random_splits(
    y: ArrayLike, test_fraction: float, repeats: int = 1, seed: int = 0
) -> list[Fold]:
    """Stratified random splits that ignore groups, as several of the papers use."""
    _, codes = encode_labels(np.asarray(y))
    splitter = StratifiedShuffleSplit(repeats, test_size=test_fraction, random_state=seed)
    return list(splitter.split(codes, codes))
