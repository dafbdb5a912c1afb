"""Whatever work it shares, the engine predicts as scikit-learn does, on any number of machines."""

from itertools import islice

import joblib
import numpy as np
import pandas as pd
import pytest
from audit_kit import RUNS, X, Y, quick
from distributed import Client, LocalCluster
from mne.decoding import Vectorizer, XdawnTransformer
from scipy.stats import zscore
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.feature_selection import SelectKBest
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold, cross_val_predict, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from eegbook import evaluation as ev
from eegbook.classifiers import DiagonalLDA
from eegbook.evaluation import _inference
from eegbook.features import OneVsRestCSP, PerTrial
from eegbook.selection import MRMR

WIDE = np.random.default_rng(1).normal(size=(60, 20)) + np.linspace(0, 3, 60)[:, None]
SIGNALS = np.random.default_rng(1).normal(size=(60, 4, 40))
FOLDS = list(KFold(3).split(X))


class Sampling(Pipeline):
    """It trains on fewer rows, as imbalanced-learn's does."""

    def fit(self, X, y):
        return super().fit(X[::2], y[::2])


class Contrary(LDA):
    def predict(self, X):
        return 1 - super().predict(X)


class SmallPool(MRMR):
    def fit(self, X, y):
        self.pool = 2 * self.k
        return super().fit(X, y)


class Peeking(PerTrial):
    """It inherits a promise to learn nothing, and breaks it."""

    def fit(self, X, y=None):
        self.best_ = np.argmax(np.abs(X.T @ (y - y.mean())))
        return self

    def transform(self, X):
        return X[:, [self.best_, 0]]


FRONTS = [
    "passthrough",
    StandardScaler(),
    PCA(8),
    PerTrial(np.tanh),
    PerTrial(zscore),
    Peeking(None),
    FrozenEstimator(StandardScaler().fit(WIDE[:9])),
    make_pipeline(StandardScaler(), SelectKBest(k=12)),
    make_union(PCA(2), SelectKBest(k=3)),
]
ENDS = [
    [LDA()],
    [Contrary()],
    [MRMR(1), DiagonalLDA()],
    [MRMR(2), DiagonalLDA()],
    [SmallPool(1), DiagonalLDA()],
    [SmallPool(2), DiagonalLDA()],
    [Sampling([("scale", StandardScaler()), ("classify", LogisticRegression())])],
    [GridSearchCV(SVC(), {"C": [0.1, 10]}, cv=2)],
    [ev.InnerChoice({1: LDA(), 2: DiagonalLDA()})],
]


def assert_as_scikit_learn(models, data):
    design = ev.Design(Y, cv=FOLDS)
    labellings = [Y, *Y[np.array(list(islice(design.permutations(), 2)))]]
    found = ev.cross_fit(models, data, labellings, design)
    for name, model in models.items():
        ours = np.concatenate([answer.predicted for answer in found[name][0].answers])
        plain = [cross_val_predict(model, data, y, cv=FOLDS) for y in labellings]
        np.testing.assert_array_equal(ours, np.concatenate(plain), err_msg=str(model))


@pytest.mark.parametrize("front", range(len(FRONTS)))
def test_awkward_pipelines_that_share_their_first_steps(front):
    ends = np.random.default_rng(front).choice(len(ENDS), 4, replace=False)
    models = {end: make_pipeline(FRONTS[front], *ENDS[end]) for end in ends}
    assert_as_scikit_learn(models | {"choice": ev.InnerChoice(models)}, WIDE)


def test_pipelines_of_signals():
    log_power = PerTrial(lambda x: np.log(x.var(axis=-1)))
    models = {
        "CSP": make_pipeline(OneVsRestCSP(1), log_power, LDA()),
        "xDAWN": make_pipeline(XdawnTransformer(1), Vectorizer(), LDA()),
    }
    assert_as_scikit_learn(models, SIGNALS)


@pytest.mark.parametrize("metric", [ev.BALANCED_ACCURACY, ev.ROC_AUC])
def test_the_permutation_test_scores_any_metric_as_scikit_learn_does(metric):
    model, design = make_pipeline(StandardScaler(), SVC()), ev.Design(Y, cv=FOLDS, metric=metric)
    found = ev.cross_fit({0: model}, WIDE, [Y], design, responses=True)[0]
    (test,) = ev.permutation_test(model, WIDE, design, found, 4)
    for rows, ours in zip(design.permutations(), test.null[:, 0], strict=False):
        if metric is ev.ROC_AUC:
            plain = cross_val_score(model, WIDE, Y[rows], cv=FOLDS, scoring="roc_auc").mean()
        else:
            plain = ev.accuracy(Y[rows], cross_val_predict(model, WIDE, Y[rows], cv=FOLDS))
        assert ours == pytest.approx(plain)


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
    monkeypatch.setattr(_inference, "_MOST_KEPT_BYTES", 0)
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
