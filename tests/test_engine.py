"""The engine's predictions, against naive loops and scikit-learn."""

import numpy as np
import pandas as pd
import pytest
from engine_kit import FOLDS, GROUPS, X, Y, naive, pipeline
from scipy import sparse
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.ensemble import AdaBoostClassifier, StackingClassifier
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression, RidgeClassifierCV
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import GridSearchCV, GroupKFold, LeaveOneGroupOut, cross_val_predict
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegbook import evaluation as ev
from eegbook._core.steps import can_route
from eegbook.classifiers import DiagonalLDA, Subtask
from eegbook.evaluation._scores import first_best
from eegbook.features import PerTrial, ScalePerSubject, scale_per_subject
from eegbook.selection import MRMR, ForwardSelection, ReliefF, UnivariateFilter

FIXED = ev.Protocol(folds=FOLDS)


def by_fold(outcome):
    return outcome.table["predicted"].tolist()


@pytest.mark.parametrize(
    "model",
    [
        GaussianNB(),
        pipeline(),
        pipeline(scale=None, select="passthrough"),
        pipeline(scale=PerTrial(np.abs), select=make_pipeline(PCA(4), SelectKBest(k=2))),
    ],
    ids=ev.describe,
)
def test_one_model_agrees_with_scikit_learn(model):
    outcome = ev.evaluate(model, X, Y, GROUPS, ev.Protocol(folds=GroupKFold(3)))
    expected = cross_val_predict(model, X, Y, groups=GROUPS, cv=GroupKFold(3))
    assert list(outcome.predicted) == list(expected)
    assert outcome.score.value == pytest.approx(balanced_accuracy_score(Y, expected))
    assert outcome.table["label"].tolist() == list(Y[outcome.table["row"]])


@pytest.mark.filterwarnings("ignore:.*cannot be told the groups")
@pytest.mark.parametrize(
    "model",
    [
        AdaBoostClassifier(n_estimators=2, random_state=0),
        pytest.param(
            RidgeClassifierCV(),
            marks=pytest.mark.skipif(can_route(RidgeClassifierCV()), reason="this version can"),
        ),
        StackingClassifier([("bayes", GaussianNB())], cv=2),
    ],
    ids=ev.describe,
)
def test_classifiers_that_metadata_routing_cannot_describe(model):
    assert by_fold(ev.evaluate(model, X, Y, GROUPS, FIXED)) == list(naive(model))


def test_details_are_each_folds_own_fit():
    model = pipeline(classify=GaussianNB())
    outcomes = ev.evaluate({"kept": model, "not": model}, X, Y, GROUPS, FIXED, details=["kept"])
    expected = [
        clone(model).fit(X[train], Y[train]).predict_proba(X[test]) for train, test in FOLDS
    ]
    fits = zip(outcomes["kept"].fitted, FOLDS, strict=True)
    again = [fitted.predict_proba(X[test]) for fitted, (_, test) in fits]
    np.testing.assert_allclose(np.vstack(again), np.vstack(expected))
    np.testing.assert_allclose(
        outcomes["kept"].probabilities[["left", "right"]], np.vstack(expected)
    )
    assert outcomes["not"].fitted == [] and outcomes["not"].probabilities is None
    assert not hasattr(model["scale"], "mean_")


def test_each_model_of_a_grid_answers_as_if_alone():
    classifiers = {"lda": DiagonalLDA(), "bayes": GaussianNB()}
    models = ev.grid(pipeline(), select__k=[1, 6], classify=classifiers)
    assert list(models) == [(1, "lda"), (1, "bayes"), (6, "lda"), (6, "bayes")]
    for (k, name), outcome in ev.evaluate(models, X, Y, GROUPS, FIXED).items():
        alone = pipeline(select=UnivariateFilter(k), classify=classifiers[name])
        assert by_fold(outcome) == list(naive(alone))


def test_steps_that_differ_only_in_their_function_are_not_confused():
    columns = {name: PerTrial(lambda X, name=name: X[:, [name]]) for name in (0, 9)}
    models = ev.grid(pipeline(select=None), scale=columns)
    for column, outcome in ev.evaluate(models, X, Y, GROUPS, FIXED).items():
        assert by_fold(outcome) == list(naive(DiagonalLDA(), X[:, [column]]))


@pytest.mark.parametrize(
    "ranking",
    [UnivariateFilter(), MRMR(), MRMR(3, "miq", pool=4), ReliefF(), ForwardSelection()],
    ids=repr,
)
def test_a_shared_ranking_gives_what_a_fit_for_each_k_would(ranking):
    models = ev.grid(pipeline(select=ranking), select__k=[3, 7, 1])
    train, _ = FOLDS[0]
    for k, outcome in ev.evaluate(models, X, Y, GROUPS, FIXED, details=True).items():
        assert by_fold(outcome) == list(naive(models[k]))
        alone = clone(models[k]).fit(X[train], Y[train])["select"]
        np.testing.assert_equal(vars(outcome.fitted[0]["select"]), vars(alone))


