"""Why a design cannot be tested, and what to give or to record instead."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse, stats
from scipy.spatial import KDTree

from eegbook._core.errors import listing
from eegbook._core.numerics import blocks, ratio, standardise
from eegbook._core.validation import MatrixLike
from eegbook.auditing._probes import log_of
from eegbook.auditing._testing import Tester
from eegbook.evaluation import ALPHA, Design, Subject, codes_of, joined

_BEYOND_LUCK = 20  # times as many equal rows as equal cells would bring about
_SKETCH = 8  # numbers that stand for a row, or for a stretch of signal, in a search
_SAME_SAMPLES = 1e-4  # of a typical step from one sample to the next
_SAME_TRIAL = 0.01  # of its size, which allows for another file format's rounding
_LEAST_ROWS = 12  # to judge neighbours by
_LEVELS = 8  # of a target that is a number, which stand for its classes
_ALIKE = 0.002  # a p-value small enough that few sound data sets are turned away

IF_SORTED = "If the rows are independent trials that were only sorted, pass blocks=False."


def numbers_of(X: MatrixLike) -> np.ndarray:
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


def copies_in(X: MatrixLike, y: np.ndarray) -> np.ndarray | None:
    """Codes that are equal for rows that hold the same data, or None if there are no such rows."""
    if isinstance(X, np.ndarray) and X.ndim == 3 and X.shape[-1] > 2 * _SKETCH:
        # One mixture of the channels serves, and its steps are blind to each trial's baseline.
        mixture = np.random.default_rng(0).normal(size=X.shape[1])
        steps = np.vstack([np.diff(mixture @ X[rows]) for rows in blocks(len(X), X[0].size)])
        copies = joined(_equal_trials(steps), _windows(steps, y))
    else:
        copies = _equal_rows(numbers_of(X))
    return copies if copies.max() + 1 < len(y) else None


def neighbours_are_alike(X: MatrixLike, design: Design) -> bool:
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


class Obstacle(NamedTuple):
    """``remedy`` starts a sentence, and ``reason`` follows "because"."""

    remedy: str
    reason: str
    least_p: float = 1.0
    otherwise: str = ""  # a sentence for those whose design was misread
    leaks: bool = False  # the score is too high, so it gets no interval


ALIKE = Obstacle(
    "Give the people or recordings as groups",
    "neighbouring rows are alike, as windows of one recording are, and no design was given",
    otherwise="If the rows really are independent, pass blocks=False.",
    leaks=True,
)


def to_folds(design: Design, subject: Subject) -> Obstacle | None:
    """What keeps this subject's rows from being cross-validated, if anything."""
    y = design.y[subject.rows]
    classes = np.unique(y)
    if len(classes) < 2:
        return Obstacle("Record every class", f"there is only the class '{classes[0]}'")
    groups = subject.rows if design.cv_groups is None else design.cv_groups[subject.rows]
    if design.groups is not None and len(set(design.groups[subject.rows])) == 1:
        return Obstacle(
            "Give more groups, or name none for a score that holds only within that one recording",
            "all the rows of a model lie in only 1 group, so none can be held out",
        )
    unit = "group" if design.groups is not None else "row" if design.cv_groups is None else "block"
    remedy = "Record each class on several occasions, and name those as blocks"
    otherwise = IF_SORTED if unit == "block" else ""
    if design.groups is not None and (
        design.cv_groups is None or design.cv_groups is design.groups
    ):
        remedy = "Record each class in several groups"
    elif design.randomisation.stimuli is not None:
        remedy, unit = "Use several stimuli for each class", "set of stimuli"
    elif design.copies is not None:
        remedy = "Drop the copied rows, or record each class on several separate occasions"
        unit = f"{unit} and its copies"
    if design.metric.for_numbers:
        reason = f"all the rows of a model lie in only 1 {unit}, so none can be held out"
        return None if len(set(groups)) > 1 else Obstacle("Record more of them", reason)
    for label in classes:
        if len(set(groups[y == label])) < 2:
            reason = (
                f"class '{label}' lies in only 1 {unit}, so it cannot be both learnt and tested"
            )
            return Obstacle(remedy, reason, otherwise=otherwise)
    if any(len(set(y[train])) < 2 for train, _ in design.folds(subject)):
        return Obstacle(remedy, "a training set would hold only one class")
    return None


def to_test(design: Design) -> Obstacle | None:
    """What keeps any result from being significant, if anything."""
    scheme = max(design.schemes, key=lambda each: each.least_p)
    count, least_p = len(scheme.labels), scheme.least_p
    if least_p < ALPHA:
        return None
    remedy, units = {
        "schedule": (
            "Vary the order of the classes between recordings, or use more blocks",
            f"the same order of only {count} blocks for all",
        ),
        "stimuli": (
            "Use more stimuli for each class, or give each person another order of blocks",
            f"only {count} stimuli or blocks, each with one label for everybody,",
        ),
        "sequences": (
            "Record more people or runs, each in an order of their own",
            f"only {count} recordings, whose orders or ratings were partly the same,",
        ),
    }.get(scheme.kind, (f"Record more {scheme.kind}", f"only {count} independent {scheme.kind}"))
    if scheme.kind == "sequences" and scheme.numbers is not None:
        remedy = "Record more people or runs, and give them as groups"
        units = f"only {count} recording(s), in which the target changed slowly or alike,"
    reason = f"with {units} no result could have a p-value below {least_p:.2g}"
    was_read = scheme.kind in ("schedule", "sequences", "blocks") and design.blocks is None
    return Obstacle(remedy, reason, least_p, IF_SORTED if was_read else "")


def to_this_test(tester: Tester) -> Obstacle | None:
    """What keeps the test that was asked for from showing anything, if anything."""
    if 1 / (tester.permutations + 1) > ALPHA:
        reason = f"no result can be significant with {tester.permutations} permutations"
        return Obstacle("Use at least 19 permutations", reason, 1 / (tester.permutations + 1))
    least_p = (
        tester.forward.least_p(tester.design.schemes)
        if tester.test == "forward" and tester.forward
        else 1
    )
    if tester.test != "forward" or least_p < ALPHA:
        return None
    return Obstacle(
        'Use test="permutation", or record more people with orders and stimuli of their own',
        "the forward test has too little to permute inside its folds, or these share their labels",
        least_p,
    )


def about_labels(design: Design, rows: np.ndarray) -> list[str]:
    notes, plain = [], design.randomisation.plain
    if plain.strays.any() and plain.kind != "schedule":
        notes.append(
            f"Row {listing(rows[plain.strays], 10)} (counted from 0) has another label than the "
            "rest of its group or block. Check it. Such rows keep their label while the others are "
            "permuted."
        )
    pairs = np.unique(np.column_stack([plain.strata, plain.labels]), axis=0)
    if np.mean(np.bincount(pairs[:, 0]) == 1) > 0.5:
        notes.append(
            "Most groups hold one class, but too many rows differ for the label to be a property "
            "of the group. Only the mixed groups give evidence, so the test is weak. Correct the "
            "labels, or audit the mixed groups and the others apart."
        )
    return notes
