"""Files that describe a recording from outside: BIDS's inheritance, and events of their own."""

import json

import edfio
import format_writers as w
import mne
import numpy as np
import pandas as pd
import pytest

from eegbook import InputError
from eegbook.reading import read_raw, read_trials

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TAKE = w.take()
NAMES = np.array(["left", "right"])[TAKE.codes - 1]
EVENTS = pd.DataFrame({"onset": TAKE.samples / w.SFREQ, "duration": 1, "trial_type": NAMES})


def assert_trials(trials, names=NAMES, channels=slice(None)):
    assert list(trials.labels) == list(names)
    np.testing.assert_allclose(trials.signals, TAKE.trials()[:, channels], atol=0.01)


def tsv(file, table):
    pd.DataFrame(table).to_csv(file, sep="\t", index=False)


@pytest.fixture
def root(tmp_path):
    root = tmp_path / "study [2024]"
    w.brainvision(root / "sub-01/eeg", TAKE, "sub-01_task-a_eeg")
    (root / "dataset_description.json").write_text("{}")
    tsv(root / "task-a_events.tsv", EVENTS)
    return root


def test_only_side_files_whose_entities_the_recording_has_apply(root):
    swapped = EVENTS.assign(trial_type=NAMES[::-1])
    for name in ("sub-01/eeg/sub-01_task-a_acq-dry_events.tsv", "task-ab_events.tsv"):
        tsv(root / name, swapped)
    assert_trials(read_trials(root, tmax=1))
    tsv(root / "sub-01/sub-01_events.tsv", swapped)  # the nearer one wins
    assert_trials(read_trials(root, tmax=1), NAMES[::-1])


def test_channels_are_matched_by_name_and_a_stated_type_counts(root):
    table = {"name": w.MUSE[::-1], "type": ["SEEG", "SEEG", "ECG", "SEEG"]}
    tsv(root / "task-a_channels.tsv", table | {"status": ["good", "bad", "n/a", "good"]})
    trials = read_trials(root, tmax=1)
    assert_trials(trials, channels=[0, 3])
    assert trials.channel_types == ["seeg", "seeg"]
    tsv(root / "task-a_channels.tsv", {"name": ["E1"], "type": ["EOG"]})
    with pytest.raises(InputError, match="describes E1"):
        read_trials(root)


def test_positions_and_the_line_frequency(root):
    places = {"name": w.MUSE, "x": [-70, -50, 50, 70], "y": 0, "z": 10}
    tsv(root / "sub-01/eeg/sub-01_space-CapTrak_electrodes.tsv", places)
    system = {"EEGCoordinateSystem": "CapTrak", "EEGCoordinateUnits": "mm"}
    (root / "sub-01/eeg/sub-01_space-CapTrak_coordsystem.json").write_text(json.dumps(system))
    (root / "task-a_eeg.json").write_text('{"PowerLineFrequency": 50}')
    raw = read_raw(root / "sub-01/eeg/sub-01_task-a_eeg.vhdr")
    np.testing.assert_allclose(raw.get_montage().get_positions()["ch_pos"]["AF8"], [0.05, 0, 0.01])
    assert raw.info["line_freq"] == 50


@pytest.mark.parametrize("name", ["NA", "bad", "edges", "badminton", "007"])
def test_any_word_can_be_a_class_and_no_filter_stops_at_it(root, name):
    expected = read_trials(root, tmax=1, l_freq=8).signals
    names = np.where(NAMES == "left", name, NAMES)
    tsv(root / "task-a_events.tsv", EVENTS.assign(trial_type=names))
    trials = read_trials(root, tmax=1, l_freq=8)
    assert list(trials.labels) == list(names) and np.array_equal(trials.signals, expected)


def test_decimals_keep_events_apart(root):
    names = np.where(NAMES == "left", "1.1", "1.10")
    tsv(root / "task-a_events.tsv", EVENTS.assign(trial_type=names))
    trials = read_trials(root, tmax=1)
    assert list(trials.labels) == list(trials.metadata["stimulus"]) == list(names)


