"""Splits, scores, intervals, controls and the results table."""

from eegbook.evaluation._nested import InnerChoice, cross_predict
from eegbook.evaluation._results import Results
from eegbook.evaluation._scores import Score, accuracy, chance_level, mean_score, paired_gain, score
from eegbook.evaluation._splits import grouped_folds, random_splits, shuffle_labels

__all__ = [
    "InnerChoice",
    "Results",
    "Score",
    "accuracy",
    "chance_level",
    "cross_predict",
    "grouped_folds",
    "mean_score",
    "paired_gain",
    "random_splits",
    "score",
    "shuffle_labels",
]
