"""Signs in the data that rows are not independent: copies, shared samples and likeness."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse, stats
from scipy.spatial import KDTree

from eegbook._core.numerics import blocks, ratio, standardise
from eegbook.auditing._views import log_of
from eegbook.evaluation import Design, codes_of, joined

_BEYOND_LUCK = 20  # times as many equal rows as equal cells would bring about
_SKETCH = 8  # numbers that stand for a row, or for a stretch of signal, in a search
_SAME_SAMPLES = 1e-4  # of a typical step from one sample to the next
_SAME_TRIAL = 0.01  # of its size, which allows for another file format's rounding
_LEAST_ROWS = 12  # to judge neighbours by
_LEVELS = 8  # of a target that is a number, which stand for its classes
_ALIKE = 0.002  # a p-value small enough that few sound data sets are turned away


def numbers_of(X: Any) -> np.ndarray:
    """A table of numbers for the rows: a sparse table's sketch, or the trials' log powers."""
    if isinstance(X, pd.DataFrame):
        return X.select_dtypes(["number", "bool"]).to_numpy(float, na_value=np.nan)
    if sparse.issparse(X):
        return X @ np.random.default_rng(0).normal(size=(X.shape[1], _SKETCH))
    if X.dtype.kind not in "fiub":
        return np.empty((len(X), 0))
    return log_of(X.var(axis=-1, dtype=float)).reshape(len(X), -1) if X.ndim > 2 else X


def _pairs(codes: np.ndarray) -> float:
    counts = np.bincount(codes).astype(float)
    return float(counts @ (counts - 1) / 2)


def _equal_rows(table: np.ndarray) -> np.ndarray:
    """Codes that are equal for equal rows, unless coarse values make that a coincidence."""
    own = np.arange(len(table))
    if not table.size:
        return own
    rows = pd.factorize(pd.Series([row.tobytes() for row in table]))[0]
    if table.shape[1] > 1:  # a flat row stands for a missing one
        rows = np.where((table == table[:, :1]).all(axis=1), len(table) + own, rows)
    rows = codes_of(rows)
    if not _pairs(rows):
        return own
    columns = [codes_of(column) for column in table.T]
    every_pair = len(table) * (len(table) - 1) / 2
    by_luck = every_pair * np.prod([_pairs(column) / every_pair for column in columns])
    is_measured = max(column.max() for column in columns) >= rows.max() / 2
    return rows if is_measured and _pairs(rows) > _BEYOND_LUCK * by_luck else own


def _equal_trials(steps: np.ndarray) -> np.ndarray:
    """Codes that are equal for trials of one shape, whatever their unit or file format."""
    shapes = ratio(steps, np.linalg.norm(steps, axis=1, keepdims=True))
    sketches = shapes @ np.random.default_rng(0).normal(size=(steps.shape[1], _SKETCH))
    near = KDTree(sketches).query_ball_point(sketches, _SAME_TRIAL, p=np.inf, return_sorted=True)
    return np.where(shapes.any(axis=1), [each[0] for each in near], np.arange(len(steps)))


def _overlaps(steps: np.ndarray) -> list[tuple[int, int]]:
    """For each trial, the first other one that starts inside it."""
    tolerance = _SAME_SAMPLES * np.median(np.abs(steps))
    starters = np.flatnonzero(np.abs(steps[:, :_SKETCH]).max(axis=1) > tolerance)
    starts, pairs = KDTree(steps[starters, :_SKETCH]), []
    for row, own in enumerate(steps):
        windows = sliding_window_view(own[1:], _SKETCH)
        distances, found = starts.query(windows, p=np.inf, distance_upper_bound=tolerance)
        for place in np.flatnonzero(np.isfinite(distances)):
            other, shared = starters[found[place]], own[place + 1 :]
            if np.abs(shared - steps[other, : len(shared)]).max() <= tolerance:
                pairs.append((row, other))
                break
    return pairs


def _windows(steps: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Codes that are equal for overlapping windows of one label.

    Fast cues in random order overlap too, but a neighbour then says nothing of the label.
    """
    first, second = np.array(_overlaps(steps), dtype=int).reshape(-1, 2).T
    same = y[first] == y[second]
    by_luck = np.sum((np.unique(y, return_counts=True)[1] / len(y)) ** 2)
    if not len(same) or same.mean() - by_luck <= (1 - by_luck) / 2:
        return np.arange(len(y))
    links = sparse.coo_array((np.ones(same.sum()), (first[same], second[same])), (len(y),) * 2)
    return sparse.csgraph.connected_components(links, directed=False)[1]


def copies_in(X: Any, y: np.ndarray) -> np.ndarray | None:
    """Codes that are equal for rows that hold the same data, or None if there are no such rows."""
    if isinstance(X, np.ndarray) and X.ndim == 3 and X.shape[-1] > 2 * _SKETCH:
        # One mixture of the channels serves, and its steps are blind to each trial's baseline.
        mixture = np.random.default_rng(0).normal(size=X.shape[1])
        steps = np.vstack([np.diff(mixture @ X[rows]) for rows in blocks(len(X), X[0].size)])
        copies = joined(_equal_trials(steps), _windows(steps, y))
    else:
        copies = _equal_rows(numbers_of(X))
    return copies if copies.max() + 1 < len(y) else None


def neighbours_are_alike(X: Any, design: Design) -> bool:
    """Whether each row resembles the next, once its class's mean is removed."""
    y, copies = design.y, design.copies
    if design.metric.for_numbers:
        y = stats.rankdata(y, "min") * _LEVELS // (len(y) + 1)
    rows = np.arange(len(y)) if copies is None else np.sort(np.unique(copies, True)[1])
    table = pd.DataFrame(numbers_of(X)[rows]).astype(float).rank()  # so that no outlier decides
    if len(rows) < _LEAST_ROWS or not table.size:
        return False
    residuals = standardise((table - table.groupby(y[rows]).transform("mean")).fillna(0).to_numpy())
    likeness = (residuals[1:] * residuals[:-1]).mean(axis=1)
    test = stats.ttest_1samp(likeness, 0, alternative="greater") if np.ptp(likeness) else None
    return bool(test and test.pvalue < _ALIKE)
