from dataclasses import replace

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
import writers

from eegbook import InputError
from eegbook.reading import Recordings, join
from eegbook.running._sweep import _jobs, plan
from eegbook.studies.own_data import Settings, _data, load, load_new

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
EVENTS = [(4 * n + 1, 3, ["open", "closed"][n % 2]) for n in range(10)]


def table_of(path, **given):
    return load(Settings.parse({"data_path": path, **given}))


@pytest.fixture
def folder(tmp_path, rng):
    """Four subjects with alpha on O1 when the eyes are closed; some list O1 first."""
    for subject in range(4):
        signals = rng.normal(0, 10, (3, 128 * 42))
        for at, _, _ in EVENTS[1::2]:
            signals[1, at * 128 :][:384] += 20 * np.sin(np.arange(384) * 2 * np.pi * 10 / 128)
        order, names = [[0, 1, 2], [1, 2, 0]][subject % 2], np.array(["FP1", "EEG O1-REF", "ECG"])
        file = tmp_path / "in" / f"subject{subject}_day1.edf"
        writers.write_edf(file, signals[order], 128, names[order], EVENTS)
    return tmp_path / "in"


def test_trials_from_annotations(folder):
    with pytest.warns(UserWarning, match="each subject is kept whole"):
        table = table_of(folder, events="open=a, closed=b")
    alpha = table.X["O1:alpha"]
    assert alpha[table.y == "b"].min() > alpha[table.y == "a"].max()
    assert table.X.shape == (40, 10) and len(set(table.groups)) == 4
    for study, count in [("mi-extraction", 29), ("mrmr-bci", 540), ("epilepsy-experts", 12)]:
        assert table_of(folder, features=study, channels="o1").X.shape == (40, count)
    assert set(table_of(folder, events="Stimulus/open,closed").y) == {"open", "closed"}
    with pytest.raises(InputError, match="Did you mean 'closed'"):
        table_of(folder, events="open,close")
    with pytest.warns(UserWarning, match="left out 4 of 40"):
        table_of(folder, tmin=-2)


def test_labels_from_a_table(folder, tmp_path):
    rows = [f"subject{n}_day1.edf;{'ab'[n % 2]};site{n // 2}" for n in range(4)]
    (tmp_path / "l.csv").write_text("\n".join(["File;Diagnosis;site", *rows]))
    table = table_of(folder, labels=tmp_path / "l.csv", label="diagnosis", group="site", tmax=5)
    assert "".join(table.y[::8]) == "abab" and list(table.groups[::16]) == ["site0", "site1"]


def test_bids_and_fif_give_the_same_trials(folder, tmp_path):
    for number, file in enumerate(sorted(folder.iterdir())):
        raw = mne.io.read_raw(file, verbose="error")
        path = mne_bids.BIDSPath(f"0{number}", task="eyes", root=tmp_path / "bids")
        mne_bids.write_raw_bids(raw, path, event_id={"open": 1, "closed": 2}, verbose="error")
        (tmp_path / "fif").mkdir(exist_ok=True)
        raw.crop(0.5).save(tmp_path / "fif" / f"S{number}_raw.fif", verbose="error")
    for other in ("bids", "fif"):
        np.testing.assert_allclose(table_of(tmp_path / other).X, table_of(folder).X, atol=1e-4)
    people = pd.read_csv(tmp_path / "bids/participants.tsv", sep="\t").assign(sex=list("FMFM"))
    people.to_csv(tmp_path / "bids/participants.tsv", sep="\t", index=False)
    assert "".join(table_of(tmp_path / "bids", label="sex").y[::14]) == "FMFM"


def test_the_real_gdf_sample(real):
    table = table_of(real("samples/graz-left-right.gdf"))
    assert table.groups is None
    assert table.X.shape == (40, 20) and set(table.y) == {"769", "770"}