def test_a_step_that_works_in_place_changes_nobody_elses_rows():
    def centre(X):
        X -= X.mean(axis=1, keepdims=True)
        return X

    steps = {"centre": PerTrial(centre), "scale": StandardScaler(copy=False), "none": None}
    models = ev.grid(pipeline(select=None, classify=KNeighborsClassifier(1)), scale=steps)
    given = X.copy()
    for name, outcome in ev.evaluate(models, given, Y, GROUPS, FIXED).items():
        assert by_fold(outcome) == list(naive(models[name]))
    assert np.array_equal(given, X)


def test_the_nested_choice_agrees_with_a_nested_grid_search():
    # With the classes in equal numbers in each group, pooled and averaged inner scores are equal.
    groups, y = np.arange(96) // 24, np.arange(96) % 2
    table = np.random.default_rng(1).normal(size=(96, 10)) + np.outer(y, np.linspace(-0.3, 0.5, 10))
    sizes = [1, 3, 8]
    choice = ev.InnerChoice(ev.grid(pipeline(), select__k=sizes), n_folds=None)
    search = GridSearchCV(pipeline(), {"select__k": sizes}, cv=LeaveOneGroupOut())
    expected, winners = [], []
    for train, test in LeaveOneGroupOut().split(table, y, groups):
        search.fit(table[train], y[train], groups=groups[train])
        alone = clone(choice).fit(table[train], y[train], groups[train])
        assert list(alone.scores_.values()) == pytest.approx(search.cv_results_["mean_test_score"])
        winners.append(sizes[search.cv_results_["mean_test_score"].round(9).argmax()])
        refitted = pipeline(select=UnivariateFilter(winners[-1])).fit(table[train], y[train])
        expected += list(refitted.predict(table[test]))

    models = {"bare": choice, "last step": make_pipeline(None, choice)}
    outcomes = ev.evaluate(models, table, y, groups, ev.Protocol(folds=None))
    assert outcomes["bare"].choices == winners and len(set(winners)) > 1
    assert by_fold(outcomes["bare"]) == by_fold(outcomes["last step"]) == expected


@pytest.mark.parametrize("names", ["ab", "ba"])
def test_a_tie_goes_to_the_earliest(names):
    twins = {name: DiagonalLDA() for name in names}
    assert ev.InnerChoice(twins).fit(X, Y).choice_ == names[0]
    assert ev.evaluate(ev.InnerChoice(twins), X, Y, GROUPS, FIXED).choices == [names[0]] * 4
    outcomes = ev.evaluate(twins, X, Y, GROUPS, FIXED)
    assert ev.luckiest(outcomes).model is twins[names[0]]
    assert first_best({names[0]: 0.3, names[1]: 0.1 + 0.2}) == names[0]


@pytest.mark.parametrize("outside", [["scale"], ["select"], ["scale", "select"], ["classify"]])
def test_only_the_steps_outside_see_every_row(outside):
    model = pipeline(select=SelectKBest(k=2), classify=KNeighborsClassifier(3))
    expected = []
    for train, test in FOLDS:
        table = X
        for name, step in model.steps:
            seen = np.arange(96) if name in outside else train
            fitted = clone(step).fit(table[seen], Y[seen])
            table = fitted.predict(table) if name == "classify" else fitted.transform(table)
        expected += list(table[test])
    outcome = ev.evaluate(model, X, Y, GROUPS, ev.Protocol("leaky", FOLDS, outside))
    assert by_fold(outcome) == expected != list(naive(model))


@pytest.mark.parametrize("outside", [[], ["select"]])
@pytest.mark.parametrize("kind", [pd.DataFrame, sparse.coo_matrix, np.ndarray.tolist])
def test_any_kind_of_table_gives_the_same(kind, outside):
    model = pipeline(
        scale=StandardScaler(with_mean=False),
        select=SelectKBest(k=2),
        classify=LogisticRegression(),
    )
    protocol = ev.Protocol("leaky", FOLDS[:2], outside)
    expected = ev.evaluate(model, X, Y, GROUPS, protocol)
    assert by_fold(ev.evaluate(model, kind(X), Y, GROUPS, protocol)) == by_fold(expected)


def test_a_dataframe_keeps_its_names_and_is_read_by_position():
    frame = pd.DataFrame(X, index=np.arange(96)[::-1], columns=list("abcdefghij"))
    frame = frame.assign(label=Y, person=GROUPS)
    model = make_pipeline(make_column_transformer(("passthrough", ["a", "j"])), DiagonalLDA())
    outcome = ev.evaluate(model, frame, frame["label"], frame[["person"]], FIXED)
    assert by_fold(outcome) == list(naive(DiagonalLDA(), X[:, [0, 9]]))


