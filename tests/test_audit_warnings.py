"""Each warning fires on its fault, and not on sound data."""

import warnings

import numpy as np
import pandas as pd
import pytest
from audit_kit import NOISE, RUNS, X, Y, quick, trial_model, warned
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

TRIALS = np.random.default_rng(1).normal(size=(60, 2, 16))
ON_TRIALS = {"X": TRIALS, "model": trial_model(), "groups": RUNS}
PEOPLE = np.arange(60) // 6


@pytest.mark.parametrize("design", [{}, {"groups": RUNS}, {"within": RUNS}, {"blocks": False}])
def test_a_sound_design_gets_no_warning(design):
    report = quick(**design, permutations=19)
    assert (report.verdict, report.warnings) == ("above chance", [])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"X": np.vstack([X[:-1], X[0]]), "groups": RUNS}, "2 rows are duplicates"),
        ({"y": np.where(PEOPLE < 6, PEOPLE % 2, Y), "groups": PEOPLE}, "Most groups hold one"),
        ({"model": LogisticRegression(max_iter=1), "groups": RUNS}, "failed to converge"),
    ],
)
def test_a_fault_is_named(arguments, words):
    assert warned(quick(**arguments), words)


@pytest.mark.parametrize(
    ("about", "words"),
    [
        ({}, "for want of the sampling rate"),
        ({"sfreq": 64, "channels": ["C3", "C4"]}, "eyes were not probed"),
        ({"sfreq": 64}, "Muscles were not probed"),
        ({"sfreq": 64}, "time before the cue was not probed"),
        ({"sfreq": 64, "tmin": -200}, "tmin is in seconds"),
        ({"sfreq": 64, "channels": ["Fp1", "Fp2"], "X": np.diff(TRIALS)}, "slow waves seem"),
    ],
)
def test_a_probe_that_could_not_see_is_named_in_the_verdict(about, words):
    report = quick(**ON_TRIALS | about)
    assert words in report.summary and words in report.methods


def test_order_alone_does_not_change_the_verdict_but_time_as_a_confound_does():
    y = np.repeat([0, 1], 30)
    table = NOISE + np.linspace(0, 6, 60)[:, None]
    assert quick(table, y, blocks=False, permutations=19).verdict == "above chance"
    timed = quick(table, y, blocks=False, permutations=19, confounds={"time": np.arange(60)})
    assert timed.verdict == "confounded"


def test_disguised_columns_are_named_and_measurements_are_not(rng):
    row = np.arange(120)
    table = pd.DataFrame(rng.normal(size=(120, 2)), columns=["C3_alpha", "C4_alpha"])
    table["state"] = np.where(row < 60, "rest", "task")
    table["subject"] = [f"S{i % 6}" for i in row]
    disguised = {
        "Trial no.": row + 1,
        "row_id": rng.permutation(row),
        "Trial #": row + 101,
        "elapsed": np.cumsum(rng.uniform(3, 5, 120)).round(2),
        "condition": np.where(row < 60, 10, 20),
    }
    report = quick(table.assign(**disguised), "state", groups="subject")
    (warning,) = [text for text in report.warnings if "not look like measurements" in text]
    assert [name for name in [*table, *disguised] if name in warning] == list(disguised)


def test_a_librarys_deprecation_is_no_warning_about_the_result():
    def outdated(rows):
        warnings.warn("an old name", DeprecationWarning, stacklevel=1)
        warnings.warn("an odd column", UserWarning, stacklevel=1)
        return rows

    report = quick(model=make_pipeline(FunctionTransformer(outdated), LogisticRegression()))
    assert warned(report, "an odd column") and not warned(report, "an old name")