def test_recordings_keep_their_times_and_channel_types():
    data = Recordings(np.zeros((2, 2, 20)), ["a", "b"], [1, 1], [1, 2], 10, ["Cz", "VEOG"])
    assert data.take([1]).onsets is None and data.pick(["cz"]).channel_types is None
    data = replace(data, tmin=-0.5, channel_types=["eeg", "eog"], onsets=[3, 8])
    assert list(data.take([1]).onsets) == [8] and data.take([1]).tmin == -0.5
    turned = data.pick(["VEOG", "Cz"])
    assert turned.channel_types == ["eog", "eeg"]
    assert list(data.windows(10).onsets) == [2.5, 3.5, 7.5, 8.5] and data.windows(10).tmin == 0
    both = join([data, turned])
    assert list(both.onsets) == [3, 8, 3, 8] and both.channel_types == ["eeg", "eog"]
    assert join([data, replace(data, onsets=None)]).onsets is None
    with pytest.raises(InputError, match="cut them alike"):
        join([data, replace(data, tmin=0)])
    for wrong in ({"onsets": [1]}, {"channel_types": ["eeg"]}):
        with pytest.raises(InputError, match="give one a"):
            replace(data, **wrong)


NAMES = ["C3", "Cz", "C4", "M1", "M2", "VEOG", "ECG"]
STEPS = [
    {"l_freq": 8},
    {"h_freq": 30},
    {"notch": [50, 60]},
    {"reference": "average"},
    {"reference": "cz, EEG C4-REF"},
    {"resample": 100},
    {"reject": 400},
    {"l_freq": 1, "h_freq": 40, "notch": [50], "reference": "average", "resample": 128}
    | {"reject": 250},
]


def write_run(file, rng, names=NAMES, sfreq=160, codes=("T1", "T2")):
    """Cues that fall between samples, a spike in the third trial, and large EOG and ECG."""
    signals = rng.normal(0, 10, (len(names), sfreq * 44))
    signals[np.isin(names, ["VEOG", "ECG"])] *= 30
    signals[0, 10 * sfreq :][:10] += 900
    events = [(round(4.013 * n + 1, 3), 3, codes[n % len(codes)]) for n in range(10)]
    writers.write_edf(file, signals, sfreq, names, events)
    return file


def plain_mne(file, steps, picks=None):
    raw = mne.io.read_raw(file, preload=True)
    if "VEOG" in raw.ch_names:
        raw.set_channel_types({"VEOG": "eog", "ECG": "ecg"})
    if "notch" in steps:
        raw.notch_filter(steps["notch"])
    if "l_freq" in steps or "h_freq" in steps:
        raw.filter(steps.get("l_freq"), steps.get("h_freq"))
    if steps.get("reference") == "average":
        raw.set_eeg_reference("average")
    elif "reference" in steps:
        raw.set_eeg_reference([name for name in raw.ch_names if name[:2] in ("Cz", "C4")])
    if "resample" in steps:
        raw.resample(steps["resample"])
    events, _ = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})
    reject = {"eeg": steps["reject"] * 1e-6} if "reject" in steps else None
    epochs = mne.Epochs(raw, events, tmin=-0.21, tmax=2.79, baseline=None, reject=reject)
    return epochs.get_data(picks or ["eeg", "eog"])[..., :-1] * 1e6, epochs.events[:, 2]


@pytest.mark.parametrize("steps", STEPS, ids=" ".join)
@pytest.mark.parametrize("source", ["written", "cropped", "eegmmidb"])
def test_preprocessing_gives_the_trials_of_plain_mne(tmp_path, rng, real, source, steps):
    if source == "eegmmidb":
        file = real("eegmmidb/S001/S001R04.edf")
        if "reject" in steps:
            steps = steps | {"reject": 650 if len(steps) == 1 else 500}
    else:
        file = write_run(tmp_path / "s1.edf", rng)
    if source == "cropped":
        mne.io.read_raw(file).crop(0.33).save(tmp_path / "s1_raw.fif")
        file = tmp_path / "s1_raw.fif"
    signals, codes = plain_mne(file, steps)
    table = table_of(file, events="T1=1,T2=2", tmin=-0.21, tmax=2.79, **steps)
    np.testing.assert_allclose(table.recordings.signals, signals, atol=1e-6)
    assert list(table.y.astype(int)) == list(codes)
    assert (len(codes) < (15 if source == "eegmmidb" else 10)) == ("reject" in steps)


