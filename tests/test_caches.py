"""A cache never serves what is stale or damaged, and never stops a run."""

import sys
import types
from pathlib import Path

import format_writers
import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from sweep_kit import stand_in, swept

from eegbook import InputError
from eegbook._core.jobs import Jobs
from eegbook.publishing import _chapters
from eegbook.studies import input_digest
from eegbook.studies._settings import Stores
from eegbook.studies.own_data import Settings

DAMAGE = {
    "cut short": lambda content: content[:-9],
    "empty": lambda content: b"",
    "overwritten": lambda content: b"\xff\nnoise",
    "one bit": lambda content: content[:-8] + bytes([content[-8] ^ 1]) + content[-7:],
}


def change(file):
    file.write_bytes(file.read_bytes() + b"\n")


@pytest.fixture
def blocked(tmp_path):
    """A path that not even root can write to."""
    (tmp_path / "file").touch()
    return tmp_path / "file" / "cache"


@pytest.fixture
def pages(tmp_path, monkeypatch):
    """A book of one page. Holds an entry for each time that the page was run."""
    ran = []

    def execute(notebook, *_):
        ran.append(True)
        cell = new_code_cell(outputs=[nbformat.v4.new_output("stream", text="result")])
        return new_notebook(cells=[cell], metadata={"language_info": {"name": "python"}})

    (tmp_path / "book").mkdir()
    nbformat.write(new_notebook(cells=[new_code_cell("1")]), tmp_path / "book" / "page.ipynb")
    monkeypatch.setattr(_chapters, "execute", execute)
    monkeypatch.setenv("EEGBOOK_CACHE", str(tmp_path / "cache"))
    with _chapters.building(source=str(tmp_path)):
        yield ran


def shown():
    return _chapters.executed_page("page").cells[0].outputs[0].text


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_piece_is_computed_again(tmp_path, capsys, damage):
    ran = []
    jobs = Jobs(1, lambda: tmp_path)
    for attempt in range(3):
        assert jobs.map(lambda item: ran.append(item) or "result", [0, 1]) == ["result"] * 2
        if attempt == 0:
            file = next(tmp_path.rglob("output.pkl"))
            file.write_bytes(damage(file.read_bytes()))
    assert len(ran) == 3 and "Resuming" in capsys.readouterr().out


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_page_is_run_again(pages, tmp_path, damage):
    shown()
    (file,) = tmp_path.glob("cache/pages/page/**/output.pkl")
    file.write_bytes(damage(file.read_bytes()))
    assert shown() == shown() == "result" and len(pages) == 2


def test_pieces_run_without_a_cache_and_say_so_once(blocked, capsys):
    jobs = Jobs(1, lambda: blocked / "step")
    assert jobs.map(abs, [-1, -2]) == jobs.map(abs, [1, 2]) == [1, 2]
    assert capsys.readouterr().out.count("set EEGBOOK_CACHE") == 1


def test_a_build_without_a_cache_runs_each_page_once(pages, blocked, monkeypatch, capsys):
    monkeypatch.setenv("EEGBOOK_CACHE", str(blocked))
    with _chapters.building():
        assert shown() == shown() == "result" and len(pages) == 1
    assert "set EEGBOOK_CACHE" in capsys.readouterr().err
    assert shown() == "result"  # as under plain jupyter-book


@pytest.mark.parametrize("changed", ["old/a.vmrk", "old/a.eeg", "new/a.vmrk", "people.csv"])
def test_pieces_and_sweeps_follow_every_file_that_is_read(tmp_path, monkeypatch, changed):
    monkeypatch.chdir(tmp_path)
    for name in ("old", "new"):
        Path(name).mkdir()
        format_writers.brainvision(Path(name), format_writers.take())
    Path("people.csv").write_text("file,label\na,well\n")
    given = {"data_path": "old/a.vhdr", "labels": "people.csv", "predict": "new/a.vhdr"}
    grid = "\n".join(f"{name}: {path}" for name, path in given.items())
    ran = stand_in(monkeypatch)
    store = Stores(Settings(**given))()
    swept(tmp_path, grid)

    Path("old/unrelated.vmrk").touch()
    swept(tmp_path, grid)
    assert Stores(Settings(**given))() == store and len(ran) == 1

    change(Path(changed))
    assert Stores(Settings(**given))() != store
    with pytest.raises(InputError, match="have changed"):
        swept(tmp_path, grid)


def test_the_samples_of_an_eeglab_file_are_followed(tmp_path):
    format_writers.eeglab_with_fdt(tmp_path, format_writers.take())
    given = {"data_path": next(tmp_path.glob("*.set"))}
    before = input_digest((), given)
    change(next(tmp_path.glob("*.fdt")))
    assert input_digest((), given) != before


@pytest.mark.parametrize("path", ["sub-01/eeg", "sub-01/eeg/sub-01_eeg.edf"])
def test_a_part_of_a_bids_folder_follows_the_tables_above_it(tmp_path, path):
    followed = ["dataset_description.json", "participants.tsv", "sub-01/sub-01_scans.tsv"]
    followed += ["sub-01/eeg/sub-01_events.tsv", "sub-01/eeg/sub-01_eeg.edf"]
    others = ["README", "sub-02/eeg/sub-02_events.tsv"]
    for name in followed + others:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    given = {"data_path": tmp_path / path}
    for name in followed + others:
        before = input_digest((), given)
        change(tmp_path / name)
        assert (input_digest((), given) != before) == (name in followed), name


def test_a_changed_module_of_the_users_changes_the_key_for_resuming(tmp_path, monkeypatch):
    file = tmp_path / "my_model.py"
    monkeypatch.setitem(sys.modules, "my_model", types.SimpleNamespace(__file__=str(file)))
    stores = Stores(None)
    stores._inputs = ()
    keys = []
    for text in ("k = 1", "k = 1", "k = 2"):
        file.write_text(text)
        stores.steps = 0
        keys.append(stores())
    assert keys[0] == keys[1] != keys[2]
