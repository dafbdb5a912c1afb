"""The audit's score, folds and permutations, against scikit-learn and against enumeration."""

from collections import Counter
from dataclasses import replace
from itertools import islice, permutations, product

import numpy as np
import pytest
from audit_kit import NOISE, RUNS, X, Y, quick, warned
from scipy import stats
from sklearn.feature_selection import SelectKBest
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegbook.classifiers import DiagonalLDA
from eegbook.evaluation import Scheme

MODEL = make_pipeline(StandardScaler(), SelectKBest(k=2), GaussianNB())
WEAK = NOISE + 0.6 * Y[:, None]


def _score(model, X, y, folds):
    return balanced_accuracy_score(y, cross_val_predict(model, X, y, cv=PredefinedSplit(folds)))


def _draws(report, count):
    design = report._evidence.design
    return design.y[np.array(list(islice(design.permutations(), count)))]


@pytest.mark.parametrize(("groups", "n_folds"), [(None, 5), (RUNS, 3), (np.arange(60) % 7, 5)])
def test_the_score_is_scikit_learns_on_the_same_folds(groups, n_folds):
    y = np.where(np.arange(60) % 6 == 0, 2, Y)
    report = quick(WEAK, y, MODEL, groups=groups)
    table = report.predictions
    shares = cross_val_predict(
        MODEL, WEAK, y, cv=PredefinedSplit(table["fold"]), method="predict_proba"
    )
    np.testing.assert_allclose(table.filter(like="probability_"), shares)
    assert report.score.value == pytest.approx(balanced_accuracy_score(y, shares.argmax(axis=1)))
    assert report.chance == pytest.approx(1 / 3)
    assert table["fold"].nunique() == n_folds
    if groups is not None:
        assert table.groupby("group")["fold"].nunique().max() == 1


def test_within_scores_each_person_alone_and_leaves_out_who_cannot_be_tested():
    person = np.array(["b", "a"] * 29 + ["c", "d"])
    report = quick(WEAK, within=person, blocks=False)
    folds = report.predictions["fold"]
    own = [
        _score(DiagonalLDA(), WEAK[rows], Y[rows], folds[rows])
        for rows in (person == "a", person == "b")
    ]
    assert list(report.by_group["score"]) == pytest.approx(own)
    assert report.score.value == pytest.approx(np.mean(own))
    assert list(report.estimator_) == ["a", "b"]
    assert list(np.flatnonzero(report.predictions["predicted"].isna())) == [58, 59]
    assert warned(report, "Left out c") and "2 rows" in report.methods


def test_the_p_value_is_that_of_a_naive_loop():
    report = quick(WEAK, model=MODEL, groups=RUNS, permutations=19)
    folds = report.predictions["fold"]
    null = np.array([_score(MODEL, WEAK, y, folds) for y in _draws(report, 19)])
    np.testing.assert_allclose(report._evidence.test.null[:, 0], null)
    assert report.p_value == (1 + np.sum(null >= report.score.value - 1e-9)) / 20


def test_the_p_value_approaches_that_of_every_possible_labelling():
    groups, y = np.arange(8) // 4, np.array([0, 1, 0, 1, 1, 0, 0, 1])
    table = NOISE[:8, :1] + 1.5 * y[:, None]
    report = quick(table, y, groups=groups, blocks=False, permutations=199)
    halves = set(permutations([0, 0, 1, 1]))
    null = [_score(DiagonalLDA(), table, np.r_[a, b], groups) for a, b in product(halves, halves)]
    exact = np.mean(np.array(null) >= report.score.value)
    drawn = report._evidence.test.null[:, 0]
    assert set(drawn) <= set(null)
    assert stats.binomtest(np.sum(drawn >= report.score.value), len(drawn), exact).pvalue > 0.01
    assert report.p_value == pytest.approx(exact, rel=0.5)


def _scheme(labels, strata, log_odds=None):
    labels = np.array(labels)
    scheme = Scheme.of_units("rows", "", labels, np.arange(len(labels)), np.array(strata))
    return replace(scheme, log_odds=log_odds)


def _labellings(labels, strata):
    own = sorted(zip(strata, labels, strict=True))
    orders = set(permutations(labels))
    return [each for each in orders if sorted(zip(strata, each, strict=True)) == own]


@pytest.mark.parametrize(
    ("labels", "strata"),
    [
        ([0, 0, 0, 1, 1, 1], [0] * 6),
        ([0, 0, 0, 0, 1, 1], [0] * 6),
        ([0, 0, 1, 1, 2, 2], [0] * 6),
        ([0, 1, 0, 1, 0, 1], [0, 0, 1, 1, 2, 2]),
        ([0, 0, 1, 0, 1, 1], [0, 0, 0, 1, 1, 1]),
        ([0, 1, 2, 0, 1, 2, 2], [0, 0, 0, 1, 1, 1, 1]),
    ],
)
def test_the_least_p_is_the_share_of_labellings_that_only_rename_the_classes(labels, strata):
    every = _labellings(labels, strata)
    same = [each for each in every if len(set(zip(labels, each, strict=True))) == len(set(labels))]
    assert _scheme(labels, strata).least_p == pytest.approx(len(same) / len(every))