def test_a_discontinuity_is_a_cut(root):
    cut = pd.DataFrame([{"onset": EVENTS["onset"][0] + 0.5, "trial_type": "discontinuity"}])
    tsv(root / "task-a_events.tsv", pd.concat([EVENTS, cut]))
    assert list(read_trials(root, tmax=1).labels) == list(NAMES[1:])


def test_links_that_were_not_fetched_are_named(root):
    (root / "sub-02/eeg").mkdir(parents=True)
    (root / "sub-02/eeg/sub-02_task-a_eeg.edf").symlink_to("nowhere")
    assert "sub-02_task-a_eeg.edf: left out" in read_trials(root, tmax=1).notes[0]
    (root / "sub-01/sub-01_events.tsv").symlink_to("nowhere")
    with pytest.raises(InputError, match="sub-01_events.tsv is a link"):
        read_trials(root)


def test_a_column_of_both_the_people_and_the_events_must_be_told_apart(root):
    tsv(root / "task-a_events.tsv", EVENTS.assign(hand=NAMES, trial_type="cue"))
    tsv(root / "participants.tsv", {"participant_id": ["sub-01", "sub-02"], "hand": ["R", "L"]})
    with pytest.raises(InputError, match="events.hand"):
        read_trials(root, label="hand")
    assert_trials(read_trials(root, label="events.hand", tmax=1))
    assert set(read_trials(root, label="hand", labels=root / "participants.tsv").labels) == {"R"}


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("a_events.csv", EVENTS),
        ("a-markers.tsv", {"sample": TAKE.samples, "code": NAMES}),
        ("markers.csv", {"timestamp": 1.6e9 + EVENTS["onset"], "Marker": NAMES}),
    ],
)
def test_a_table_of_events_beside_its_recording(tmp_path, name, table):
    w.muse(tmp_path, TAKE)
    pd.DataFrame(table).to_csv(tmp_path / name, index=False)
    trials = read_trials(tmp_path, tmax=1)
    assert_trials(trials)
    assert name in trials.files


def test_events_go_only_to_the_recording_whose_name_they_have(tmp_path):
    for seed, name in enumerate(["run1", "run10"]):
        w.saved(w.as_raw(w.take(seed)).set_annotations(None), tmp_path / f"{name}_raw.fif")
    tsv(tmp_path / "run1_events.tsv", EVENTS)
    tsv(tmp_path / "events.tsv", EVENTS)
    trials = read_trials(tmp_path, tmax=1)
    assert_trials(trials)
    assert "events.tsv: left out, as no one recording" in trials.notes[0]
    tsv(tmp_path / "run1_events.tsv", EVENTS.assign(onset=1000 * EVENTS["onset"]))
    with pytest.raises(InputError, match="Onsets must be seconds"):
        read_trials(tmp_path)


def test_a_table_of_labels_with_onsets_gives_events(tmp_path):
    file = w.edf(tmp_path, TAKE)
    for table in (EVENTS, EVENTS.assign(file="a.edf")):
        tsv(tmp_path / "log.tsv", table)
        assert_trials(read_trials(file, labels=tmp_path / "log.tsv", tmax=1))


def test_mnes_annotations_of_a_recording_that_was_cropped(tmp_path):
    raw = w.as_raw(TAKE, first_samp=777).set_meas_date(0)
    raw.set_annotations(mne.Annotations(EVENTS["onset"], 0, NAMES))
    raw.annotations.save(tmp_path / "a-annot.fif")
    assert_trials(read_trials(w.saved(raw.set_annotations(None), tmp_path / "a_raw.fif"), tmax=1))


def test_hypnograms_as_sleep_edf_names_them(tmp_path, rng):
    for night, stages in {"SC4001": "WW2", "SC4002": "R2W"}.items():
        signal = edfio.EdfSignal(rng.normal(0, 20, 9000), 100, label="EEG Fpz-Cz")
        edfio.Edf([signal]).write(tmp_path / f"{night}E0-PSG.edf")
        scored = [edfio.EdfAnnotation(30 * at, 30, stage) for at, stage in enumerate(stages)]
        edfio.Edf([], annotations=scored).write(tmp_path / f"{night}EC-Hypnogram.edf")
    assert "".join(read_trials(tmp_path, tmax=30).labels) == "WW2R2W"
