"""A long step shows how far it has come, in the terminal and not in a report."""

import time

from nbformat.v4 import new_code_cell, new_notebook

from eegbook._core import jobs
from eegbook.running import execute, shown_outputs

SLOW = """
import time
from eegbook._core import jobs
jobs._QUIET_SECONDS = 0.01
jobs.Jobs().map(time.sleep, [2.1, 0])
print("A result")
"""


def test_a_quick_step_is_silent(capsys):
    jobs.Jobs().map(time.sleep, [0] * 20)
    assert capsys.readouterr() == ("", "")


def test_work_inside_a_step_has_no_bar_of_its_own(capsys, monkeypatch):
    monkeypatch.setattr(jobs, "_QUIET_SECONDS", 0)
    with jobs.progress_bar("Outer", 2):
        jobs.Jobs().map(time.sleep, [0, 0])
    said = capsys.readouterr().err
    assert "Outer" in said and "This step" not in said


def test_a_run_shows_its_progress_and_its_report_does_not(capfd):
    notebook = new_notebook(cells=[new_code_cell(SLOW)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "", "language": "python"}
    cell = execute(notebook, {}, "toy").cells[-1]
    said = capfd.readouterr().err
    assert "This step:  50%" in said and "A result" not in said
    assert [output.text for output in shown_outputs(cell)] == ["A result\n"]
