"""The permutations' shortcuts give what plain refitting gives, on any number of machines."""

import joblib
import numpy as np
import pandas as pd
import pytest
from audit_kit import RUNS, X, Y, quick
from distributed import Client, LocalCluster
from eegbook.evaluation._logistic import NarrowLogistic
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegbook import evaluation as ev
from eegbook.auditing import _testing
from eegbook.classifiers import DiagonalLDA
from eegbook.features import OneVsRestCSP, PerTrial

_rng = np.random.default_rng(1)
WIDE = _rng.normal(size=(60, 120)) / 4
SIGNALS = _rng.normal(size=(60, 8, 40))
FOLDS = list(LeaveOneGroupOut().split(X, Y, RUNS))
CSP = make_pipeline(
    OneVsRestCSP(1), PerTrial(lambda x: np.log(x.var(axis=-1))), LinearDiscriminantAnalysis()
)
MODELS = {
    "logistic": (make_pipeline(StandardScaler(), LogisticRegression()), WIDE, 2),
    "balanced": (LogisticRegression(C=100, class_weight="balanced"), WIDE, 2),
    "cut short": (LogisticRegression(max_iter=2), WIDE, 2),
    "another solver": (LogisticRegression(solver="liblinear"), WIDE, 2),
    "three classes": (LogisticRegression(), WIDE, 3),
    "selection": (
        make_pipeline(PCA(9), SelectKBest(k=2), StandardScaler(), DiagonalLDA()),
        WIDE,
        2,
    ),
    "CSP": (CSP, SIGNALS, 2),
    "CSP of three classes": (CSP, SIGNALS, 3),
}


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("name", MODELS)
def test_shuffles_are_predicted_as_scikit_learn_predicts_them(name):
    model, data, classes = MODELS[name]
    shuffles = np.random.default_rng(0).integers(classes, size=(6, 60))
    starts = list(ev.fold_starts(model, data, Y, RUNS, FOLDS))
    starts = ev.head_starts(iter(starts), Y, most_bytes=1e9) or starts
    labels, predicted = ev.shuffled_predictions(iter(starts), shuffles)
    np.testing.assert_array_equal(labels, shuffles)
    plain = [cross_val_predict(model, data, y, cv=FOLDS) for y in shuffles]
    np.testing.assert_array_equal(predicted, plain)


@pytest.mark.parametrize("groups", [RUNS, None])
def test_a_choice_is_made_for_each_shuffle_as_its_own_fit_makes_it(groups):
    model = make_pipeline(PerTrial(np.tanh), StandardScaler(), SelectKBest(), DiagonalLDA())
    choice = ev.InnerChoice(ev.grid(model, selectkbest__k=[1, 5, 50]))
    shuffles = np.random.default_rng(0).integers(2, size=(12, 60))
    labels, predicted = ev.shuffled_choices(choice, WIDE, groups, FOLDS, shuffles)
    np.testing.assert_array_equal(labels, shuffles)
    winners = set()
    for y, found in zip(shuffles, predicted, strict=True):
        for train, test in FOLDS:
            choice.fit(WIDE[train], y[train], None if groups is None else groups[train])
            np.testing.assert_array_equal(found[test], choice.predict(WIDE[test]))
            winners.add(choice.choice_)
    assert len(winners) == 3


@pytest.mark.parametrize("name", ["balanced", "logistic"])
def test_the_narrow_logistic_regression_has_scikit_learns_log_odds(name):
    model = MODELS[name][0] if name == "balanced" else LogisticRegression()
    narrow, y = NarrowLogistic(model, WIDE[:40], WIDE[40:]), np.arange(40) % 3 == 0
    log_odds = model.fit(WIDE[:40], y).decision_function(WIDE[40:])
    assert narrow.agrees(y, log_odds) and not narrow.agrees(y, log_odds + 1e-5)


def test_more_permutations_need_no_more_fits_of_a_scaler(monkeypatch):
    fits, fit = [], StandardScaler.fit
    monkeypatch.setattr(StandardScaler, "fit", lambda *given: fits.append(1) or fit(*given))
    model, counts = make_pipeline(StandardScaler(), DiagonalLDA()), []
    for permutations in (2, 45):
        fits.clear()
        quick(model=model, groups=RUNS, permutations=permutations)
        counts.append(len(fits))
    assert counts[0] == counts[1] > 0


def test_folds_too_large_to_keep_give_the_same_null_scores(monkeypatch):
    def null():
        model = make_pipeline(StandardScaler(), DiagonalLDA())
        return quick(model=model, groups=RUNS, permutations=25)._evidence.test.null

    kept = null()
    monkeypatch.setattr(_testing, "_MOST_KEPT_BYTES", 0)
    np.testing.assert_array_equal(null(), kept)


@pytest.mark.slow
def test_two_dask_workers_give_the_local_report():
    model = make_pipeline(StandardScaler(), DiagonalLDA())
    options = {"model": model, "groups": RUNS, "permutations": 39}
    local = quick(**options)
    private = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **private) as cluster,
        Client(cluster) as client,
    ):
        with joblib.parallel_config(backend="dask"):
            spread = quick(**options, n_jobs=-1)
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(done) == 2 and all(done.values())
    assert str(spread) == str(local)
    np.testing.assert_array_equal(spread._evidence.test.null, local._evidence.test.null)
    pd.testing.assert_frame_equal(spread.predictions, local.predictions)
