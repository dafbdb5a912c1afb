"""The one way in which the book tests a model."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils import check_consistent_length

from eegbook._core.errors import InputError, unknown
from eegbook._core.jobs import Jobs
from eegbook._core.validation import check_choice, check_count
from eegbook.evaluation._crossfit import candidates_of, cross_fit
from eegbook.evaluation._design import Design
from eegbook.evaluation._inputs import checked_data, with_rows
from eegbook.evaluation._outcome import outcome_of
from eegbook.evaluation._protocol import Protocol
from eegbook.evaluation._steps import Step, steps_of


def _checked_steps(models: Iterable[Any], protocol: Protocol) -> list[Step]:
    known: dict[object, Step] = {}
    steps = [
        step
        for model in models
        for candidate in candidates_of(model).values()
        for step in steps_of(candidate, (), False, known)
    ]
    names = dict.fromkeys(step.name for step in steps)
    for name in protocol.outside:
        if name not in names:
            raise unknown("step in outside:", name, names)
    for step in steps:
        if step.calibrates and protocol.split_groups:
            raise InputError(f"Step '{step.name}' needs the groups, which split_groups hides.")
        if step.calibrates and not protocol.calibrated:
            raise InputError(
                f"Step '{step.name}' uses each test subject's own rows. That is calibration: say "
                "so with Protocol(calibrated=True), or drop the step."
            )
    return steps


def _design(y: np.ndarray, groups: Any, blocks: Any, protocol: Protocol) -> Design:
    cv = protocol.folds
    if isinstance(cv, int | np.integer):
        check_count("folds", cv, least=2)
    return Design(
        y,
        groups,
        blocks,
        cv=len(y) if cv is None else cv,  # there are never more folds than groups
        separately=protocol.separately,
        leak="groups" if protocol.split_groups else "",
        as_given=True,
        seed=protocol.seed,
    )


def evaluate(
    models: Any,
    X: Any,
    y: Any,
    groups: Any = None,
    protocol: Protocol | None = None,
    *,
    blocks: Any = None,
    details: bool | Collection[Any] = False,
    jobs: int | Jobs = 1,
) -> Any:
    """Predict each test fold with copies of the models that saw what ``protocol`` allows.

    Models that begin with equal steps share those fits, and so do shuffles of the labels for a
    step that ignores labels. Groups reach every step that takes them.

    Parameters
    ----------
    models : classifier, pipeline or :class:`InnerChoice`, or a dict of them
        A dict, such as :func:`grid` makes, gives a dict of outcomes.
    X, y : trials or a table, and their labels
    groups : array, optional
        What a fold must keep whole, and what the intervals count: runs, recordings or people.
    protocol : Protocol
        By default five folds, with no leak.
    blocks : array or False, optional
        Rows that share a label, such as the windows of one film, and so are shuffled together.
        Shuffles follow the rules of :func:`eegbook.audit`, which take the rows to be in the order
        of recording unless this is False. Without groups, folds keep the blocks whole.
    details : bool, or a list of the models' names
        Also keep each fold's fitted pipeline, and the probabilities.
    jobs : int
        The cores to use. A chapter gives ``settings.jobs``, with which a long run resumes.

    Returns
    -------
    Outcome
    """
    protocol = Protocol() if protocol is None else protocol
    if not isinstance(protocol, Protocol):
        raise InputError(
            f"protocol is {protocol!r:.40}. Give a Protocol, such as Protocol(folds=5)."
        )
    jobs = jobs if isinstance(jobs, Jobs) else Jobs(jobs)
    X, y, groups = checked_data(X, y, groups)
    design = _design(y, groups, blocks, protocol)
    named = models if isinstance(models, Mapping) else {None: models}
    steps = _checked_steps(named.values(), protocol)
    if any(step.is_last and isinstance(step.estimator, RegressorMixin) for step in steps):
        raise InputError(
            "A model is a regressor, but the scores are for classes. Give a classifier."
        )
    if not isinstance(details, list | tuple | set):
        details = list(named) if details else []
    for name in details:
        check_choice("model in details:", name, named)

    labellings = protocol._labellings(design)
    found = cross_fit(
        named, X, labellings, design, outside=protocol.outside, details=details, jobs=jobs
    )
    outcomes = {name: outcome_of(named[name], protocol, design, found[name]) for name in named}
    return outcomes if isinstance(models, Mapping) else outcomes[None]


def cross_predict(model: Any, X: Any, y: Any, groups: Any, folds: Any) -> np.ndarray:
    """Each tested row's prediction, by a copy of ``model`` that saw only its training fold.

    It scores nothing, so it also takes a regressor. It refuses folds that split a group (pass
    ``groups=None`` to do that on purpose), and folds that test a row more than once.
    """
    X, y = with_rows(X), np.asarray(y)
    check_consistent_length(X, y)
    protocol = Protocol(folds=folds)
    design = _design(y, groups, None, protocol)
    _checked_steps([model], protocol)
    (found,) = cross_fit({None: model}, X, [design.y], design)[None]
    rows = np.concatenate([answer.rows for answer in found.answers])
    if len(np.unique(rows)) < len(rows):
        raise InputError(
            "These folds test some rows more than once, so those have no single prediction. Use "
            "folds that do not overlap, or read all predictions from evaluate(...).table."
        )
    return np.concatenate([answer.predicted for answer in found.answers])[np.argsort(rows)]
