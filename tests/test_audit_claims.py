"""Metrics, regression, splits, baselines and time, against scikit-learn and MNE."""

import numpy as np
import pandas as pd
import pytest
from audit_kit import NAMES, NOISE, RUNS, X, Y, quick
from mne.decoding import GeneralizingEstimator, SlidingEstimator, Vectorizer, cross_val_multiscore
from scipy import stats
from sklearn import metrics
from sklearn import model_selection as ms
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as LDA
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from eegbook import InputError, audit
from eegbook.auditing._testing import prevalence
from eegbook.features import PerTrial

WEAK = NOISE + 0.6 * Y[:, None]
AGE = 50 + 10 * NOISE[:, 0] + 3 * np.random.default_rng(2).normal(size=60)
CHANNELS = ["F7", "F8", "C3", "C4", "Pz", "Oz"]
TRIALS = np.random.default_rng(3).normal(size=(60, 6, 10))
TRIALS[:, 4, 6:8] += 2.5 * Y[:, None]
ABOUT = {"groups": RUNS, "sfreq": 10, "tmin": -0.3, "channels": CHANNELS}


def folds_of(report):
    return ms.PredefinedSplit(report.predictions["fold"])


@pytest.mark.parametrize("scoring", ["roc_auc", "average_precision", "neg_log_loss"])
def test_a_metric_of_decisions_is_scikit_learns_mean_over_the_folds(scoring):
    report = quick(WEAK, model=LogisticRegression(), groups=RUNS, scoring=scoring)
    plain = ms.cross_val_score(LogisticRegression(), WEAK, Y, cv=folds_of(report), scoring=scoring)
    assert report.score.value == pytest.approx(plain.mean())
    assert report.score.low < report.score.value < report.score.high and "%" not in str(
        report.score
    )


@pytest.mark.parametrize(
    ("model", "y", "scoring", "function", "chance"),
    [
        (SVC(), Y, "accuracy", metrics.accuracy_score, 0.5),
        (SVC(), Y, "f1", metrics.f1_score, 2 / 3),
        (
            SVC(),
            NAMES,
            metrics.make_scorer(metrics.cohen_kappa_score),
            metrics.cohen_kappa_score,
            0,
        ),
        (Ridge(), AGE, None, metrics.r2_score, 0),
        (
            Ridge(),
            AGE,
            "neg_mean_squared_error",
            lambda *a: -metrics.mean_squared_error(*a),
            -AGE.var(),
        ),
    ],
)
def test_a_metric_of_predictions_pools_them(model, y, scoring, function, chance, tmp_path):
    report = audit(model, X, y, groups=RUNS, scoring=scoring)
    plain = ms.cross_val_predict(model, X, y, cv=folds_of(report))
    assert list(report.predictions["predicted"]) == pytest.approx(list(plain))
    assert (report.score.value, report.chance) == pytest.approx((function(y, plain), chance))
    assert report.verdict == "above chance"
    report.save(tmp_path)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scoring": "auc"}, "Unknown scoring"),
        ({"scoring": "neg_log_loss", "model": SVC()}, "cannot score a model"),
        ({"scoring": "f1", "y": NAMES}, "pos_label"),
        ({"scoring": metrics.f1_score}, "make_scorer"),
        ({"scoring": "roc_auc", "cv": ms.LeaveOneOut()}, "larger folds"),
        ({"cv": [(np.flatnonzero(Y), np.flatnonzero(1 - Y))]}, "class 0 out of training"),
        ({"cv": ms.LeaveOneGroupOut()}, "Give groups"),
        ({"baseline": Ridge()}, "only one is a regressor"),
        ({"baseline": "lda"}, "The baseline is"),
        ({"model": Ridge(), "y": NAMES}, "give a classifier"),
        ({"model": SlidingEstimator(LDA())}, "not a table"),
        ({"test": "quick"}, "Unknown test"),
    ],
)
def test_a_claim_that_cannot_be_supported_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        quick(**options)


