"""Simulated data sets for claims other than "my balanced accuracy beats chance"."""

import designs
import numpy as np
from mne.decoding import SlidingEstimator
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline

from eegbook.classifiers import DiagonalLDA
from eegbook.features import PerTrial


def an_auc_of_rare_targets(rng, planted):
    return designs.one_target_in_seven(rng, planted) | {"scoring": "roc_auc"}


def an_auc_of_patients(rng, planted):
    return designs.one_label_per_person(rng, planted) | {"scoring": "roc_auc"}


def an_f1_score(rng, planted):
    return designs.blocks_within_people(rng, 1.5 * planted) | {"scoring": "f1_macro"}


def _numbers(rng, y, effect, nuisance=0, **design):
    X = rng.normal(size=(len(y), designs.N_FEATURES)) + nuisance
    X[:, :2] += effect * ((y - y.mean()) / y.std())[:, None]
    return {"estimator": Ridge(10), "X": X, "y": y, **design}


def a_number_for_each_trial(rng, planted):
    return _numbers(rng, rng.normal(size=120), 0.45 * planted, groups=np.arange(120) // 30)


def a_number_for_each_person(rng, planted):
    person = np.arange(40).repeat(4)
    levels = rng.normal(size=(40, designs.N_FEATURES))[person]
    return _numbers(rng, rng.uniform(20, 80, 40)[person], 1.1 * planted, levels, groups=person)


def a_number_that_wanders(rng, planted):
    """Tiredness and the features drift apart from each other, in each of 12 people."""
    walks = rng.normal(0, 0.3, (12, 40, 1 + designs.N_FEATURES)).cumsum(axis=1).reshape(480, -1)
    return _numbers(rng, walks[:, 0], 1.5 * planted, walks[:, 1:], groups=np.arange(480) // 40)


def a_number_with_a_confound(rng, planted):
    age, own = rng.normal(size=(2, 100))
    case = _numbers(rng, own, 0.7 * planted, 1.5 * np.outer(age, np.arange(10) > 6))
    return case | {"y": age + own, "confounds": {"age": age}}


def leaving_out_each_person(rng, planted):
    return designs.blocks_within_people(rng, planted) | {"cv": LeaveOneGroupOut()}


def from_one_day_to_the_next(rng, planted):
    case = designs.three_runs(rng, 1.5 * planted)
    return case | {
        "cv": [(np.flatnonzero(case["groups"] < 2), np.flatnonzero(case["groups"] == 2))]
    }


def _columns(X, start):
    return X[:, start : start + 5]


def a_lead_over_a_baseline(rng, planted):
    """Each model reads half of the features. Both halves hold an effect, and one may hold more."""
    case = designs.one_label_per_person(rng, 0.4 + 1.6 * planted)
    case["X"][:, 5:7] += 0.4 * 1.6 * case["y"][:, None]
    halves = [make_pipeline(PerTrial(_columns, start=start), DiagonalLDA()) for start in (0, 5)]
    return case | {"estimator": halves[0], "baseline": halves[1]}


class QuickSliding(SlidingEstimator):
    """The same fits as MNE's, without the checks and progress bars that cost ten times as much."""

    def fit(self, X, y):
        fits = [clone(self.base_estimator).fit(moment, y) for moment in np.moveaxis(X, -1, 0)]
        self.estimators_ = np.array(fits, dtype=object)
        return self

    def _transform(self, X, method):
        pairs = zip(self.estimators_, np.moveaxis(X, -1, 0), strict=True)
        return np.stack([getattr(fit, method)(moment) for fit, moment in pairs], axis=1)


def a_moment_in_time(rng, planted, people=1):
    """Eight moments, with noise that lingers from one to the next. Two hold the effect."""
    y = np.concatenate([rng.permutation(20) % 2 for _ in range(3 * people)])
    noise = rng.normal(size=(len(y), 3, 9))
    X = noise[..., 1:] + noise[..., :-1]
    X[:, 0, 4:6] += 1.9 / people**0.5 * planted * y[:, None]
    model = QuickSliding(DiagonalLDA())
    return {"estimator": model, "X": X, "y": y, "groups": np.arange(len(y)) // 20}


def an_auc_over_time_for_each_person(rng, planted):
    case = a_moment_in_time(rng, planted, people=2)
    return case | {"within": case["groups"] // 3, "scoring": "roc_auc"}


def prevalence(rng, planted):
    """Half of eight people have a clear effect."""
    y, person = np.concatenate([rng.permutation(40) % 2 for _ in range(8)]), np.arange(320) // 40
    X = rng.normal(size=(320, 3)) + 2 * planted * (y * (person % 2))[:, None]
    return {"estimator": DiagonalLDA(), "X": X, "y": y, "within": person}


def a_network(rng, planted):
    import torch
    from skorch import NeuralNetClassifier

    sizes = {"module__in_features": designs.N_FEATURES, "module__out_features": 2}
    training = {"max_epochs": 3, "lr": 0.5, "batch_size": -1, "train_split": None, "verbose": 0}
    loss = torch.nn.CrossEntropyLoss
    net = NeuralNetClassifier(torch.nn.Linear, criterion=loss, **sizes, **training)
    return designs.blocks_within_people(rng, 1.2 * planted) | {"estimator": net}


def predictions_made_elsewhere(rng, planted):
    case = designs.blocks_within_people(rng, 1.3 * planted)
    folds, groups = np.empty(len(case["y"]), dtype=int), case["groups"]
    splits = list(GroupKFold(5).split(case["X"], groups=groups))
    for number, (_, test) in enumerate(splits):
        folds[test] = number
    predicted = cross_val_predict(clone(case["estimator"]), case["X"], case["y"], cv=splits)
    return {"y": case["y"], "predicted": predicted, "folds": folds, "groups": groups}


CLAIMS = [
    an_auc_of_rare_targets,
    an_auc_of_patients,
    an_f1_score,
    a_number_for_each_trial,
    a_number_for_each_person,
    a_number_that_wanders,
    leaving_out_each_person,
    from_one_day_to_the_next,
    a_moment_in_time,
    an_auc_over_time_for_each_person,
    prevalence,
    a_number_with_a_confound,
    a_lead_over_a_baseline,
    a_network,
    predictions_made_elsewhere,
]
