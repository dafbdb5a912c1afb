"""The own-data notebook, run in this process on the cases that change what it shows."""

import nbformat
import numpy as np
import pandas as pd
import pytest
import writers
from conftest import ROOT
from notebooks import run_notebook
from test_own_model import LEAST_WORK, audited, planted_recording, planted_table

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]


def run(**given):
    notebook = nbformat.read(ROOT / "book" / "own-data.ipynb", as_version=4)
    return run_notebook(notebook, **LEAST_WORK | given)


def test_sorted_rows_are_untestable_and_have_no_score(tmp_path, rng):
    frame = planted_table(rng, tmp_path / "t.csv").sort_values("label")
    frame.assign(who=np.arange(120) % 2).to_csv(tmp_path / "t.csv", index=False)
    given = {"data_path": tmp_path / "t.csv", "selectors": "fisher", "within": "who"}
    found = run(**given)
    assert found["report"].verdict == "untestable" and np.isnan(found["report"].score.value)
    assert found["scalp"] is None and len(found["sheets"]["predictions"]) == 120
    assert audited(**given, blocks=False).report.score.value > 0.9


def test_recordings_with_labels_from_a_table(tmp_path, rng):
    lines = ["file,label,age"]
    for subject in range(6):
        planted_recording(rng, tmp_path / "in" / f"sub{subject}.edf", classes="ab"[subject % 2 :])
        lines.append(f"sub{subject}.edf,{['ill', 'well'][subject % 2]},{rng.integers(20, 70)}")
    (tmp_path / "l.csv").write_text("\n".join(lines))
    given = {"labels": tmp_path / "l.csv", "confounds": "age", "predict": tmp_path / "in/sub0.edf"}
    found = run(data_path=tmp_path / "in", selectors="all,csp", l_freq=4, h_freq=30, **given)
    assert "age" in found["report"].probes.index
    assert set(found["sheets"]["new_predictions"]["file"]) == {"sub0.edf"}
    documents = found["documents"]
    assert "30 Hz" in documents["methods.md"].decode()
    assert documents["scalp.pdf"].startswith(b"%PDF") and b"simulated" not in documents["scalp.svg"]


def test_the_simulation_is_marked_and_its_map_peaks_where_the_effect_is():
    found = run(size="quick")
    assert found["scalp"].idxmax() in ("F3", "F4")
    for name, content in found["documents"].items():
        assert name.endswith(".pdf") or b"simulated" in content, name


def oddball(rng, file):
    """One stimulus in five is followed, from 0.3 to 0.5 s, by a wave at Pz."""
    signals = rng.normal(0, 10, (4, 100 * 102))
    events = [(1 + at, 0, "rare" if rng.random() < 0.2 else "usual") for at in range(100)]
    for onset, _, name in events:
        signals[3, 100 * onset + 30 : 100 * onset + 50] += 12 * (name == "rare")
    writers.write_edf(file, signals, 100, ["C3", "Cz", "C4", "Pz"], events)


@pytest.mark.parametrize(
    "given", [{"selectors": "waveform"}, {"selectors": "xdawn"}, {"over_time": True}]
)
def test_an_evoked_wave_is_found(tmp_path, rng, given):
    for number in range(3):
        oddball(rng, tmp_path / f"sub-01_run-{number}.edf")
    given = given | {"cv": "leave-one-group-out", "scoring": "roc_auc", "permutations": 19}
    found = run(data_path=tmp_path, tmin=-0.2, tmax=0.7, **given)
    report = found["report"]
    assert report.verdict == "above chance" and report.predictions["fold"].nunique() == 3
    assert found["chosen"].empty and "AUC" in found["documents"]["methods.md"].decode()
    if "over_time" in given:
        times = report.over_time.query("p_value <= 0.05")["time"]
        assert 0.25 < times.min() < times.max() < 0.55 and report.pattern.abs().idxmax() == "Pz"
    else:
        assert report.score.value > 0.9


def test_a_number_as_the_target(tmp_path, rng):
    frame = planted_table(rng, tmp_path / "t.csv", effect=0)
    frame["label"] = (40 + 10 * frame["C3_alpha"] + rng.normal(0, 3, len(frame))).round(1)
    frame.to_csv(tmp_path / "t.csv", index=False, sep=";", decimal=",")
    found = run(data_path=tmp_path / "t.csv", predict=tmp_path / "t.csv", permutations=0)
    assert found["report"].verdict == "above chance" and found["report"].score.value > 0.85
    assert np.corrcoef(found["sheets"]["new_predictions"]["predicted"], frame["label"])[0, 1] > 0.9


@pytest.mark.parametrize("given", [{}, {"group": "day"}, {"stimuli": "subject"}])
def test_a_table_is_never_split_through_its_people(tmp_path, rng, given):
    person = np.arange(24).repeat(6)
    frame = pd.DataFrame(rng.normal(size=(24, 20))[person] + rng.normal(0, 0.2, (144, 20)))
    frame = frame.add_prefix("x").assign(subject=person, label=rng.permutation(24)[person] % 2)
    frame.assign(day=np.arange(144) % 3).to_csv(tmp_path / "t.csv", index=False)
    report = run(data_path=tmp_path / "t.csv", classifiers="svm", permutations=0, **given)["report"]
    assert report.predictions.groupby(person)["fold"].nunique().max() == 1
    assert report.verdict == "not shown"


def test_a_model_of_the_signals_lists_no_features_and_lda_is_called_diagonal(tmp_path, rng):
    for subject in (1, 2):
        planted_recording(rng, tmp_path / f"sub{subject}.edf")
    assert run(data_path=tmp_path, selectors="csp")["chosen"].empty
    assert "diagonal" in run(data_path=tmp_path)["documents"]["methods.md"].decode()
