"""The readings, the learning curve and the blink probe of the mutual-information study."""

import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.dummy import DummyClassifier
from sklearn.neighbors import KNeighborsClassifier

from eegbook import InputError
from eegbook import evaluation as ev
from eegbook.studies import mi_extraction as study

SFREQ = 160


def method(**parameters):
    return study.pipeline(study.Settings(**parameters), SFREQ)


def test_each_reading_changes_only_what_its_name_says():
    model = method(pairs="all")
    readings = study.readings(model)
    assert len(readings) == 10 and next(iter(readings)) == ("ICA", "first guess")
    usual = model["project"].transformer.get_params().items()
    changes = {
        "first guess": {},
        "σ = 0.5": {"sigma": 0.5},
        "σ = 2": {"sigma": 2},
        "no shrinkage": {"shrinkage": 0},
        "20 passes": {"max_iter": 20},
    }
    for (cleaning, ascent), reading in readings.items():
        assert (reading["blinks"] is None) == (cleaning == "no ICA")
        assert dict(reading["project"].transformer.get_params().items() - usual) == changes[ascent]


def test_readings_respect_a_swapped_projection_and_no_blink_removal():
    pca = method().set_params(project__transformer=PCA(3))
    assert list(study.readings(pca)) == [("ICA", "first guess"), ("no ICA", "first guess")]
    assert len(study.readings(method().set_params(project="passthrough"))) == 2
    assert {cleaning for cleaning, _ in study.readings(method(remove_blinks=False))} == {"no ICA"}


def test_the_claim_holds_only_if_both_intervals_are_above_zero():
    clear, doubtful, alone = ev.Score(0.05, 0.01, 0.09), ev.Score(0.05, -0.01, 0.11), ev.Score(0.2)
    assert study.judge(clear, clear) == "holds"
    assert study.judge(clear, doubtful) == "holds against PCA only"
    assert study.judge(doubtful, clear) == "holds against all features only"
    assert study.judge(doubtful, doubtful) == study.judge(alone, alone) == "not shown"


def test_fewer_trials_are_nested_and_keep_the_classes_shares(rng):
    X, y = rng.normal(size=(60, 2)), rng.permutation(["a"] * 40 + ["b"] * 20)
    small, large, every = (
        study.FewerTrials(KNeighborsClassifier(1), n).fit(X, y) for n in (12, 30, 99)
    )
    assert set(small.rows_) < set(large.rows_) and len(every.rows_) == 60
    assert [list(y[model.rows_]).count("b") for model in (small, large)] == [4, 10]
    remembered = small.predict(X) == y
    assert remembered[small.rows_].all() and not remembered.all()
    with pytest.raises(InputError, match="n_trials"):
        study.FewerTrials(DummyClassifier(), 3).fit(X, y)


@pytest.mark.slow
@pytest.mark.parametrize("carrier", ["blinks", "brain"])
def test_the_blink_probe_reads_the_blinks_and_not_the_brain(rng, carrier):
    y, time = np.arange(120) % 2, np.arange(2 * SFREQ) / SFREQ
    sources = rng.laplace(size=(120, 3, len(time)))
    blinks = y if carrier == "blinks" else rng.permutation(y)
    when = rng.uniform(0.3, 1.7, (120, 1))
    sources[:, 2] += 40 * blinks[:, None] * np.exp(-(((time - when) / 0.07) ** 2))
    if carrier == "brain":
        sources[:, 0] *= 1 + y[:, None]
    signals = np.array([[1, 0.3, 0.2], [0.3, 1, 0.5], [0.5, 0.2, 1]]) @ sources
    probe = study.blink_probe(study.Settings(), SFREQ)
    found = ev.evaluate(probe, signals, y, protocol=ev.Protocol("probe", folds=2)).score.value
    assert found > 0.95 if carrier == "blinks" else found < 0.65


@pytest.mark.filterwarnings("error")
def test_with_no_blinks_the_blink_probe_is_at_chance(rng):
    signals, y = rng.normal(size=(12, 2, SFREQ)), np.arange(12) % 2
    probe = study.blink_probe(study.Settings(), SFREQ).fit(signals, y)
    assert not probe["source"].found_ and len(set(probe.predict(signals))) == 1
