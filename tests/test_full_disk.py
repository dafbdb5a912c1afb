"""A full disk gives one message, and costs no earlier result."""

import errno
import itertools
import os
import shutil
from pathlib import Path

import pytest
from sweep_kit import contents, stand_in, swept

from eegbook._core.errors import RunError
from eegbook._core.folders import publish, write_files
from eegbook._core.jobs import Jobs
from eegbook.cli import main

FULL = OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def fill_disk(patch, after):
    """After this many files, each further one gets half of its bytes."""
    write, count = Path.write_bytes, itertools.count()

    def write_bytes(file, content):
        if next(count) < after:
            return write(file, content)
        write(file, content[: len(content) // 2])
        raise FULL

    patch.setattr(Path, "write_bytes", write_bytes)


def raising(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.parametrize("after", range(4))  # two files, and the manifest in its two states
def test_at_whichever_write_the_disk_fills_the_earlier_run_stays(tmp_path, monkeypatch, after):
    write_files({"results.csv": "old", "run.json": "old"}, tmp_path, "run", False, "run.json")
    before = contents(tmp_path)
    fill_disk(monkeypatch, after)
    with pytest.raises(OSError, match="disk is full.*unchanged"):
        write_files({"results.csv": "new", "run.json": "new"}, tmp_path, "run", True, "run.json")
    assert contents(tmp_path) == before


def test_the_last_site_stays(tmp_path, monkeypatch):
    for name in ("new", "site"):
        write_files({"index.html": name}, tmp_path / name, "site", False, "index.html")
    before = contents(tmp_path)
    monkeypatch.setattr(shutil, "copyfile", raising(FULL))
    with pytest.raises(OSError, match="^The disk is full"):
        publish(tmp_path / "new", tmp_path / "site", "site", True, "index.html")
    assert contents(tmp_path) == before


@pytest.mark.parametrize("error", [FULL, RunError(f"A cell failed:\nTraceback\nOSError: {FULL}")])
def test_a_sweep_stops_with_one_line_and_keeps_its_table(tmp_path, monkeypatch, capsys, error):
    stand_in(monkeypatch)
    out = swept(tmp_path, "seed: 1")
    before = contents(out)
    capsys.readouterr()
    stand_in(monkeypatch, raising(error))
    (tmp_path / "grid.yml").write_text("seed: [2, 3]")
    assert main(["sweep", "own-data", str(tmp_path / "grid.yml"), f"--out={out}", "--force"]) == 1
    _, message = capsys.readouterr().err.splitlines()
    assert message.startswith("eegbook: The disk is full") and contents(out) == before


def test_a_cache_that_fills_up_stops_nothing(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("joblib.numpy_pickle.dump", full)
    with pytest.warns(Warning, match="No space left"):
        assert Jobs(1, lambda: tmp_path).map(abs, [-1, -2, -3]) == [1, 2, 3]
    assert not list(tmp_path.rglob("output.pkl"))
