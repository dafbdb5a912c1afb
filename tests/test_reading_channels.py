"""Channel types, units, bad channels and projectors."""

import edfio
import format_writers as w
import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyClassifier

from eegbook import InputError, audit
from eegbook._core.channels import type_by_name
from eegbook.reading import join, read_raw, read_trials

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TAKE = w.take()
NAMES = {
    "eog": "EOG left,VEOG,hEOG,LOC,ROC-A1,EEG LOC-REF,E1-M2,LO1,VEO,Left Eye",
    "ecg": "ECG,EKG,ECG ECG,EEG EKG1-REF",
    "emg": "EMG,Chin,EMG submental,Leg L,LAT1",
    "stim": "TRIG,STI 014,Status,Trigger,Marker0,Event,STI,TTL",
    "misc": "COUNTER,GYROX,ACC_X,Accel Y,x_dir,CQ_AF3,Resp oro-nasal,SaO2,Temp rectal,GSR1,Plet,"
    "Right AUX,Photic,Sample Index,EXG1,BIP3,Erg1,Pupil,BVP,X,EEG A2-A1",
}


def with_channels(folder, rng, names, units=None):
    signals = np.vstack([TAKE.signals, rng.normal(0, 20, (len(names), len(TAKE.times)))])
    records = w.edf_records(TAKE)
    return w.edf_file(folder / "a.edf", signals, [*w.MUSE, *names], records, units)


@pytest.mark.parametrize("kind", NAMES)
def test_channels_that_are_not_eeg_give_no_features(tmp_path, rng, kind):
    names = NAMES[kind].split(",")
    file = with_channels(tmp_path, rng, names)
    assert read_raw(file).get_channel_types() == ["eeg"] * 4 + [kind] * len(names)
    trials = read_trials(file, tmax=1)
    assert trials.channels == w.MUSE and list(trials.eyes) == (names if kind == "eog" else [])
    assert f"no features come from {names[0]} ({kind})" in " ".join(trials.notes)


def test_no_electrode_is_mistaken_for_another_sensor():
    for montage in mne.channels.get_builtin_montages():
        if montage.startswith(("standard_10", "colin27_10", "biosemi", "GSN", "EGI", "mgh")):
            names = mne.channels.make_standard_montage(montage).ch_names
            assert not [name for name in names if type_by_name(name)], montage
    assert not any(map(type_by_name, ["EEG Fpz-Cz", "EXG Channel 0", "Channel 1", "ch1", "#  1"]))


def test_spare_inputs_can_be_named_and_are_eeg_where_there_is_no_other(tmp_path, rng):
    trials = read_trials(with_channels(tmp_path, rng, ["EXG1"]), tmax=1, channels="TP9,EXG1")
    assert trials.channel_types == ["eeg", "eeg"] and 15 < trials.signals[:, 1].std() < 25
    file = w.edf(tmp_path, TAKE._replace(names=["EXG1", "EXG2", "EXG3", "EXG4"]))
    assert len(read_trials(file, tmax=1).channels) == 4


def test_an_edf_channel_is_typed_by_its_unit(tmp_path, rng):
    file = with_channels(tmp_path, rng, ["Belt", "Cuff"], ["uV"] * 4 + ["%", "mmHg"])
    assert read_raw(file).get_channel_types()[4:] == ["misc", "misc"]


@pytest.mark.parametrize(("unit", "microvolts"), [("nV", 1e-3), ("", 1), ("UV", 1), ("mV", 1e3)])
def test_edf_units(tmp_path, unit, microvolts):
    whole = TAKE._replace(signals=TAKE.signals.round())
    file = w.edf_file(tmp_path / "a.edf", whole.signals, w.MUSE, w.edf_records(TAKE), [unit] * 4)
    np.testing.assert_allclose(read_trials(file, tmax=1).signals, whole.trials() * microvolts)
    np.testing.assert_allclose(read_raw(file).get_data(), whole.signals * microvolts * 1e-6)


