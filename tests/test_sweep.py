import json
import subprocess
import sys
import time

import pandas as pd
import pytest
from distributed import Client

from eegbook import InputError
from eegbook.running._sweep import Job, _attempt, plan

SMALL = "size: quick\npermutations: 2\nselectors: mrmr\nclassifiers: lda\n"


def planned(tmp_path, content, study="mi-extraction"):
    (tmp_path / "g.yml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return list(plan(study, tmp_path / "g.yml").values())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_grid_is_every_combination(tmp_path, encoding):
    text = "seed: [1, 010]\r\nsubjects:\r\n\t- [1, 2]\r\n\t- 3-4\r\nremove_blinks: no\r\n"
    runs = planned(tmp_path, text.encode(encoding))
    assert [(run["seed"], run["subjects"], run["remove_blinks"]) for run in runs] == [
        (seed, subjects, False) for seed in (1, 10) for subjects in ([1, 2], [3, 4])
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "names no parameter"),
        ("sed: [1]", "Did you mean 'seed'"),
        ("seed: [1, 2", "(?s)not valid YAML.*line 1"),
        ("seed: 1\nseed: 2", "names seed twice"),
        ("seed: []", "no value"),
        ("seed:", "no value"),
        ("seed: 1, 2", "whole number"),
        (f"seed: {[*range(200)]}\nn_jobs: {[*range(1, 200)]}", "limit is 10,000"),
    ],
    ids=range(8),
)
def test_a_bad_grid_names_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        planned(tmp_path, text)


def wait_for(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.1)
    raise TimeoutError


def start(*words, **options):
    return subprocess.Popen([sys.executable, "-m", *map(str, words)], **options)


@pytest.fixture(scope="module")
def local(eegbook, tmp_path_factory):
    """A local sweep that was killed after its first run, and resumed."""
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "g.yml").write_text(f"{SMALL}seed: [0, 1, 2]\n")
    words = ["sweep", "own-data", folder / "g.yml", "--out", folder / "out"]
    with start("eegbook", *words, "--jobs", 1) as killed:
        wait_for(lambda: list(folder.glob("out/runs/*/run.json")))
        killed.kill()
    (first,) = folder.glob("out/runs/*/run.json")
    stamp = first.stat().st_mtime_ns
    assert "1 already finished" in eegbook(*words).stderr and first.stat().st_mtime_ns == stamp
    return folder


@pytest.mark.slow
def test_a_sweep_gathers_its_runs_and_keeps_them_from_another_grid(local, eegbook, tmp_path):
    results = pd.read_csv(local / "out/results.csv")
    assert set(results["seed"]) == {0, 1, 2} and results["run"].nunique() == 3
    assert "seed 2 (simulated)" in (local / "out/report.html").read_text("utf-8")
    (tmp_path / "g.yml").write_text(SMALL)
    refused = eegbook("sweep", "own-data", tmp_path / "g.yml", "--out", local / "out", status=2)
    assert "--force" in refused.stderr


@pytest.mark.slow
def test_a_failed_run_loses_no_other_and_changed_data_is_noticed(eegbook, tmp_path, rng):
    table = pd.DataFrame({"a": rng.normal(size=20), "y": [0, 1] * 10})
    table.to_csv(tmp_path / "t.csv", index=False)
    (tmp_path / "g.yml").write_text(f"{SMALL}data_path: t.csv\nlabel: [y, z]\n")
    words = ["sweep", "own-data", "g.yml", "--out", "out"]
    assert "1 of 2 runs failed" in eegbook(*words, status=1, cwd=tmp_path).stderr
    assert set(pd.read_csv(tmp_path / "out/results.csv")["label"]) == {"y"}
    assert "Unknown label column" in (tmp_path / "out/report.html").read_text("utf-8")
    table[::-1].to_csv(tmp_path / "t.csv", index=False)
    assert "have changed" in eegbook(*words, status=2, cwd=tmp_path).stderr


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_results(local, tmp_path):
    file, private = tmp_path / "scheduler.json", ["--host", "127.0.0.1", "--no-dashboard"]
    options = [*private, "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
    processes = [start("dask", "scheduler", "--port", 0, *options)]
    try:
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for name in ("doomed", "spared"):
            worker = ["--name", name, "--no-nanny", "--nthreads", 1]
            processes.append(start("dask", "worker", *options, *worker, cwd=tmp_path))
        with Client(address) as client:
            client.wait_for_workers(2, timeout=60)
            words = ["own-data", local / "g.yml", "--out", tmp_path / "out", "--scheduler", address]
            processes.append(start("eegbook", "sweep", *words))
            wait_for(lambda: all(client.processing().values()))
            time.sleep(3)
            processes[1].kill()
        assert processes[-1].wait(300) == 0
    finally:
        for process in reversed(processes):
            process.kill()
            process.wait()
    assert (tmp_path / "out/results.csv").read_text() == (local / "out/results.csv").read_text()


def test_a_worker_without_the_clients_data_does_not_simulate():
    job = Job("mi-extraction", "a", {"size": "quick"}, "")
    assert "lacks the data" in _attempt(job, may_simulate=False)
