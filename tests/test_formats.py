"""One recording gives the same trials in every format, and real files give what they hold."""

import sys
from collections import Counter

import format_writers as w
import mne
import numpy as np
import pytest

from eegbook import InputError
from eegbook.reading import read_raw, read_trials

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def events_of(raw):
    names = raw.annotations.description
    return Counter(str(name) for name in names if not name.startswith(("BAD", "EDGE")))


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("kind", w.WRITERS)
def test_every_format_gives_the_same_trials(tmp_path, kind, seed):
    take = w.take(seed)
    file = w.WRITERS[kind](tmp_path, take)
    sfreq = w.SFREQ if kind in w.WITHOUT_RATE else None
    trials = read_trials([file, tmp_path][seed], tmin=0, tmax=1, sfreq=sfreq)
    assert trials.sfreq == w.SFREQ and list(trials.labels) == list(take.codes.astype(str))
    np.testing.assert_allclose(trials.signals, take.trials(), atol=0.01)


@pytest.mark.parametrize("kind", [k for k in w.WRITERS if "epochs" not in k and "trials" not in k])
def test_every_continuous_format_gives_the_same_raw(tmp_path, kind):
    take = w.take()
    raw = read_raw(w.WRITERS[kind](tmp_path, take), sfreq=w.SFREQ)
    assert isinstance(raw, mne.io.BaseRaw)
    np.testing.assert_allclose(raw.get_data("eeg"), take.signals * 1e-6, atol=1e-8)
    events, _ = mne.events_from_annotations(raw, {"1": 1, "2": 2, "Comment/1": 1, "Comment/2": 2})
    assert list(events[:, 0] - raw.first_samp) == list(take.samples)
    assert list(events[:, 2]) == list(take.codes)


@pytest.mark.parametrize("kind", w.WITHOUT_RATE)
def test_a_file_without_a_rate_asks_for_one(tmp_path, kind):
    file = w.WRITERS[kind](tmp_path, w.take())
    for path in (file, tmp_path):
        with pytest.raises(InputError, match="sfreq"):
            read_trials(path)


@pytest.mark.parametrize(("kind", "package"), [("XDF", "pyxdf"), ("EEGLAB 7.3", "pymatreader")])
def test_a_format_names_the_package_that_it_needs(tmp_path, monkeypatch, kind, package):
    file = w.WRITERS[kind](tmp_path, w.take())
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=f"pip install {package}"):
        read_raw(file)


@pytest.mark.parametrize("kind", ["EEGLAB", "EEGLAB, fdt", "EEGLAB, epochs"])
def test_older_eeglab_files_need_no_other_package(tmp_path, monkeypatch, kind):
    file = w.WRITERS[kind](tmp_path, w.take())
    monkeypatch.setitem(sys.modules, "pymatreader", None)
    signals = read_trials(file, tmin=0, tmax=1).signals
    np.testing.assert_allclose(signals, w.take().trials(), atol=0.01)


@pytest.mark.parametrize(
    "kind", ["FIF", "FIF, gzip", "FIF, epochs", "EDF+", "BDF", "EEGLAB", "XDF", "GDF", "mat"]
)
def test_a_file_that_is_cut_short_is_refused(tmp_path, kind):
    file = w.WRITERS[kind](tmp_path, w.take())
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match="Replace it"):
        read_trials(tmp_path, sfreq=w.SFREQ)


def test_what_is_left_of_a_recording_that_was_broken_off_is_read_with_a_note(tmp_path):
    take = w.take()
    samples = w.brainvision(tmp_path, take).with_suffix(".eeg")
    samples.write_bytes(samples.read_bytes()[: 16 * 13 * w.SFREQ])
    assert "2 marker(s) lie after its last sample" in read_trials(tmp_path, tmax=1).notes[0]
    more = w.xdf_stream(3, "Gaze", 50, take.times, take.signals.T)[:-1000]
    assert "cut short" in read_trials(w.xdf(tmp_path, take, more), tmax=1).notes[0]


@pytest.mark.parametrize(
    ("name", "types", "sfreq", "samples", "events"),
    [
        ("biosemi-status.bdf", {"eeg": 16, "stim": 1}, 256, 15360, {"255": 40}),
        ("muse-ssvep.csv", {"eeg": 4, "misc": 1, "stim": 1}, 256, 30732, {"1": 14, "2": 18}),
        ("openbci-v6.txt", {"eeg": 8, "misc": 14, "stim": 1}, 250, 22490, {}),
        ("ant/test_CA_208.cnt", {"eeg": 63, "eog": 1, "misc": 24}, 1000, 4025, {}),
        ("ant/test_CA_208.vhdr", {"eeg": 63, "eog": 1, "misc": 24}, 1000, 4025, {}),
    ],
)
def test_real_continuous_files(real, name, types, sfreq, samples, events):
    raw = read_raw(real(f"samples/{name}"))
    assert Counter(raw.get_channel_types()) == types and events_of(raw) == events
    assert (raw.info["sfreq"], raw.n_times) == (sfreq, samples)


def test_the_real_status_channel_gives_the_events_that_mne_finds(real):
    file = real("samples/biosemi-status.bdf")
    theirs = mne.find_events(mne.io.read_raw(file))[:, 0]
    assert list(np.round(read_raw(file).annotations.onset * 256)) == list(theirs)