@pytest.mark.parametrize("units", [["uV", "uV", "uV", ""], ["", "uv", "", "uV"]])
def test_each_channel_has_its_own_unit(tmp_path, units):
    signals = TAKE.signals.round()
    raw = read_raw(w.edf_file(tmp_path / "a.edf", signals, w.MUSE, None, units))
    np.testing.assert_allclose(raw.get_data() * 1e6, signals, atol=0.01)


@pytest.mark.parametrize("rate", [125, 500])
def test_a_trigger_channel_at_a_rate_of_its_own(tmp_path, rate):
    pulses = np.zeros(18 * rate)
    pulses[rate * np.arange(1, 9)] = TAKE.codes
    signals = [edfio.EdfSignal(TAKE.signals[0], 250, label="Cz", physical_dimension="uV")]
    trigger = edfio.EdfSignal(pulses, rate, label="Trigger", physical_range=(-32768, 32767))
    edfio.Edf([*signals, trigger]).write(tmp_path / "a.edf")
    raw = read_raw(tmp_path / "a.edf")
    assert raw.duration == 18 and list(raw.annotations.onset) == list(range(1, 9))


def test_two_derivations_of_one_electrode_stay_apart(tmp_path):
    for name in ("a", "b"):
        (tmp_path / name).mkdir()
        w.edf(tmp_path / name, TAKE._replace(names=["C3-A1", "C3-A2", "C4-A1", "Cz"]))
    trials = read_trials(tmp_path, tmax=1)
    assert trials.channels == ["C3-A1", "C3-A2", "C4", "Cz"]
    np.testing.assert_allclose(trials.signals[8:], TAKE.trials(), atol=0.01)


def test_a_channel_that_any_file_marks_as_bad_is_left_out_of_all(tmp_path):
    for subject, bads in enumerate([[], ["AF7"], []]):
        raw = w.as_raw(w.take(subject))
        raw.info["bads"] = bads
        w.saved(raw, tmp_path / f"s{subject}.fif")
    assert read_raw(tmp_path / "s1.fif").info["bads"] == ["AF7"]
    trials = read_trials(tmp_path, tmax=1)
    assert trials.channels == ["TP9", "AF8", "TP10"] and "s1.fif: marks AF7" in trials.notes[0]
    with pytest.warns(UserWarning, match="s1.fif: marks AF7 as bad, but `channels` asks"):
        assert read_trials(tmp_path, tmax=1, channels="AF7").channels == ["AF7"]


def test_bids_side_files_give_types_bad_channels_and_the_date(tmp_path):
    file = w.bids(tmp_path, TAKE)
    sheet = next(tmp_path.rglob("*_channels.tsv"))
    channels = pd.read_csv(sheet, sep="\t", keep_default_na=False)
    channels.loc[0, "type"], channels.loc[1, "status"] = "VEOG", "bad"
    channels.to_csv(sheet, sep="\t", index=False)
    scans = f"filename\tacq_time\neeg/{file.name}\t2021-03-04T05:06:07Z\n"
    next(tmp_path.rglob("*_scans.tsv")).write_text(scans)
    raw = read_raw(file)
    assert raw.get_channel_types()[0] == "eog" and raw.info["bads"] == ["AF7"]
    assert raw.info["meas_date"].year == 2021
    trials = read_trials(tmp_path, tmax=1)
    np.testing.assert_allclose(trials.signals, TAKE.trials()[:, 2:], atol=0.01)
    suffixes = sorted(name.rsplit("_")[-1] for name in trials.files)
    assert suffixes == ["channels.tsv", "eeg.eeg", "eeg.vhdr", "eeg.vmrk", "events.tsv"]
    for saved_again in (
        channels.rename(columns={"status": "Status"}).to_csv(sep="\t"),
        channels.to_csv(),
    ):
        sheet.write_text(saved_again, "utf-8")
        assert read_raw(file).info["bads"] == ["AF7"]


@pytest.mark.parametrize("channels", [w.MUSE, ["AF8"]])
@pytest.mark.parametrize("epoched", [False, True])
def test_projectors_are_applied_as_mnes_epochs_apply_them(tmp_path, channels, epoched):
    data = w.as_epochs(TAKE) if epoched else w.as_raw(TAKE)
    data.set_eeg_reference(projection=True)
    file = w.saved(data, tmp_path / "a.fif")
    trials = read_trials(file, tmin=0, tmax=1, channels=channels)
    expected = TAKE.trials() - TAKE.trials().mean(axis=1, keepdims=True)
    np.testing.assert_allclose(trials.signals, expected[:, np.isin(w.MUSE, channels)], atol=1e-3)
    assert "projectors were applied: Average" in " ".join(trials.notes)


