import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression, Ridge

from eegbook import classifiers as c


@pytest.fixture
def problem(rng):
    """A standardised table, the same with a column of ones, and labels of ±1."""
    y = np.where(rng.random(150) < 0.4, 1, -1)
    X = stats.zscore(rng.normal(size=(150, 5)) + 0.5 * y[:, None])
    return X, np.c_[X, np.ones(150)], y


def test_closed_forms(problem):
    X, A, y = problem
    least_squares = LinearRegression().fit(X, y).predict(X)
    np.testing.assert_allclose(c.WienerHopf().fit(X, y).decision_function(X), least_squares)
    ridge = Ridge(1 / 0.3, fit_intercept=False).fit(A, y).predict(A)
    np.testing.assert_allclose(c.ProximalSVM(0.3).fit(X, y).decision_function(X), ridge)
    parts = [X[y == label] for label in (-1, 1)]
    pooled = np.sqrt(sum(len(part) * part.var(axis=0) for part in parts) / 148)
    low, high = (stats.norm(part.mean(axis=0), pooled).logpdf(X).sum(axis=1) for part in parts)
    np.testing.assert_allclose(2 * c.DiagonalLDA().fit(X, y).decision_function(X), high - low)


def test_online_rules_match_their_loops(problem):
    X, A, y = problem
    w, plus, minus = np.zeros(6), np.ones(6), np.ones(6)
    for row in np.tile(np.random.RandomState(0).permutation(150), 10):
        x, target = A[row], y[row]
        w += 0.1 * (target - w @ x) * x / (x @ x)
        if target * (plus - minus) @ x <= 0:
            plus, minus = plus * 1.1 ** (target * x), minus / 1.1 ** (target * x)
    np.testing.assert_allclose(c.LMS().fit(X, y).decision_function(X), A @ w)
    winnowed = A @ (plus - minus) / np.abs(plus - minus).sum()
    np.testing.assert_allclose(c.Winnow().fit(X, y).decision_function(X), winnowed)


def test_elm_solves_xor(rng):
    X = rng.normal(size=(600, 2))
    y = X[:, 0] * X[:, 1] > 0
    assert c.ELM().fit(X[:400], y[:400]).score(X[400:], y[400:]) > 0.9
    assert c.WienerHopf().fit(X[:400], y[:400]).score(X[400:], y[400:]) < 0.7


def test_channels_vote_and_a_flat_one_abstains(problem):
    X, _, y = problem
    votes = [c.DiagonalLDA().fit(X[:, i], y).predict(X[:, i]) for i in ([0, 3], [1, 4], [2])]
    frame = pd.DataFrame(X, columns=["A:x", "B:x", "C:x", "A:y", "B:y"]).assign(**{"D:x": 0.0})
    predicted = c.ChannelVote(c.DiagonalLDA()).fit(frame, y).predict(frame)
    np.testing.assert_array_equal(predicted, np.sign(np.sum(votes, axis=0)))


def test_two_stages_find_four_corners(rng):
    X = rng.choice([-3, 3], (200, 2)) + rng.normal(0, 0.5, (200, 2))
    y = np.array(["left", "right", "foot", "tongue"])[2 * (X[:, 0] > 0) + (X[:, 1] > 0)]
    model = c.TwoStage(c.WienerHopf(), ("left", "right")).fit(X, y)
    assert model.score(X, y) == 1 and (model.stage_.predict(X) == (X[:, 0] < 0)).all()
