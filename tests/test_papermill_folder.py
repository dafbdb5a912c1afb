"""The run folder that a notebook writes itself, when its ``run_folder`` is set."""

import os
from types import SimpleNamespace

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from sweep_kit import contents

from eegbook import InputError
from eegbook._core.folders import write_files
from eegbook._core.transcript import Cell
from eegbook.cli import main
from eegbook.running import code_cells, execute, read_notebook, read_run, tagged
from eegbook.running._record import notebook_of
from eegbook.studies import lessons
from eegbook.studies._settings import Stores
from eegbook.studies.epilepsy_experts import Settings

SETUP = """
import warnings
import numpy as np
from IPython.display import display
from eegbook.running import record
from eegbook.studies import epilepsy_experts as study
settings = study.Settings.read(globals())
"""
SHOWING = """
print("before")
display({"application/json": {"mean": np.float32(2)}}, raw=True, metadata={"mine": 1})
warnings.warn("careful")
6 * 7
"""
SUMMARY = """
results = study.STUDY.new_results(dataset="simulated", simulated=True, chance=0.5)
results.add("leak-free", "ours", 0.625)
record(settings, results, {}, documents={"methods.md": b"Words."})
"""


def in_a_kernel(monkeypatch, *cells):
    history = SimpleNamespace(input_hist_parsed=cells)
    shell = SimpleNamespace(kernel=None, history_manager=history)
    monkeypatch.setattr("eegbook.studies._settings._shell", lambda: shell)


@pytest.mark.slow
def test_the_folder_holds_what_papermill_saw(tmp_path):
    cells = [new_code_cell(code) for code in ('seed = 0\nrun_folder = ""', SETUP, SHOWING, SUMMARY)]
    cells[0].metadata.tags = ["parameters"]
    metadata = {"language_info": {"name": "python"}}
    notebook = new_notebook(cells=[new_markdown_cell("# Mine"), *cells], metadata=metadata)
    given = {"seed": 3, "run_folder": str(tmp_path / "run")}
    seen = code_cells(execute(notebook, given, "test", progress=False))

    run, table = read_run(tmp_path / "run")
    assert run["parameters"]["seed"] == 3 and "run_folder" not in run["parameters"]
    assert table["value"].tolist() == [0.625]
    assert (tmp_path / "run" / "methods.md").read_text() == "Words."
    assert "careful" in (tmp_path / "run" / "report.html").read_text("utf-8")
    written = nbformat.read(tmp_path / "run" / "notebook.ipynb", 4)
    nbformat.validate(written)
    assert "seed = 3" in tagged(written, "injected-parameters")[0].source
    showing, summary = code_cells(written)[2:]
    assert len(showing.outputs) == 4 and showing.outputs == seen[2].outputs
    assert summary.outputs == seen[3].outputs[:1]


def test_the_chapters_text_goes_only_with_its_own_code():
    chapter = read_notebook("own-data")
    ran = [Cell(cell.source, []) for cell in code_cells(chapter)]
    ran[0] = Cell("seed = 7", [])
    assert len(notebook_of("own-data", ran).cells) == len(chapter.cells)
    ran[2] = Cell("changed = True", [])
    title, *rest = notebook_of("own-data", ran).cells
    assert "\n" not in title.source
    assert [cell.source for cell in rest] == [cell.source for cell in ran]


@pytest.mark.parametrize(
    ("folder", "message"),
    [
        ("mine", "did not write"),
        ("mine/results.csv/below", "is a file"),
        ("sweep", "holds a sweep"),
        ("run", "earlier run. Remove it"),
        ("locked", "Cannot write"),
        (1.1, "Pass it with -r"),
    ],
)
def test_a_folder_is_refused_before_any_work(tmp_path, monkeypatch, folder, message):
    monkeypatch.chdir(tmp_path)
    for kind in ("run", "sweep"):
        write_files({f"{kind}.json": "{}"}, tmp_path / kind, kind, False, f"{kind}.json")
    for name in ("mine", "locked"):
        (tmp_path / name).mkdir()
    (tmp_path / "mine" / "results.csv").write_text("my own")
    monkeypatch.setattr(os, "access", lambda path, _: path.name != "locked")
    in_a_kernel(monkeypatch)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=message):
        Settings.read({"run_folder": folder})
    assert contents(tmp_path) == before


def test_where_it_cannot_work_it_is_refused(tmp_path, monkeypatch, capsys):
    assert main(["run", "own-data", "-p", "run_folder", "x", "--out", str(tmp_path)]) == 2
    assert "give --out instead" in capsys.readouterr().err
    with pytest.raises(InputError, match="only in a notebook"):
        Settings.read({"run_folder": "x"})
    in_a_kernel(monkeypatch, "# Parameters\nrun_folder = 'x'")
    with pytest.raises(InputError, match="Unknown parameter 'run_folder'"):
        lessons.Settings.read({"run_folder": "x"})
    in_a_kernel(monkeypatch, "# Parameters\nrun_foldr = 'x'")
    with pytest.raises(InputError, match="Did you mean 'run_folder'"):
        Settings.read({"run_foldr": "x"})


def test_a_run_resumes_whatever_its_folder(monkeypatch):
    def store(injected, code="work()", **given):
        in_a_kernel(monkeypatch, f"# Parameters\n{injected}", code)
        return Stores(Settings(**given))()

    assert store("") == store("run_folder = 'a'") == store("run_folder = 'b'")
    assert len({store(""), store("seed = 1", seed=1), store("", "other_work()")}) == 3
