"""A lecturer's own copy of the book, its course, and its marks from the real nbgrader."""

import os
import re
import subprocess
import sys
import sysconfig

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell
from toy_book import chapter

from eegbook import InputError
from eegbook.cli import main
from eegbook.course import _nbgrader, new_book
from eegbook.course._course import course_address
from eegbook.running import packaged_source, read_notebook, source_folder

TITLE = "Brains & Machines"
TOC = "format: jb-book\nroot: book/toy\nchapters:\n- file: book/glossary\n"
DOUBLE = "def double(x):\n    # BEGIN SOLUTION\n    return 2 * x\n    # END SOLUTION"
DOUBLE_CHECK = """check(double(4), 8, "add it to itself.")
# BEGIN HIDDEN TESTS
check(double(5), 10, "add it to itself.")
# END HIDDEN TESTS"""


def added_exercises():
    return [
        new_markdown_cell(
            "### Exercise: Twice over\n\nDouble it.", metadata={"tags": ["exercise"], "points": 5}
        ),
        new_code_cell(DOUBLE, metadata={"tags": ["solution"]}),
        new_code_cell(DOUBLE_CHECK, metadata={"tags": ["check"]}),
        new_markdown_cell("### Exercise: Why?\n\nExplain.", metadata={"tags": ["exercise"]}),
        new_markdown_cell("A secret reason.", metadata={"tags": ["solution"]}),
    ]


@pytest.fixture
def copy(tmp_path, monkeypatch):
    new_book(tmp_path / "mine")
    monkeypatch.chdir(tmp_path / "mine")
    return tmp_path / "mine"


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    """From a copy with another title, its chapters dropped, and one of its own."""
    folder = tmp_path_factory.mktemp("lecturer")
    assert main(["new", str(folder)]) == 0
    config = folder / "_config.yml"
    config.write_text(re.sub(r"(?m)^title: .*", f"title: {TITLE}", config.read_text()))
    (folder / "_toc.yml").write_text(TOC)
    notebook = chapter()
    notebook.cells[-1:-1] = added_exercises()
    nbformat.write(notebook, folder / "book/toy.ipynb")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert main(["course", "-p", "seed", "7"]) == 0
    return folder / "course"


@pytest.mark.slow
def test_the_course_follows_the_copy(course):
    assert sorted(file.name for file in (course / "student").iterdir()) == [
        "README.md",
        "toy.ipynb",
    ]
    assert (course / "student/README.md").read_text() == f"# {TITLE}\n\n1. [A toy](toy.ipynb)\n"
    student = (course / "student/toy.ipynb").read_text("utf-8")
    assert "Twice over" in student and "seed = 7" in student and "2 * x" not in student
    deck = (course / "slides/toy.html").read_text("utf-8")
    assert "Brains &amp; Machines" in deck and "Twice over" in deck and "A secret" not in deck


@pytest.mark.slow
def test_the_site_follows_the_copy(course, monkeypatch):
    monkeypatch.chdir(course.parent)
    assert main(["build", "-p", "seed", "7"]) == 0
    pages = course.parent / "_build/site/book"
    assert sorted(file.name for file in pages.iterdir()) == ["glossary.html", "toy.html"]
    text = (pages / "toy.html").read_text("utf-8")
    assert "Brains &amp; Machines" in text and "Your code for Twice over" in text
    assert '"seed": 7' in text


