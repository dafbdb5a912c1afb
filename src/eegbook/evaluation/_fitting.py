"""Fitting many models on many folds, with one fit for all that share a step and its rows."""

import io
import numbers
import pickle
import warnings
from collections import defaultdict
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Sequence
from copy import copy, deepcopy
from dataclasses import dataclass, field
from functools import partial
from types import FunctionType
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator, clone, is_classifier, is_regressor
from sklearn.model_selection import GroupShuffleSplit, LeaveOneOut, LeavePOut
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing, get_tags

from eegbook._core.errors import InputError
from eegbook._core.jobs import Jobs, one_thread, quiet_mne
from eegbook._core.steps import (
    Ranking,
    Stateless,
    asking_for_groups,
    call,
    can_route,
    last_step,
    parts,
    takes_groups,
)
from eegbook._core.validation import MatrixLike, check_count
from eegbook.classifiers import Subtask
from eegbook.evaluation._splits import Fold, GroupedFolds

_TRIED_ROWS = 8  # on which a step must show that it treats each row alone


class Step(NamedTuple):
    name: str
    estimator: Any
    key: object  # the same for steps that can share a fit
    outside: bool = False  # it sees the test rows too
    fits_with_groups: bool = False
    calibrates: bool = False  # it needs the groups of new rows
    is_last: bool = False


class _Unchanged(Stateless):
    def transform(self, X: MatrixLike) -> Any:
        return X


class _Identifier(pickle.Pickler):
    def persistent_id(self, value: Any) -> int | None:
        return id(value) if isinstance(value, FunctionType) else None  # a lambda has no pickle


def is_ranking(estimator: BaseEstimator) -> bool:
    # A subclass from elsewhere may pick in a way that depends on k.
    if not isinstance(estimator, Ranking) or not type(estimator).__module__.startswith("eegbook."):
        return False
    check_count("k", estimator.k)  # only the longest ranking is fitted, and so checks itself
    return estimator._ranks_alike_for_any_k()


def _key(estimator: BaseEstimator) -> object:
    """Equal for estimators with equal settings, and for rankings that differ only in k."""
    if is_ranking(estimator):
        estimator = clone(estimator).set_params(k=None)
    return _content(estimator)


def _content(estimator: BaseEstimator) -> object:
    content = io.BytesIO()
    try:
        _Identifier(content).dump(estimator)
    except (pickle.PicklingError, TypeError, AttributeError):
        return object()
    return content.getvalue()


def _of_whole_groups(cv: Any, part: Any) -> Any:
    count = getattr(cv, "n_splits", cv or 5)
    if count > 1:
        inside = [each for each in parts(part) if hasattr(each, "predict")]
        for_numbers = any(map(is_regressor, inside)) and not any(map(is_classifier, inside))
        return GroupedFolds(count, for_numbers)
    size = getattr(cv, "test_size", None)
    share = size if isinstance(size, float) else None
    return GroupShuffleSplit(1, test_size=share, random_state=getattr(cv, "random_state", 0))


def with_groups(estimator: BaseEstimator) -> BaseEstimator:
    """A copy that takes groups, and in which searches such as ``GridSearchCV`` keep them whole."""
    estimator = asking_for_groups(estimator)
    for part in parts(estimator):
        cv = part.get_params(deep=False).get("cv", "it has none")
        is_count = cv is None or isinstance(cv, numbers.Integral)
        name = type(part).__name__
        if isinstance(cv, LeaveOneOut | LeavePOut):
            warnings.warn(f"The cv of {name} splits groups; use LeaveOneGroupOut.", stacklevel=2)
        if not is_count and (not hasattr(cv, "n_splits") or takes_groups(cv, "split")):
            continue
        part.set_params(cv=_of_whole_groups(cv, part))
        if not (takes_groups(part) and takes_groups(estimator)):
            part.set_params(cv=cv)
            warnings.warn(
                f"{name} cannot be told the groups, so its own folds split them.", stacklevel=2
            )
        elif not is_count:
            warnings.warn(
                f"The cv of {name} splits groups; it got folds of whole groups.", stacklevel=2
            )
    return estimator


def _step(name: str, estimator: BaseEstimator, last: bool, outside: bool, grouped: bool) -> Step:
    estimator = with_groups(estimator) if grouped else clone(estimator)
    calibrates = takes_groups(estimator, "predict" if last else "transform")
    if not calibrates and any(takes_groups(part, "transform") for part in parts(estimator)):
        raise InputError(f"Step '{name}' holds a calibration. Make that a step of its own.")
    if grouped and not can_route(estimator) and any(map(takes_groups, list(parts(estimator))[1:])):
        warnings.warn(f"scikit-learn cannot pass the groups into step '{name}'.", stacklevel=2)
    fits_with_groups = takes_groups(estimator, "fit" if last else "fit_transform")
    key = _key(estimator), outside, last
    return Step(name, estimator, key, outside, fits_with_groups, calibrates, last)


