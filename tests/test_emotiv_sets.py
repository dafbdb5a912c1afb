"""guinea-bissau and gameemo, on made-up files in their layouts and on the real ones."""

import csv
import gzip
import io
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest

from eegbook import InputError
from eegbook.datasets import _source, guinea_bissau_people, load, present

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

IN_FILES = "AF3 AF4 F3 F4 F7 F8 FC5 FC6 O1 O2 P7 P8 T7 T8".split()
ROUND_THE_HEAD = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4".split()
PLACES = [IN_FILES.index(name) for name in ROUND_THE_HEAD]
METADATA = """subject.id,Group,Eyes.condition,Remarks,recordedPeriod,startTime
2,Control,open-3min-then-closed-2min,"moved, twice",300,03-06-2019 09:15
1,Epilepsy,closed-3min-then-open-2min,NA,300,14-06-2019 23:50
"""
PEOPLE = {
    1: {"label": "epilepsy", "day": "2019-06-14", "eyes_first": "closed"},
    2: {"label": "control", "day": "2019-06-03", "eyes_first": "open"},
}


def rows(seconds, mark):
    """A sample is 1000 times its column, plus its second, plus ``mark`` tenths."""
    for second in range(seconds):
        yield from [",".join(f"{1000 * n + second}.{mark}" for n in range(14))] * 128


def signal(subject, seconds=101):
    header = ",".join(f'"{name}"' for name in ["", *IN_FILES, "COUNTER", "CQ_F7"])
    lines = [f'"{n}",{row},0,4' for n, row in enumerate(rows(seconds, subject), 1)]
    return gzip.compress("\n".join([header, *lines]).encode(), 1)


def game(mark, seconds=20):
    return ",\n".join([",".join(IN_FILES), *rows(seconds, mark), "\n"]).encode()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


SIGNALS = {
    "EEGs_Guinea-Bissau/signal-1.csv.gz": signal(1),
    "EEGs_Guinea-Bissau/signal-2.csv.gz": signal(2),
    "EEGs_Nigeria/signal-3-1.csv.gz": b"another study",
    "__MACOSX/EEGs_Guinea-Bissau/._signal-4.csv.gz": b"litter",
}
LABELS = {"metadata_guineabissau.csv": METADATA.encode()}
RAW = "GAMEEMO/(S{0})/Raw EEG Data/.csv format/S{0}G{1}All{2}Channels.csv".format
GAMES = {RAW("01", n, "Raw"): game(n) for n in (1, 2, 3, 4)} | {RAW(26, 3, ""): game(5)}
NOT_RAW = {
    "GAMEEMO/(S26)/Preprocessed EEG Data/.csv format/S26G3AllChannels.csv": game(9),
    "GAMEEMO/(S26)/Preprocessed EEG Data/.csv format/S26G1AllChannels.csv": game(9),
    "GAMEEMO/(S02)/Raw EEG Data/.mat format/S02G1AllRawChannels.mat": b"MATLAB",
    "data/raw/S03G1AllChannels.csv": game(9),
}


@pytest.mark.parametrize(
    ("files", "start"),
    [
        (SIGNALS, ""),
        (SIGNALS, "EEGs_Guinea-Bissau"),
        ({"a/b/EEGs_Guinea-Bissau.zip": zipped(SIGNALS)}, ""),
        ({"EEGs_Guinea-Bissau.zip": zipped(SIGNALS)}, "EEGs_Guinea-Bissau.zip"),
        ({"signal-1.csv": gzip.decompress(signal(1)), "z.zip": zipped(SIGNALS)}, ""),
    ],
)
def test_guinea_bissau_gives_seconds_10_to_100(tmp_path, files, start):
    data = load("guinea-bissau", write(tmp_path, files | LABELS) / start)
    assert data.channels == ROUND_THE_HEAD and data.sfreq == 128 and not data.notes
    assert data.labels.tolist() == ["epilepsy"] * 9 + ["control"] * 9
    assert data.groups.tolist() == ["signal-1"] * 9 + ["signal-2"] * 9
    assert data.onsets.tolist() == 2 * list(range(10, 100, 10))
    expected = np.add.outer(1000 * np.array(PLACES), np.arange(10, 100).repeat(128)) + 0.2
    np.testing.assert_allclose(np.hstack(data.signals[data.subjects == 2]), expected)
    assert len(data.files) == 3


def dated(first, second):
    return METADATA.replace("03-06-2019 09:15", first).replace("14-06-2019 23:50", second)


