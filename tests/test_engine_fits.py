"""Which fits the engine makes: none twice, and each with its own rows' groups."""

from collections import Counter

import numpy as np
import pytest
from engine_kit import FITS, FOLDS, GROUPS, NUMBERED, LoggedClassifier, LoggedStep, X, Y, pipeline
from sklearn import config_context
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.ensemble import AdaBoostClassifier, VotingClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, LeaveOneOut, cross_validate
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

from eegbook import evaluation as ev
from eegbook.classifiers import ChannelVote, DiagonalLDA, Subtask, TwoStage
from eegbook.features import PerTrial
from eegbook.selection import MRMR, MultiTaskL21, PerChannel

STEP, CLASSIFIER = LoggedStep("step"), LoggedClassifier("classifier")
ONE_FOLD = ev.Protocol(folds=FOLDS[:1])


@pytest.fixture(autouse=True)
def empty_log():
    FITS.clear()


def calls_to(cls, method, monkeypatch):
    """A list that grows by the estimator at each call."""
    calls, original = [], getattr(cls, method)

    def counted(self, X, y=None):
        calls.append(self)
        return original(self, X, y)

    monkeypatch.setattr(cls, method, counted)
    return calls


def test_no_step_is_fitted_twice_on_the_same_rows_and_labels():
    models = ev.grid(
        pipeline(scale=STEP),
        select={name: LoggedStep(name) for name in "ab"},
        classify={name: LoggedClassifier(name) for name in "cd"},
    )
    models["nested"] = ev.InnerChoice(dict(models), n_folds=None)
    ev.evaluate(models, NUMBERED, Y, GROUPS % 4, ev.Protocol(folds=None))
    # Four sets of three people, and six of two. Each classifier follows two different steps.
    assert Counter(name for name, *_ in FITS) == {"step": 10, "a": 10, "b": 10, "c": 20, "d": 20}
    assert len(set(FITS)) == 50


def test_one_ranking_serves_every_k(monkeypatch):
    fits = calls_to(MRMR, "fit", monkeypatch)
    ev.evaluate(ev.grid(pipeline(select=MRMR()), select__k=[2, 5, 3]), X, Y, GROUPS)
    assert [ranking.k for ranking in fits] == [5] * 5


def test_shuffles_share_only_the_steps_that_ignore_labels(monkeypatch):
    scalings = calls_to(StandardScaler, "fit", monkeypatch)
    extractions = []
    extract = PerTrial(lambda X: extractions.append(len(X)) or X)
    model = make_pipeline(
        extract, StandardScaler(with_mean=False, with_std=False), STEP, CLASSIFIER
    )
    ev.evaluate(model, NUMBERED, Y, GROUPS, ev.Protocol("shuffled", FOLDS, shuffles=5))
    assert extractions == [4, 4, 8, 96]  # tried on a few rows, and then run once
    assert len(scalings) == 4 * 2  # with labels, and with some that cannot be read
    assert len(FITS) == len(set(FITS)) == 4 * 5 * 2


def test_a_first_step_outside_the_folds_is_fitted_once():
    ev.evaluate(pipeline(scale=STEP), NUMBERED, Y, GROUPS, ev.Protocol("leaky", outside="scale"))
    assert [("step", tuple(range(96)), tuple(Y), tuple(GROUPS))] == FITS


class WithoutBaseEstimator:
    name = "plain"
    fit, predict = LoggedClassifier.fit, LoggedClassifier.predict

    def get_params(self, deep=True):
        return {}


HOLDERS = {
    "bare": CLASSIFIER,
    "no BaseEstimator": WithoutBaseEstimator(),
    "pipelines": make_pipeline(make_pipeline(make_pipeline(STEP)), make_pipeline(STEP, CLASSIFIER)),
    "union": make_pipeline(make_union(make_pipeline(STEP), StandardScaler()), DiagonalLDA()),
    "per channel": make_pipeline(PerChannel(make_pipeline(STEP)), DiagonalLDA()),
    "channel vote": ChannelVote(make_pipeline(STEP, CLASSIFIER)),
    "two stages": TwoStage(make_pipeline(STEP, CLASSIFIER)),
    "subtask": ChannelVote(Subtask(CLASSIFIER, {0: 0, 2: 1})),
    "voting": VotingClassifier([("only", make_pipeline(STEP, CLASSIFIER))]),
    "search": GridSearchCV(make_pipeline(STEP, CLASSIFIER), {}, cv=2),
    "choice": make_pipeline(STEP, ev.InnerChoice({1: make_pipeline(STEP, CLASSIFIER)})),
    "choice in a choice": ev.InnerChoice({1: ev.InnerChoice({1: CLASSIFIER}, 2), 2: CLASSIFIER}, 2),
    "before AdaBoost": make_pipeline(
        None, ev.InnerChoice({1: make_pipeline(STEP, AdaBoostClassifier(n_estimators=1))})
    ),
}


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("holder", HOLDERS)
def test_groups_reach_a_step_at_any_depth(holder, routing):
    with config_context(enable_metadata_routing=routing):
        ev.evaluate(HOLDERS[holder], NUMBERED, np.arange(96) % 4, GROUPS, ONE_FOLD)
    assert FITS
    for _, rows, _, groups in FITS:
        assert groups == tuple(GROUPS[list(rows)]) and set(rows) <= set(FOLDS[0][0])


