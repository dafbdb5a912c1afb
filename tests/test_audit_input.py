"""The forms in which the audit takes its data, and what it refuses."""

import mne
import numpy as np
import pandas as pd
import pytest
from audit_kit import NAMES, RUNS, X, Y, means_and_powers, quick, trial_model, warned
from scipy import sparse
from sklearn.naive_bayes import BernoulliNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from eegbook import InputError
from eegbook.classifiers import DiagonalLDA
from eegbook.reading import Recordings

BACKWARDS = np.arange(60)[::-1]
TABLE = pd.DataFrame(X, columns=list("abcd"), index=BACKWARDS)
DAYS = pd.to_datetime(RUNS, unit="D").as_unit("ns")
CHANNELS = ["C3", "above eye", "C4", "Cz", "pulse", "EOG left", "Status"]
TYPES = ["eeg", "eog", "eeg", "eeg", "stim", "eeg", "eeg"]
TRIALS = np.random.default_rng(1).normal(size=(60, 7, 16))


@pytest.fixture(scope="module")
def plain():
    return quick(groups=RUNS)


@pytest.mark.parametrize(
    "arguments",
    [
        {"X": X.tolist(), "y": Y.tolist(), "groups": RUNS.tolist()},
        {"X": TABLE.assign(side=Y, run=RUNS), "y": "side", "groups": "run"},
        {"X": TABLE, "y": pd.Series(Y, BACKWARDS + 7), "groups": pd.Series(RUNS, ["a"] * 60)},
        {"y": Y[:, None], "groups": pd.DataFrame({"day": RUNS // 2, "run": RUNS % 2}, BACKWARDS)},
        {"groups": pd.Series(list(zip(RUNS // 2, RUNS % 2, strict=True)))},
        {"groups": DAYS},
    ],
    ids=["lists", "names", "odd indexes", "two columns", "tuples", "dates"],
)
def test_every_form_of_a_table_gives_the_same_predictions(plain, arguments):
    report = quick(**arguments)
    columns = ["label", "fold", "predicted"]
    pd.testing.assert_frame_equal(report.predictions[columns], plain.predictions[columns])
    assert report.score == plain.score


@pytest.mark.parametrize(
    ("y", "classes"),
    [
        (Y == 1, [False, True]),
        (Y * 2.0 - 1, [-1, 1]),
        (pd.array(Y + 769, dtype="Int64"), [769, 770]),
        (pd.Categorical(NAMES, ["unused", "right", "left"]), ["left", "right"]),
        (NAMES.astype("S"), ["left", "right"]),
    ],
)
def test_labels_of_any_type_come_back_as_given(plain, y, classes):
    report = quick(y=y, groups=RUNS)
    assert list(report.predictions["predicted"]) == [
        classes[i] for i in plain.predictions.predicted
    ]
    assert list(report.confusion.index) == classes


def test_a_sparse_table_scores_as_a_dense_one():
    counts = (X > 1).astype(float)
    dense, thin = (quick(each, model=BernoulliNB()) for each in (counts, sparse.coo_array(counts)))
    pd.testing.assert_frame_equal(thin.predictions, dense.predictions)


def test_named_columns_are_not_features_and_the_table_is_unchanged():
    table = TABLE.assign(side=NAMES, run=RUNS, trial=np.arange(60), site=RUNS % 2)
    before = table.copy()
    report = quick(table, "side", groups="run", blocks="trial", confounds=["site"])
    assert list(report.estimator_.feature_names_in_) == list("abcd")
    pd.testing.assert_frame_equal(table, before)


def _epochs(preload):
    info = mne.create_info(CHANNELS, 32, TYPES)
    info["bads"] = ["Cz"]
    raw = mne.io.RawArray(np.hstack(list(TRIALS)), info, verbose="error")
    # The last event is too near the end, so MNE drops it when it loads the trials.
    events = np.column_stack([np.arange(61) * 16, np.zeros(61, int), np.r_[Y, 0] + 1])
    metadata = pd.DataFrame({"run": np.r_[RUNS, 2]})
    options = {"baseline": None, "metadata": metadata, "preload": preload, "verbose": "error"}
    return mne.Epochs(raw, events, {"left": 1, "right": 2}, 0, 15 / 32, **options)


def _recordings():
    types = [*TYPES[:3], "misc", *TYPES[4:]]
    return Recordings(TRIALS, NAMES, np.ones(60, int), RUNS, 32, CHANNELS, channel_types=types)


@pytest.mark.parametrize("form", ["epochs", "preloaded", "recordings", "array"])
def test_only_good_brain_channels_reach_the_estimator(form):
    seen = []

    def spy(trials):
        seen.append(trials)
        return means_and_powers(trials)

    names = ["C3", "VEOG", "C4", "ECG", "STI 014", "EOG left", "Status"]
    arguments = {
        "epochs": {"X": _epochs(False), "y": None, "groups": "run"},
        "preloaded": {"X": _epochs(True), "y": None, "groups": "run"},
        "recordings": {"X": _recordings(), "y": None, "groups": "group"},
        "array": {"X": TRIALS, "y": NAMES, "groups": RUNS, "sfreq": 32, "channels": names},
    }[form]
    report = quick(model=make_pipeline(FunctionTransformer(spy), DiagonalLDA()), **arguments)
    assert {trials.shape[1] for trials in seen} == {2}
    np.testing.assert_array_equal(seen[-1], TRIALS[:, [0, 2]])
    assert list(report.predictions["label"]) == list(NAMES)
    assert list(report.predictions["group"]) == list(RUNS)
    assert list(report.probes.index) == ["the eyes"]
    assert warned(report, "EOG left (eog), Status (not EEG)")
    if form == "epochs":
        assert not arguments["X"].preload and len(arguments["X"].events) == 61


def test_what_moabb_returns_fits_as_it_is():
    meta = pd.DataFrame({"subject": np.arange(60) // 30 + 1})
    meta["session"] = np.tile(np.repeat(["0train", "1test"], [20, 10]), 2)
    meta["run"] = np.tile(np.repeat(["0", "1", "0"], 10), 2)
    groups = meta[["session", "run"]]
    report = quick(TRIALS, NAMES, trial_model(), within=meta.subject, groups=groups)
    assert list(report.by_group.index) == list(report.estimator_) == [1, 2]
    folds = report.predictions.groupby(["within", "group"])["fold"].nunique()
    assert list(folds) == [1] * 6


def test_a_model_for_each_date():
    assert list(quick(within=DAYS).by_group["rows"]) == [20, 20, 20]


class FailsWithoutRowZero(DiagonalLDA):
    def fit(self, rows, y):
        if X[0, 0] not in rows:
            raise np.linalg.LinAlgError("singular matrix")
        return super().fit(rows, y)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"y": Y[1:]}, "60 rows, but y has 59"),
        ({"X": TABLE, "y": list(NAMES[1:])}, "60 rows, but y has 59"),
        ({"groups": RUNS[1:]}, "60 rows, but groups has 59"),
        ({"confounds": {"age": Y[1:]}}, "60 rows, but age has shape"),
        ({"y": np.zeros(60)}, "only one class"),
        ({"y": None}, "y is missing"),
        ({"y": X[:, 0]}, "continuous"),
        ({"y": np.column_stack([Y, Y])}, "y has 2 columns"),
        ({"groups": np.r_[np.nan, RUNS[1:]]}, "groups is missing .* row 0"),
        ({"groups": [*"ab" * 29, "a", None]}, "groups is missing .* row 59"),
        ({"groups": "run"}, "no named columns"),
        ({"groups": TABLE[[]]}, "groups has 0 columns"),
        ({"X": TABLE, "groups": "run"}, "column for groups: 'run'"),
        ({"X": TABLE, "confounds": list("abcd")}, "Every column"),
        ({"confounds": 3}, "confounds is 3"),
        ({"confounds": {"age": np.r_[np.inf, Y[1:]]}}, "age holds infinity"),
        ({"blocks": True}, "blocks is True"),
        ({"blocks": RUNS}, "holds several labels"),
        ({"model": StandardScaler()}, "not a scikit-learn classifier"),
        ({"model": DiagonalLDA}, "Give a scikit-learn classifier"),
        ({"model": FailsWithoutRowZero()}, "on a fold .LinAlgError: singular matrix"),
        ({"X": X[:, 0]}, r"shape \(60,\)"),
        ({"X": [TRIALS[0], TRIALS[1, :, 1:]]}, "equal length"),
        ({"X": _epochs(False)._raw}, "continuous recording"),
        ({"X": TRIALS * np.nan}, "Trial 0 .* NaN"),
        ({"X": TRIALS, "channels": ["C3"]}, "7 channels, but channels has 1"),
        ({"X": TRIALS, "channels": "C3 C4 P"}, "list of names"),
        ({"X": TRIALS[:, :1], "channels": ["EOG"]}, "None of EOG"),
        ({"X": TRIALS, "sfreq": 0}, "sfreq"),
        ({"X": TRIALS, "sfreq": 32, "tmin": None}, "tmin"),
        ({"permutations": 0}, "permutations"),
        ({"seed": -1}, "seed"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        quick(**arguments)
