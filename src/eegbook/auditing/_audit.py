"""The audit, from the call to the verdict."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import _safe_indexing

from eegbook._core.errors import InputError, listing
from eegbook._core.jobs import Jobs, one_thread, quiet_mne
from eegbook._core.steps import fitted_copy, last_step, parts
from eegbook._core.validation import check_choice, check_count
from eegbook.auditing import _estimators, _obstacles
from eegbook.auditing._confounds import check_confounds
from eegbook.auditing._data import Data, read_data, telltale_features
from eegbook.auditing._estimators import Network
from eegbook.auditing._evidence import Evidence
from eegbook.auditing._leaks import each_candidate, measure_leaks, with_split
from eegbook.auditing._obstacles import Obstacle, copies_in, neighbours_are_alike
from eegbook.auditing._pattern import pattern_of
from eegbook.auditing._probes import eyes_over_time, run_probes
from eegbook.auditing._report import Report
from eegbook.auditing._testing import TESTS, Tester, running_the_estimator
from eegbook.evaluation import Design, Metric, Subject, metric_of, with_groups
from eegbook.reading import Recordings

_PERMUTATIONS = 999
_IF_UNTESTABLE = 99  # permutations, which then only show what luck looks like
_MOST_TELLTALES = 12
_MOST_GENERALISED = 50e6  # trials times pairs of times


def audit(
    estimator: BaseEstimator,
    X: Any,
    y: Any = None,
    *,
    groups: Any = None,
    blocks: Any = None,
    within: Any = None,
    stimuli: Any = None,
    cv: Any = None,
    scoring: Any = None,
    baseline: BaseEstimator | None = None,
    confounds: Any = None,
    sfreq: float | None = None,
    channels: Any = None,
    tmin: float = 0.0,
    test: str | None = None,
    permutations: int | None = None,
    seed: int = 0,
    n_jobs: int | Jobs = 1,
) -> Report:
    """Find out whether a model's score is real, and what leaks and confounds would add.

    With ``Epochs`` or a DataFrame, each of ``y``, ``groups``, ``blocks``, ``within``,
    ``stimuli`` and ``confounds`` may name one or more columns, which are then not features. With
    ``Recordings`` they may be ``"subject"``, ``"group"`` or a column of the ``metadata``.

    Parameters
    ----------
    estimator : classifier, regressor, pipeline or search
        Put every fitted step in it. Inner folds keep the groups whole too. It may be a network
        from skorch, or MNE's ``SlidingEstimator`` or ``GeneralizingEstimator``.
    X : table, array (trials, channels, samples), Recordings or mne.Epochs
        Eye, trigger and bad channels never reach the estimator.
    y : array, optional
        The classes, or a regressor's numbers. ``Epochs`` and ``Recordings`` have their own.
    groups : array, optional
        What a fold must keep whole: the person for a claim about new people, or the run or day
        for a claim about one person. By default the people, if the input names them.
    blocks : array or False, optional
        Rows that share a label because of how they were recorded, such as the windows of one
        film. By default the order of the labels decides whether there are blocks. False says that
        the rows are independent trials, however they are sorted.
    within : array, optional
        Fit a separate model for each of these, usually the person.
    stimuli : array, optional
        What each row was shown, such as the film or the picture. Folds hold these out too.
    cv : int, a scikit-learn splitter, or pairs of (training rows, test rows), optional
        Your own split, or a number of folds. One that cuts through a group, a block or a stimulus
        is reported as a leak, and the verdict then rests on sound folds.
    scoring : str or scorer, optional
        As in scikit-learn. By default balanced accuracy, or R² for a regressor.
    baseline : estimator, optional
        Another model, which this one is claimed to beat.
    confounds : table, optional
        Things that should not explain the label, such as site, date, age or run.
    sfreq, channels, tmin : optional
        For the probes of an array: its rate in Hz, its channels' names, and the time of its first
        sample in seconds from the cue.
    test : {"auto", "forward", "permutation"}, optional
        The forward test needs four more fits, and the permutation test thousands. ``"auto"``, the
        default, refits only if the forward test is not clear. Networks get ``"forward"``.
    permutations : int, optional
        The most that a test makes; by default 999. Giving it selects ``test="permutation"``.
    seed : int
        Seeds the folds, the permutations, and any step or splitter whose ``random_state`` is None.
    n_jobs : int
        The cores to use, or -1 for all. The report is the same for any number.

    Returns
    -------
    Report
    """
    check_count("seed", seed, least=0)
    estimator = _estimators.prepared("estimator", estimator, seed)
    baseline = None if baseline is None else _estimators.prepared("baseline", baseline, seed)
    if test is None:
        is_network = any(isinstance(part, Network) for part in parts(estimator))
        test = "permutation" if permutations is not None else "forward" if is_network else "auto"
    check_choice("test", test, TESTS)
    permutations = check_count(
        "permutations", _PERMUTATIONS if permutations is None else permutations
    )
    jobs = n_jobs if isinstance(n_jobs, Jobs) else Jobs(n_jobs)
    arguments = {
        "y": y,
        "groups": groups,
        "blocks": blocks,
        "within": within,
        "stimuli": stimuli,
        "confounds": confounds,
    }

    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught, one_thread():
        warnings.simplefilter("always", UserWarning)
        for_numbers = _estimators.predicts_numbers(estimator)
        data = read_data(X, arguments, for_numbers, sfreq, channels, tmin, notes)
        metric = _metric(scoring, estimator, baseline, data)
        rows, design, obstacle = _testable_part(data, metric, seed, notes)
        leaky = None
        if cv is not None and not obstacle:
            design, leaky = with_split(design, cv, rows, len(data.y))
        evidence = Evidence(
            estimator, data, rows, Tester(design, test, permutations, jobs), obstacle
        )
        data = data.take(rows)
        if not obstacle:
            _measure(evidence, data, baseline, leaky, notes)
            _explain(evidence, data, notes)
        fitted = _fit_to_all(estimator, data, design, not obstacle)
        if evidence.measured and not _estimators.generalises(estimator):
            scores = evidence.measured.by_subject.mean(axis=0)
            with quiet_mne():
                evidence.pattern = pattern_of(fitted, data, design, scores.argmax(), len(scores))
        report = Report(evidence, fitted)
    for warning in caught:
        if not issubclass(warning.category, DeprecationWarning):  # which says nothing of the data
            notes.append(str(warning.message))
    report.warnings = list(dict.fromkeys(notes))
    report.reading_notes = list(X.notes) if isinstance(X, Recordings) else []
    return report


def _metric(scoring: Any, estimator: BaseEstimator, baseline: BaseEstimator, data: Data) -> Metric:
    """Refuses a claim that these models cannot support."""
    methods = _estimators.responses_of(estimator)
    for_numbers, over_time = (
        _estimators.predicts_numbers(estimator),
        _estimators.is_over_time(estimator),
    )
    if over_time and data.signals is None:
        raise InputError(
            "A model of each time needs trials (trials, channels, samples), not a table."
        )
    if over_time and scoring is None:
        scoring = last_step(estimator).scoring
    if baseline is not None:
        if _estimators.predicts_numbers(baseline) != for_numbers:
            raise InputError(
                "Of the estimator and the baseline, only one is a regressor. Give two alike."
            )
        if _estimators.is_over_time(baseline) != over_time:
            raise InputError(
                "Of the estimator and the baseline, only one decodes each time apart, so their "
                "scores cannot be compared. Give two alike."
            )
        metric_of(scoring, data.y, for_numbers, _estimators.responses_of(baseline))
    return metric_of(scoring, data.y, for_numbers, methods)


def _testable_part(
    data: Data, metric: Metric, seed: int, notes: list[str]
) -> tuple[np.ndarray, Design, Obstacle | None]:
    """The rows of those who can be cross-validated, and their design; or else why nobody can be."""
    rows, copies = np.arange(len(data.y)), copies_in(data.X, data.y)
    if copies is not None:
        repeated = np.flatnonzero(np.bincount(copies)[copies] > 1)
        notes.append(
            f"{len(repeated)} rows are duplicates or overlapping windows: row "
            f"{listing(repeated, 8)} (counted from 0). Each set stayed in one fold, as one unit."
        )
    while True:  # without some people, the schedule of the others may read differently
        own = data.take(rows)
        about = own.y, own.groups, own.blocks, own.within, own.stimuli
        design = Design(
            *about, copies=None if copies is None else copies[rows], metric=metric, seed=seed
        )
        found = [(each, _obstacles.to_folds(design, each)) for each in design.subjects]
        kept = [subject.rows for subject, obstacle in found if not obstacle]
        if len(kept) in (0, len(found)):
            return rows, design, found[0][1]
        for obstacle in dict.fromkeys(obstacle for _, obstacle in found if obstacle):
            who = listing([subject.name for subject, own in found if own == obstacle], 12)
            advice = f"{obstacle.remedy}. {obstacle.otherwise}".strip()
            notes.append(f"Left out {who}: {obstacle.reason}. {advice}")
        rows = rows[np.sort(np.concatenate(kept))]


def _measure(
    evidence: Evidence, data: Data, baseline: BaseEstimator, leaky: Design | None, notes: list[str]
) -> None:
    """The score, its test, and what the mistakes and the baseline give."""
    tester, design = evidence.tester, evidence.design
    notes += _obstacles.about_labels(design, evidence.rows)
    evidence.obstacle = _obstacles.to_test(design) or _obstacles.to_this_test(tester)
    if not design.is_described and neighbours_are_alike(data.X, design):
        evidence.obstacle = _obstacles.ALIKE
    if evidence.obstacle:
        tester.permutations = min(tester.permutations, _IF_UNTESTABLE)

    model = _estimators.at_each_time(evidence.estimator)
    evidence.measured = measured = tester.measure(model, data.X, details=True)
    n_times = measured.by_subject.shape[1]
    generalises = _estimators.generalises(evidence.estimator)
    if generalises and len(data.y) * n_times**2 > _MOST_GENERALISED:
        raise InputError(
            f"{n_times} times make too many pairs for {len(data.y)} trials. Decimate or crop the "
            "trials, or use a SlidingEstimator."
        )
    if baseline is not None:
        evidence.baseline = tester.measure(_estimators.at_each_time(baseline), data.X)
        evidence.gain, evidence.p_gain = measured.gain_over(evidence.baseline)
    evidence.fixed = each_candidate(tester, model, data.X, notes)
    evidence.leaks = measure_leaks(tester, measured, evidence.fixed, leaky)
    evidence.test = tester.tested("Permutations", measured)
    if generalises:
        times = evidence.times(n_times)
        scores = tester.measure(evidence.estimator, data.X).by_subject.mean(axis=0)
        axes = pd.Index(times, name="training time"), pd.Index(times, name="test time")
        evidence.generalization = pd.DataFrame(scores.reshape(len(times), -1), *axes)


def _explain(evidence: Evidence, data: Data, notes: list[str]) -> None:
    """Whether a confound, a telltale feature or an artefact could account for the score."""
    tester, measured, defend = evidence.tester, evidence.measured, evidence.beats_chance
    assert measured is not None
    telltales = telltale_features(data.X, evidence.design)
    if telltales.shape[1] > _MOST_TELLTALES:  # those that follow the label most closely
        spread = telltales.rank().groupby(data.y).mean().var()
        telltales = telltales[spread.nlargest(_MOST_TELLTALES).index]
    if telltales.shape[1]:
        notes.append(
            f"These features do not look like measurements: {listing(telltales, _MOST_TELLTALES)}. "
            "Each was tested as a confound."
        )
    evidence.findings = check_confounds(tester, data.confounds.join(telltales), measured, defend)
    if data.signals:
        evidence.findings += run_probes(tester, data.signals, measured, defend, evidence.unprobed)
    if data.signals and measured.over_time:
        evidence.eyes_over_time = eyes_over_time(tester, data.signals, measured.by_subject.shape[1])


def _fit_to_all(estimator: BaseEstimator, data: Data, design: Design, has_folds: bool) -> Any:
    def fit(subject: Subject) -> Any:
        groups = design.groups_of(subject) if has_folds else None
        model = estimator if groups is None else with_groups(estimator)
        X = _safe_indexing(data.X, subject.rows)
        with running_the_estimator(), quiet_mne():
            return fitted_copy(model, X, data.y[subject.rows], groups)

    if data.within is None:
        return fit(design.subjects[0])
    return {subject.name: fit(subject) for subject in design.subjects if has_folds}
