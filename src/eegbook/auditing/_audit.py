"""The audit, from the call to the verdict."""

import warnings
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier, is_regressor
from sklearn.utils import _safe_indexing

from eegbook._core.errors import InputError, listing
from eegbook._core.jobs import Jobs, one_thread, quiet_mne
from eegbook._core.steps import fitted_copy, parts
from eegbook._core.validation import check_count
from eegbook.auditing import _obstacles
from eegbook.auditing._columns import telltale_features
from eegbook.auditing._confounds import check_confounds
from eegbook.auditing._data import Data, read_data
from eegbook.auditing._dependence import copies_in, neighbours_are_alike
from eegbook.auditing._evidence import Evidence
from eegbook.auditing._leaks import each_candidate, measure_leaks
from eegbook.auditing._obstacles import Obstacle
from eegbook.auditing._probes import run_probes
from eegbook.auditing._report import Report
from eegbook.auditing._testing import Tester, running_the_estimator
from eegbook.evaluation import ROC_AUC, Design, Subject, interval, with_groups

_IF_UNTESTABLE = 99  # permutations, which then only show what luck looks like
_MOST_TELLTALES = 12


def audit(
    estimator: Any,
    X: Any,
    y: Any = None,
    *,
    groups: Any = None,
    blocks: Any = None,
    within: Any = None,
    stimuli: Any = None,
    confounds: Any = None,
    sfreq: float | None = None,
    channels: Any = None,
    tmin: float = 0.0,
    permutations: int = 999,
    seed: int = 0,
    n_jobs: int | Jobs = 1,
) -> Report:
    """Find out whether a classifier's score is real, and what leaks and confounds would add.

    With ``Epochs`` or a DataFrame, each of ``y``, ``groups``, ``blocks``, ``within``,
    ``stimuli`` and ``confounds`` may name one or more columns, which are then not features. With
    ``Recordings`` they may be ``"subject"`` or ``"group"``.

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
        for a claim about one person. By default the people, if the input names them.
    blocks : array or False, optional
        Rows that share a label because of how they were recorded, such as the windows of one
        film. By default the order of the labels decides whether there are blocks. False says that
        the rows are independent trials, however they are sorted.
    within : array, optional
        Fit a separate model for each of these, usually the person.
    stimuli : array, optional
        What each row was shown, such as the film or the picture. Folds hold these out too.
    confounds : table, optional
        Things that should not explain the label, such as site, date, age or run.
    sfreq, channels, tmin : optional
        For the probes of an array: its rate in Hz, its channels' names, and the time of its first
        sample in seconds from the cue.
    permutations : int
        The most that a test makes. It stops sooner once significance is out of reach.
    seed : int
        Seeds the folds, the permutations, and any step or splitter whose ``random_state`` is None.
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
        "stimuli": stimuli,
        "confounds": confounds,
    }

    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught, one_thread():
        warnings.simplefilter("always", UserWarning)
        data = read_data(X, arguments, sfreq, channels, tmin, notes)
        rows, design, obstacle = _testable_part(data, seed, notes)
        evidence = Evidence(estimator, data, rows, design, permutations, obstacle)
        data = data.take(rows)
        if not obstacle:
            _gather(evidence, data, jobs, notes)
        report = Report(evidence, _fit_to_all(estimator, data, design, not obstacle))
    for warning in caught:
        if not issubclass(warning.category, DeprecationWarning):  # which says nothing of the data
            notes.append(str(warning.message))
    report.warnings = list(dict.fromkeys(notes))
    return report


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
        cv = settings.get("cv")
        if getattr(cv, "random_state", seed) is None and getattr(cv, "shuffle", True):
            cv.random_state = seed  # clone has copied it
    return estimator


def _testable_part(
    data: Data, seed: int, notes: list[str]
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
        design = Design(*about, copies=None if copies is None else copies[rows], seed=seed)
        found = [(each, _obstacles.to_folds(design, each)) for each in design.subjects]
        kept = [subject.rows for subject, obstacle in found if not obstacle]
        if len(kept) in (0, len(found)):
            return rows, design, found[0][1]
        for obstacle in dict.fromkeys(obstacle for _, obstacle in found if obstacle):
            who = listing([subject.name for subject, own in found if own == obstacle], 12)
            advice = f"{obstacle.remedy}. {obstacle.otherwise}".strip()
            notes.append(f"Left out {who}: {obstacle.reason}. {advice}")
        rows = rows[np.sort(np.concatenate(kept))]


def _about_labels(design: Design, rows: np.ndarray) -> list[str]:
    notes, plain = [], design.randomisation.plain
    if plain.strays.any() and plain.kind != "schedule":
        notes.append(
            f"Row {listing(rows[plain.strays], 10)} (counted from 0) has another label than the "
            "rest of its group or block. Check it. Such rows keep their label while the others are "
            "permuted."
        )
    pairs = np.unique(np.column_stack([plain.strata, plain.labels]), axis=0)
    if np.mean(np.bincount(pairs[:, 0]) == 1) > 0.5:
        notes.append(
            "Most groups hold one class, but too many rows differ for the label to be a property "
            "of the group. Only the mixed groups give evidence, so the test is weak. Correct the "
            "labels, or audit the mixed groups and the others apart."
        )
    return notes


def _gather(evidence: Evidence, data: Data, jobs: Jobs, notes: list[str]) -> None:
    model, design, chance = evidence.estimator, evidence.design, evidence.chance
    notes += _about_labels(design, evidence.rows)
    evidence.obstacle = _obstacles.to_test(design, evidence.permutations)
    if not design.is_described and neighbours_are_alike(data.X, data.y, design.copies):
        evidence.obstacle = _obstacles.ALIKE
    if evidence.obstacle:
        evidence.permutations = min(evidence.permutations, _IF_UNTESTABLE)
    tester = Tester(design, evidence.permutations, jobs)

    found = tester.predictions({"model": model}, data.X, details=True)["model"]
    evidence.outcome = outcome = tester.outcome_of(model, found)
    evidence.auc = float(np.mean([ROC_AUC.of(each.answers) for each in found]))
    evidence.score = outcome.score
    shared = design.randomisation.shared
    if shared is not None and np.ptp(shared):
        table = outcome.table
        over_shared = interval(table["label"], table["predicted"], shared[table["row"]], True, True)
        evidence.score = evidence.score.at_least_as_wide_as(over_shared)
    evidence.fixed = each_candidate(tester, model, data.X, notes)
    evidence.leaks = measure_leaks(tester, model, data.X, outcome, evidence.fixed)
    evidence.tests = tester.tests("Permutations", model, data.X, evidence.score.value)

    to_defend = evidence.score.value if evidence.beats_chance else None
    telltales = telltale_features(data.X, design)
    if telltales.shape[1] > _MOST_TELLTALES:  # those that follow the label most closely
        spread = telltales.rank().groupby(data.y).mean().var()
        telltales = telltales[spread.nlargest(_MOST_TELLTALES).index]
    if telltales.shape[1]:
        notes.append(
            f"These features do not look like measurements: {listing(telltales, _MOST_TELLTALES)}. "
            "Each was tested as a confound."
        )
    confounds = data.confounds.join(telltales)
    evidence.findings = check_confounds(tester, confounds, chance, model, data.X, to_defend)
    if data.signals:
        probing = tester, data.signals, chance, model, to_defend, evidence.unprobed
        evidence.findings += run_probes(*probing)


def _fit_to_all(estimator: Any, data: Data, design: Design, has_folds: bool) -> Any:
    def fit(subject: Subject) -> Any:
        groups = design.groups_of(subject) if has_folds else None
        model = estimator if groups is None else with_groups(estimator)
        X = _safe_indexing(data.X, subject.rows)
        with running_the_estimator(), quiet_mne():
            return fitted_copy(model, X, data.y[subject.rows], groups)

    if data.within is None:
        return fit(design.subjects[0])
    return {subject.name: fit(subject) for subject in design.subjects if has_folds}
