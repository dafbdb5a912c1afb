"""Which files of a folder are read, whose they are, what they cost, and ``eegbook inspect``."""

import gzip
import inspect
import shlex
import tracemalloc

import format_writers as w
import mne
import numpy as np
import pytest

from eegbook import InputError
from eegbook.cli import main
from eegbook.reading import _inspect, _refusals, _sheet, read_raw, read_trials
from eegbook.studies.own_data import Settings, load

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TAKE = w.take()


def assert_read_once(path, take=TAKE, **options):
    trials = read_trials(path, tmin=0, tmax=1, **options)
    np.testing.assert_allclose(trials.signals, take.trials(), atol=0.01)
    return " ".join(trials.notes)


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
@pytest.mark.parametrize("epoched", [False, True])
def test_a_fif_recording_in_parts_is_read_once(tmp_path, naming, epoched):
    take = w.take(n_trials=100)
    data, name = (w.as_epochs(take), "a_epo.fif") if epoched else (w.as_raw(take), "a_eeg.fif")
    w.saved(data, tmp_path / name, split_size="1.2MB", split_naming=naming)
    parts = sorted(tmp_path.iterdir(), key=lambda file: (len(file.name), file.name))
    assert len(parts) > 2 and f"in {len(parts)} parts" in assert_read_once(tmp_path, take)
    assert len(read_trials(parts[0], tmax=1).files) == len(parts)
    parts[1].unlink()
    with pytest.raises(InputError, match=f"{parts[1].name}.*keep any later parts"):
        read_trials(parts[0])


def test_names_that_only_look_like_parts_are_all_read(tmp_path):
    for seed, name in enumerate(["run.fif", "run-1.fif"]):
        w.saved(w.as_raw(w.take(seed)), tmp_path / name)
    assert len(read_trials(tmp_path, tmax=1)) == 16


def test_a_recording_beside_its_exports_and_its_by_products_is_read_once(tmp_path):
    for kind in ("FIF", "EDF+", "EEGLAB", "Muse"):
        w.WRITERS[kind](tmp_path, TAKE)
    w.saved(w.as_epochs(TAKE), tmp_path / "a-epo.fif")
    w.saved(w.as_epochs(TAKE).average(), tmp_path / "b-ave.fif")
    (tmp_path / "c.trc").write_bytes(bytes(100))
    (tmp_path / "notes.txt").write_text("Eyes closed.")
    notes = assert_read_once(tmp_path)
    assert all(name in notes for name in ("a.edf", "a.set", "a.csv", "b-ave", "c.trc", "notes"))
    assert "a.edf" not in assert_read_once(tmp_path, files=".edf")


def test_a_filtered_copy_stays_with_its_original_and_another_recording_with_the_same_cues_is_not(
    tmp_path,
):
    w.edf(tmp_path, TAKE)
    w.saved(w.as_raw(TAKE).filter(1, 60), tmp_path / "b.fif")
    w.saved(w.as_raw(TAKE._replace(signals=w.take(1).signals)), tmp_path / "c.fif")
    trials = read_trials(tmp_path, tmax=1, pattern="{subject}")
    assert trials.notes[0].startswith("b.fif: repeats a.edf")
    assert "".join(trials.groups[::8]) == "".join(trials.subjects[::8]) == "aac"


def test_a_bids_folder_is_read_without_its_derivatives_also_from_above(tmp_path):
    w.bids(tmp_path / "study", TAKE)
    w.bids(tmp_path / "study" / "derivatives" / "clean", TAKE)
    (tmp_path / "study" / "sourcedata").mkdir()
    w.edf(tmp_path / "study" / "sourcedata", TAKE)
    for path in ("", "study", "study/sub-01", "study/derivatives/clean"):
        assert_read_once(tmp_path / path)


def test_renamed_brainvision_files(tmp_path):
    w.brainvision(tmp_path, TAKE, "pilot")
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_stem("sub-01"))
    if "overrides" in inspect.signature(mne.io.read_raw_brainvision).parameters:
        assert "header names pilot.eeg" in assert_read_once(tmp_path)
    else:
        with pytest.raises(InputError, match="header .* still names pilot.eeg"):
            read_trials(tmp_path)
    w.brainvision(tmp_path, w.take(1), "pilot")
    with pytest.raises(InputError, match="names pilot.eeg, which belongs to another recording"):
        read_trials(tmp_path)
    (tmp_path / "pilot.vmrk").unlink()
    with pytest.raises(InputError, match="names pilot.vmrk, which is missing"):
        read_raw(tmp_path / "pilot.vhdr")