def steps_of(
    model: BaseEstimator,
    outside: Collection[str],
    grouped: bool,
    known: dict[object, Step] | None = None,
) -> list[Step]:
    """The steps in order. A ``Subtask`` is followed by the steps inside it.

    Inspecting a step takes longer than a small fit, and the models of a grid repeat a few steps.
    Give them all one ``known``, at first empty, and each different step is inspected once.
    """
    known = {} if known is None else known

    def step(name: str, estimator: BaseEstimator, last: bool) -> Step:
        about = last, name in outside, grouped
        key = name, _content(estimator), about
        if key not in known:
            known[key] = _step(name, estimator, *about)
        return known[key]

    # A subclass of Pipeline may have rules of its own, such as resampling, so it stays whole.
    named = model.steps if type(model) is Pipeline else [("model", model)]
    *transformers, (last_name, last) = named
    # Some classifiers, such as a stack, have no predict until they are fitted.
    predicts = hasattr(last, "predict") or (isinstance(last, BaseEstimator) and is_classifier(last))
    if not predicts or not hasattr(last, "get_params"):
        raise InputError(f"A model must be a classifier or end in one, but this ends in {last!r}.")
    steps = []
    for name, transformer in transformers:
        if transformer in (None, "passthrough"):
            transformer = _Unchanged()
        steps.append(step(name, transformer, last=False))
    if type(last) is Subtask:
        inside = steps_of(last.estimator, outside, grouped, known)
        return [*steps, Step(last_name, last, _key(last.classes)), *inside]
    return [*steps, step(last_name, last, last=True)]


class Part(NamedTuple):
    """Some rows of the data, as the steps so far have made them."""

    X: Any
    rows: np.ndarray
    groups: np.ndarray | None

    def take(self, places: np.ndarray) -> "Part":
        groups = None if self.groups is None else self.groups[places]
        return Part(_safe_indexing(self.X, places), self.rows[places], groups)


class Split(NamedTuple):
    """A training set, and each test set that goes with it."""

    train: Part
    tests: list[Part]


class Task(NamedTuple):
    """One model on one version of the labels, part of the way through its steps."""

    model: int
    repeat: int
    y: np.ndarray  # for all rows
    waiting: list[Step]
    fitted: tuple[tuple[str, Any], ...] = ()

    @property
    def step(self) -> Step:
        return self.waiting[0]

    def after(self, estimator: BaseEstimator) -> "Task":
        fitted = (*self.fitted, (self.step.name, estimator))
        return self._replace(waiting=self.waiting[1:], fitted=fitted)


class Answer(NamedTuple):
    """What a task says of one test set. The fields with a default are kept only on request.

    A model of each moment has an axis of time after that of the rows.
    """

    rows: np.ndarray
    labels: np.ndarray
    predicted: np.ndarray
    model: Any = None
    classes: np.ndarray | None = None
    probabilities: np.ndarray | None = None  # the last axis follows ``classes``
    decisions: np.ndarray | None = None  # likewise, from decision_function

    def indexed(self, index: Any) -> "Answer":
        """With each response indexed, as by a time."""
        names = [
            n for n in ("predicted", "probabilities", "decisions") if getattr(self, n) is not None
        ]
        return self._replace(**{name: getattr(self, name)[index] for name in names})

    def take(self, places: np.ndarray) -> "Answer":
        return self.indexed(places)._replace(rows=self.rows[places], labels=self.labels[places])

    def support(self, label: Any) -> np.ndarray:
        """How strongly the model favours this class in each row, as finely as it can say."""
        table = self.probabilities if self.decisions is None else self.decisions
        if table is None or self.classes is None or label not in self.classes:
            return (self.predicted == label).astype(float)
        return table[..., list(self.classes).index(label)]


class Wanted(NamedTuple):
    """What to keep besides the predictions."""

    models: Container[int] = ()  # whose fitted steps and responses
    responses: bool = False  # everybody's probabilities and decision values


Branch = tuple[list[Task], Split]


def _grouped(tasks: Iterable[Task], key: Callable[[Task], object]) -> list[list[Task]]:
    groups = defaultdict(list)
    for task in tasks:
        groups[key(task)].append(task)
    return list(groups.values())


