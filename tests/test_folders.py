import csv
import json
from pathlib import Path

import pytest

from eegbook import InputError
from eegbook._core.folders import as_csv, write_files
from eegbook.evaluation import Results
from eegbook.running import read_run

STORED = Path(__file__).parent / "stored"


def write(out, text, force=False):
    write_files({"results.csv": text, "run.json": text}, out, "run", force, "run.json")


def test_an_earlier_run_needs_force_and_other_files_stay(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    write(tmp_path, "first")
    with pytest.raises(InputError, match="--force"):
        write(tmp_path, "second")
    assert (tmp_path / "results.csv").read_text() == "first"
    write(tmp_path, "second", force=True)
    assert (tmp_path / "results.csv").read_text() == "second"
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_an_unrelated_file_is_never_overwritten(tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(InputError, match="never"):
        write(tmp_path, "ours", force=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_a_kill_while_files_move_leaves_no_whole_run(tmp_path, monkeypatch):
    write(tmp_path, "first")
    move = Path.replace

    def die(self, target):
        if self.name == "run.json":
            raise KeyboardInterrupt
        return move(self, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", die)
        write(tmp_path, "second", force=True)
    assert not (tmp_path / "run.json").exists()
    write(tmp_path, "third")
    assert (tmp_path / "run.json").read_text() == "third"


@pytest.mark.parametrize(
    "label", ["=SUM(A1)", "<script>", "$x$", "'quoted", "NA", "-1", "+1", "@a", 'ü,"x"']
)
def test_text_survives_the_csv_and_is_no_formula(tmp_path, label):
    results = Results("s", dataset="d", simulated=False, chance=0.5)
    results.add("leak-free", label, 0.25)
    text = as_csv(results.table)
    (tmp_path / "results.csv").write_text(text, "utf-8")
    (tmp_path / "run.json").write_text('{"format_version": 1}')
    (row,) = csv.DictReader(text.splitlines())
    assert not row["method"].startswith(("=", "+", "-", "@"))
    assert read_run(tmp_path)[1].loc[0, ["method", "value"]].tolist() == [label, 0.25]


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "run.json").write_text(json.dumps({"format_version": 999}))
    with pytest.raises(InputError, match="upgrade"):
        read_run(tmp_path)


def test_format_1_still_opens():
    run, table = read_run(STORED / "format-1")
    assert run["format_version"] == 1 and run["parameters"]["size"] == "quick" and run["simulated"]
    assert (
        len(table) == len((STORED / "format-1" / "results.csv").read_text("utf-8").splitlines()) - 1
    )
    assert table.query("headline and protocol == 'published'")["value"].tolist() == [0.995]
