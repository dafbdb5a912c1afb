import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import metrics
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegbook import InputError
from eegbook import evaluation as ev
from eegbook.classifiers import ELM, DiagonalLDA
from eegbook.datasets import load
from eegbook.selection import MRMI, MRMR, MultiTaskL21
from eegbook.studies import mi_extraction, multitask_emotion

SELECTORS = {"mrmr": MRMR(3), "l21": MultiTaskL21(k=3), "mrmi": MRMI(2)}
CLASSIFIERS = {"lda": DiagonalLDA(), "elm": ELM(10)}


def test_the_grid_equals_its_pipelines_and_never_sees_test_labels(rng):
    X, y, groups = rng.normal(size=(60, 12)), np.arange(60) % 2, np.arange(60) // 10
    folds = ev.grouped_folds(y, groups, 3)

    def grid(labels, folds):
        return ev.predict_grid(
            SELECTORS, CLASSIFIERS, X, labels, groups, folds, prepare=StandardScaler()
        )

    flipped = np.where(np.isin(np.arange(60), folds[0][1]), 1 - y, y)
    for (selector, classifier), predicted in grid(y, folds).predicted.items():
        pipeline = make_pipeline(StandardScaler(), SELECTORS[selector], CLASSIFIERS[classifier])
        np.testing.assert_array_equal(predicted, ev.cross_predict(pipeline, X, y, groups, folds))
        blind = grid(flipped, folds[:1]).predicted[selector, classifier]
        np.testing.assert_array_equal(blind, predicted[folds[0][1]])
    with pytest.raises(InputError, match="both sides"):
        grid(y, ev.grouped_folds(y, None, 3))


def test_inner_folds_stay_inside_their_rows():
    y, groups, rows = np.arange(40) % 2, np.arange(40) // 4, np.arange(8, 28)
    for train, test in ev.inner_folds(y, groups, 3, rows=rows):
        assert sorted([*train, *test]) == list(rows) and not set(groups[train]) & set(groups[test])


def test_results_by_subject(rng):
    results, rows, values = ev.Results("x"), [], np.empty((2, 5))
    for method, subject in np.ndindex(2, 5):
        y, guess = rng.choice(3, (2, 40), p=[0.6, 0.3, 0.1])
        rows.append(ev.score_row((subject, "leak-free", str(method), ""), y, guess))
        values[method, subject] = metrics.balanced_accuracy_score(y, guess)
        assert rows[-1]["kappa"] == pytest.approx(metrics.cohen_kappa_score(y, guess))
    results.add_metrics(pd.DataFrame(rows))
    gain = results.gain(("leak-free", "0", ""), ("leak-free", "1", ""))
    assert (gain.low, gain.high) == pytest.approx(stats.ttest_rel(*values).confidence_interval())
    assert results.mean("leak-free", "1", "", headline=True).value == pytest.approx(
        values[1].mean()
    )
    assert results.headline[["method", "subject", "chance"]].to_numpy().tolist() == [
        ["1", "all", 1 / 3]
    ]


def test_stability_and_picked_channels():
    assert ev.stability([[0, 1], [0, 2], [0, 1]]) == pytest.approx(2 / 3)
    channel_of = np.array(["a", "b", "c", "d"])
    assert multitask_emotion.picked_channels([[0, 1], [0, 2], [0, 1]], channel_of) == ["a"]
    assert multitask_emotion.picked_channels([[0, 1], [3, 2], [1, 3]], channel_of) == ["b", "d"]


def test_the_motor_candidates_ignore_units_and_survive_an_average_reference():
    data = load("simulated-motor", subjects=1, task="left-right")
    data.signals[:] -= data.signals.mean(axis=1, keepdims=True)
    folds, answers = ev.grouped_folds(data.labels, data.groups, None), []
    for unit in (1, 1e-6):
        data.signals[:] *= unit
        X, models = mi_extraction.summaries(data), mi_extraction.candidates().values()
        answers.append([ev.cross_predict(m, X, data.labels, data.groups, folds) for m in models])
    np.testing.assert_array_equal(*answers)
    assert ev.accuracy(data.labels, answers[0][0]) > 0.7