def test_few_people_with_one_label_each_get_folds_that_have_an_auc():
    person = np.arange(60) // 5
    report = quick(WEAK, person < 4, groups=person, scoring="roc_auc")
    assert set(report.predictions.groupby("fold")["label"].nunique()) == {2}


@pytest.mark.parametrize(("effect", "verdict"), [(0, "confounded"), (1, "above chance")])
def test_a_regressor_must_go_beyond_a_confound(rng, effect, verdict):
    age, own = rng.normal(size=(2, 120))
    table = rng.normal(size=(120, 3)) + 3 * np.column_stack([age, age, effect * own])
    assert audit(Ridge(), table, age + own, confounds={"age": age}).verdict == verdict


def test_a_target_that_wanders_in_one_recording_is_untestable(rng):
    walks = rng.normal(size=(200, 4)).cumsum(axis=0)
    report = audit(Ridge(), walks[:, 1:], walks[:, 0], within=np.zeros(200))
    assert report.verdict == "untestable" and "changed slowly" in report.summary


@pytest.mark.parametrize("within", [None, np.arange(60) % 2])
def test_a_split_from_one_day_to_the_next_is_scored_as_it_is(within):
    train, test = np.flatnonzero(RUNS < 2), np.flatnonzero(RUNS == 2)
    report = audit(LDA(), X, Y, groups=RUNS, within=within, blocks=False, cv=[(train, test)])
    assert list(report.predictions["predicted"].dropna().index) == list(test)
    assert report.verdict == "above chance" and "analyst's own" in report.methods
    if within is None:
        plain = LDA().fit(X[train], Y[train]).predict(X[test])
        assert report.score.value == pytest.approx(metrics.balanced_accuracy_score(Y[test], plain))


def test_a_split_that_cuts_through_people_is_a_leak(rng):
    person = np.arange(20).repeat(10)
    table = rng.normal(size=(200, 30)) + 2 * rng.normal(size=(20, 30))[person]
    cv = ms.KFold(5, shuffle=True, random_state=0)
    report = audit(LDA(), table, person % 2, groups=person, cv=cv)
    plain = np.mean(ms.cross_val_predict(LDA(), table, person % 2, cv=cv) == person % 2)
    assert report.leaks.loc["the split that was given", "score"] == pytest.approx(plain)
    assert report.verdict == "not shown" and "rests on sound folds" in report.summary


def test_repeated_folds_keep_every_prediction():
    report = audit(LDA(), X, Y, cv=ms.RepeatedStratifiedKFold(n_splits=3, n_repeats=2))
    assert report.verdict == "above chance" and len(report.predictions) == 120


@pytest.mark.parametrize("scoring", [None, "roc_auc"])
def test_a_baseline_is_beaten_only_by_a_better_model(scoring):
    better = quick(model=LDA(), baseline=DummyClassifier(), scoring=scoring, permutations=19)
    worse = quick(model=DummyClassifier(), baseline=LDA(), scoring=scoring, permutations=19)
    assert better.gain.value == pytest.approx(better.score.value - worse.score.value)
    assert better.gain.low > 0 and better.p_gain < 0.05 and worse.p_gain == 1
    assert "model beats the baseline" in better.summary and "not shown to beat" in worse.summary


@pytest.mark.parametrize("test", ["auto", "permutation"])
def test_the_scores_over_time_are_mnes_and_only_the_effect_is_significant(test, tmp_path):
    model = GeneralizingEstimator(LDA(), scoring="roc_auc", verbose=False)
    report = audit(
        model, TRIALS, Y, **ABOUT, test=test, permutations=None if test == "auto" else 19
    )
    plain = cross_val_multiscore(model, TRIALS, Y, cv=folds_of(report), verbose=False).mean(axis=0)
    np.testing.assert_allclose(report.generalization, plain)
    np.testing.assert_allclose(report.over_time["score"], plain.diagonal())
    assert list(report.over_time.query("p_value <= 0.05")["time"]) == pytest.approx([0.3, 0.4])
    assert report.verdict == "above chance" and "significant at 0.3 to 0.4 s" in report.summary
    if test == "auto":
        report.save(tmp_path)
        assert {"time.svg", "generalization.csv"} <= {file.name for file in tmp_path.iterdir()}