def test_an_eeglab_file_without_its_samples(tmp_path):
    file = w.eeglab_with_fdt(tmp_path, TAKE)
    file.with_suffix(".fdt").unlink()
    with pytest.raises(InputError, match="keeps its samples in pilot.fdt, which is missing"):
        read_raw(file)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("a.cdt", "header file.*export it"),
        ("a.mff/signal1.bin", "by MNE"),
        ("a.nwb", "pynwb"),
        ("a.eeg", "by MNE"),
    ],
)
def test_a_kind_that_is_not_read_is_not_called_damaged(tmp_path, name, message):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(bytes(100))
    for path in (tmp_path, tmp_path / name.split("/")[0]):
        for read in (read_trials, lambda path: load(Settings(data_path=path))):
            with pytest.raises(InputError, match=message):
                read(path)


def test_other_files_that_are_no_recording(tmp_path):
    w.brainvision(tmp_path, TAKE)
    with pytest.raises(InputError, match="Give a.vhdr instead"):
        load(Settings(data_path=tmp_path / "a.eeg"))
    with pytest.raises(InputError, match="no continuous recording and no epochs"):
        read_trials(w.saved(w.as_epochs(TAKE).average(), tmp_path / "b-ave.fif"))
    file = w.edf_file(tmp_path / "c.edf", TAKE.signals[:0], [], w.edf_records(TAKE))
    with pytest.raises(InputError, match="annotations but no signals"):
        read_raw(file)


def test_groups_in_a_table_of_labels(tmp_path):
    for seed, name in enumerate("abcd"):
        w.saved(w.as_raw(w.take(seed)), tmp_path / f"{name}.fif")

    def read(*groups):
        rows = [f"{name},x,{group}" for name, group in zip("abcd", groups, strict=True)]
        (tmp_path / "l.csv").write_text("\n".join(["file,label,who", *rows]))
        return read_trials(tmp_path, labels=tmp_path / "l.csv", group="who", tmax=18)

    assert list(read("1", "1.0", " 2", "2").groups) == ["1", "1", "2", "2"]
    trials = read("A", "", "B", "n/a")
    assert list(trials.groups) == ["A", "B"] and "b.fif, d.fif: left out" in trials.notes[0]
    with pytest.raises(InputError, match="'who' has values that differ only in case"):
        read("S01", "s01 ", "S02", "S02")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"sfreq": -1}, "sfreq must be a number of at least 0"),
        ({"tmax": "soon"}, "tmax must be a number"),
        ({"tmin": 4}, "must be later than tmin"),
        ({"events": "11"}, "Did you mean '1'"),
        ({"label": "hand"}, "no column 'hand'"),
        ({"files": "R04"}, "No recording matches"),
        ({"tmax": 100}, "No trial was found.*left out 8 of 8"),
    ],
)
def test_bad_options(tmp_path, given, message):
    with pytest.raises(InputError, match=message):
        read_trials(w.edf(tmp_path, TAKE), **given)


def test_read_trials_has_the_options_of_own_data_and_its_trials(tmp_path):
    options = set(inspect.signature(read_trials).parameters) - {"path"}
    assert options <= set(inspect.signature(Settings).parameters)
    w.edf(tmp_path, TAKE)
    given = {"events": "1=a,2=b", "tmin": -0.1, "tmax": 1, "h_freq": 40, "reference": "average"}
    table, trials = load(Settings(data_path=tmp_path, **given)), read_trials(tmp_path, **given)
    np.testing.assert_array_equal(table.recordings.signals, trials.signals)
    assert list(table.y) == list(trials.labels) and table.files == trials.files


ZEROS = TAKE._replace(signals=np.zeros((4, 50_000)))


def packed_npz(folder, take):
    np.savez_compressed(folder / "a.npz", signals=take.signals)
    return folder / "a.npz"


def packed_text(folder, take):
    (folder / "a.csv.gz").write_bytes(gzip.compress(b"0,0,0,0\n" * take.signals.shape[1]))
    return folder / "a.csv.gz"


