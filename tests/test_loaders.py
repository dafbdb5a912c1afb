import hashlib
import os
import pickle

import numpy as np
import pandas as pd
import pytest
import writers
from scipy.io import loadmat, savemat

from eegbook import InputError
from eegbook.datasets import _deap, _eegmat, _graz, _muse_p300, load, present
from eegbook.datasets._catalogue import SOURCES
from eegbook.studies import Cohort

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(("kind", "lost"), [("gdf", [1]), ("mat", [1, 2])])
def test_bci3a(tmp_path, kind, lost):
    signals, starts, classes = writers.write_bci3a(tmp_path, kind=kind)
    with pytest.warns(UserWarning, match=f"left out {len(lost)} of 16"):
        data = load("bci3a", tmp_path)
    assert list(data.labels) == list(_graz.CLASSES[np.delete(classes, lost) - 1])
    np.testing.assert_allclose(
        data.signals[-1], signals[:, starts[-1] + 750 :][:, :1000], atol=1e-6
    )
    assert set(load("bci3a", tmp_path, task="left-right").labels) == {"left", "right"}

    np.savetxt(tmp_path / "true_label_k3.txt", classes % 4 + 1, "%d")
    with pytest.raises(InputError, match="do not match"):
        load("bci3a", tmp_path)
    (tmp_path / "true_label_k3.txt").unlink()
    with pytest.warns(UserWarning, match="8 of 16 trials for want of"):
        load("bci3a", tmp_path)


def test_both_editions_of_bci4_2a_agree(tmp_path):
    signals, starts, classes = writers.graz_session(8, 25, 2)
    for folder in ("bnci", "gdf/true_labels"):
        (tmp_path / folder).mkdir(parents=True)
    run = {"X": signals.T, "trial": starts + 1, "y": classes, "fs": 250}
    run["artifacts"] = np.arange(8) == 1
    runs = np.array([run | {"trial": [], "y": [], "artifacts": []}, run, run], object)
    savemat(tmp_path / "bnci/A03E.mat", {"data": runs})
    events = writers.graz_events(starts, classes, 2, secret=True)
    writers.write_gdf(tmp_path / "gdf/A03E.gdf", signals, events)
    savemat(tmp_path / "gdf/true_labels/A03E.mat", {"classlabel": classes[:, None]})
    bnci, gdf = (load("bci4-2a", tmp_path / folder) for folder in ("bnci", "gdf"))
    assert gdf.signals.shape == (7, 22, 1000) and set(gdf.subjects) == {3}
    np.testing.assert_allclose(gdf.signals[0], signals[:22, 1000:2000], atol=1e-6)
    np.testing.assert_allclose(bnci.signals[7:], gdf.signals, atol=1e-6)
    assert list(bnci.labels) == 2 * list(gdf.labels) and len(set(bnci.groups)) == 2