@pytest.mark.parametrize("conditional", [False, True])
def test_permutations_have_the_exact_distribution(rng, conditional):
    labels, strata = [0, 1, 1, 2, 0, 0, 1], [0, 1, 0, 0, 1, 0, 1]
    log_odds = 0.7 * rng.normal(size=(7, 3)) if conditional else np.zeros((7, 3))
    every = _labellings(labels, strata)
    weights = np.exp([log_odds[np.arange(7), each].sum() for each in every])
    scheme = _scheme(labels, strata, log_odds if conditional else None)
    counts = Counter(tuple(scheme.codes[rows]) for rows in islice(scheme.permutations(rng), 4000))
    assert set(counts) <= set(every)
    expected = 4000 * weights / weights.sum()
    assert stats.chisquare([counts[each] for each in every], expected).pvalue > 0.001


FILMS = np.arange(60) // 5
FILM_LABELS = np.array([0, 0, 1, 1, 0, 1, 0, 1, 1, 1, 0, 0])[FILMS]


@pytest.mark.parametrize(
    ("options", "n_units", "words"),
    [
        ({"groups": RUNS}, 8, "whole blocks (unbroken stretches of one label) within each group"),
        ({"groups": RUNS, "blocks": FILMS}, 12, "whole blocks within each group"),
        ({"groups": RUNS, "blocks": FILMS + 100}, 12, "whole blocks within each group"),
        ({"groups": RUNS, "blocks": False}, 60, "rows within each group"),
        ({"groups": FILMS}, 12, "whole groups"),
        ({"blocks": FILMS}, 12, "whole blocks"),
        ({}, 60, "rows"),
    ],
)
def test_what_is_permuted(options, n_units, words):
    report = quick(NOISE, FILM_LABELS, permutations=19, **options)
    assert len(report._evidence.design.schemes[0].labels) == n_units
    assert f"of the labels among {words}." in report.methods
    by_film = _draws(report, 20).reshape(20, 12, 5)
    assert (np.ptp(by_film, axis=-1).max() == 0) == (n_units < 60)
    if n_units < 60:
        assert report.predictions.groupby(FILMS)["fold"].nunique().max() == 1
    if options.get("groups") is RUNS and "blocks" in options:
        assert (by_film.reshape(20, 3, 20).sum(axis=-1) == 10).all()


def test_a_stray_row_does_not_destroy_the_test_of_people(rng):
    person = np.arange(20).repeat(10)
    y = person % 2
    table = rng.normal(size=(200, 4)) + 2.5 * y[:, None]
    y[0] = 1
    report = quick(table, y, groups=person, permutations=19)
    assert report.verdict == "above chance"
    assert report._evidence.test.null.mean() < 0.6
    assert warned(report, "Row 0 (counted from 0) has another label")
    assert _draws(report, 10)[:, 0].all()


def test_a_real_effect_is_above_chance_and_a_table_says_what_it_hides():
    report = quick(groups=RUNS, permutations=19)
    assert (report.verdict, report.p_value, report.warnings) == ("above chance", 0.05, [])
    assert any("saw only a table" in text for text in report.assumptions)
    assert repr(report).startswith("Verdict: above chance.")


def test_noise_is_not_shown_and_its_test_stops_early():
    report = quick(NOISE, groups=RUNS, permutations=199)
    count = len(report._evidence.test.null)
    assert report.verdict == "not shown" and count < 199
    assert report.p_value == 11 / count
    assert f"{count} permutations" in report.methods and "of 199 planned" in report.methods


def test_six_people_are_untestable_however_well_they_score():
    person = np.arange(60) // 10
    report = quick(NOISE + 9 * (person % 2)[:, None], person % 2, groups=person, permutations=19)
    assert (report.verdict, report.score.value) == ("untestable", 1)
    assert "only 6 independent groups no result could have a p-value below 0.1" in report.summary


def test_one_recording_of_each_class_has_no_score():
    report = quick(groups=Y)
    assert (report.verdict, report.p_value) == ("untestable", 1)
    assert np.isnan(report.score.value) and report.predictions["predicted"].isna().all()
    assert "lies in only 1 group" in report.summary


def test_one_file_a_person_is_told_to_name_no_groups_and_that_works():
    report = quick(within=RUNS, groups=RUNS)
    assert str(report.score) == "no score"
    assert "name none" in report.summary and "blocks=False" not in report.summary
    assert quick(within=RUNS, groups=None).score.value > 0.75


def test_runs_that_agree_by_luck_do_not_narrow_the_interval():
    report = quick(np.tile(X[:20], (3, 1)) + 1e-9 * NOISE, np.tile(Y[:20], 3), groups=RUNS)
    assert report.by_group["score"].nunique() == 1
    rows = stats.binomtest(round(60 * report.score.value), 60).proportion_ci(method="wilson")
    assert report.score.low <= rows.low + 1e-9 and report.score.high >= rows.high - 1e-9
