"""The engine that tests a model, with its folds, scores, controls and results table."""

from eegbook.evaluation._crossfit import Predictions as Predictions
from eegbook.evaluation._crossfit import cross_fit as cross_fit
from eegbook.evaluation._design import N_FOLDS as N_FOLDS
from eegbook.evaluation._design import Design
from eegbook.evaluation._design import Subject as Subject
from eegbook.evaluation._evaluate import Outcome, Protocol, cross_predict, evaluate, luckiest
from eegbook.evaluation._evaluate import join_subjects as join_subjects
from eegbook.evaluation._evaluate import outcome_of as outcome_of
from eegbook.evaluation._fitting import Answer as Answer
from eegbook.evaluation._fitting import with_groups as with_groups
from eegbook.evaluation._inference import ForwardFolds as ForwardFolds
from eegbook.evaluation._inference import Test as Test
from eegbook.evaluation._inference import fold_by_fold_test as fold_by_fold_test
from eegbook.evaluation._inference import forward_folds as forward_folds
from eegbook.evaluation._inference import forward_test as forward_test
from eegbook.evaluation._inference import is_above_chance as is_above_chance
from eegbook.evaluation._inference import p_values as p_values
from eegbook.evaluation._inference import permutation_test as permutation_test
from eegbook.evaluation._inference import stays_inside as stays_inside
from eegbook.evaluation._measured import Measured as Measured
from eegbook.evaluation._metrics import BALANCED_ACCURACY as BALANCED_ACCURACY
from eegbook.evaluation._metrics import R2 as R2
from eegbook.evaluation._metrics import ROC_AUC as ROC_AUC
from eegbook.evaluation._metrics import Metric as Metric
from eegbook.evaluation._metrics import accuracy, chance_level, metrics
from eegbook.evaluation._metrics import checked_predictions as checked_predictions
from eegbook.evaluation._metrics import metric_of as metric_of
from eegbook.evaluation._permutations import Scheme as Scheme
from eegbook.evaluation._permutations import codes_of as codes_of
from eegbook.evaluation._permutations import joined as joined
from eegbook.evaluation._permutations import shuffle_labels
from eegbook.evaluation._randomisation import ALPHA as ALPHA
from eegbook.evaluation._randomisation import is_property as is_property
from eegbook.evaluation._results import Results, describe
from eegbook.evaluation._results import score_of as score_of
from eegbook.evaluation._scores import SHARED_TRAINING as SHARED_TRAINING
from eegbook.evaluation._scores import PlainScore as PlainScore
from eegbook.evaluation._scores import Score, mean_score, paired_gain, score, stability
from eegbook.evaluation._scores import Tally as Tally
from eegbook.evaluation._scores import interval as interval
from eegbook.evaluation._scores import paired_difference as paired_difference
from eegbook.evaluation._search import InnerChoice, grid
from eegbook.evaluation._splits import check_folds as check_folds
from eegbook.evaluation._splits import checked_column as checked_column
from eegbook.evaluation._splits import grouped_folds, inner_folds, random_splits
from eegbook.evaluation._splits import with_rows as with_rows

__all__ = [
    "Design",
    "InnerChoice",
    "Outcome",
    "Protocol",
    "Results",
    "Score",
    "accuracy",
    "chance_level",
    "cross_predict",
    "describe",
    "evaluate",
    "grid",
    "grouped_folds",
    "inner_folds",
    "luckiest",
    "mean_score",
    "metrics",
    "paired_gain",
    "random_splits",
    "score",
    "shuffle_labels",
    "stability",
]