def _everything(split: Split) -> Part:
    """The training rows and the test rows together, in their first order."""
    parts = [part for part in [split.train, *split.tests] if len(part.rows)]
    join: Any = pd.concat if hasattr(split.train.X, "iloc") else np.concatenate
    if sparse.issparse(split.train.X):
        join = partial(sparse.vstack, format="csr")
    rows = np.concatenate([part.rows for part in parts])
    groups = None if split.train.groups is None else np.hstack([part.groups for part in parts])  # type: ignore[misc]
    both = Part(join([part.X for part in parts]), rows, groups)
    return both.take(np.unique(rows, return_index=True)[1])


def _fit(step: Step, method: str, y: np.ndarray, split: Split) -> tuple[Any, Any]:
    """A fitted copy of the step, and what ``method`` returned."""
    seen = _everything(split) if step.outside else split.train
    estimator = clone(step.estimator)
    labels = y if isinstance(y, _Unreadable) else y[seen.rows]
    groups = seen.groups if step.fits_with_groups else None
    # A step may work in place, and the rows belong to the caller and to other models too.
    return estimator, call(getattr(estimator, method), deepcopy(seen.X), labels, groups=groups)


def _apply(step: Step, method: Any, part: Part) -> Any:
    if not len(part.rows):  # a test fold may hold none of a Subtask's classes
        return []
    return call(method, deepcopy(part.X), groups=part.groups if step.calibrates else None)


def _transformed(step: Step, fitted: Any, split: Split, train_X: Any = None) -> Split:
    if train_X is None:
        train_X = _apply(step, fitted.transform, split.train)
    tests = [test._replace(X=_apply(step, fitted.transform, test)) for test in split.tests]
    return Split(split.train._replace(X=train_X), tests)


def _fit_transform(step: Step, y: Any, split: Split) -> tuple[Any, Split]:
    if not hasattr(step.estimator, "fit_transform"):
        fitted, _ = _fit(step, "fit", y, split)
        return fitted, _transformed(step, fitted, split)
    fitted, train_X = _fit(step, "fit_transform", y, split)
    if step.outside and split.tests:
        train_X = None  # it holds the test rows too
    return fitted, _transformed(step, fitted, split, train_X)


class _Unreadable:
    """Labels that fail when read. A step may use labels only sometimes, and do without None."""

    def _refuse(self, *arguments: Any, **options: Any) -> Any:
        raise TypeError("The step read the labels.")

    __array__ = __len__ = __iter__ = __getitem__ = __eq__ = __ne__ = _refuse


def _ignores_labels(step: Step, split: Split, with_labels: Split) -> bool:
    """Whether it never reads the labels, and gives the same output. In doubt, it does not."""
    try:
        if get_tags(step.estimator).target_tags.required:
            return False
        _, blind = _fit_transform(step, _Unreadable(), split)
        pairs = zip(
            [blind.train, *blind.tests], [with_labels.train, *with_labels.tests], strict=True
        )
        return all(np.array_equal(first.X, second.X) for first, second in pairs)
    except Exception:  # a step that needs labels may fail in any way
        return False


def treats_rows_alone(step: Step, data: Part) -> bool:
    """Whether a stateless step gives two sets of rows the same output apart as together.

    A calibration may mix the rows of one group, so its sets are two groups.
    """
    if not isinstance(step.estimator, Stateless):
        return False
    sets = np.array_split(np.unique(np.linspace(0, len(data.rows) - 1, _TRIED_ROWS, dtype=int)), 2)
    if step.calibrates and data.groups is not None:
        sets = [np.flatnonzero(data.groups == name) for name in np.unique(data.groups)[:2]]
    try:
        outputs = [
            _fit_transform(step, _Unreadable(), Split(data.take(rows), []))[1].train.X
            for rows in [*sets, np.concatenate(sets)]
        ]
        return _close(np.concatenate(outputs[:-1]), np.asarray(outputs[-1]))
    except Exception:  # it is then run inside each fold, where a real error shows
        return False


def _close(first: np.ndarray, second: np.ndarray) -> bool:
    """Equal but for rounding, which changes with the number of rows."""
    if first.dtype.names:
        return all(_close(first[name], second[name]) for name in first.dtype.names)
    if first.dtype.kind != "f":
        return np.array_equal(first, second)
    typical = np.median(np.abs(np.nan_to_num(second)))
    return np.allclose(first, second, rtol=1e-5, atol=1e-6 * typical, equal_nan=True)


def past_label_free(steps: list[Step], y: np.ndarray, split: Split) -> tuple[list[Step], Split]:
    """Fit and apply the first steps that ignore the labels. Returns the others, and the rows."""
    while len(steps) > 1 and type(steps[0].estimator) is not Subtask:
        _, after = _fit_transform(steps[0], y, split)
        if not _ignores_labels(steps[0], split, after):
            break
        steps, split = steps[1:], after
    return steps, split


