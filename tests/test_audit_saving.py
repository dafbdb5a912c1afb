"""The report as a page, as figures and as a folder."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from audit_kit import NAMES, NOISE, RUNS, X, Y, quick, trial_model

from eegbook import InputError, audit
from eegbook.classifiers import DiagonalLDA
from eegbook.reading import Recordings

TEXTS = {"report.html", "results.csv", "predictions.csv", "methods.md"}
FIGURES = {
    f"{name}.{kind}" for name in ("scores", "confusion", "groups") for kind in ("svg", "pdf")
}
ODD = np.array(["<script>alert(1)</script>", "=SUM(A1)", r"$\x$ *a* | b"])


def _files(folder):
    return {file.name for file in folder.iterdir() if not file.name.startswith(".")}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Simulated recordings, whose classes, groups and confound have odd names."""
    trials = X[:, :, None] + np.random.default_rng(0).normal(size=(60, 4, 8))
    labels = ODD[np.where(np.arange(60) % 4 == 0, 2, Y)]
    data = Recordings(trials, labels, np.ones(60), ODD[RUNS], 32, list("abcd"), simulated=True)
    report = quick(data, None, trial_model(), groups="group", confounds={ODD[0]: labels})
    folder = tmp_path_factory.mktemp("saved") / "new" / "audit"
    report.save(folder)
    return report, folder


@pytest.mark.slow
def test_the_folder_holds_the_reports_numbers(saved):
    report, folder = saved
    assert _files(folder) == TEXTS | FIGURES
    assert (folder / "scores.pdf").read_bytes().startswith(b"%PDF")
    results = pd.read_csv(folder / "results.csv")
    top = results.query("headline and protocol == 'leak-free'")
    assert list(top["value"]) == pytest.approx([report.score.value], abs=1e-4)
    assert list(pd.read_csv(folder / "predictions.csv")["fold"]) == list(report.predictions["fold"])
    assert "3 folds that kept each of the 3 groups whole" in (folder / "methods.md").read_text()


@pytest.mark.slow
def test_odd_labels_stay_text(saved):
    _, folder = saved
    page = (folder / "report.html").read_text("utf-8")
    assert "<script>alert" not in page and "&lt;script&gt;alert" in page
    assert r"$\x$ *a* | b" in page
    assert "<script>" not in (folder / "methods.md").read_text("utf-8").replace(r"\<", "")
    for name in ("results.csv", "predictions.csv"):
        cells = pd.read_csv(folder / name, header=None, dtype=str).fillna("").to_numpy().ravel()
        assert "'=SUM(A1)" in cells and not any(cell.startswith("=") for cell in cells)
    for name in ("confusion.svg", "groups.svg"):
        picture = (folder / name).read_text("utf-8")
        assert "<script>" not in picture and r"$\x$ *a* | b" in picture


@pytest.mark.slow
def test_simulated_data_are_marked_in_every_file(saved):
    report, folder = saved
    assert "simulated" in repr(report)
    for name in ["report.html", "methods.md", "scores.svg", "confusion.svg", "groups.svg"]:
        assert "simulated" in (folder / name).read_text("utf-8"), name
    for name in ("results.csv", "predictions.csv"):
        assert pd.read_csv(folder / name)["simulated"].all()


def test_a_report_without_a_score_is_shown_and_saved_and_replaced_only_by_force(tmp_path):
    report = quick(y=NAMES, groups=Y)
    page = report._repr_html_()
    assert "untestable" in page and "<img" not in page and "nan" not in page
    (tmp_path / "notes.txt").write_text("mine")
    report.save(str(tmp_path))
    with pytest.raises(InputError, match="force=True"):
        report.save(tmp_path)
    quick(y=Y, groups=Y).save(tmp_path, force=True)
    assert _files(tmp_path) == TEXTS | {"notes.txt"}
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert set(pd.read_csv(tmp_path / "predictions.csv")["label"]) == {0, 1}
    assert "simulated" not in (tmp_path / "methods.md").read_text()


def test_somebody_elses_file_is_never_replaced(tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(InputError, match="results.csv, which eegbook did not write"):
        quick(groups=Y).save(tmp_path, force=True)
    assert _files(tmp_path) == {"results.csv"} and (tmp_path / "results.csv").read_text() == "mine"


def test_long_names_of_groups_do_not_overlap():
    names = [f"subject {i % 12:02}, imagined movement, second session" for i in range(60)]
    figure = quick(groups=names).figures()["groups"]
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_yticklabels()]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 12


def test_a_notebook_shows_the_verdict_one_figure_and_the_tables():
    person = np.arange(60) // 10
    page = quick(NOISE, person % 2, groups=person)._repr_html_()
    assert "Verdict: untestable" in page
    assert (page.count("<img"), page.count("<table")) == (1, 2)


@pytest.mark.slow
def test_the_books_tooling_is_never_imported(tmp_path):
    script = """
import sys
sys.modules["ipywidgets"] = None  # where it is installed, seaborn imports it, and with it IPython
from eegbook import audit
from eegbook.classifiers import DiagonalLDA
rows = range(12)
report = audit(DiagonalLDA(), [[i % 5] for i in rows], [i % 2 for i in rows],
               groups=[i // 2 % 2 for i in rows], blocks=[i // 2 + 6 * (i % 2) for i in rows],
               permutations=1)
report.save(sys.argv[1])
print(*sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    tooling = {"sphinx", "papermill", "nbformat", "IPython", "jupyter_book", "nbconvert"}
    assert not tooling & set(done.stdout.split())
    assert _files(tmp_path) == TEXTS | FIGURES


def test_names_in_any_script_and_long_ones_are_told_apart_in_the_figures(tmp_path, rng):
    names = ["甲", "乙", "मीना", "a" * 90 + "first", "a" * 90 + "second"]
    groups = np.repeat(names, 12)
    report = audit(
        DiagonalLDA(), rng.normal(size=(60, 2)), np.tile([0, 1], 30), groups=groups, permutations=1
    )
    report.save(tmp_path)
    drawn = re.findall(r">([^<]+)</text>", (tmp_path / "groups.svg").read_text("utf-8"))
    assert all(any(text.endswith(name[-5:]) for text in drawn) for name in names)