def test_the_real_ant_file_equals_its_makers_export(real, monkeypatch):
    ours, theirs = (read_raw(real(f"samples/ant/test_CA_208.{kind}")) for kind in ("cnt", "vhdr"))
    np.testing.assert_allclose(ours.get_data(), theirs.get_data(), atol=1e-8)
    monkeypatch.setitem(sys.modules, "antio", None)
    with pytest.raises(InputError, match="pip install antio"):
        read_raw(real("samples/ant/test_CA_208.cnt"))


def test_the_real_xdf_file_has_its_markers_where_pyxdf_times_them(real):
    import pyxdf

    with pytest.warns(UserWarning, match="1 pause.* 273.9 s"):
        raw = read_raw(real("samples/clock-resets.xdf"))
    assert (len(raw.ch_names), raw.info["sfreq"], raw.n_times) == (8, 100, 27815)
    (markers, eeg), _ = pyxdf.load_xdf(real("samples/clock-resets.xdf"))
    nearest = np.abs(eeg["time_stamps"] - markers["time_stamps"][:, None]).argmin(axis=1)
    is_cut = np.char.endswith(raw.annotations.description.tolist(), "boundary")
    samples = np.round(raw.annotations.onset * 100)
    assert list(samples[~is_cut]) == list(nearest) and len(nearest) == 175
    assert set(samples[is_cut]) == {12876}


def test_the_real_gdf_file_is_in_volts(real):
    raw = read_raw(real("samples/graz-left-right.gdf"))
    assert [events_of(raw)[code] for code in ("768", "769", "770")] == [40, 20, 20]
    assert 1e-6 < raw.get_data("eeg").std() < 1e-4 and len(raw.ch_names) == 4


def test_real_epochs_need_no_options(real):
    file = real("samples/eeglab-epochs/eeglab_data_epochs_ica.set")
    trials = read_trials(file.parent)
    assert (trials.signals.shape, trials.sfreq, trials.tmin) == ((80, 30, 384), 128, -1)
    assert list(trials.eyes) == ["EOG1", "EOG2"] and set(trials.labels) == {"square"}
    np.testing.assert_allclose(trials.signals, mne.read_epochs_eeglab(file).get_data("eeg") * 1e6)
    assert Counter(read_trials(file, label="position").labels.tolist()) == {"1": 40, "2": 40}

    file = real("samples/preproc_S1-epo.fif")
    trials = read_trials(file)
    assert trials.signals.shape == (28, 31, 501) and len(set(trials.labels)) == 28
    np.testing.assert_allclose(trials.signals, mne.read_epochs(file).get_data() * 1e6)


@pytest.mark.parametrize("pattern", ["guinea-bissau/*/signal-1.csv.gz", "gameemo/*/*/*/S13G1*"])
def test_real_emotiv_exports(real, pattern):
    folder, rest = pattern.split("/", 1)
    raw = read_raw(next(real(folder).glob(rest)))
    assert raw.get_channel_types().count("eeg") == 14 and raw.info["sfreq"] == 128
    assert not len(raw.annotations) and 1e-6 < raw.get_data("eeg").std(axis=1).mean() < 1e-3


@pytest.mark.parametrize("bits", [16, 32])
def test_a_neuroscan_header_that_counts_no_samples(tmp_path, bits):
    file = w.neuroscan(tmp_path, w.take(), bits, counted=False)
    np.testing.assert_allclose(read_trials(file, tmax=1).signals, w.take().trials(), atol=0.01)


def test_time_stamps_make_no_pauses_in_a_file_that_is_continuous(tmp_path):
    take = w.take()
    file = w.edf_file(tmp_path / "a.edf", take.signals, w.MUSE, w.edf_records(take, 17, 1))
    file.write_bytes(file.read_bytes().replace(b"EDF+D", b"EDF+C"))
    assert "BAD boundary" not in read_raw(file).annotations.description


def test_of_two_streams_of_eeg_one_must_be_named(tmp_path):
    take = w.take()
    second = w.xdf_stream(3, "ExG", 250, 5000 + take.times, take.signals[:2].T)
    file = w.xdf(tmp_path, take, second)
    with pytest.raises(InputError, match="any of EEG stream, ExG stream"):
        read_raw(file)
    assert read_raw(file, stream="ExG stream").ch_names == ["ch1", "ch2"]


def test_xdf_channels_that_openvibe_calls_signals(tmp_path):
    file = w.xdf(tmp_path, w.take(), kind="signal")
    assert read_trials(file, tmax=1).channels == w.MUSE


def test_a_format_that_only_mne_knows(tmp_path):
    """Nicolet's: a header of settings, and 16-bit samples."""
    settings = "elec_names=[TP9,AF7,AF8,TP10]\nsample_freq=250\nconversion_factor=0.1\n"
    settings += "num_channels=4\nnum_samples=4500\nstart_ts=2020-01-01 10:00:00.000\nrec_id=1\n"
    (tmp_path / "a.head").write_text(settings)
    np.round(10 * w.take().signals.T).astype("<i2").tofile(tmp_path / "a.data")
    signals = read_raw(tmp_path / "a.data").get_data() * 1e6
    np.testing.assert_allclose(signals, w.take().signals, atol=0.01)
