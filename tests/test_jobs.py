"""Pieces of work that run in parallel, and resume."""

import os
import time
import warnings

import pytest
from sklearn import config_context, get_config
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_info, threadpool_limits

from eegbook._core.jobs import Jobs


def test_jobs_resume_without_redoing_finished_pieces(tmp_path):
    done = []

    def piece(item):
        if item == 2 and len(done) == 2:
            done.append("killed")
            raise KeyboardInterrupt
        done.append(item)
        return 10 * item

    with pytest.raises(KeyboardInterrupt):
        Jobs(1, lambda: tmp_path).map(piece, range(4))
    assert Jobs(1, lambda: tmp_path).map(piece, range(4)) == [0, 10, 20, 30]
    assert done == [0, 1, "killed", 2, 3]


def test_a_piece_may_hold_the_jobs_that_run_it(tmp_path):
    jobs = Jobs(2, lambda: tmp_path)
    assert jobs.map(lambda item: item * jobs.n_jobs, [1, 2]) == [2, 4]


@pytest.mark.slow
def test_a_worker_that_has_grown_is_replaced_without_a_warning(recwarn):
    def piece(place):
        if place in (2, 3):  # joblib looks once a second, for a rise of 300 MB
            os.kept_by_the_test = b"x" * 400_000_000
            time.sleep(1.1)
        time.sleep(0.1)
        return os.getpid()

    assert len(set(Jobs(2).map(piece, range(12)))) > 2
    assert not recwarn


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_warning_comes_back_once_with_its_class(n_jobs):
    with pytest.warns(ConvergenceWarning, match="flat") as caught:
        Jobs(n_jobs).map(lambda _: warnings.warn("flat", ConvergenceWarning, stacklevel=1), [0, 1])
    assert len(caught) == 1


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_piece_has_one_thread_and_the_callers_options(n_jobs):
    def piece(_):
        return {pool["num_threads"] for pool in threadpool_info()}, get_config()["transform_output"]

    with threadpool_limits(2), config_context(transform_output="pandas"):
        assert Jobs(n_jobs).map(piece, [0, 1]) == [({1}, "pandas")] * 2