def test_a_channel_under_a_projector_can_still_be_typed_by_its_name(tmp_path):
    raw = w.as_raw(TAKE._replace(names=["C3", "Cz", "C4", "VEOG"]))
    found = read_raw(w.saved(raw.set_eeg_reference(projection=True), tmp_path / "a.fif"))
    assert found.get_channel_types()[3] == "eog" and len(found.info["projs"]) == 1


def test_the_eyes_follow_their_trials_and_reach_the_audits_probe(tmp_path):
    take = w.take(n_trials=30)._replace(names=["C3", "Cz", "C4", "HEOG"])
    for sample in take.samples[take.codes == 1]:
        take.signals[3, sample + 50 : sample + 200] += 200
    trials = read_trials(w.edf(tmp_path, take), tmax=1)
    eye = take.trials()[:, 3]
    np.testing.assert_allclose(join([trials, trials.take([2])]).eyes["HEOG"][-1], eye[2], atol=0.01)
    np.testing.assert_allclose(trials.windows(125).eyes["HEOG"][3], eye[1, 125:], atol=0.01)
    report = audit(DummyClassifier(), trials, permutations=39)
    assert report.probes.loc["the eyes", "above_chance"]


def test_a_file_without_eeg_says_so(tmp_path):
    with pytest.raises(InputError, match="has no EEG channel.*ECG"):
        read_trials(w.edf(tmp_path, TAKE._replace(names=["ECG", "EMG", "EOG", "Resp"])))


@pytest.mark.parametrize(
    ("eeg", "others"),
    [
        ("EEG C3-REF,EEG C4-REF", "SUPPR,EEG LUC-REF,EEG RLC-REF,Ch9"),
        ("AF3,T7,Pz,CB1,Fpz-Cz", "FwBufferSize,X1,X2"),
        ("A1,A2,A3,A4,B1,C3", "EXG1,Belt"),
        ("E1,E2,E3,Cz", "Box"),
        ("one,two", "ECG"),
    ],
)
def test_only_what_is_named_as_eeg_is_eeg(tmp_path, rng, eeg, others):
    names = f"{others},{eeg}".split(",")
    raw = read_raw(w.edf_file(tmp_path / "a.edf", rng.normal(0, 9, (len(names), 500)), names, None))
    assert raw.pick("eeg").ch_names == eeg.split(",")


def in_units(folder, *microvolts):
    """Files in which one unit is this many microvolts."""
    for seed, size in enumerate(microvolts):
        take = w.take(seed)
        table = (w.columns(take, ["C3", "Cz", "C4", "Pz"]) / size).assign(trigger=take.pulses)
        w.text_file(folder / f"sub-{seed}.csv", table)


@pytest.mark.parametrize(("size", "unit"), [(1, "microvolts"), (1e3, "millivolts"), (1e6, "volts")])
def test_a_folder_has_one_unit(tmp_path, size, unit):
    in_units(tmp_path, size, size / 30)  # alone, the second could pass for another unit
    trials = read_trials(tmp_path, sfreq=250, tmax=1)
    np.testing.assert_allclose(trials.signals, np.vstack([TAKE.trials(), 30 * w.take(1).trials()]))
    assert f"read as {unit}" in " ".join(trials.notes)
    given = read_trials(tmp_path, sfreq=250, tmax=1, unit="nV")
    np.testing.assert_allclose(given.signals * size * 1e3, trials.signals)


def test_files_in_different_units_are_refused(tmp_path):
    in_units(tmp_path, 1, 1e6)
    with pytest.raises(InputError, match="sub-1.csv seems to be in volts.*microvolts"):
        read_trials(tmp_path, sfreq=250)
    with pytest.raises(InputError, match="Unknown unit 'kV'"):
        read_trials(tmp_path, unit="kV")
