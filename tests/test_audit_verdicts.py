"""What the audit reads from the data, and what its first screen then says."""

import re

import designs
import numpy as np
import pandas as pd
import pytest
from audit_kit import NOISE, RUNS, X, Y, quick, warned
from sklearn.feature_selection import SelectKBest
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, ShuffleSplit, StratifiedKFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from eegbook import audit
from eegbook.auditing._obstacles import copies_in
from eegbook.classifiers import DiagonalLDA


def audited(design, planted=True):
    return audit(**design(np.random.default_rng(1), planted), permutations=19)


def first_sentence(report):
    return report.summary.split(". ")[0]


@pytest.mark.parametrize(
    ("design", "remedy"),
    [
        (designs.one_order_of_four_blocks, "Vary the order"),
        (designs.windows_with_no_groups, "Give the people or recordings as groups"),
        (designs.six_people, "Record more groups"),
    ],
)
def test_an_untestable_design_is_first_told_what_to_do(design, remedy):
    report = audited(design)
    assert report.verdict == "untestable" and report.p_value > 0.05
    assert first_sentence(report).startswith(remedy) and report.next_steps[0].startswith(remedy)


@pytest.mark.parametrize(
    ("design", "words"),
    [
        (designs.strict_alternation, "The classes alternated"),
        (designs.one_order_of_sixteen_blocks, "once for all"),
        (designs.rest_first, "swapping whole sequences"),
        (designs.people_named_in_a_column, "24 people in its column 'subject'"),
        (designs.overlapping_windows, "shared samples stayed together"),
        (designs.fifty_classes_in_two_sessions, "among whole groups"),
    ],
)
def test_an_effect_is_found_and_the_methods_say_how(design, words):
    report = audited(design)
    assert report.verdict == "above chance" and words in report.methods
    assert all(text in report.methods for text in report.assumptions)


def test_what_sharing_the_films_would_add_is_measured():
    report = audited(designs.the_same_films, planted=False)
    assert report.verdict == "not shown" and report.leaks.loc["sharing stimuli", "added"] > 0.1


def test_a_counter_among_the_features_is_a_confound():
    report = audited(designs.a_counter_among_the_features, planted=False)
    assert report.verdict == "confounded" and "Drop the feature column 9" in report.next_steps[0]


def test_a_persons_age_is_no_code_of_their_label(rng):
    case = designs.one_label_per_person(rng, planted=True)
    case["X"][:, -1] = rng.uniform(20, 80, 24)[case["groups"]]
    assert not warned(audit(**case, permutations=1), "measurements")


def test_labels_that_follow_the_clock_in_one_recording_are_confounded(rng):
    time = np.linspace(-1, 1, 200)
    y = (3 * time + rng.logistic(size=200) > 0).astype(int)
    table = rng.normal(size=(200, 3)) + 3 * time[:, None]
    report = quick(table, y, blocks=np.arange(200), permutations=19)
    assert report.verdict != "above chance"
    assert report.probes.loc["the position in the recording", "above_chance"]


@pytest.mark.parametrize("groups", ["run", ["participant_id", "run"]])
def test_runs_given_as_groups_do_not_split_the_people_whose_label_it_is(groups):
    person = np.arange(60) // 6
    table = (
        pd.DataFrame(NOISE).add_prefix("x").assign(participant_id=person, run=np.arange(60) // 3)
    )
    report = quick(table, person % 2, groups=groups)
    assert report.predictions.groupby(person)["fold"].nunique().max() == 1


def test_copies_are_found_in_any_unit_and_coincidences_are_not(rng):
    trials, y = rng.normal(size=(20, 3, 64)), np.arange(40) % 2
    stored = (1e-6 * trials.round(3)).astype(np.float32)
    assert list(copies_in(np.concatenate([trials, stored]), y)) == 2 * list(range(20))
    assert copies_in(rng.integers(3, size=(40, 3)), y) is None
    assert copies_in(np.vstack([np.zeros((10, 4)), NOISE[:30]]), y) is None


def test_fast_cues_in_random_order_may_overlap(rng):
    signal = rng.normal(size=(3, 2000))
    trials = np.array([signal[:, start : start + 64] for start in range(0, 1800, 30)])
    assert copies_in(trials, rng.permutation(60) % 2) is None
    assert copies_in(trials, np.arange(60) // 10 % 2).max() == 5


@pytest.mark.parametrize(
    "freeze", [FrozenEstimator, lambda step: FunctionTransformer(step.transform)]
)
def test_a_step_that_is_already_fitted_is_named_first(freeze):
    model = make_pipeline(freeze(SelectKBest(k=2).fit(X, Y)), DiagonalLDA())
    report = quick(model=model, groups=RUNS, permutations=19)
    assert re.search("SelectKBest.* already fitted", first_sentence(report))
    assert "every step was fitted" not in report.methods


def test_a_class_that_is_never_predicted_gets_an_auc(rng):
    y = rng.random(600) < 0.1
    report = quick(rng.normal(size=(600, 2)) + 0.4 * y[:, None], y, LogisticRegression())
    folds = report.predictions.groupby("fold")
    auc = np.mean([roc_auc_score(own["label"], own["probability_True"]) for _, own in folds])
    assert (
        f"predicts the class 'True'; it ranks the rows with an AUC of {auc:.2f}" in report.summary
    )


class OtherPipeline(Pipeline):
    pass


def test_a_leak_is_as_large_however_the_pipeline_is_written(rng):
    flat, table = make_pipeline(SelectKBest(k=10), DiagonalLDA()), rng.normal(size=(60, 300))
    models = [flat, make_pipeline(StandardScaler(), flat), OtherPipeline(flat.steps)]
    added = [quick(table, model=model).leaks["added"].iloc[0] for model in models]
    assert added == pytest.approx([added[0]] * 3) and added[0] > 0.15


@pytest.mark.parametrize("cv", [StratifiedKFold(2, shuffle=True), ShuffleSplit(1)])
@pytest.mark.parametrize("groups", [None, np.arange(60) // 10])
def test_a_search_with_an_unseeded_splitter_gives_one_report(cv, groups):
    search = GridSearchCV(KNeighborsClassifier(), {"n_neighbors": [1, 3, 9]}, cv=cv)
    first, again = (quick(NOISE, model=search, groups=groups).predictions for _ in range(2))
    pd.testing.assert_frame_equal(first, again)
    assert cv.random_state is None
