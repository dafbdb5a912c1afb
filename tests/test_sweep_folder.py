"""What a sweep writes, and whom it lets write."""

import base64
import json
import os
import struct
import subprocess
import sys

import pytest
from bs4 import BeautifulSoup
from sweep_kit import contents, stand_in, swept

from eegbook import InputError
from eegbook._core.errors import RunError
from eegbook._core.folders import MANIFEST
from eegbook.evaluation import PlainScore, Results
from eegbook.running import read_run, run
from eegbook.running._sweep_page import comparison_page

HOLDER = """
import pathlib, sys
from eegbook._core.folders import sole_writer
with sole_writer(pathlib.Path(sys.argv[1])):
    print("held", flush=True)
    sys.stdin.read()
"""


def test_read_run_opens_a_sweep_whose_grid_names_the_dataset(tmp_path, monkeypatch):
    stand_in(monkeypatch)
    record, table = read_run(swept(tmp_path, "dataset: [auto, simulated]\nseed: 3"))
    assert set(table["run"]) == set(record["runs"]) and len(record["runs"]) == 2
    assert set(table["dataset"]) == {"simulated-emotion"} and set(table["seed"]) == {"3"}
    assert set(table["dataset_parameter"]) == {"auto", "simulated"}


def test_a_sweep_whose_runs_all_failed_opens_empty(tmp_path, monkeypatch):
    stand_in(monkeypatch, lambda _: 1 / 0)
    with pytest.raises(RunError, match="1 of 1 runs failed"):
        swept(tmp_path, "seed: 1")
    record, table = read_run(tmp_path / "out")
    assert table.query("headline").empty
    assert [each["error"] for each in record["runs"].values()] == ["division by zero"]


def test_a_second_sweep_is_refused_while_the_first_runs(tmp_path, monkeypatch):
    def second_sweep(parameters):
        with pytest.raises(InputError, match="Another sweep"):
            swept(tmp_path, "seed: 2", force=True)

    stand_in(monkeypatch, second_sweep)
    assert set(read_run(swept(tmp_path, "seed: 1"))[1]["seed"]) == {"1"}


def test_a_killed_writer_leaves_the_folder_free(tmp_path, monkeypatch):
    stand_in(monkeypatch)
    command = [sys.executable, "-c", HOLDER, tmp_path / "out"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline().strip() == b"held"
        with pytest.raises(InputError, match="Another sweep or command"):
            run("own-data", {}, tmp_path / "out")
        holder.kill()
    written = os.listdir(swept(tmp_path, "seed: 1"))
    assert set(written) == {MANIFEST, "report.html", "results.csv", "runs", "sweep.json"}


def test_damaged_files_are_made_again_and_whole_runs_are_not(tmp_path, monkeypatch):
    ran = stand_in(monkeypatch)
    out = swept(tmp_path, "seed: [1, 2]")
    table = (out / "results.csv").read_bytes()
    for file in (next(out.glob("runs/*/results.csv")), out / "results.csv", out / MANIFEST):
        file.write_bytes(file.read_bytes()[:-30])
    swept(tmp_path, "seed: [1, 2]")
    assert len(ran) == 3 and (out / "results.csv").read_bytes() == table

    (out / "sweep.json").write_text("{")
    before = contents(out)
    with pytest.raises(InputError, match="runs that this grid lacks"):
        swept(tmp_path, "seed: 3")
    assert contents(out) == before


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ("k: [[&a " + "1 " * 5000 + "1" + ", *a" * 200 + "]]", "with its aliases"),
        ("k: " + " ".join(f"{first}-9999" for first in range(1, 999)), "up to 10,000 numbers"),
    ],
    ids=["aliases", "ranges"],
)
def test_a_short_grid_cannot_fill_the_memory(tmp_path, grid, message):
    with pytest.raises(InputError, match=message) as caught:
        swept(tmp_path, grid)
    assert len(str(caught.value)) < 500


def test_files_of_one_name_in_two_folders_stay_apart_on_the_page(tmp_path, monkeypatch):
    stand_in(monkeypatch)
    monkeypatch.chdir(tmp_path)
    for name in ("raw", "clean"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "f.csv").write_text("a,label\n")
    page = (swept(tmp_path, "data_path: [raw/f.csv, clean/f.csv]") / "report.html").read_text(
        "utf-8"
    )
    assert "data_path raw/f.csv" in page and "data_path clean/f.csv" in page


def test_the_page_gives_the_verdict_and_draws_the_strongest_probe():
    results = Results("own-data", dataset="t.csv", simulated=False, chance=0.5, headline=True)
    results.add("leak-free", "lda", PlainScore(0.9, 0.8, 0.95), note="confounded", metric="roc_auc")
    for value in (0.5, 0.875, 0.625):
        results.add("probe", "probe alone", value, metric="roc_auc")
    markup = comparison_page("own-data", results.table.assign(run="a"), {"a": "a"}, {})
    page = BeautifulSoup(markup, "html.parser").main
    assert "confounded0.900 (0.800 to 0.950)0.500" in page.table.get_text()
    bars = {each["name"]: each["x"] for each in json.loads(page.script.string)["data"]}
    assert bars["probe"] == {
        "dtype": "f4",
        "bdata": base64.b64encode(struct.pack("f", 0.875)).decode(),
    }