def test_a_pipeline_of_each_time_that_reads_the_eyes_is_confounded(rng):
    trials = rng.normal(size=(60, 6, 10))
    trials[:, :2, 4:] += np.outer(Y, [3, -3])[..., None]
    report = audit(make_pipeline(PerTrial(np.copy), SlidingEstimator(LDA())), trials, Y, **ABOUT)
    assert report.verdict == "confounded" and report._evidence.eyes_over_time[4:].min() > 0.9


def test_claims_combine(tmp_path):
    trials = np.concatenate([TRIALS, np.random.default_rng(4).normal(size=TRIALS.shape)])
    about = ABOUT | {"groups": np.tile(RUNS, 2), "within": np.arange(120) // 60}
    y = np.concatenate([Y, np.random.default_rng(4).permutation(Y)])
    model = SlidingEstimator(make_pipeline(StandardScaler(), LDA()))
    baseline = SlidingEstimator(DummyClassifier())
    report = audit(model, trials, y, **about, scoring="roc_auc", baseline=baseline)
    assert "Significant in 1 of 2 people" in report.summary and report.pattern.idxmax() == "Pz"
    report.save(tmp_path)
    found = set(pd.read_csv(tmp_path / "results.csv")["metric"])
    assert found == {"roc_auc", "p_value", "gain", "prevalence", "pattern"}


def test_prevalence_is_the_posterior_of_ince_and_others():
    found, posterior = prevalence(12, 20), stats.beta(13, 9)
    low, high = 0.05 + 0.95 * np.array([found.low, found.high])
    assert found.value == pytest.approx((0.6 - 0.05) / 0.95)
    assert posterior.cdf(high) - posterior.cdf(low) == pytest.approx(0.95, abs=0.002)
    assert posterior.pdf(low) == pytest.approx(posterior.pdf(high), rel=0.02)


def test_the_pattern_shows_the_source_and_not_the_channel_that_cancels_noise(rng):
    y, trials = rng.permutation(300) % 2, 0.3 * rng.normal(size=(300, 6, 2))
    trials[:, [2, 4]] += 2 * rng.normal(size=(300, 1, 2))
    trials[:, 4, 1] += 3 * y
    model = make_pipeline(Vectorizer(), LDA())
    report = quick(trials, y, model, channels=CHANNELS)
    weights = np.abs(report.estimator_[-1].coef_.reshape(6, 2)[:, 1])
    assert weights[2] > 0.8 * weights[4] and abs(report.pattern["C3"]) < 0.25 * report.pattern["Pz"]
    assert quick(trials, y, make_pipeline(Vectorizer(), SVC()), channels=CHANNELS).pattern is None


def test_a_model_of_power_has_a_pattern_of_power(rng):
    trials = rng.normal(size=(60, 6, 50))
    trials[:, 2] *= 1 + Y[:, None]
    model = make_pipeline(PerTrial(lambda x: np.log(x.var(axis=-1))), LDA())
    report = quick(trials, Y, model, channels=CHANNELS)
    assert report.pattern.idxmax() == "C3" and "log power" in report.methods


def test_a_skewed_target_does_not_go_beyond_its_confound():
    verdicts = []
    for rng in map(np.random.default_rng, range(6)):
        cause = rng.uniform(-2, 2, 240)
        table, y = (
            cause[:, None] + rng.normal(0, 0.5, (240, 5)),
            np.exp(cause + rng.normal(0, 0.4, 240)),
        )
        verdicts.append(audit(Ridge(), table, y, confounds={"it": cause}, test="forward").verdict)
    assert verdicts.count("confounded") >= 5


@pytest.mark.parametrize("y", [AGE, AGE.round()])
def test_a_regressors_search_keeps_groups_whole(y):
    search = ms.GridSearchCV(Ridge(), {"alpha": [1, 10]})
    report = audit(search, X, y, groups=np.arange(60) // 6, permutations=39)
    assert (report.verdict, report.warnings) == ("above chance", [])
    assert "alternated" not in report.methods
