import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import scale

from eegbook import InputError
from eegbook.classifiers import MixtureOfExperts
from eegbook.classifiers._experts import SoftmaxNetwork

FORMS = [{}, {"expert_hidden": 6, "gate_hidden": 6}]


def exclusive_or(rng, n=600):
    X = rng.uniform(-1, 1, (n, 2))
    return X, X[:, 0] * X[:, 1] > 0


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(4))
def test_em_never_lowers_the_likelihood(form, seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(200, 4))
    y = np.digitize(X[:, 0] * X[:, 1] + rng.normal(size=200), [-0.5, 0.5])
    model = MixtureOfExperts(3, alpha=0, max_iter=25, random_state=seed, **form).fit(X, y)
    assert np.diff(model.log_likelihood_).min() > -1e-6
    assert model.log_likelihood_[-1] > model.log_likelihood_[0] + 0.1
    likelihood = np.log(model.predict_proba(X)[np.arange(200), y]).mean()
    assert likelihood == pytest.approx(model.log_likelihood_[-1], abs=1e-4)


def test_a_mixture_solves_what_one_linear_expert_cannot(rng):
    train, test = exclusive_or(rng), exclusive_or(rng)
    assert MixtureOfExperts(1).fit(*train).score(*test) < 0.7
    assert MixtureOfExperts(4).fit(*train).score(*test) > 0.93


@pytest.mark.parametrize("class_weight", [None, "balanced"])
def test_one_linear_expert_is_logistic_regression(rng, class_weight):
    X = scale(rng.normal(size=(300, 3)))
    y = (X + [0, 1, 2] + rng.gumbel(size=X.shape)).argmax(axis=1)
    expected = (
        LogisticRegression(C=1e9, tol=1e-10, class_weight=class_weight).fit(X, y).predict_proba(X)
    )
    got = MixtureOfExperts(1, alpha=0, class_weight=class_weight).fit(X, y).predict_proba(X)
    assert np.allclose(got, expected, atol=1e-3)


@pytest.mark.parametrize("stop", [{}, {"validation_fraction": 0.3}, {"target_mse": 0.1}])
def test_a_weight_of_three_is_three_copies(rng, stop):
    X, y = exclusive_or(rng, 200)
    for label in (False, True):  # so that the copies leave each column's mean and scale alone
        X[y == label] = scale(X[y == label])
    rows = np.repeat(np.arange(200), np.where(y, 3, 1))
    copied = MixtureOfExperts(3, max_iter=12, **stop).fit(X[rows], y[rows], groups=rows)
    weighted = MixtureOfExperts(3, max_iter=12, class_weight={True: 3}, **stop).fit(X, y)
    np.testing.assert_allclose(weighted.predict_proba(X), copied.predict_proba(X), atol=1e-6)
    for history in ("log_likelihood_", "validation_log_likelihood_"):
        np.testing.assert_allclose(getattr(weighted, history), getattr(copied, history), atol=1e-6)


def test_a_part_without_weight_is_refused(rng):
    X, y = exclusive_or(rng)
    with pytest.raises(InputError, match="rows weigh 0"):
        MixtureOfExperts(validation_fraction=0.5, class_weight={True: 0}).fit(X, y, groups=y)


@pytest.mark.parametrize("hidden", [0, 4])
def test_gradient_matches_finite_differences(rng, hidden):
    network = SoftmaxNetwork(3, hidden, 4, 0.3, np.random.RandomState(0))
    data = rng.normal(size=(3, 20)), rng.random((4, 20))
    numeric = approx_fprime(network.weights, lambda weights: network.loss(weights, *data)[0], 1e-7)
    assert np.allclose(network.loss(network.weights, *data)[1], numeric, atol=1e-4)


def test_stopping_rules(rng):
    X, y = exclusive_or(rng)
    early = MixtureOfExperts(target_mse=0.1).fit(X, y)
    earlier = MixtureOfExperts(max_iter=early.n_iter_ - 1).fit(X, y)
    errors = [np.mean((model.predict_proba(X)[:, 1] - y) ** 2) for model in (early, earlier)]
    assert errors[0] < 0.1 <= errors[1]

    noisy, groups = y ^ (rng.random(600) < 0.3), np.arange(600) // 10
    model = MixtureOfExperts(validation_fraction=0.3, patience=4, **FORMS[1]).fit(X, noisy, groups)
    best = int(model.validation_log_likelihood_.argmax())
    assert model.n_iter_ == best + 4
    at_best = clone(model).set_params(max_iter=best).fit(X, noisy, groups)
    np.testing.assert_array_equal(model.predict_proba(X), at_best.predict_proba(X))


def test_the_gate_shares_out_the_space(rng):
    X, y = exclusive_or(rng)
    gate = MixtureOfExperts(3, max_iter=20).fit(X, y).gate_proba(X)
    assert np.allclose(gate.sum(axis=1), 1)
    assert (gate.max(axis=0) > 0.9).sum() >= 2