def packed_set(folder, take):
    return w.eeglab_struct(folder / "a.set", take.signals, w.MUSE, [("1", 1)], ["type", "latency"])


@pytest.mark.parametrize("write", [w.WRITERS["FIF, gzip"], packed_npz, packed_text, packed_set])
def test_a_compressed_file_is_refused_by_its_unpacked_size(tmp_path, monkeypatch, write):
    file = write(tmp_path, ZEROS)
    monkeypatch.setattr(_refusals, "MOST_BYTES", 100_000)
    monkeypatch.setattr(_sheet, "MOST_BYTES", 100_000)
    monkeypatch.setattr(_refusals, "_PIECE", 10_000)
    assert file.stat().st_size < 50_000
    tracemalloc.start()
    with pytest.raises(InputError, match="the limit is 100,000"):
        read_trials(file, sfreq=250)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300_000


@pytest.mark.parametrize("kind", ["EDF+", "FIF, epochs", "EEGLAB 7.3", "XDF", "npy"])
def test_a_recording_past_the_limit(tmp_path, monkeypatch, kind):
    file = w.WRITERS[kind](tmp_path, TAKE)
    monkeypatch.setattr(_refusals, "MOST_BYTES", 70_000)
    with pytest.raises(InputError, match="the limit is 70,000"):
        read_trials(file, tmax=1, sfreq=250)


def test_a_folder_needs_memory_for_its_trials_and_one_recording(tmp_path, rng):
    names = [f"E{number}" for number in range(32)]
    take = w.take(n_trials=20)._replace(signals=rng.normal(0, 20, (32, 10_500)), names=names)
    for subject in range(20):
        w.saved(w.as_raw(take), tmp_path / f"s{subject}.fif")
    extra = []
    for files in ("s0.,s0.", "s0.,s1.", ""):  # the first loads MNE's modules
        tracemalloc.start()
        size = read_trials(tmp_path, tmax=1, files=files).signals.nbytes
        extra.append(tracemalloc.get_traced_memory()[1] - size)
        tracemalloc.stop()
    assert size > 9 * take.signals.nbytes
    assert max(extra[1:]) < 2 * take.signals.nbytes


def inspected(capsys, *words):
    assert main(["inspect", *map(str, words)]) == 0
    return capsys.readouterr().out


def test_inspect_says_what_would_be_read_and_its_command_reads_it(tmp_path, capsys):
    folder = tmp_path / "it's données"
    for subject in (1, 2):
        raw = w.as_raw(w.take(subject)._replace(names=["C3", "C4", "Cz", "VEOG"]))
        raw.info["bads"] = ["Cz"]
        raw.annotations.append(0.2, 0.1, "BAD_blink")
        w.saved(raw, folder / f"sub-0{subject}_raw.fif")
    (folder / "x.trc").write_bytes(bytes(9))
    said = inspected(capsys, folder)
    facts = ["2: sub-01, sub-02", "FIF (2)", "250 Hz", "2 eeg: C3, C4", "1 bad, left out: Cz"]
    facts += ["1 eog", "1 (8), 2 (8)", "BAD_blink (2)", "x.trc: left out"]
    assert not [fact for fact in facts if fact not in said]
    words = shlex.split(next(line for line in said.splitlines() if "eegbook run" in line))
    table = load(Settings.parse(dict(zip(words[4::3], words[5::3], strict=True))))
    assert table.X.shape == (16, 10) and set(table.groups) == {"sub-01", "sub-02"}


def test_inspect_goes_on_past_a_bad_file_and_stops_in_time(tmp_path, capsys, monkeypatch, refusal):
    for name in ("s1_a", "s1_b", "s2_a"):
        w.saved(w.as_raw(TAKE), tmp_path / f"{name}.fif")
    (tmp_path / "s0.edf").write_text("not a recording")
    monkeypatch.setattr(_inspect, "QUICK_SECONDS", -1)
    assert "from 2 of them" in inspected(capsys, tmp_path)
    said = inspected(capsys, tmp_path, "--all")
    assert "FIF (3)" in said and "unreadable" in said and "s0.edf" in said
    assert "does not exist" in refusal("inspect", tmp_path / "nothing")
    assert "sfreq" in refusal("inspect", w.npy(tmp_path, TAKE))
    assert "-p sfreq 250" in inspected(capsys, tmp_path / "a.npy", "--sfreq", 250)