def _narrow(tasks: list[Task], split: Split) -> Branch:
    """Keep only the rows of a ``Subtask``, under their new labels."""
    kept, labels = tasks[0].step.estimator.relabel(tasks[0].y)
    train, *tests = (part.take(kept[part.rows]) for part in [split.train, *split.tests])
    return [task._replace(y=labels, waiting=task.waiting[1:]) for task in tasks], Split(
        train, tests
    )


def _rank(tasks: list[Task], split: Split) -> Iterator[Branch]:
    """Rank the features once, and give each task as many as it asks for."""
    longest = max((task.step for task in tasks), key=lambda step: step.estimator.k)
    ranking, _ = _fit(longest, "fit", tasks[0].y, split)
    widest = _transformed(longest, ranking, split)
    parts = [widest.train, *widest.tests]
    for same_k in _grouped(tasks, lambda task: task.step.estimator.k):
        fitted = ranking._shortened(same_k[0].step.estimator.k)
        if all(isinstance(part.X, np.ndarray) for part in parts):
            # Cutting down the longest list's columns spares a copy and a check of the whole table.
            kept = fitted.get_support()[ranking.get_support()]
            train, *tests = (part._replace(X=part.X[:, kept]) for part in parts)
            after = Split(train, tests)
        else:
            after = _transformed(longest, fitted, split)
        yield [task.after(fitted) for task in same_k], after


def _take_step(tasks: list[Task], split: Split) -> Iterator[Branch]:
    """Fit the step that these tasks share, once for each version of the labels that it needs."""
    step = tasks[0].step
    by_labels = _grouped(tasks, lambda task: task.repeat)
    for sharing in by_labels:
        if type(step.estimator) is Subtask:
            yield _narrow(sharing, split)
        elif is_ranking(step.estimator):
            yield from _rank(sharing, split)
        else:
            fitted, after = _fit_transform(step, sharing[0].y, split)
            is_first_of_several = sharing is by_labels[0] and len(by_labels) > 1
            if is_first_of_several and _ignores_labels(step, split, after):
                yield [task.after(fitted) for task in tasks], after
                return
            yield [task.after(fitted) for task in sharing], after


def advance(
    tasks: list[Task], split: Split, may_take: Callable[[Step, Part], bool]
) -> Iterator[Branch]:
    """Take each task through the transformers that ``may_take`` allows, depth first."""
    arrived = [task for task in tasks if len(task.waiting) == 1]
    moving = []
    for alike in _grouped([t for t in tasks if len(t.waiting) > 1], lambda task: task.step.key):
        if may_take(alike[0].step, split.train):
            moving.append(alike)
        else:
            arrived += alike
    if arrived:
        yield arrived, split
    for alike in moving:
        for branch in _take_step(alike, split):
            yield from advance(*branch, may_take)


def _answer(task: Task, classifier: BaseEstimator, test: Part, wanted: Wanted) -> Answer:
    predicted = np.asarray(_apply(task.step, classifier.predict, test))
    labels = task.y[test.rows]
    answer = Answer(test.rows, labels, predicted if len(labels) else labels)
    if task.model in wanted.models:
        answer = answer._replace(model=Pipeline(list(task.after(classifier).fitted)))
    elif not wanted.responses:
        return answer
    # MNE's models of each moment offer every method, whatever the model inside them has.
    inside = last_step(classifier).estimators_.flat[0] if predicted.ndim > 1 else classifier
    if not hasattr(inside, "classes_"):
        return answer
    answer = answer._replace(classes=np.asarray(inside.classes_))
    shape = *predicted.shape, len(inside.classes_)
    if hasattr(inside, "predict_proba"):
        shares = _apply(task.step, classifier.predict_proba, test)
        answer = answer._replace(probabilities=np.reshape(shares, shape))
    if hasattr(inside, "decision_function") and wanted.responses:
        values = np.asarray(_apply(task.step, classifier.decision_function, test))
        values = np.stack([-values, values], axis=-1) if values.shape == shape[:-1] else values
        if values.shape == shape:  # and not one for each pair of classes
            answer = answer._replace(decisions=values)
    return answer


def answers(tasks: list[Task], split: Split, wanted: Wanted) -> dict[tuple[int, int], list[Answer]]:
    """By (model, repeat): the answer for each of the split's test sets."""
    found = {}
    for arrived, ready in advance(tasks, split, may_take=lambda step, data: True):
        for alike in _grouped(arrived, lambda task: (task.step.key, task.repeat)):
            classifier, _ = _fit(alike[0].step, "fit", alike[0].y, ready)
            for task in alike:
                own = [_answer(task, classifier, test, wanted) for test in ready.tests]
                found[task.model, task.repeat] = own
    return found


