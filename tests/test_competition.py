"""BCI Competition IV, set 2b: its two editions, its split, and the chapters that run on it."""

import numpy as np
import pytest
from scipy.io import savemat
from writers import write_bci4_2b

from eegbook import InputError
from eegbook import evaluation as ev
from eegbook.datasets import load
from eegbook.running import read_run
from eegbook.studies import mi_extraction, mrmr_bci

pytestmark = pytest.mark.filterwarnings("ignore:.*artefact mark")
NAME = "bci4-2b"


@pytest.mark.parametrize("edition", ["publisher", "epoched"])
def test_each_edition_gives_the_trials_that_were_written_and_names_itself(tmp_path, edition):
    sessions = write_bci4_2b(tmp_path, 3, edition)
    kept = np.tile(np.arange(20) != 1, 5) | (edition == "epoched")
    trials, classes = (np.concatenate(each)[kept] for each in zip(*sessions, strict=True))
    data = load(NAME, tmp_path)
    np.testing.assert_allclose(data.signals, trials, atol=1e-4)
    assert list(data.labels) == [["left", "right"][each - 1] for each in classes]
    assert list(data.groups) == [f"B03 session {n}" for n in np.arange(1, 6).repeat(20)[kept]]
    assert edition in data.name and data.channels == ["C3", "Cz", "C4"]


def test_a_folder_with_both_editions_never_mixes_them(tmp_path):
    write_bci4_2b(tmp_path, 1, "publisher")
    write_bci4_2b(tmp_path, 2, "epoched")
    assert set(load(NAME, tmp_path).subjects) == {1}
    with pytest.raises(InputError, match="subject 2"):
        load(NAME, tmp_path, subjects=[1, 2])


def test_a_lost_session_and_a_file_of_labels_alone_are_refused(tmp_path):
    write_bci4_2b(tmp_path, edition="epoched")
    savemat(tmp_path / "B0104E.mat", {"classlabel": [1, 2]})
    with pytest.raises(InputError, match="B0104E.*data and label"):
        load(NAME, tmp_path)
    (tmp_path / "B0104E.mat").unlink()
    with pytest.raises(InputError, match="lacks B0104E"):
        load(NAME, tmp_path)


def test_the_publishers_edition_is_downloaded_but_not_over_the_other(server, tmp_path, monkeypatch):
    monkeypatch.setenv("EEGBOOK_DATA", str(tmp_path / "data"))
    write_bci4_2b(tmp_path / "served")
    server.files = {file.name: file.read_bytes() for file in (tmp_path / "served").iterdir()}
    assert "publisher" in load(NAME, subjects=1).name and len(server.asked) == 2
    with pytest.raises(InputError, match="B02T"):  # the server sends something else
        load(NAME, subjects=2)

    monkeypatch.setenv("EEGBOOK_DATA", str(tmp_path / "other"))
    write_bci4_2b(tmp_path / "other" / NAME, edition="epoched")
    server.asked.clear()
    assert "epoched" in load(NAME).name and not server.asked


def test_the_real_epoched_edition(real):
    data = load(NAME, real(NAME), subjects=4)
    assert data.signals.shape == (600, 3, 1000) and np.mean(data.labels == "left") == 0.5


def test_the_split_tests_the_last_two_sessions_and_our_candidates_find_a_rhythm(tmp_path):
    write_bci4_2b(tmp_path)
    data = load(NAME, tmp_path)
    protocol = ev.Protocol(folds=mrmr_bci.CompetitionSplit())
    models = mrmr_bci.improved_for_few_channels(data.sfreq).candidates
    for outcome in ev.evaluate(models, data.signals, data.labels, data.groups, protocol).values():
        assert set(outcome.table["unit"]) == {"B01 session 4", "B01 session 5"}
        assert outcome.score.value > 0.9


def test_which_runs_include_it(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGBOOK_DATA", str(tmp_path))
    assert mrmr_bci.load_competition(mrmr_bci.Settings()) is None
    with pytest.raises(InputError, match="EEGBOOK_OFFLINE"):
        mrmr_bci.load_competition(mrmr_bci.Settings(dataset=NAME))
    for subject in (1, 2):
        write_bci4_2b(tmp_path / NAME, subject)
    for study in (mrmr_bci, mi_extraction):
        assert study.load_competition(study.Settings(subjects="3")).subjects == [1, 2]
        assert study.load_competition(study.Settings(dataset="simulated")) is None
    named = mrmr_bci.Settings(dataset=NAME, subjects="2", size="quick")
    assert mrmr_bci.load_competition(named).subjects == [2] and mrmr_bci.load(named).simulated


@pytest.mark.slow
@pytest.mark.site  # it repeats much of what a build runs
def test_the_mrmr_chapter_rests_its_verdict_on_the_publishers_edition(eegbook, tmp_path):
    for subject in (1, 2):
        write_bci4_2b(tmp_path / "data", subject)
    words = ["-p", "size", "quick", "-p", "n_jobs", 1, "-p", "tables", "false"]
    eegbook(
        "run", "mrmr-bci", "-p", "data_path", tmp_path / "data", *words, "--out", tmp_path / "o"
    )
    rows = read_run(tmp_path / "o")[1].query("protocol != 'published' and not simulated")
    assert set(rows["dataset"]) == {"bci4-2b (publisher's edition)"}
    top = rows.query("headline").groupby("protocol").first()
    assert top.loc[["leak-free", "improved"], "value"].min() > 0.9
    assert abs(top.loc["shuffled", "value"] - 0.5) < 0.15
    assert top.loc["improved", "audit"] == "above chance" and (rows["claim"] != "").sum() == 1