def test_the_average_is_of_all_good_eeg_whichever_channels_are_picked(tmp_path, rng):
    raw = mne.io.read_raw(write_run(tmp_path / "s1.edf", rng))
    raw.info["bads"] = ["M2"]
    raw.save(tmp_path / "s1_raw.fif")
    steps = {"reference": "average", "l_freq": 2}
    table = table_of(tmp_path / "s1_raw.fif", channels="C4,Cz", tmin=-0.21, tmax=2.79, **steps)
    signals, _ = plain_mne(tmp_path / "s1_raw.fif", steps, ["C4", "Cz", "VEOG"])
    np.testing.assert_allclose(table.recordings.signals, signals, atol=1e-6)


def test_rejections_are_counted(tmp_path, rng):
    with pytest.warns(UserWarning, match=r"Rejected 1 of 10 .* 400 µV.*s1.edf \(1\)"):
        table = table_of(write_run(tmp_path / "s1.edf", rng), reject=400)
    assert list(table.about["onset"][:3]) == [1, 5.013, 13.039]
    assert len(table_of(tmp_path / "s1.edf", reject=400, channels="Cz").y) == 10


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"reject": 150e-6}, "looks like volts"),
        ({"reject": 5}, r"All 10 trials .* 5 µV, and the quietest spans \d+"),
        ({"reject": 100, "channels": "ECG"}, "good EEG channels"),
        ({"h_freq": 80}, "h_freq is 80 Hz.*160 Hz.*below 80 Hz"),
        ({"notch": "50,100"}, "notch is 100 Hz"),
        ({"notch": 79.9}, "MNE cannot preprocess"),
        ({"notch": -50}, "frequencies such as"),
        ({"l_freq": 30, "h_freq": 8}, "must be below h_freq"),
        ({"l_freq": -1}, "at least 0"),
        ({"h_freq": 40, "resample": 64}, "below 32 Hz"),
        ({"resample": 1e9}, "bytes in memory"),
        ({"resample": 0.1}, "0 sample"),
        ({"reference": "A1"}, "No channel A1.*`reference` is average"),
        ({"within": "subjct"}, "Did you mean 'subject'"),
        ({"within": "subject", "group": "Subject"}, "within and group"),
        ({"confounds": "age"}, "Unknown confound column 'age'.*onset.*date"),
        ({"predict": "no/such"}, "does not exist"),
        ({"predict": __file__}, "holds recordings, but predict"),
        ({"data_path": __file__, "predict": "."}, "is a table, but predict"),
        ({"data_path": __file__, "notch": 50}, "notch is for recordings"),
        ({"data_path": "", "l_freq": 1}, "data_path is missing"),
        ({"data_path": "", "confounds": "age"}, "data_path is missing"),
    ],
)
def test_bad_parameters_name_the_cause(tmp_path, rng, given, message):
    with pytest.raises(InputError, match=message):
        table_of(write_run(tmp_path / "s1.edf", rng), **given)


@pytest.mark.parametrize("off", ["", "none", "None", None, 0, "0"])
def test_ways_to_turn_a_step_off(off):
    names = ["l_freq", "h_freq", "notch", "reference", "resample", "reject"]
    assert Settings.parse(dict.fromkeys(names, off)) == Settings()


def test_the_methods_state_each_step(folder):
    said = table_of(folder, events="open=a,closed", **STEPS[-1])._reader.sentences()
    facts = [mne.__version__, "at 50 Hz", "from 1 to 40 Hz", "FIR", "average", "to 128 Hz"]
    facts += ["from 0 to 3 s", "open, closed", "250 µV"]
    places = [said.index(fact) for fact in facts]
    assert places == sorted(places)
    assert "left unfiltered" in table_of(folder)._reader.sentences()
    labels = folder.parent / "l.csv"
    labels.write_text("file,label\n" + "".join(f"subject{n},{n % 2}\n" for n in range(4)))
    assert "windows of 3 s" in table_of(folder, labels=labels)._reader.sentences()


