import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from sklearn.dummy import DummyClassifier
from sklearn.metrics import balanced_accuracy_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from statsmodels.stats.proportion import proportion_confint

from eegbook import InputError
from eegbook import evaluation as ev
from eegbook.classifiers import MixtureOfExperts


@pytest.mark.parametrize("seed", range(20))
def test_grouped_folds_partition_the_rows_and_keep_groups_whole(seed):
    rng = np.random.default_rng(seed)
    groups, y = rng.integers(0, rng.integers(6, 30), 150), rng.integers(0, 3, 150)
    folds = ev.grouped_folds(y, groups, 5, seed)
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(150))
    for train, test in folds:
        assert len(test) and len(train) + len(test) == 150
        assert not set(groups[train]) & set(groups[test])


def test_folds_are_stratified():
    y = np.repeat(list("aaaab"), 20)
    for _, test in ev.grouped_folds(y, np.arange(100) // 4, 5):
        assert np.unique(y[test], return_counts=True)[1].tolist() == [16, 4]


def test_a_split_group_is_refused(rng):
    y, groups = np.arange(40) % 2, np.arange(40) // 4
    with pytest.raises(InputError, match="on both sides"):
        ev.cross_predict(DummyClassifier(), y[:, None], y, groups, ev.grouped_folds(y, None))


def test_one_class_or_too_few_groups_is_an_error():
    with pytest.raises(InputError, match="one class"):
        ev.grouped_folds(["a"] * 9, range(9))
    with pytest.raises(InputError, match=r"fewer groups \(2\) than folds \(5\)"):
        ev.grouped_folds([0, 1, 0, 1], [0, 0, 1, 1])


def test_test_fold_labels_change_no_prediction(rng):
    X, groups = rng.normal(size=(120, 4)), np.arange(120) // 4
    y = (X[:, 0] + rng.normal(size=120) > 0).astype(int)
    mixture = MixtureOfExperts(2, max_iter=5, validation_fraction=0.2)
    model = ev.InnerChoice(
        {"mix": make_pipeline(StandardScaler(), mixture), "knn": KNeighborsClassifier(1)}
    )
    folds = ev.grouped_folds(y, groups, 3)
    train, test = folds[0]
    changed = y.copy()
    changed[test] = 1 - y[test]
    before, after = (ev.cross_predict(model, X, labels, groups, folds) for labels in (y, changed))
    assert (before[test] == after[test]).all()
    assert (before[train] != after[train]).any()


def test_the_inner_loop_keeps_groups_whole(rng):
    groups = np.arange(400) // 10
    X, y = rng.normal(size=(40, 5))[groups], groups % 2
    choice = ev.InnerChoice({"knn": KNeighborsClassifier(1)})
    assert choice.fit(X, y).scores_["knn"] == pytest.approx(1)
    assert choice.fit(X, y, groups).scores_["knn"] < 0.75


def test_shuffles_respect_recordings_and_subjects():
    units, y = np.arange(60) // 3, np.arange(60) // 12
    whole = ev.shuffle_labels(y, 0, whole=units)
    assert (whole.reshape(20, 3) == whole[::3, None]).all() and (whole != y).any()
    within = ev.shuffle_labels(y, 0, within=np.arange(60) // 30)
    assert sorted(within[:30]) == sorted(y[:30]) and (within != y).any()


def test_interval_is_wilsons_for_independent_rows():
    right = np.arange(4000) < 3000
    got = ev.score(np.ones(4000, bool), right)
    assert (got.low, got.high) == pytest.approx(
        proportion_confint(3000, 4000, method="wilson"), abs=1e-4
    )


def test_repeating_windows_does_not_narrow_the_interval(rng):
    y, predicted = rng.integers(0, 3, (2, 50))
    once, repeated = (
        ev.score(y, predicted),
        ev.score(y.repeat(16), predicted.repeat(16), np.arange(800) // 16),
    )
    assert (once.value, once.low, once.high) == pytest.approx(
        (repeated.value, repeated.low, repeated.high)
    )
    assert once.value == pytest.approx(balanced_accuracy_score(y, predicted))


def test_interval_covers_the_truth_95_times_in_100(rng):
    groups = np.arange(400) // 10
    y, covered = groups % 4 == 0, 0
    for _ in range(600):
        right = rng.random(400) < rng.beta(3, 1, 40)[groups]
        got = ev.score(y, y == right, groups)
        covered += got.low <= 0.75 <= got.high
    assert 0.92 < covered / 600 < 0.98


def test_paired_gain_matches_cluster_robust_regression(rng):
    first, second = rng.random((2, 90)) < 0.7
    groups = rng.integers(0, 12, 90)
    fit = sm.OLS(1.0 * first - second, np.ones(90)).fit(
        cov_type="cluster", cov_kwds={"groups": groups}, use_t=True
    )
    got = ev.paired_gain(np.ones(90, bool), first, second, groups)
    assert [got.low, got.high] == pytest.approx(fit.conf_int()[0])


def test_mean_score_is_students_interval(rng):
    values = rng.random(9)
    got = ev.mean_score(values)
    assert (got.low, got.high) == pytest.approx(
        tuple(stats.ttest_1samp(values, 0).confidence_interval())
    )
    assert np.isnan(ev.mean_score([0.5]).low)


def test_chance_levels():
    assert ev.chance_level(list("aaab")) == 0.5
    assert ev.chance_level(list("aaab"), balanced=False) == 0.75