@pytest.mark.parametrize("place", [0, 1])
@pytest.mark.parametrize("outside", [[], ["scalepersubject"]])
def test_calibration_scales_each_person_by_their_own_rows(place, outside):
    steps = [StandardScaler(), KNeighborsClassifier(3)]
    steps.insert(place, ScalePerSubject())
    protocol = ev.Protocol("leaky", FOLDS, outside, calibrated=True)
    others = [step for step in steps[place:] if not isinstance(step, ScalePerSubject)]
    expected = naive(make_pipeline(*others), scale_per_subject(X, GROUPS))
    assert by_fold(ev.evaluate(make_pipeline(*steps), X, Y, GROUPS, protocol)) == list(expected)


@pytest.mark.parametrize("classes", [{"a": "ab", "b": "ab", "c": "c"}, {"a": 0, "d": 1}])
def test_a_subtask_is_scored_on_its_own_rows_after_steps_that_saw_all(classes):
    y = np.array(list("abcd"))[np.arange(96) % 4]
    y[FOLDS[0][1]] = "e"  # so that one test fold has nothing for the task
    model = pipeline(classify=Subtask(make_pipeline(PCA(2), GaussianNB()), classes))
    rows, expected = [], []
    for train, test in FOLDS[1:]:
        front = clone(model[:-1]).fit(X[train], y[train])
        train, test = (part[np.isin(y[part], list(classes))] for part in (train, test))
        back = make_pipeline(PCA(2), GaussianNB())
        back.fit(front.transform(X[train]), [classes[label] for label in y[train]])
        rows += list(test)
        expected += list(back.predict(front.transform(X[test])))
    outcome = ev.evaluate(model, X, y, GROUPS, FIXED, details=True)
    assert outcome.table["row"].tolist() == rows and by_fold(outcome) == expected
    assert outcome.table["label"].tolist() == [classes[label] for label in y[rows]]
    assert outcome.probabilities.shape == (len(rows), 2)


def test_each_shuffle_is_a_whole_test_on_its_own_labels():
    model = pipeline(scale=PCA(5))
    protocol = ev.Protocol("shuffled", FOLDS, shuffles=3, seed=4)
    table = ev.evaluate(model, X, Y, GROUPS, protocol, blocks=False).table
    labellings = {tuple(Y)}
    for _, lines in table.groupby("repeat"):
        y = lines.sort_values("row")["label"].to_numpy(str)
        assert lines["predicted"].tolist() == list(naive(model, y=y))
        assert pd.crosstab(GROUPS, y).equals(pd.crosstab(GROUPS, Y))
        labellings.add(tuple(y))
    assert len(labellings) == 4


@pytest.mark.parametrize("groups", [np.arange(96) // 4, np.arange(96) // 24])
def test_rows_that_share_a_label_are_shuffled_together(groups):
    films = np.arange(96) // 4
    blocks = None if np.array_equal(groups, films) else films
    protocol = ev.Protocol("shuffled", 2, shuffles=1, separately=True)
    table = ev.evaluate(DiagonalLDA(), X, films % 2, groups, protocol, blocks=blocks).table
    assert (table.groupby(films[table["row"]])["label"].nunique() == 1).all()
    assert (table["label"] != films[table["row"]] % 2).any()


def test_overlapping_folds_are_repeats_with_every_prediction_beside_its_row():
    splits = ev.random_splits(Y, 0.25, repeats=4)
    outcome = ev.evaluate(pipeline(), X, Y, protocol=ev.Protocol(folds=splits))
    assert outcome.table["row"].tolist() == [row for _, test in splits for row in test]
    assert by_fold(outcome) == list(naive(pipeline(), folds=splits))
    assert outcome.table["repeat"].tolist() == list(np.repeat(range(4), 24))


@pytest.mark.parametrize(
    "form",
    [
        iter,
        lambda folds: [[np.isin(range(96), part) for part in fold] for fold in folds],
        lambda folds: [[list(part[::-1]) for part in fold] for fold in folds],
    ],
    ids=["iterator", "masks", "lists in reverse"],
)
@pytest.mark.parametrize("groups", [GROUPS, None], ids=["groups", "no groups"])
def test_folds_in_any_form(form, groups):
    expected = list(cross_val_predict(pipeline(scale=None), X, Y, cv=FOLDS))
    assert list(ev.cross_predict(pipeline(scale=None), X, Y, groups, form(FOLDS))) == expected


@pytest.mark.slow
def test_two_cores_give_what_one_does():
    sizes = ev.grid(pipeline(scale=PerTrial(lambda X: X**3)), select__k=[1, 4])
    protocol = ev.Protocol("shuffled", 3, shuffles=2)
    one, two = (
        ev.evaluate(ev.InnerChoice(sizes), X, Y, GROUPS, protocol, jobs=jobs) for jobs in (1, 2)
    )
    assert one.table.equals(two.table) and one.choices == two.choices
