import importlib.util
import re

import mne
import numpy as np
import pandas as pd
import pytest
from conftest import REAL_DATA, ROOT

from eegbook.datasets import load


@pytest.mark.slow
def test_the_first_example_runs_and_finds_what_the_readme_says(real, monkeypatch, tmp_path):
    real("eegmmidb")
    monkeypatch.setenv("EEGBOOK_DATA", str(REAL_DATA))
    monkeypatch.chdir(tmp_path)
    code = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[1]
    names = {}
    exec(code, names)
    report = names["report"]
    assert report.verdict == "above chance" and report.score.value > 0.85
    assert report.probes.loc["the eyes", ["above_chance", "goes_beyond"]].all()
    assert (tmp_path / "my-audit" / "report.html").is_file()


@pytest.mark.slow
def test_every_example_of_the_audit_page_runs(monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "book" / "audit.md").read_text("utf-8")
    first, *others = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    names = {}
    exec(first, names)
    assert names["report"].score.value > 0.7 and names["report"].verdict == "confounded"

    # The page leaves the reader's own epochs to them. The test of Dask has a cluster of its own.
    trials = load("simulated-motor", subjects=1, task="left-right")
    info = mne.create_info(list(trials.channels[:8]), trials.sfreq, "eeg")
    events = np.column_stack([np.arange(len(trials.labels))] * 2 + [1 + (trials.labels == "left")])
    runs = pd.DataFrame({"run": trials.groups})
    names["epochs"] = mne.EpochsArray(trials.signals[:, :8], info, events, metadata=runs)
    can_train = importlib.util.find_spec("skorch") and (REAL_DATA / "eegmmidb").is_dir()
    monkeypatch.setenv("EEGBOOK_DATA", str(REAL_DATA))
    for code in others:
        if "dask" not in code and ("skorch" not in code or can_train):
            exec(code.replace("n_jobs=-1", "test='forward'"), names)
    assert list(names["report"].over_time.query("p_value <= 0.05")["time"]) == pytest.approx([0.3])
    assert capsys.readouterr().out.count("Verdict:") == 2 + bool(can_train)