def test_groups_that_cannot_be_passed_on_are_not_dropped_in_silence():
    model = make_pipeline(None, make_pipeline(STEP, AdaBoostClassifier(n_estimators=1)))
    with pytest.warns(UserWarning, match="cannot pass the groups"):
        ev.evaluate(model, NUMBERED, Y, GROUPS, ONE_FOLD)


def test_no_step_is_told_groups_that_are_split_or_that_it_declines():
    ev.evaluate(HOLDERS["pipelines"], NUMBERED, Y, GROUPS, ev.Protocol("leaky", split_groups=True))
    with config_context(enable_metadata_routing=True):
        declining = LoggedClassifier().set_fit_request(groups=False)
    ev.evaluate(declining, NUMBERED, Y, GROUPS)
    assert {groups for *_, groups in FITS} == {None}


def groups_stayed_whole():
    return all(len(rows) == np.isin(GROUPS, GROUPS[list(rows)]).sum() for _, rows, *_ in FITS)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("cv", "fits"), [(3, 3), (np.int64(2), 2), (None, 5), (GroupKFold(2), 2)])
def test_a_grid_search_keeps_groups_whole(cv, fits):
    ev.evaluate(GridSearchCV(CLASSIFIER, {}, cv=cv), NUMBERED, Y, GROUPS, ONE_FOLD)
    assert len(FITS) == fits + 1 and groups_stayed_whole()


def test_a_search_whose_own_folds_split_groups_is_told_so():
    with pytest.warns(UserWarning, match="it got folds of whole groups"):
        ev.evaluate(GridSearchCV(CLASSIFIER, {}, cv=KFold(2)), NUMBERED, Y, GROUPS, ONE_FOLD)
    assert groups_stayed_whole()
    search = GridSearchCV(CLASSIFIER, {}, cv=LeaveOneOut())
    with pytest.warns(UserWarning, match="use LeaveOneGroupOut"):
        ev.evaluate(search, NUMBERED[:8], np.arange(8) % 2, np.arange(8) // 4)


@pytest.mark.filterwarnings("error")
def test_a_frozen_search_is_left_as_it_was():
    search = GridSearchCV(DiagonalLDA(), {}, cv=2).fit(X, Y)
    outcome = ev.evaluate(FrozenEstimator(search), X, Y, GROUPS)
    assert search.cv == 2 and list(outcome.predicted) == list(search.predict(X))


def test_under_cross_validate_our_estimators_ask_for_the_groups_themselves():
    def first_fit(model, X):
        with config_context(enable_metadata_routing=True):
            options = {"params": {"groups": GROUPS}, "cv": GroupKFold(4), "return_estimator": True}
            return cross_validate(model, X, Y, **options)["estimator"][0]

    assert len(first_fit(pipeline(select=MultiTaskL21(k=2)), X)["select"].coef_) == 6
    first_fit(ev.InnerChoice({"only": CLASSIFIER}), NUMBERED)
    assert len(FITS) == 4 * (3 + 1) and groups_stayed_whole()


def test_a_step_that_reads_labels_but_seldom_acts_on_them_is_refitted_for_each_shuffle():
    fits = []

    class KeepsAllUnlessSure(TransformerMixin, BaseEstimator):
        def fit(self, X, y=None):
            if y is not None:
                fits.append(tuple(y))
            return self

        def transform(self, X):
            return X

    model = make_pipeline(KeepsAllUnlessSure(), DiagonalLDA())
    ev.evaluate(model, X, Y, GROUPS, ev.Protocol("shuffled", FOLDS, shuffles=3))
    assert len(set(fits)) == 3 * len(FOLDS)
