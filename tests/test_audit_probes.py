"""Each probe finds a planted source, and a true effect beside it survives its removal."""

import mne
import numpy as np
import pytest
from audit_kit import BEFORE, EYES, MUSCLES, RUNS, Y, quick, trial_model
from mne.decoding import CSP
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

from eegbook import audit
from eegbook.auditing import Probes
from eegbook.classifiers import DiagonalLDA
from eegbook.datasets import load

CHANNELS = ["Fp1", "Fp2", "T7", "Pz", "C3", "C4", "O1", "O2"]
TIME = np.arange(-32, 96) / 128


def _trials(sources, effect, n_channels=8):
    """A true effect is a rhythm at Pz, after the cue."""
    rng = np.random.default_rng(0)
    trials = rng.normal(size=(60, n_channels, len(TIME)))
    second = Y == 1
    if EYES in sources:
        trials[second, :2] += np.outer([4, -4], TIME > 0.3)
    if MUSCLES in sources:
        trials[second, 2] += 2 * np.diff(rng.normal(size=(30, len(TIME) + 1)))
    if BEFORE in sources:  # what is there before the cue goes on after it
        trials[second, 2] += 2 * np.sin(2 * np.pi * (10 * TIME + rng.random((30, 1))))
    if effect:
        rhythm = np.sin(2 * np.pi * (12 * TIME + rng.random((30, 1))))
        trials[second, 3] += 2 * rhythm * (TIME > 0.2)
    return trials


def _audit(trials, model):
    about = {"sfreq": 128, "channels": CHANNELS[: trials.shape[1]], "tmin": TIME[0]}
    before = trials.copy()
    report = quick(trials, model=model, groups=RUNS, blocks=False, permutations=19, **about)
    np.testing.assert_array_equal(trials, before)
    return report


def _check(report, source, effect):
    found = report.probes.loc[source]
    assert report.score.value > 0.9 and found["above_chance"]
    assert report.verdict == ("above chance" if effect else "confounded")
    assert found["model_without"] > 0.8 if effect else found["model_without"] < 0.7
    assert f"told from {source} alone" in report.summary


def test_no_probe_fires_on_a_clean_effect():
    report = _audit(_trials([], effect=True), trial_model())
    assert report.verdict == "above chance"
    assert report.probes["above_chance"].to_dict() == {EYES: False, MUSCLES: False, BEFORE: False}
    assert "saw only a table" not in report.summary and report.warnings == []


@pytest.mark.parametrize("effect", [False, True])
def test_all_planted_sources_are_found_and_removed_at_once(effect):
    report = _audit(_trials([EYES, MUSCLES, BEFORE], effect), trial_model())
    for source in (EYES, MUSCLES, BEFORE):
        _check(report, source, effect)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "effect"),
    [
        (EYES, False),
        (EYES, True),
        (MUSCLES, False),
        (MUSCLES, True),
        (BEFORE, False),
        (BEFORE, True),
    ],
)
def test_removal_from_four_channels_leaves_signals_of_full_rank(source, effect):
    model = make_pipeline(Covariances(), TangentSpace(metric="logeuclid"), DiagonalLDA())
    _check(_audit(_trials([source], effect, n_channels=4), model), source, effect)


def test_removal_does_not_depend_on_the_last_digits_which_differ_between_processors():
    data = load("simulated-emotion", subjects=1)
    probes = Probes(data)
    removal = probes.without([EYES], probes.models[EYES])[:2].fit(data.signals, data.labels)
    assert removal["remove"].removed_.size
    rounded_otherwise = np.nextafter(data.signals.astype(float), np.inf)
    np.testing.assert_allclose(
        removal.transform(rounded_otherwise), removal.transform(data.signals), rtol=0, atol=1e-9
    )


@pytest.mark.slow
def test_imagined_hands_are_above_chance_and_the_eyes_move_too(real):
    parts = []
    for run in (4, 8, 12):
        raw = mne.io.read_raw_edf(real(f"eegmmidb/S007/S007R{run:02}.edf"), preload=True)
        mne.datasets.eegbci.standardize(raw)
        parts.append(raw)
    raw = mne.concatenate_raws(parts)
    events, _ = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})
    runs = np.arange(45) // 15

    def epochs(raw, start, stop):
        return mne.Epochs(raw, events, {"left": 1, "right": 2}, start, stop, baseline=None)

    unfiltered = audit(trial_model(), epochs(raw, 0, 2), groups=runs, permutations=19)
    assert unfiltered.probes.loc[EYES, "above_chance"]
    model = make_pipeline(CSP(), LinearDiscriminantAnalysis())
    report = audit(model, epochs(raw.filter(7, 30), 1, 2), groups=runs, permutations=19)
    assert report.verdict == "above chance" and report.score.value > 0.8