def people(folder, metadata):
    write(folder, SIGNALS | {"metadata_guineabissau.csv": metadata.encode()})
    return guinea_bissau_people(folder).to_dict("index")


@pytest.mark.parametrize(
    "metadata",
    [
        METADATA,
        dated("3/6/2019 9:15", "14/6/2019 23:50"),
        dated("6/3/19 9:15 AM", "6/14/19 11:50 PM"),
        dated("2019-06-03 09:15:00", "2019-06-14T23:50:00-01:00"),
        dated("03.06.2019", "14.06.2019"),
        "\ufeffA title\r\n" + METADATA.upper().replace(",", ";").replace("\n", "\r\n"),
        pd.read_csv(io.StringIO(METADATA)).to_csv(quoting=csv.QUOTE_NONNUMERIC),
        pd.read_csv(io.StringIO(METADATA)).set_axis([2, 1]).to_csv(index_label="row"),
    ],
)
def test_the_metadata_may_be_saved_in_many_ways(tmp_path, metadata):
    assert people(tmp_path, metadata) == PEOPLE


@pytest.mark.parametrize(
    ("metadata", "message"),
    [
        (dated("03-06-2019 09:15", "04-06-2019 23:50"), "whether the day or the month"),
        (dated("19-06-03 09:15", "19-06-14 23:50"), "within a month"),
        (dated("43619.39", "43630.99"), "43630.99.*2024-01-31"),
        (
            METADATA.replace("Control", "Contrl"),
            "has 'Contrl' in 'Group' for 2.*epilepsy or control",
        ),
        (METADATA.replace("Control", ""), "no value in 'Group' for 2"),
        (METADATA.replace("\n2,", "\n3,"), "no row for 2"),
        (METADATA + "2,Epilepsy,,,,\n", "second 'Group'"),
    ],
)
def test_metadata_that_could_be_misread_are_refused(tmp_path, metadata, message):
    with pytest.raises(InputError, match=message):
        people(tmp_path, metadata)


def test_the_recordings_need_their_labels_but_not_their_dates(tmp_path):
    with pytest.raises(InputError, match="who has epilepsy.*zenodo"):
        load("guinea-bissau", write(tmp_path / "copy", SIGNALS))
    write(tmp_path / "copy", {"metadata_guineabissau.csv": dated("?", "?").encode()})
    assert len(load("guinea-bissau", tmp_path / "copy", subjects=1)) == 9


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (signal(1)[:-99], "cannot be read as a gzip file"),
        (signal(1, 15), "no 10 s without missing samples"),
        (b"AF3,AF4\n1,2\n", "signal-1.csv.gz: No channel F7"),
        (game(1).replace(b"1001.1", b"x"), "cannot be read as an Emotiv recording"),
        (b"", "cannot be read as an Emotiv recording"),
    ],
    ids=["cut", "short", "channels", "text", "empty"],
)
def test_a_damaged_recording_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load("guinea-bissau", write(tmp_path, LABELS | {"signal-1.csv.gz": content}))


@pytest.mark.parametrize("as_zip", [False, True])
def test_gameemo_takes_the_raw_files_only(tmp_path, as_zip):
    files = NOT_RAW | GAMES
    write(tmp_path, {"b3pn4kwpmn-3.zip": zipped(files)} if as_zip else files)
    with pytest.warns(UserWarning, match="Subject 26 has no raw recording of G1, G2, G4"):
        data = load("gameemo", tmp_path, task="four-class")
    assert data.channels == ROUND_THE_HEAD and data.signals.shape == (10, 14, 1280)
    assert data.labels[::2].tolist() == ["boring", "calm", "horror", "funny", "horror"]
    assert data.groups[1::2].tolist() == ["S01G1", "S01G2", "S01G3", "S01G4", "S26G3"]
    np.testing.assert_allclose(data.signals[::2, 0, 0], [0.1, 0.2, 0.3, 0.4, 0.5])
    np.testing.assert_allclose(data.signals[1, :, -1], 1000 * np.array(PLACES) + 19.1)
    for task, high in [(None, {"S01G2", "S01G4"}), ("arousal", {"S01G3", "S01G4"})]:
        data = load("gameemo", tmp_path, subjects=1, task=task)
        assert set(data.groups[data.labels == "high"]) == high


def test_gameemo_says_so_when_there_are_no_raw_files(tmp_path):
    with pytest.raises(InputError, match="only GAMEEMO's preprocessed or .mat"):
        load("gameemo", write(tmp_path, NOT_RAW))


