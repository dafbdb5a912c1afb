"""Splits, scores, intervals, controls and the results table."""

from eegbook.evaluation._grid import GridPredictions, predict_grid
from eegbook.evaluation._nested import InnerChoice, cross_predict, in_row_order, inner_folds
from eegbook.evaluation._results import Results
from eegbook.evaluation._scores import (
    Score,
    accuracy,
    chance_level,
    mean_score,
    metrics,
    paired_gain,
    score,
    score_row,
)
from eegbook.evaluation._splits import grouped_folds, random_splits, shuffle_labels
from eegbook.evaluation._stability import stability

__all__ = [
    "GridPredictions",
    "InnerChoice",
    "Results",
    "Score",
    "accuracy",
    "chance_level",
    "cross_predict",
    "grouped_folds",
    "in_row_order",
    "inner_folds",
    "mean_score",
    "metrics",
    "paired_gain",
    "predict_grid",
    "random_splits",
    "score",
    "score_row",
    "shuffle_labels",
    "stability",
]