_PREDICTIONS = Wanted()


class Request(NamedTuple):
    """Train a model on some rows, under one version of the labels, and test it on others."""

    model: int
    repeat: int
    train: np.ndarray
    test: np.ndarray


@dataclass
class _Job:
    """All the requests that share a training set. ``data`` may have been split already."""

    data: Part | Split
    train: np.ndarray
    tests: dict[bytes, np.ndarray] = field(default_factory=dict)
    tasks: dict[tuple[int, int], Task] = field(default_factory=dict)

    def size(self) -> int:
        """Roughly how much work it is: every task reads the training rows."""
        return len(self.tasks) * len(self.train)


def _run(job: _Job, wanted: Wanted) -> dict[tuple[int, int], dict[bytes, Answer]]:
    split = job.data
    if isinstance(split, Part):
        split = Split(split.take(job.train), [split.take(test) for test in job.tests.values()])
    found = answers(list(job.tasks.values()), split, wanted)
    return {task: dict(zip(job.tests, each, strict=True)) for task, each in found.items()}


def _same_in_every_fold(step: Step, data: Part) -> bool:
    return step.outside or treats_rows_alone(step, data)


class FoldLoop:
    """Models and their data. The first steps that no fold can change are run once, here."""

    labellings: Sequence[np.ndarray]
    _starts: dict[tuple[int, int], tuple[Task, Part]]

    def __init__(
        self, models: Sequence[list[Step]], X: MatrixLike, groups: np.ndarray | None, jobs: Jobs
    ) -> None:
        self.groups, self._jobs = groups, jobs
        self._kept: dict[tuple[int, bytes, bytes], tuple[list[Step], Split]] = {}
        rows = np.arange(X.shape[0])
        unlabelled = [
            Task(model, 0, np.zeros_like(rows), steps) for model, steps in enumerate(models)
        ]
        with one_thread(), quiet_mne():
            everything = Split(Part(X, rows, groups), tests=[])
            self._branches = list(advance(unlabelled, everything, treats_rows_alone))

    def under(self, labellings: Sequence[np.ndarray]) -> Self:
        """The loop for these versions of the labels."""
        loop = copy(self)
        loop.labellings, loop._starts = labellings, {}
        for tasks, data in self._branches:
            leaks = any(task.step.outside for task in tasks)
            tasks = [t._replace(repeat=r, y=y) for t in tasks for r, y in enumerate(labellings)]
            with one_thread(), quiet_mne():
                branches = list(advance(tasks, data, _same_in_every_fold)) if leaks else []
            for arrived, split in branches or [(tasks, data)]:
                loop._starts |= {(task.model, task.repeat): (task, split.train) for task in arrived}
        return loop

    def keep_label_free(self, y: np.ndarray, folds: Sequence[Fold], most_bytes: float) -> None:
        """Fit the first steps that ignore the labels in these folds, once for all requests."""
        for (task, *_), (data, _) in self._branches:
            for train, test in folds:
                split = Split(data.take(train), [data.take(test)])
                waiting, split = past_label_free(task.waiting, y, split)
                sizes = [getattr(part.X, "nbytes", np.inf) for part in [split.train, *split.tests]]
                most_bytes -= sum(sizes)
                if len(waiting) == len(task.waiting) or most_bytes < 0:
                    return
                self._kept[task.model, train.tobytes(), test.tobytes()] = waiting, split

    def answer(self, requests: Sequence[Request], wanted: Wanted = _PREDICTIONS) -> list[Answer]:
        """One answer for each request."""
        jobs: dict[tuple[int, bytes], _Job] = {}
        job_keys = []
        data: Part | Split
        for model, repeat, train, test in requests:
            task, data = self._starts[model, repeat]
            if kept := self._kept.get((model, train.tobytes(), test.tobytes())):
                task, data = task._replace(waiting=kept[0]), kept[1]
            job_keys.append((id(data), train.tobytes()))
            job = jobs.setdefault(job_keys[-1], _Job(data, train))
            job.tests[test.tobytes()] = test
            job.tasks[model, repeat] = task
        done = self._jobs.map(partial(_run, wanted=wanted), jobs.values(), _Job.size)
        by_job = dict(zip(jobs, done, strict=True))
        return [
            by_job[key][request.model, request.repeat][request.test.tobytes()]
            for key, request in zip(job_keys, requests, strict=True)
        ]
