"""The estimate of a long run, on a clock that only the pieces move."""

from types import SimpleNamespace

import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output
from waiting import soon

from eegbook._core.jobs import Jobs
from eegbook._core.progress import OPENING, Progress
from eegbook.running import execute, shown_outputs


@pytest.fixture
def clock(monkeypatch):
    def wait(seconds):
        clock.now += seconds

    clock = SimpleNamespace(now=1000.0, wait=wait)
    monkeypatch.setattr("eegbook._core.progress.monotonic", lambda: clock.now)
    monkeypatch.setattr("eegbook._core.progress._SECONDS_BETWEEN_LOOKS", 3600)
    return clock


def estimates(capsys):
    lines = capsys.readouterr().out.splitlines()
    return [line.split("About ")[1].split(" more")[0] for line in lines if "About" in line]


@pytest.mark.parametrize(("seconds", "first"), [(5, "45 s"), (60, "9 min"), (3600, "9.0 h")])
def test_the_first_piece_gives_an_estimate(clock, tmp_path, capsys, seconds, first):
    Jobs(1, lambda: tmp_path).map(clock.wait, [seconds] * 10)
    assert estimates(capsys)[0] == first


def test_it_follows_pieces_that_get_slower(clock, tmp_path, capsys):
    Jobs(1, lambda: tmp_path).map(clock.wait, [60, 540, 600, 600])
    assert estimates(capsys) == ["3 min", "10 min", "7 min"]


def test_each_step_is_timed_afresh_and_the_line_says_what_it_covers(clock, tmp_path, capsys):
    stores = iter([tmp_path / "first", tmp_path / "second"])
    jobs = Jobs(1, lambda: next(stores))
    jobs.map(clock.wait, [600])
    jobs.map(clock.wait, [60, 60, 60])
    assert capsys.readouterr().out.splitlines()[:2] == [
        "1 of 1 pieces of step 1 are done, 10 min into the run.",
        "1 of 3 pieces of step 2 are done, 11 min into the run. "
        "About 2 min more for this step, not counting later ones.",
    ]


def test_resumed_pieces_do_not_pass_for_quick_ones(clock, tmp_path, capsys):
    Jobs(1, lambda: tmp_path).map(clock.wait, [120] * 6)
    for lost in (1, 4, 5):
        (tmp_path / f"{lost}.pickle").unlink()
    capsys.readouterr()
    Jobs(1, lambda: tmp_path).map(clock.wait, [120] * 6)
    assert estimates(capsys) == ["4 min", "2 min"]


def test_workers_share_the_pieces(clock, capsys):
    progress = Progress()
    with progress.step(dict.fromkeys(range(10), 1), workers=4):
        for finished_together in (range(4), range(4, 8)):
            clock.wait(300)
            for place in finished_together:
                progress.piece_done(place)
    assert estimates(capsys) == ["10 min", "5 min"]


def test_pieces_count_by_their_sizes(clock, tmp_path, capsys):
    Jobs(1, lambda: tmp_path).map(clock.wait, [60, 1200, 60], size=lambda seconds: seconds / 7)
    assert estimates(capsys) == ["21 min", "60 s"]


def test_one_large_piece_is_not_shared_among_the_workers(clock, capsys):
    progress = Progress()
    with progress.step({0: 20, 1: 1, 2: 1, 3: 1}, workers=2):
        clock.wait(60)
        progress.piece_done(1)
    assert estimates(capsys) == ["19 min"]


def test_a_late_piece_raises_the_estimate_while_it_runs(clock, capsys):
    progress = Progress()
    with progress.step({0: 1, 1: 1, 2: 1}, workers=1):
        clock.wait(120)
        progress.piece_done(0)
        clock.wait(600)
        progress.look()
    # It is 8 minutes late, and the last piece is expected to take the mean of 2 and 10.
    assert estimates(capsys) == ["4 min", "14 min"]


def test_no_time_is_promised_for_a_last_piece_that_is_late(clock, capsys):
    progress = Progress()
    with progress.step({0: 1, 1: 1}, workers=1):
        clock.wait(120)
        progress.piece_done(0)
        clock.wait(122)
        progress.look()
    first, second = capsys.readouterr().out.splitlines()
    assert "About 2 min more" in first and second.endswith("so its time is unknown.")


def test_a_long_first_piece_is_reported_before_it_ends(clock, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("eegbook._core.progress._SECONDS_BETWEEN_LOOKS", 0.01)
    heard = []

    def hear():
        heard.extend(capsys.readouterr().out.splitlines())
        return heard

    def piece(is_first):
        if is_first:
            clock.wait(300)
            assert soon(hear, 30)

    Jobs(1, lambda: tmp_path).map(piece, [True, False, False])
    assert heard == [
        "0 of 3 pieces of step 1 are done, 5 min into the run. "
        "Probably over 15 min more for this step, not counting later ones."
    ]


def test_a_piece_may_overtake_one_that_started_earlier(clock, capsys):
    progress = Progress()
    with progress.step({0: 1, 1: 1, 2: 1}, workers=2):
        for place in (2, 0, 1):
            clock.wait(60)
            progress.piece_done(place)
    assert capsys.readouterr().out.endswith(
        "3 of 3 pieces of step 1 are done, 3 min into the run.\n"
    )


def test_a_run_at_size_paper_repeats_its_progress_and_nothing_else(capfd):
    code = "print('3 of 4 pieces of step 1 are done.\\nA result')"
    notebook = new_notebook(cells=[new_code_cell(code)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "", "language": "python"}
    execute(notebook, {"size": "paper"}, "toy")
    said = capfd.readouterr().err
    assert "3 of 4 pieces" in said and "A result" not in said


def test_many_pieces_make_few_lines_and_a_short_run_makes_none(clock, tmp_path, capsys):
    Jobs(1, lambda: tmp_path / "short").map(clock.wait, [1] * 20)
    Jobs(1).map(clock.wait, [600] * 3)  # not at size paper
    assert not capsys.readouterr().out
    Jobs(1, lambda: tmp_path / "long").map(clock.wait, [1] * 100)
    assert estimates(capsys) == ["2 min", "69 s", "39 s", "9 s"]


def test_reports_leave_it_out(clock, tmp_path, capsys):
    Jobs(1, lambda: tmp_path).map(clock.wait, [60, 60])
    lines = [OPENING, *capsys.readouterr().out.splitlines(), "A result"]
    cell = new_code_cell(outputs=[new_output("stream", text=line) for line in lines])
    assert [output.text for output in shown_outputs(cell)] == ["A result"]


def test_a_slow_first_piece_does_not_hide_those_that_are_done(tmp_path, monkeypatch):
    counted = tmp_path / "counted"
    monkeypatch.setattr(Progress, "piece_done", lambda *_: counted.touch())

    def piece(item):
        if item == "slow" and not soon(counted.exists, 30):
            return "waited in vain"
        return item

    assert Jobs(2, lambda: tmp_path / "store").map(piece, ["slow", "quick"]) == ["slow", "quick"]
