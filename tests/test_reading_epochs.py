"""Files that hold epochs."""

import json

import format_writers as w
import mne
import numpy as np
import pandas as pd
import pytest

from eegbook import InputError
from eegbook.reading import read_raw, read_trials
from eegbook.studies.own_data import Settings, load

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TAKE = w.take()
LABELS = list(TAKE.codes.astype(str))


def test_epochs_are_taken_whole_or_cut_further(tmp_path):
    file = w.saved(w.as_epochs(TAKE, -0.2, 1.2), tmp_path / "any name.fif")
    trials = read_trials(file)
    np.testing.assert_allclose(trials.signals, TAKE.trials(-0.2, 1.2), atol=1e-4)
    assert trials.tmin == -0.2 and list(trials.onsets) == list(TAKE.samples / w.SFREQ)
    np.testing.assert_allclose(read_trials(file, tmin=0).signals, TAKE.trials(0, 1.2), atol=1e-4)
    table = load(Settings(data_path=file))
    np.testing.assert_array_equal(table.recordings.signals, trials.signals)
    assert "Each epoch was one trial, from -0.2 to 1.2 s" in table._reader.sentences()
    assert load(Settings(data_path=file, tmax=1)).recordings.signals.shape[-1] == 250
    with pytest.raises(InputError, match="run from -0.2 to 1.2 s.*does not cover -0.2 to 2 s"):
        read_trials(file, tmax=2)
    with pytest.raises(InputError, match="holds epochs.*read_trials"):
        read_raw(file)


def test_tags_and_metadata_give_classes_groups_and_subjects(tmp_path):
    metadata = pd.DataFrame({"subject": list("aaaabbbb"), "correct": [True, False] * 4})
    metadata["day"] = [1, 1, 2, 2, 3, 3, 4, np.nan]
    epochs = w.as_epochs(TAKE, event_id={"seen/left": 1, "seen/right": 2}, metadata=metadata)
    file = w.saved(epochs, tmp_path / "all-epo.fif")
    trials = read_trials(file, events="left=1,right=2")
    assert list(trials.labels) == LABELS and "".join(trials.groups) == "aaaabbbb"
    assert list(read_trials(file, label="correct").labels) == ["True", "False"] * 4
    assert "".join(read_trials(file, label="day").labels) == "1122334"
    with pytest.raises(InputError, match="have no 'day'"):
        read_trials(file, group="day")


def test_epochs_that_overlap_are_named(tmp_path):
    epochs = mne.make_fixed_length_epochs(w.as_raw(TAKE), 2, overlap=1.5)
    assert "overlap" in read_trials(w.saved(epochs, tmp_path / "a-epo.fif")).notes[0]


def test_either_of_two_events_at_time_zero_can_give_the_class(tmp_path):
    events = [(kind, 1.0 + 250 * n, n + 1.0) for n in range(8) for kind in ("stim", LABELS[n])]
    data, fields = TAKE.trials().transpose(1, 2, 0), ["type", "latency", "epoch"]
    file = w.eeglab_struct(tmp_path / "a.set", data, w.MUSE, events, fields)
    assert list(read_trials(file, events="1,2").labels) == LABELS


def test_a_table_labels_each_epoch_of_a_file(tmp_path):
    for name in "ab":
        w.saved(w.as_epochs(w.take(ord(name))), tmp_path / f"{name}-epo.fif")
    (tmp_path / "l.csv").write_text("file,label\na-epo,ill\nb-epo,well\n")
    trials = read_trials(tmp_path, labels=tmp_path / "l.csv")
    assert list(trials.labels) == ["ill"] * 8 + ["well"] * 8


@pytest.mark.filterwarnings("ignore:filter_length")
def test_epochs_are_preprocessed_as_mne_does(tmp_path):
    epochs = w.as_epochs(TAKE, -0.2, 1.2)
    file = w.saved(epochs, tmp_path / "a-epo.fif", fmt="double")
    trials = read_trials(file, l_freq=8, h_freq=30, reference="average", resample=125, notch=50)
    epochs.apply_function(lambda row: mne.filter.notch_filter(row, 250, 50))
    epochs.filter(8, 30).set_eeg_reference().resample(125)
    np.testing.assert_allclose(trials.signals, epochs.get_data() * 1e6, atol=1e-6)


def eeglab_epochs(file, **more):
    """Each epoch has a warning before its cue, and a response after it."""
    events = []
    for epoch, code in enumerate(TAKE.codes):
        for kind, sample in [("warning", 10), (float(code), 50), ("response", 150)]:
            events.append((kind, 1.0 + sample + 350 * epoch, epoch + 1.0, epoch // 4))
    data = TAKE.trials(-0.2, 1.2).transpose(1, 2, 0)
    fields = ["type", "latency", "epoch", "run"]
    return w.eeglab_struct(file, data, w.MUSE, events, fields, xmin=-0.2, **more)


def test_an_eeglab_epoch_has_the_class_of_its_event_at_time_zero(tmp_path):
    file = eeglab_epochs(tmp_path / "a.set", reject={"rejmanual": np.arange(8) == 0})
    trials = read_trials(file, group="run")
    assert list(trials.labels) == LABELS[1:] and "".join(trials.groups) == "0001111"
    np.testing.assert_allclose(trials.signals, TAKE.trials(-0.2, 1.2)[1:])
    assert "1 epoch(s) that are marked for rejection" in trials.notes[0]


def test_eeglab_epochs_in_a_bids_folder(tmp_path):
    folder = tmp_path / "sub-01" / "eeg"
    folder.mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text('{"Name": "a", "BIDSVersion": "1.9.0"}')
    eeglab_epochs(folder / "sub-01_task-a_eeg.set")
    (tmp_path / "task-a_eeg.json").write_text(json.dumps({"RecordingType": "epoched"}))
    channels = {"name": w.MUSE, "type": "EEG", "status": ["bad", "good", "good", "good"]}
    pd.DataFrame(channels).to_csv(tmp_path / "task-a_channels.tsv", sep="\t", index=False)
    events = pd.DataFrame({"onset": 1.4 * np.arange(8), "duration": 0, "trial_type": LABELS[::-1]})
    events.to_csv(folder / "sub-01_task-a_events.tsv", sep="\t", index=False)
    trials = read_trials(tmp_path)
    assert list(trials.labels) == LABELS[::-1]
    np.testing.assert_allclose(trials.signals, TAKE.trials(-0.2, 1.2)[:, 1:])


def test_brainvision_segments(tmp_path):
    starts = 350 * np.arange(8)
    segments = TAKE._replace(signals=np.hstack(TAKE.trials(-0.2, 1.2)), samples=starts + 50)
    more = [f"New Segment,,{at + 1},1,0" for at in starts]
    more += [f"Time 0,,{at + 51},1,0" for at in starts] + ["Bad Interval,,20,5,0"]
    file = w.brainvision(tmp_path, segments, more=more)
    settings = "SegmentationType=MARKERBASED\nSegmentDataPoints=350\nDataFormat="
    file.write_text(file.read_text("utf-8").replace("DataFormat=", settings), "utf-8")
    trials = read_trials(file)
    assert list(trials.labels) == LABELS[1:] and trials.tmin == -0.2
    np.testing.assert_allclose(trials.signals, TAKE.trials(-0.2, 1.2)[1:], atol=0.01)