def write_2a_session(file, classes):
    """Six runs of 48 trials after three of eye movements, with the trials packed closely.

    The first channel holds each trial's number at its cue. Trial 100 (from 0) has an artefact.
    """
    trials = np.arange(288)
    starts = 1000 + 510 * trials + 250 * (trials // 48)
    signals = np.zeros((25, starts[-1] + 2000), np.float32)
    signals[:, ::2] = 5
    signals[0, starts + 500] = trials
    cues = np.full(288, 783) if file.stem.endswith("E") else 768 + classes
    events = [(0, 32766), (0, 276), (250, 32766), (250, 277), (500, 32766), (500, 1072)]
    events += [(start - 5, 32766) for start in starts[::48]] + [(starts[100], 1023)]
    events += [(start, 768) for start in starts] + list(zip(starts + 500, cues, strict=True))
    writers.write_gdf(file, signals, events)


def test_bci4_2a_gdf_takes_the_competitions_true_labels(real, tmp_path):
    folder = real("bci4-2a-labels")
    truth = {
        file.stem: loadmat(file)["classlabel"][:, 0].astype(int) for file in folder.glob("*.mat")
    }
    assert len(truth) == 18
    assert all(np.bincount(classes).tolist() == [0, 72, 72, 72, 72] for classes in truth.values())
    for session in ("A04T", "A04E"):
        write_2a_session(tmp_path / f"{session}.gdf", truth[session])
    (tmp_path / "true_labels").symlink_to(folder)
    assert present("bci4-2a", tmp_path) == [4]  # labels alone are not a subject

    data = load("bci4-2a", tmp_path)
    names = {1: "left", 2: "right", 3: "foot", 4: "tongue"}
    kept = [(name, trial) for name in ("A04T", "A04E") for trial in range(288) if trial != 100]
    assert data.signals[:, 0, 0].round().tolist() == [trial for _, trial in kept]
    assert data.labels.tolist() == [names[truth[name][trial]] for name, trial in kept]
    assert data.groups.tolist() == [f"{name} run {trial // 48 + 1}" for name, trial in kept]

    (tmp_path / "true_labels").unlink()
    with pytest.warns(UserWarning, match="A04E.gdf: left out 288 of 288 trials for want of"):
        assert load("bci4-2a", tmp_path).labels.tolist() == data.labels[:287].tolist()
    (tmp_path / "A04T.mat").symlink_to(folder / "A05T.mat")
    with pytest.raises(InputError, match="do not match"):
        load("bci4-2a", tmp_path)


def test_the_real_gdf_sample_is_refused_as_bci3a_with_advice(real, tmp_path):
    (tmp_path / "k3b.gdf").symlink_to(real("samples/graz-left-right.gdf"))
    with pytest.raises(InputError, match="4 channels.*40 trials.*own-data"):
        load("bci3a", tmp_path)


@pytest.mark.parametrize("name", ["s07.dat", "s07.mat"])
def test_deap(tmp_path, name):
    content = writers.write_deap(tmp_path / name)
    data = load("deap", tmp_path, task="arousal")
    np.testing.assert_array_equal(data.signals, content["data"][:, :32, 384:])
    np.testing.assert_array_equal(data.labels == "high", content["labels"][:, 1] >= 5)


def test_deap_refuses_corrupt_labels(tmp_path):
    content = {"data": np.zeros((40, 40, 8064), np.int8), "labels": np.full((40, 4), 12)}
    savemat(tmp_path / "s01.mat", content)
    with pytest.raises(InputError, match="scale is 1 to 9"):
        load("deap", tmp_path)


@pytest.fixture
def deap_copy(tmp_path, monkeypatch):
    """Writes short files for subjects 1, 2 and so on, from their valence and arousal."""
    monkeypatch.setattr(_deap, "_SHAPE", (40, 40, 400))

    def write(*people):
        for subject, pairs in enumerate(people, 1):
            labels = np.column_stack([np.resize(pairs, (40, 2)), np.full((40, 2), 7)])
            content = {"data": np.zeros((40, 40, 400), np.int8), "labels": labels}
            savemat(tmp_path / f"s{subject:02}.mat", content)
        return tmp_path

    return write


USUAL = [(7, 8), (2, 7), (7, 2), (5, 5)]
FLIPPED = [(9 - 7, 9 - 8), (2, 7), (7, 2), (5, 5)]  # or someone whom no video excited and pleased


@pytest.mark.parametrize(
    ("people", "message"),
    [
        ([[(9 - 9, 9 - 6), *FLIPPED]], "below 1. This is .* flipped to 9 - x"),
        ([FLIPPED] * 3, "nor do 2 other subjects. This is .* flipped to 9 - x"),
        ([[(0.5, 3), *USUAL]], "scale is 1 to 9"),
        ([[(-2, 3), *FLIPPED]], "scale is 1 to 9"),
        ([[(np.nan, 3), *FLIPPED]] * 3, "scale is 1 to 9"),
    ],
)
def test_deap_tells_the_flipped_copy_from_other_damage(deap_copy, people, message):
    with pytest.raises(InputError, match=message):
        load("deap", deap_copy(*people), subjects=1)


@pytest.mark.parametrize("others", [[], [FLIPPED], [FLIPPED, USUAL], [USUAL, FLIPPED]])
def test_deap_does_not_refuse_a_person_with_no_high_ratings(deap_copy, others):
    with pytest.warns(UserWarning, match="s01.mat rates no video.*can be true.*flipped"):
        assert len(load("deap", deap_copy(FLIPPED, *others), subjects=1)) == 40
    assert not load("deap", deap_copy(USUAL, *others), subjects=1).notes


def test_a_pickle_may_name_only_arrays(tmp_path):
    class MakesFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    (tmp_path / "s01.dat").write_bytes(pickle.dumps({"data": MakesFolder()}, protocol=2))
    with pytest.raises(InputError, match="mkdir"):
        load("deap", tmp_path)
    assert not (tmp_path / "ran").exists()


def test_dreamer_keeps_the_last_minute(tmp_path):
    person = writers.write_dreamer(tmp_path, 2)[1]
    data = load("dreamer", tmp_path, subjects=2)
    np.testing.assert_allclose(data.signals[5], person["EEG"]["stimuli"][5][-7680:].T, rtol=1e-6)
    np.testing.assert_array_equal(data.labels == "high", person["ScoreValence"] >= 3)
    assert present("dreamer", tmp_path) == [1, 2]


def test_dasps(tmp_path):
    (tmp_path / "S01preprocessed.mat").touch()
    with pytest.raises(InputError, match="no labels"):
        load("dasps", tmp_path)
    writers.write_dasps(tmp_path / "S01.mat")
    data = load("dasps", tmp_path)
    assert list(data.labels[::2]) == ["low", "low", "high", "high", "low", "high"]
    assert list(data.groups[::2]) == list(data.groups[1::2]) and len(set(data.groups)) == 6
    assert not present("deap", tmp_path)


@pytest.mark.parametrize("name", ["deap", "dreamer", "dasps"])
def test_a_licensed_set_says_where_to_apply(name):
    with pytest.raises(InputError, match=rf"{name}.*https://"):
        load(name)


def test_eegmmidb_in_mnes_layout_at_128_hz(tmp_path, rng):
    folder = tmp_path / "MNE-eegbci-data/files/eegmmidb/1.0.0/S088"
    events = [(0, 4.2, "T0"), (4.2, 4.1, "T1"), (8.3, 1.4, "T0"), (9.7, 4.1, "T2")]
    for run in (4, 8, 12):
        file = folder / f"S088R{run:02}.edf"
        writers.write_edf(file, rng.normal(0, 20, (2, 128 * 15)), 128, ["Fc5.", "Cz.."], events)
    with pytest.warns(UserWarning, match="left out 1 of 4"):
        data = load("eegmmidb", tmp_path)
    assert data.signals.shape == (9, 2, 640) and data.channels == ["FC5", "Cz"]
    assert 15 < data.signals.std() < 25
    with pytest.raises(InputError, match="S088R06.edf"):
        load("eegmmidb", tmp_path, task="four-class")
    file.write_bytes(file.read_bytes()[:-2000])
    with pytest.raises(InputError, match="cut short"):
        load("eegmmidb", tmp_path)


def test_a_subject_without_whole_rest_trials_is_left_out_of_a_study(tmp_path, rng):
    for subject, rest in [(1, 4.2), (88, 1.4)]:
        events = [(0, rest, "T0"), (4.2, 4.1, "T1")]
        for run in (4, 8, 12):
            file = tmp_path / f"S{subject:03}R{run:02}.edf"
            writers.write_edf(file, rng.normal(0, 20, (1, 1600)), 160, ["Cz.."], events)
    with pytest.warns(UserWarning, match="Left out subject 88"):
        assert Cohort("eegmmidb", tmp_path, [], ["rest-imagery"]).subjects == [1]
    with pytest.raises(InputError, match="Nobody is left"):
        Cohort("eegmmidb", tmp_path, [88], ["rest-imagery"])


def test_eegmat_downloads_against_the_publishers_sums(server, tmp_path, monkeypatch, rng):
    names = [f"EEG {name}".replace("T7", "T3") for name in reversed(_eegmat.CHANNELS)]
    signals = rng.normal(0, 20, (20, 100 * 62)).round(1)
    writers.write_edf(tmp_path / "a.edf", signals, 100, [*names, "ECG ECG"])
    body = (tmp_path / "a.edf").read_bytes()
    server.files |= {f"Subject0{s}_{n}.edf": body for s in (0, 1) for n in (1, 2)}
    sums = "".join(f"{hashlib.sha256(body).hexdigest()} {name}\n" for name in server.files)
    server.files |= {"SHA256SUMS.txt": sums.encode(), "Subject01_2.edf": body[:-2] + b"no"}
    monkeypatch.setenv("EEGBOOK_DATA", str(tmp_path / "data"))
    data = load("eegmat", subjects=0)
    np.testing.assert_allclose(data.signals[1, 0], signals[18, 500:1000], atol=1e-6)
    assert list(data.labels) == ["rest"] * 12 + ["arithmetic"] * 12
    with pytest.raises(InputError, match="checksum"):
        load("eegmat", subjects=1)
    assert present("eegmat") == [0]


def test_bci3a_downloads_are_checked_by_their_structure(server, tmp_path, monkeypatch):
    writers.write_bci3a(tmp_path)
    server.files |= {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    server.files["true_label_k6.txt"] = b"1\n2\n"
    monkeypatch.setenv("EEGBOOK_DATA", str(tmp_path / "data"))
    assert len(load("bci3a", subjects=1)) == 15
    with pytest.raises(InputError, match="Could not download k6b.gdf"):
        load("bci3a", subjects=2)


def test_eegmmidb_downloads_match_mnes_hashes(server, real, tmp_path, monkeypatch):
    server.files |= {file.name: file.read_bytes() for file in real("eegmmidb/S001").iterdir()}
    monkeypatch.setenv("EEGBOOK_DATA", str(tmp_path))
    data = load("eegmmidb", subjects=1)
    assert data.signals.shape == (90, 64, 640) and not data.notes and len(server.asked) == 4
    assert (data.labels == "rest").sum() == 45 and len(set(data.groups)) == 3
    with pytest.raises(InputError, match="checksum"):
        load("eegmmidb", subjects=2)


def test_real_dasps_has_the_known_ratings(real):
    data = load("dasps", real("dasps"))
    assert len(set(data.groups)) == 138 and len(set(data.groups[data.labels == "high"])) == 41


@pytest.mark.parametrize("name", [name for name, source in SOURCES.items() if source.simulated])
def test_simulations_are_seeded_and_labelled(name):
    first, second = (load(name, subjects=SOURCES[name].subjects[0]) for _ in range(2))
    assert first.simulated and "(simulated)" in repr(first)
    np.testing.assert_array_equal(first.signals, second.signals)


def test_channels_are_matched_in_any_spelling():
    data = load("simulated-motor", subjects=1)
    picked = data.pick(["T5", "EEG Fp1-REF", "FP1", "Cz.."])
    np.testing.assert_array_equal(picked.signals, data.signals[:, [15, 0, 0, 10]])
    with pytest.raises(InputError, match="No channel Oz. Present: Fp1, Fpz"):
        data.pick(["Oz"])


def test_muse_downloads_against_its_sums_and_cuts_around_each_marker(server, tmp_path, monkeypatch):
    markers = np.zeros(1000, dtype=int)
    markers[[10, 300, 500, 900]] = [1, 2, 1, 2]  # the first and the last lack a whole second
    columns = {name: np.arange(1000.0) + 1000 * n for n, name in enumerate(_muse_p300.CHANNELS)}
    body = pd.DataFrame(columns | {"Marker0": markers}).to_csv(index=False).encode()
    names = [f"subject{number}/session1/data_1.csv" for number in (1, 2)]
    sums = tmp_path / "sums"
    sums.write_text("".join(f"{hashlib.sha256(body).hexdigest()}  {name}\n" for name in names))
    monkeypatch.setattr(_muse_p300, "CHECKSUMS", sums)
    monkeypatch.setenv("EEGBOOK_DATA", str(tmp_path / "data"))
    server.files |= {"data_1.csv": body, names[0]: body}
    data = load("muse-p300", subjects=1)
    assert list(data.labels) == ["target", "other"]
    assert list(data.signals[:, 1, round(-data.tmin * data.sfreq)]) == [1300, 1500]
    server.files |= {"data_1.csv": body[:-9], names[1]: body[:-9]}
    with pytest.raises(InputError, match="checksum"):
        load("muse-p300", subjects=2)
