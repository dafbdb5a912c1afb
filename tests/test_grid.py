import numpy as np
import pytest
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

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

    flipped = np.where(np.isin(np.arange(60), folds[0][1]), 1 - y, y)
    template = Pipeline([("scale", StandardScaler()), ("select", None), ("classify", None)])
    models = ev.grid(template, select=SELECTORS, classify=CLASSIFIERS)
    blind = ev.evaluate(models, X, flipped, groups, ev.Protocol(folds=folds[:1]))
    for name, outcome in ev.evaluate(models, X, y, groups, ev.Protocol(folds=folds)).items():
        alone = ev.cross_predict(models[name], X, y, groups, folds)
        np.testing.assert_array_equal(outcome.predicted, alone)
        np.testing.assert_array_equal(blind[name].predicted, alone[folds[0][1]])


def test_inner_folds_stay_inside_their_rows():
    y, groups, rows = np.arange(40) % 2, np.arange(40) // 4, np.arange(8, 28)
    for train, test in ev.inner_folds(y, groups, 3, rows=rows):
        assert sorted([*train, *test]) == list(rows) and not set(groups[train]) & set(groups[test])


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
        X, models = data.signals, mi_extraction.improved(data.sfreq).candidates.values()
        answers.append([ev.cross_predict(m, X, data.labels, data.groups, folds) for m in models])
    np.testing.assert_array_equal(*answers)
    assert ev.accuracy(data.labels, answers[0][0]) > 0.7
