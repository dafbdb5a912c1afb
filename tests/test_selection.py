import json

import cvxpy
import numpy as np
import pandas as pd
import pytest
import skrebate
from scipy import stats
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import mutual_info_score

from eegbook import InputError
from eegbook.selection import (
    MRMI,
    MRMR,
    ForwardSelection,
    MultiTaskL21,
    ReliefF,
    UnivariateFilter,
    _baselines,
    renyi_information,
)
from eegbook.selection._mrmi import Information


def likeness(output, planted):
    return abs(np.corrcoef(np.ravel(output), planted)[0, 1])


@pytest.mark.parametrize("pairs", ["consecutive", "all"])
def test_information_and_its_gradient(rng, pairs):
    X, y, W = rng.normal(size=(40, 5)), rng.integers(3, size=40), rng.normal(size=(5, 2))

    def entropy(F):
        every = [a - b for i, a in enumerate(F) for b in F[:i]]
        gaps = np.diff(F, axis=0) if pairs == "consecutive" else every
        return -np.log(stats.multivariate_normal([0, 0], 2 * 0.7**2).pdf(gaps).mean())

    naive = entropy(X @ W) - sum(np.mean(y == c) * entropy(X[y == c] @ W) for c in range(3))
    assert renyi_information(X @ W, y, 0.7, pairs) == pytest.approx(naive)
    measure, order = Information(X, y, 0.7, pairs), rng.permutation(40)
    nudges = 1e-6 * np.eye(10).reshape(10, 5, 2)
    slopes = [(measure(W + e, order)[0] - measure(W - e, order)[0]) / 2e-6 for e in nudges]
    np.testing.assert_allclose(measure(W, order)[1].ravel(), slopes, atol=1e-7)


@pytest.mark.parametrize("pairs", ["consecutive", "all"])
@pytest.mark.parametrize("kind", ["mean", "spread", "shape"])
def test_mrmi_finds_a_planted_direction(rng, pairs, kind):
    # All pairs cost far more a row, but only a difference in spread needs many rows to show.
    n = 300 if pairs == "all" and kind != "spread" else 800
    y, sources = rng.integers(2, size=n), rng.normal(size=(n, 6 if kind != "shape" else 2))
    # With "shape" the classes share mean and variance, so only the ascent can find it.
    other = {"mean": sources[:, 0] + 3, "spread": 4 * sources[:, 0]}
    other["shape"] = 0.98 * np.sign(sources[:, 0]) + 0.2 * rng.normal(size=n)
    sources[:, 0] = np.where(y, other[kind], sources[:, 0])
    sources[:, 1:] *= 5
    X = sources @ stats.ortho_group.rvs(sources.shape[1], random_state=0)
    model = MRMI(1, pairs=pairs, n_init=3 if kind == "shape" else 1)
    if pairs == "all" and kind == "spread":
        model.set_params(max_iter=40)  # without noise, the ascent is at its peak by then
    assert likeness(model.fit_transform(X, y), sources[:, 0]) > 0.95
    assert likeness(PCA(1).fit_transform(X), sources[:, 0]) < 0.3
    if kind == "spread":
        assert likeness(LinearDiscriminantAnalysis().fit_transform(X, y), sources[:, 0]) < 0.7


def test_the_default_kernel_keeps_the_ascent_on_a_planted_difference_in_spread():
    default, narrow = [], []
    for seed in range(6):
        y, sources = np.arange(800) % 2, np.random.default_rng(seed).normal(size=(800, 6))
        sources[:, 0] *= 1 + 3 * y
        sources[:, 1:] *= 5
        X = sources @ stats.ortho_group.rvs(6, random_state=seed)
        default.append(likeness(MRMI(1).fit_transform(X, y), sources[:, 0]))
        # About what Silverman's rule for densities gives for so many rows.
        narrow.append(likeness(MRMI(1, sigma=0.26).fit_transform(X, y), sources[:, 0]))
    assert np.mean(default) > 0.98 and min(default) > 0.96
    assert np.mean(narrow) < 0.96


def test_mrmi_whitens_wide_and_rank_deficient_tables(rng):
    X, y = rng.normal(size=(20, 3)) @ rng.normal(size=(3, 50)), np.arange(20) % 2
    model = MRMI(5).fit(X, y)
    assert model.shrinkage_ == pytest.approx(ledoit_wolf_shrinkage(stats.zscore(X)))
    white = MRMI(5, shrinkage=0).fit_transform(X, y)
    np.testing.assert_allclose(white.T @ white / 20, np.diag([1, 1, 1, 0, 0]), atol=1e-8)


@pytest.mark.parametrize("name", ["lung", "colon"])
@pytest.mark.parametrize("criterion", ["mid", "miq"])
def test_mrmr_gives_the_published_orders(real, name, criterion):
    table = pd.read_csv(real(f"../oracles/{name}.csv"))
    order = json.loads(real("../oracles/mrmr-orders.json").read_text())[name][criterion]
    assert list(MRMR(10, criterion, None).fit(table.iloc[:, 1:], table["class"]).selected_) == order