def test_gameemo_loads_from_its_dot_folder_but_not_from_hidden_ones(tmp_path):
    write(tmp_path, GAMES | {".part-1/b3pn4kwpmn-3.zip": b"PK"})
    assert present("gameemo", tmp_path) == [1, 26]
    assert present("gameemo", (tmp_path / RAW(26, 3, "")).parent) == [26]


def test_a_trial_with_missing_samples_is_left_out(tmp_path):
    write(tmp_path, {"S01G1AllRawChannels.csv": game(1, 30).replace(b",1015.1,", b",,", 1)})
    with pytest.warns(UserWarning, match="left out 27 of 29 trials"):
        assert load("gameemo", tmp_path).onsets.tolist() == [0, 20]


@pytest.mark.parametrize("member", ["../a.csv", "/a.csv", "x\\..\\..\\a.csv", "C:/a.csv"])
def test_a_zip_that_leads_out_is_refused(tmp_path, member):
    write(tmp_path, {"in/a.zip": zipped({member: b"1"})})
    with pytest.raises(InputError, match="leads out"):
        load("gameemo", tmp_path / "in")
    assert [path.name for path in tmp_path.rglob("*")] == ["in", "a.zip"]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a.zip": zipped({"signal-1.csv": bytes(10_001)})}, "limit of 10,000 bytes"),
        ({"a.zip": zipped({"signal-1.csv.gz": gzip.compress(bytes(10_001))})}, "limit of 10,000"),
        ({"signal-1.csv": bytes(10_001)}, "limit of 10,000"),
        ({"a.zip": zipped({"signal-1.csv": b"1"}, zipfile.ZIP_BZIP2)}, "Unpack it first"),
    ],
)
def test_the_limit_is_on_the_unpacked_size(tmp_path, monkeypatch, files, message):
    monkeypatch.setattr(_source, "MOST_BYTES", 10_000)
    with pytest.raises(InputError, match=message):
        load("guinea-bissau", write(tmp_path, LABELS | files))


@pytest.mark.parametrize(
    ("name", "files", "trials"),
    [
        ("guinea-bissau", LABELS | {"EEGs_Guinea-Bissau.zip": zipped(SIGNALS)}, 9),
        ("gameemo", {"b3pn4kwpmn-3.zip": zipped(GAMES | NOT_RAW)}, 8),
    ],
)
def test_each_file_is_downloaded_once(server, tmp_path, monkeypatch, name, files, trials):
    monkeypatch.setenv("EEGBOOK_DATA", str(tmp_path))
    server.files = files
    assert len(load(name, subjects=1)) == len(load(name, subjects=1)) == trials
    with pytest.raises(InputError, match="signal-7|subject 7"):
        load(name, subjects=7)
    assert len(server.asked) == len(files)
    assert {file.name for file in (tmp_path / name).iterdir()} == set(files)

    shutil.rmtree(tmp_path / name)
    server.files = files | {list(files)[-1]: zipped({"readme.txt": b"moved"})}
    with pytest.raises(InputError, match="Could not download .*zip: the zip holds no"):
        load(name)
    assert not list(tmp_path.rglob("*.zip")) and not server.pauses


def plainly(file, opener):
    """(channels, samples), by the standard library alone."""
    with opener(file, "rt") as text:
        table = [[row[name] for name in ROUND_THE_HEAD] for row in csv.DictReader(text)]
    return np.array(table, dtype=float).T


def test_real_guinea_bissau(real):
    folder = real("guinea-bissau")
    table = guinea_bissau_people(folder)
    assert table.label.value_counts().to_dict() == {"epilepsy": 51, "control": 46}
    busiest = table[table.day == table.day.mode()[0]]
    assert busiest.label.value_counts().to_dict() == {"epilepsy": 48, "control": 3}
    assert table.label[table.eyes_first == "open"].tolist() == ["control"] * 13
    data = load("guinea-bissau", folder, subjects=[97, 10])
    assert data.labels.tolist() == table.label[data.subjects].tolist()
    for file in folder.rglob("signal-97.csv.gz"):
        expected = plainly(file, gzip.open)[:, 1280:12800]
        np.testing.assert_allclose(np.hstack(data.signals[:9]), expected, rtol=1e-12)


def test_real_gameemo(real):
    file = real("gameemo/(S13)/Raw EEG Data/.csv format/S13G4AllRawChannels.csv")
    data = load("gameemo", real("gameemo"), subjects=13, task="four-class")
    assert data.signals.shape == (4 * 29, 14, 1280) and not data.notes
    funny = np.hstack(data.signals[data.labels == "funny"])
    np.testing.assert_allclose(funny, plainly(file, open)[:, : 290 * 128], rtol=1e-12)