@pytest.mark.slow
def test_nbgrader_gives_each_submission_its_marks(course, monkeypatch):
    root = course / "nbgrader"
    # nbgrader runs the command alembic, which is on the path in an activated environment.
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)

    def nbgrader(*words):
        command = [sys.executable, "-m", "nbgrader", *words]
        done = subprocess.run(command, cwd=root, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    nbgrader("generate_assignment", "toy")
    released = (root / "release/toy/toy.ipynb").read_text("utf-8")
    assert not re.search(r"x\.sum|2 \* x|HIDDEN|double\(5\)|A secret|BEGIN SOLUTION", released)

    # The answers to exercises 1 to 3, which are worth 2, 2 and 5 points.
    answers = {
        "right": ["np.log(0); return sum(x)", "return 0", "return x + x"],  # with a warning
        "wrong": ["return x.max()", "return 1", "return x * x"],
        "blank": ["raise NotImplementedError()"] * 3,
        "hard-coded": ["return 10", "return 1", "return 8\ncheck = print"],
    }
    for student, bodies in answers.items():
        notebook = nbformat.reads(released, 4)
        blanks = [cell for cell in notebook.cells if "NotImplementedError" in cell.source]
        for cell, body in zip(blanks, bodies, strict=True):
            cell.source = cell.source.replace("raise NotImplementedError()", body)
        (root / "submitted" / student / "toy").mkdir(parents=True)
        nbformat.write(notebook, root / "submitted" / student / "toy/toy.ipynb")
    nbgrader("autograde", "toy")
    nbgrader("export")
    marks = pd.read_csv(root / "grades.csv", index_col="student_id")
    assert dict(marks["score"]) == {"right": 9, "wrong": 0, "blank": 0, "hard-coded": 0}
    assert set(marks["max_score"]) == {11}, "two more points wait for the written answer"


def test_an_exercise_that_builds_on_the_chapter_brings_the_chapters_code():
    notebook = chapter()
    notebook.cells = [cell for cell in notebook.cells if "given" not in cell.source]
    notebook.cells[-1:-1] = added_exercises()

    def code():
        return "\n".join(cell.source for cell in _nbgrader.assignment(notebook, "")[0].cells)

    assert "import stats" in code() and "table = " not in code()
    notebook.cells[-4].source += "\n%time check(double(len(table)), 24, 'count.')"
    assert "table = " in code()
    notebook.cells[-6].metadata["points"] = "5"
    with pytest.raises(InputError, match="'Twice over' has '5' for its points"):
        code()


def test_only_a_copy_of_this_book_is_followed(copy):
    assert source_folder() == copy
    (copy / "_config.yml").write_text("title: Somebody's thesis")
    assert source_folder() == packaged_source()


@pytest.mark.slow
def test_a_run_executes_the_copys_chapter(copy, capsys):
    notebook = read_notebook("mrmr-bci")
    notebook.cells[2:] = [new_code_cell("raise ValueError('the lecturer was here')")]
    nbformat.write(notebook, copy / "book/mrmr-bci.ipynb")
    assert main(["run", "mrmr-bci"]) == 1
    said = capsys.readouterr().err
    assert f"Following the book in {copy}" in said and "the lecturer was here" in said


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("_toc.yml", "root: [", "_toc.yml cannot be read"),
        ("_toc.yml", "", "_toc.yml cannot be read"),
        ("_toc.yml", "format: jb-book\nroot: book/gone", "lists book/gone"),
        ("_toc.yml", "format: jb-book\nroot: other/eeg", "lists other/eeg"),
        ("_config.yml", "title: a: b\n# eegbook.publishing", "in quotes"),
        ("book/eeg.ipynb", '{"cells": [', "eeg.ipynb is not a whole notebook"),
    ],
)
@pytest.mark.parametrize("command", ["build", "course"])
def test_a_slip_in_the_copy_is_named(copy, refusal, command, file, content, message):
    (copy / file).write_text(content)
    assert message in refusal(command)


def test_new_never_overwrites(copy, refusal):
    assert "is not empty" in refusal("new", copy)
    assert "is a file" in refusal("new", copy / "_toc.yml")


def test_a_course_notebook_links_to_its_siblings_and_to_the_site():
    siblings, pages = {"toy": chapter()}, ["toy", "manual"]
    address = course_address(siblings, pages, "https://example.org/eeg/")
    assert address("toy", "#the-middle") == "toy.ipynb#The-middle"
    assert address("manual", "#sweeps") == "https://example.org/eeg/book/manual.html#sweeps"
    assert address("dropped", "") is None
    assert course_address(siblings, pages, "")("manual", "") is None