@pytest.fixture
def runs(tmp_path, rng):
    """Two subjects with two runs each. Only the first file has a second EOG channel."""
    write_run(tmp_path / "runs/s1_r1.edf", rng, ["HEOG", *NAMES])
    for name in ("s1_r2", "s2_r1", "s2_r2"):
        write_run(tmp_path / f"runs/{name}.edf", rng)
    return tmp_path / "runs"


def test_the_trials_come_with_the_eye_channels_that_all_files_have(runs, monkeypatch):
    table = table_of(runs, tmin=-0.5)
    trials = table.recordings
    assert trials.channels == NAMES[:6] and trials.channel_types == [*["eeg"] * 5, "eog"]
    assert trials.tmin == -0.5 and list(trials.labels) == list(table.y)
    assert trials.signals[:, 5].std(axis=1).min() > 200
    assert not table.X.columns.str.contains("EOG").any()
    assert table.about.iloc[11].to_dict() == {"file": "s1_r2.edf", "onset": 5.013, "subject": "s1"}
    monkeypatch.setattr(_data, "MOST_BYTES", trials.signals.nbytes // 2)
    with pytest.warns(UserWarning, match="only their features are kept"):
        large = table_of(runs, tmin=-0.5)
    assert large.recordings is None and large.X.equals(table.X)


def test_the_simulation_has_trials_too():
    table = table_of("", within="subject")
    assert (
        list(table.recordings.subjects.astype(str)) == list(table.within) and table.groups is None
    )


def test_a_model_per_subject_keeps_files_whole(runs):
    table = table_of(runs, within="Subject", confounds="file,onset,date")
    assert list(table.within[::10]) == ["s1", "s1", "s2", "s2"]
    assert list(table.groups) == list(table.about["file"]) == list(table.confounds["file"])
    assert table.confounds["onset"][1] == 5.013
    assert table.confounds["date"].dt.strftime("%F").eq("2009-01-01").all()
    assert table_of(runs, within="subject", files="r1").groups is None


def test_a_recording_without_a_date(tmp_path, rng):
    raw = mne.io.read_raw(write_run(tmp_path / "s1.edf", rng))
    raw.set_meas_date(None).save(tmp_path / "s1_raw.fif")
    with pytest.raises(InputError, match="Unknown confound column 'date'"):
        table_of(tmp_path / "s1_raw.fif", confounds="date")


def test_columns_of_the_labels_table_and_windows_to_predict(runs, tmp_path, rng):
    rows = ["s1_r1;a;Ann;31,5", "s1_r2;b;Ann;31,5", "s2_r1;a;Bo;40", "s2_r2;c;Bo;40", "new;;bo;"]
    labels = tmp_path / "l.csv"
    labels.write_text("\n".join(["file;label;Person;Age", *rows]))
    new = write_run(tmp_path / "new.edf", rng)
    given = {"labels": labels, "within": "person", "confounds": "age", "tmin": 1, "tmax": 11}
    settings = Settings(data_path=runs, predict=new, **given)
    table = load(settings)
    assert list(table.within[::4]) == ["Ann", "Ann", "Bo", "Bo"]
    assert list(table.confounds["Age"][::8]) == [31.5, 40] and table.recordings.tmin == 0
    found = load_new(settings, table)
    assert list(found.about["onset"]) == [1, 11, 21, 31] and set(found.within) == {"Bo"}
    labels.write_text(labels.read_text().replace("c;Bo;40", "c;Bo;"))
    with pytest.raises(InputError, match="s2_r2.edf have no 'Age'"):
        load(settings)


def test_columns_of_participants_tsv(runs, tmp_path):
    for number in (1, 2):
        path = mne_bids.BIDSPath(f"0{number}", task="hands", root=tmp_path / "bids")
        raw = mne.io.read_raw(runs / f"s{number}_r2.edf")
        mne_bids.write_raw_bids(raw, path, event_id={"T1": 1, "T2": 2}, verbose="error")
    (tmp_path / "bids/participants.tsv").write_text("participant_id\tage\nsub-01\t20\nsub-02\t61\n")
    table = table_of(tmp_path / "bids", confounds="age", within="participant_id", l_freq=1)
    assert list(table.confounds["age"][::10]) == [20, 61]
    assert list(table.within[::10]) == ["sub-01", "sub-02"]


def predicted(path, new, **given):
    settings = Settings(data_path=path, predict=new, **given)
    table = load(settings)
    return table, load_new(settings, table)


def test_new_recordings_are_prepared_as_the_labelled_ones(runs, tmp_path, rng):
    with pytest.warns(UserWarning, match="also trained on s2_r2.edf"):
        table, new = predicted(runs, runs / "s2_r2.edf", within="subject", **STEPS[-1])
    last = (table.about["file"] == "s2_r2.edf").to_numpy()
    np.testing.assert_array_equal(new.X, table.X[last])
    np.testing.assert_array_equal(new.recordings.signals, table.recordings.signals[last])
    assert set(new.y) == {""} and set(new.within) == {"s2"}

    other = write_run(tmp_path / "s3.edf", rng, NAMES[::-1], 200, ("T1", "rest"))
    table, new = predicted(runs, other, files="r1")
    assert new.recordings.channels == NAMES[:6] and new.recordings.sfreq == 160
    assert list(new.X) == list(table.X) and len(new.X) == 5
    with pytest.raises(InputError, match=r"subject 's3'.*have s1, s2"):
        predicted(runs, other, within="subject")
    with pytest.warns(UserWarning, match="none of the events T1, T2"):
        _, new = predicted(runs, write_run(other, rng, codes=["go"]), events="T1=a,T2=b")
    assert len(new.X) == 10
    with pytest.raises(InputError, match="No channel C3"):
        predicted(runs, write_run(other, rng, NAMES[1:]))
    writers.write_edf(other, np.ones((7, 1600)), 160, NAMES)
    with pytest.raises(InputError, match="No trial was found in"):
        predicted(runs, other)


@pytest.fixture
def sheet(tmp_path, rng):
    frame = pd.DataFrame(rng.normal(size=(8, 2)), columns=["alpha", "Beta power"])
    frame = frame.assign(who=[1, 2] * 4, age=[20.5, 31] * 4, run=[1] * 4 + [2] * 4)
    frame.assign(label=list("aaaabbbb")).to_csv(tmp_path / "t.csv", index=False)
    return tmp_path / "t.csv"


def test_new_rows_are_matched_by_name(sheet, tmp_path):
    rows = [f"x;{n};{n},5;2,0" for n in range(6)]  # a feature that counts up is still one
    new = tmp_path / "new.csv"
    new.write_text("\n".join(["Title", "note;beta_power;alpha;WHO", *rows, "x;;;", "The end"]))
    table, found = predicted(sheet, new, within="who", group="run", confounds="age,run")
    assert list(table.X) == list(found.X) == ["alpha", "Beta power"]
    assert list(table.about["row"]) == list(range(2, 10)) and table.recordings is None
    np.testing.assert_array_equal(found.X, [[n + 0.5, n] for n in range(6)])
    assert list(found.within) == [2] * 6 and list(found.about["row"]) == list(range(3, 9))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("alpha,who\n1,1\n", "lacks the column Beta power"),
        ("alpha,beta power,who\n1,high,1\n", "line 2, has 'high' in 'beta power'"),
        ("alpha,beta power,who\n1,2,3\n", "who '3'.*have 1, 2"),
        ("alpha,beta power,who\n1,2,\n", "line 2, has no value in 'who'"),
        ("alpha,beta power,who\n,,1\n", "No row"),
    ],
)
def test_bad_new_rows(sheet, tmp_path, text, message):
    (tmp_path / "new.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        predicted(sheet, tmp_path / "new.csv", within="who", group="run", confounds="age")


def test_a_sweep_follows_the_file_to_predict(sheet, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "grid.yml").write_text("data_path: t.csv\npredict: new.csv\n")
    fingerprints = set()
    for text in ("one", "another"):
        (tmp_path / "new.csv").write_text(text)
        (job,) = _jobs("own-data", plan("own-data", tmp_path / "grid.yml"), "code")
        fingerprints.add(job.fingerprint)
    assert job.parameters["predict"] == str(tmp_path / "new.csv") and len(fingerprints) == 2
