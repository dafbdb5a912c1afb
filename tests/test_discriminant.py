"""The engine's own LDA predicts what scikit-learn's does, or leaves the fit to it."""

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from eegbook.evaluation import Protocol, evaluate
from eegbook.evaluation._discriminant import is_plain_lda, lda_predictions

pytestmark = pytest.mark.skipif(
    not is_plain_lda(LDA()), reason="this scikit-learn divides the covariance differently"
)


def test_random_tables_of_any_shape_scale_and_balance(rng):
    answered = 0
    for _ in range(300):
        rows, columns, classes = rng.integers(12, 60), rng.integers(1, 20), rng.integers(2, 5)
        codes = rng.choice(classes, rows, p=rng.dirichlet(np.full(classes, 4)))
        X = rng.normal(size=(rows + 40, columns))
        X[:rows] += rng.normal(size=(classes, columns))[codes] * rng.choice([0, 0.3, 3])
        X[:, -1] = X[:, 0] + X[:, -1] * rng.choice([1, 1, 0.05, 1e-5, 0])
        X = (X + rng.choice([0, 100])) * 10.0 ** rng.integers(-6, 6, columns)
        y = np.array(list("wxyz"))[codes]
        found = lda_predictions(X[:rows], y, [X[rows : rows + 7], X[rows + 7 :]])
        if found is not None:
            answered += 1
            assert [len(each) for each in found] == [7, 33]
            assert (np.hstack(found) == LDA().fit(X[:rows], y).predict(X[rows:])).all()
    assert 100 < answered < 250


def test_doubtful_tables_are_left_to_scikit_learn(rng):
    X, y = rng.normal(size=(30, 3)), np.arange(30) % 2
    assert lda_predictions(X, y, [X]) is not None
    gap = np.where(X > 1, np.nan, X)
    for train in (gap, X * [1, 1, 0], X + 1e9, X.astype(np.float32), np.tile(X, 10)):
        assert lda_predictions(train, y, [train]) is None
    for test in (gap, X[:, :2], [], X.mean(axis=0, keepdims=True)):  # the last is a tie
        assert lda_predictions(X, y, [test]) is None
    assert lda_predictions(X, np.zeros(30), [X]) is None


@pytest.mark.parametrize(
    ("options", "fits"), [({}, 0), ({"priors": np.array([0.9, 0.1])}, 3), ({"tol": 0.9}, 3)]
)
def test_the_engine_skips_the_estimator_only_with_its_defaults(rng, monkeypatch, options, fits):
    X, y, runs = rng.normal(size=(60, 4)), np.arange(60) % 2, np.arange(60) // 20
    expected = cross_val_predict(LDA(**options), X, y, groups=runs, cv=LeaveOneGroupOut())
    calls, fit = [], LDA.fit
    monkeypatch.setattr(LDA, "fit", lambda self, X, y: calls.append(1) or fit(self, X, y))
    outcome = evaluate(LDA(**options), X, y, runs, Protocol(folds=LeaveOneGroupOut()))
    assert (outcome.predicted == expected).all() and len(calls) == fits
