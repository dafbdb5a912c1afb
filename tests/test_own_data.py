import re

import numpy as np
import pandas as pd
import pytest

from eegbook.running import read_run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def run(eegbook, tmp_path, frame, *more):
    frame.to_csv(tmp_path / "t.csv", index=False)
    words = ["-p", "data_path", tmp_path / "t.csv", "-p", "size", "quick", "-p", "permutations", 3]
    words += ["-p", "n_jobs", 1]
    done = eegbook("run", "own-data", *words, *more, "--out", tmp_path / "out")
    top = read_run(tmp_path / "out")[1].query("headline")
    return done.stdout, top, (tmp_path / "out/report.html").read_text("utf-8")


@pytest.mark.slow
def test_noise_scores_only_by_leaking(eegbook, tmp_path, rng):
    frame = pd.DataFrame(rng.normal(size=(60, 5000))).add_prefix("x").copy()
    said, top, report = run(eegbook, tmp_path, frame.assign(label=np.arange(60) % 2))
    scores = top.set_index("protocol")["value"]
    assert 0.3 < scores["leak-free"] < 0.7 and scores["leaky"] > 0.8
    assert "Assumes: Every row is independent" in said and "Use at least 19 permutations" in report


@pytest.mark.slow
def test_a_subject_leak_is_named_and_odd_names_stay_text(eegbook, tmp_path, rng):
    subject = np.repeat(range(30), 8)
    values = rng.normal(size=(30, 40))[subject] + rng.normal(0, 0.2, (240, 40))
    values[3, 5] = np.nan
    names = [f"{['=SUM(A1)', '<script>alert(1)</script>', '$x$'][i % 3]}{i}" for i in range(40)]
    frame = pd.DataFrame(values, columns=names).assign(who=subject)
    frame["label"] = np.where(subject % 2, "<script>alert(2)</script>", "$y$")
    said, top, report = run(eegbook, tmp_path, frame, "-p", "group", "who")
    assert re.search(r"inflated by [^.]*splitting a group", report)
    assert said.splitlines()[-1].startswith("Verdict: untestable")
    assert report.index("Verdict") < report.index("This assumes") < report.index("to be imputed")
    assert "Audit of t.csv" in report and "## Run it" not in report and "<code" not in report
    scores = top.set_index("setting")["value"]
    assert scores["splitting a group"] == scores.max() > 0.9
    assert "<script>alert" not in report and "&lt;script&gt;alert(2)" in report
    chosen = pd.read_csv(tmp_path / "out/chosen_features.csv")["feature"]
    assert not chosen.str.startswith("=").any() and set(chosen.str.lstrip("'")) <= set(names)

    rebuilt = {}
    exec(said[said.index("\nfrom ") : said.index("model.fit(X, y)") + 15], rebuilt)
    assert set(rebuilt["model"].predict(rebuilt["X"])) == set(frame["label"])