@pytest.mark.parametrize("seed", range(6))
def test_mrmr_agrees_with_a_naive_version(seed):
    rng, criterion = np.random.default_rng(seed), ("mid", "miq")[seed % 2]
    n = [20, 63, 64, 65, 130, 200][seed]
    X, y = rng.normal(size=(n, 4)) @ rng.normal(size=(4, 12)), rng.integers(3, size=n)
    z = stats.zscore(X, ddof=1)
    levels = 1 * (z > 0.6) - (z < -0.6) if seed < 4 else np.round(2 * z)
    nats = [[mutual_info_score(a, b) for a in levels.T] for b in [*levels.T, y]]
    bits = np.array(nats) / np.log(2)
    picks = [bits[-1].round(10).argmax()]
    while len(picks) < 6:
        redundancy = bits[picks].mean(axis=0)
        merit = bits[-1] - redundancy if criterion == "mid" else bits[-1] / (redundancy + 1e-4)
        merit[picks] = -np.inf
        picks.append(merit.round(10).argmax())
    model = MRMR(6, criterion, 0.6 if seed < 4 else None).fit(X if seed < 4 else levels, y)
    assert list(model.selected_) == picks
    np.testing.assert_allclose(model.relevance_, bits[-1, picks])
    assert model.redundancy_[-1] == pytest.approx(redundancy[picks[-1]])


def test_mrmr_pool_and_continuous_input(rng):
    X, y = rng.normal(size=(50, 30)), np.arange(50) % 2
    model = MRMR(5, pool=5).fit(X, y)
    assert set(model.selected_) == set(np.argsort(-model.scores_)[:5])
    assert set(model.selected_) != set(MRMR(5).fit(X, y).selected_)
    with pytest.raises(InputError, match="Discretise.*threshold=0.6"):
        MRMR(5, threshold=None).fit(X, y)


def tasks(rng, sizes, width):
    groups = rng.permutation(np.repeat(list("dcbaefgh")[: len(sizes)], sizes))
    X = rng.normal(size=(len(groups), width))
    return X, np.where(X[:, [3, 7, 11]] @ [1, -1, 1] > 0, 1, -1), groups


@pytest.mark.parametrize("fraction", [0.5, 0.05])
def test_l21_matches_cvxpy_with_unequal_tasks(rng, fraction):
    X, y, groups = tasks(rng, [9, 30, 17, 22], 40)
    X *= rng.lognormal(size=40)
    theta = fraction * MultiTaskL21().fit(X, y, groups).theta_max_
    W = cvxpy.Variable((4, 40))
    errors = [y[groups == g] - X[groups == g] @ W[t] for t, g in enumerate("abcd")]
    loss = sum(map(cvxpy.sum_squares, errors)) / 2 + theta * cvxpy.sum(cvxpy.norm(W, 2, axis=0))
    best = cvxpy.Problem(cvxpy.Minimize(loss)).solve(solver="CLARABEL")
    model = MultiTaskL21(theta).fit(X, y, groups)
    W.value = model.coef_
    assert loss.value == pytest.approx(best, abs=1e-6) and model.dual_gap_ <= 1e-6
    path = MultiTaskL21().path(X, y, groups, [1, 0.7, fraction])
    assert not path[0].any()
    np.testing.assert_allclose(path[-1], model.coef_, atol=1e-3)


def test_l21_recovers_the_support_and_finds_k(rng):
    X, y, groups = tasks(rng, [25] * 8, 500)
    assert sorted(MultiTaskL21(k=3).fit(X, y, groups).selected_) == [3, 7, 11]
    assert MultiTaskL21(k=60).fit(X, y, groups).coef_.any(axis=0).sum() == 60
    assert len(set(MultiTaskL21(k=60).fit(X[:20], y[:20]).selected_)) == 60
    with pytest.warns(UserWarning, match="group\\) c has only one class"):
        MultiTaskL21(k=3).fit(X, np.where(groups == "c", 1, y), groups)


def test_relief_matches_skrebate(rng, monkeypatch):
    X = rng.normal(size=(50, 300))
    y = 1 * (X[:, 0] * X[:, 1] > 0)
    theirs = skrebate.ReliefF(n_neighbors=10).fit(X, y).feature_importances_
    assert list(ReliefF(300).fit(X, y).selected_) == list(np.argsort(-theirs))
    monkeypatch.setattr(_baselines, "_MOST_DISTANCES", 1000)
    np.testing.assert_allclose(ReliefF().fit(X, y).scores_, theirs, atol=1e-12)


def test_filters_match_their_formulas(rng):
    X, y = rng.normal(size=(100, 4)), 1 * (rng.random(100) < 0.3)
    a, b = X[y == 0], X[y == 1]
    expected = {
        "pearson": [abs(stats.pearsonr(x, y)[0]) for x in X.T],
        "spearman": [abs(stats.spearmanr(x, y)[0]) for x in X.T],
        "fisher": (a.mean(0) - b.mean(0)) ** 2 / (a.var(0) + b.var(0)) / 2,
        "mi": [mutual_info_score(pd.qcut(x, 5, labels=False), y) / np.log(2) for x in X.T],
    }
    for measure, scores in expected.items():
        np.testing.assert_allclose(UnivariateFilter(2, measure).fit(X, y).scores_, scores)


def test_forward_selection_agrees_with_refitting(rng):
    X, y = rng.normal(size=(50, 15)) @ rng.normal(size=(15, 15)), rng.integers(3, size=50)

    def error(columns):
        return np.linalg.lstsq(np.c_[X[:, columns], np.ones(50)], np.eye(3)[y])[1].sum()

    picks = []
    for _ in range(6):
        picks.append(min(set(range(15)) - set(picks), key=lambda j: error([*picks, j])))
    assert list(ForwardSelection(6).fit(X, y).selected_) == picks
