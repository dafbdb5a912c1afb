"""The audit, from the call to the verdict."""

import warnings
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier, is_regressor
from sklearn.utils import _safe_indexing

from eegbook._core.errors import InputError
from eegbook._core.jobs import Jobs, one_thread
from eegbook._core.steps import fitted_copy, parts
from eegbook._core.validation import check_count
from eegbook.auditing._cautions import cautions
from eegbook.auditing._confounds import check_confounds
from eegbook.auditing._data import Data, read_data
from eegbook.auditing._design import Design, designs_of
from eegbook.auditing._evidence import Evidence
from eegbook.auditing._findings import is_above_chance
from eegbook.auditing._leaks import calibrates, each_candidate, measure_leaks
from eegbook.auditing._probes import run_probes
from eegbook.auditing._report import Report
from eegbook.auditing._testing import ALPHA, Tester, running_the_estimator
from eegbook.evaluation import with_groups


def audit(
    estimator: Any,
    X: Any,
    y: Any = None,
    *,
    groups: Any = None,
    blocks: Any = None,
    within: Any = None,
    confounds: Any = None,
    sfreq: float | None = None,
    channels: Any = None,
    tmin: float = 0.0,
    permutations: int = 999,
    seed: int = 0,
    n_jobs: int | Jobs = 1,
) -> Report:
    """Find out whether a classifier's score is real, and what leaks and confounds would add.

    With ``Epochs`` or a DataFrame, each of ``y``, ``groups``, ``blocks``, ``within`` and
    ``confounds`` may name one or more columns, which are then not features. With ``Recordings``
    they may be ``"subject"`` or ``"group"``.

    Parameters
    ----------
    estimator : classifier, pipeline or search
        Put every fitted step in it. Inner folds keep the groups whole too.
    X : table, array (trials, channels, samples), Recordings or mne.Epochs
        Eye, trigger and bad channels never reach the estimator.
    y : array, optional
        The classes. ``Epochs`` and ``Recordings`` have their own.
    groups : array, optional
        What a fold must keep whole: the person for a claim about new people, or the run or day
        for a claim about one person.
    blocks : array or False, optional
        Rows that share a label because of how they were recorded, such as the windows of one
        film. By default, each unbroken stretch of one label within a group or a ``within``; with
        neither, each row. False says that the rows are independent trials, however they are sorted.
    within : array, optional
        Fit a separate model for each of these, usually the person.
    confounds : table, optional
        Things that should not explain the label, such as site, date, age or run.
    sfreq, channels, tmin : optional
        For the probes of an array: its rate in Hz, its channels' names, and the time of its first
        sample in seconds from the cue.
    permutations : int
        The most that a test makes. It stops sooner once significance is out of reach.
    seed : int
        Seeds the folds, the permutations, and any step whose ``random_state`` is None.
    n_jobs : int
        The cores to use, or -1 for all. The report is the same for any number.

    Returns
    -------
    Report
    """
    _check_estimator(estimator)
    check_count("permutations", permutations)
    check_count("seed", seed, least=0)
    estimator = _seeded(estimator, seed)
    jobs = n_jobs if isinstance(n_jobs, Jobs) else Jobs(n_jobs)
    arguments = {
        "y": y,
        "groups": groups,
        "blocks": blocks,
        "within": within,
        "confounds": confounds,
    }

    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught, one_thread():
        warnings.simplefilter("always", UserWarning)
        data = read_data(X, arguments, sfreq, channels, tmin, notes)
        designs = designs_of(data, seed, notes)
        evidence = Evidence(estimator, data, designs, permutations, seed)
        if designs:
            notes += cautions(data, designs)
            _gather(evidence, Tester(designs, permutations, seed, jobs), notes)
        fitted = _fit_to_all(estimator, data, designs)
    for warning in caught:
        if not issubclass(warning.category, DeprecationWarning):  # which says nothing of the data
            notes.append(str(warning.message))
    return Report(evidence, _verdict(evidence), list(dict.fromkeys(notes)), fitted)


def _check_estimator(estimator: Any) -> None:
    if isinstance(estimator, type) or not hasattr(estimator, "get_params"):
        raise InputError(
            f"The estimator is {estimator!r:.60}. Give a scikit-learn classifier or pipeline, such "
            "as LogisticRegression(), as the first argument."
        )
    if not hasattr(estimator, "__sklearn_tags__") or not is_classifier(estimator):
        is_one = hasattr(estimator, "__sklearn_tags__") and is_regressor(estimator)
        what = "a regressor" if is_one else "not a scikit-learn classifier"
        raise InputError(
            f"The estimator, {type(estimator).__name__}, is {what}. Give a classifier, or a "
            "pipeline that ends in one."
        )


def _seeded(estimator: Any, seed: int) -> Any:
    """A copy that gives the same report each time, and in every process."""
    estimator = clone(estimator)
    for part in parts(estimator):
        settings = part.get_params(deep=False)
        if "random_state" in settings and settings["random_state"] is None:
            part.set_params(random_state=seed)
    return estimator


def _gather(evidence: Evidence, tester: Tester, notes: list[str]) -> None:
    model, data, chance = evidence.estimator, evidence.data, evidence.chance
    evidence.outcome = tester.outcome(model, data.X, details=True)
    evidence.fixed = each_candidate(tester, model, data.X, notes)
    evidence.score = evidence.outcome.score
    evidence.leaks = measure_leaks(tester, model, data.X, evidence.outcome, evidence.fixed)
    evidence.test = tester.test("Permutations", model, data.X, evidence.score.value)

    is_real = is_above_chance(evidence.score.value, chance, evidence.test.p_value)
    to_defend = evidence.score.value if is_real else None
    evidence.findings = check_confounds(tester, data.confounds, chance, model, data.X, to_defend)
    if data.signals:
        evidence.findings += run_probes(tester, data.signals, chance, model, to_defend, notes)
    if calibrates(model):
        notes.append(
            "The pipeline is calibrated on each test group's own rows. Say so with the score."
        )
    if 1 / (tester.permutations + 1) > ALPHA:
        notes.append(
            f"No result can be significant with {tester.permutations} permutations. Use more."
        )


def _fit_to_all(estimator: Any, data: Data, designs: list[Design]) -> Any:
    def fit(rows: np.ndarray, whole: np.ndarray | None) -> Any:
        grouped = whole is not None and len(set(whole)) < len(whole)
        model = with_groups(estimator) if grouped else estimator
        with running_the_estimator():
            return fitted_copy(
                model, _safe_indexing(data.X, rows), data.y[rows], whole if grouped else None
            )

    if data.within is not None:
        return {design.person: fit(design.rows, design.whole) for design in designs}
    return fit(np.arange(len(data.y)), designs[0].whole if designs else None)


def _verdict(evidence: Evidence) -> str:
    if evidence.test is None or evidence.least_p >= ALPHA:
        return "untestable"
    if not is_above_chance(evidence.score.value, evidence.chance, evidence.test.p_value):
        return "not shown"
    if any(finding.goes_beyond is False for finding in evidence.findings):
        return "confounded"
    return "above chance"
