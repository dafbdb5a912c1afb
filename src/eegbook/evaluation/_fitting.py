"""Fitting many models on one training set, with one fit for all that share a step."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator
from copy import deepcopy
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing, get_tags

from eegbook._core.steps import LabelFree, call
from eegbook.classifiers import Subtask
from eegbook.evaluation._discriminant import is_plain_lda, lda_predictions
from eegbook.evaluation._logistic import NarrowLogistic, suits
from eegbook.evaluation._steps import Step, is_ranking
from eegbook.features import OneVsRestCSP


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

    def after(self, estimator: Any) -> "Task":
        fitted = (*self.fitted, (self.step.name, estimator))
        return self._replace(waiting=self.waiting[1:], fitted=fitted)


class Answer(NamedTuple):
    """What a task says of one test set. The last two are kept only on request."""

    rows: np.ndarray
    labels: np.ndarray
    predicted: np.ndarray
    model: Any = None
    probabilities: pd.DataFrame | None = None


Branch = tuple[list[Task], Split]
Answered = tuple[Task, list[Answer]]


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
    whole = Part(join([part.X for part in parts]), rows, groups)
    return whole.take(np.unique(rows, return_index=True)[1])


def _fit(step: Step, method: str, y: np.ndarray | None, split: Split) -> tuple[Any, Any]:
    """A fitted copy of the step, and what ``method`` returned."""
    seen = _everything(split) if step.outside else split.train
    estimator = deepcopy(step.estimator)  # it is a clone already, and this is ten times as fast
    labels = None if y is None else y[seen.rows]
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


def _fit_transform(step: Step, y: np.ndarray | None, split: Split) -> tuple[Any, Split]:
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
    """Whether it fits without labels and gives the same output. In doubt, it does not."""
    if isinstance(step.estimator, LabelFree):
        return True
    try:
        if get_tags(step.estimator).target_tags.required:
            return False
        _, blind = _fit_transform(step, None, split)
        pairs = zip(
            [blind.train, *blind.tests], [with_labels.train, *with_labels.tests], strict=True
        )
        if not all(np.array_equal(first.X, second.X) for first, second in pairs):
            return False
        deepcopy(step.estimator).fit(deepcopy(split.train.X), _Unreadable())
    except Exception:  # a step that needs labels may fail in any way
        return False
    return True


def past_label_free(steps: list[Step], y: np.ndarray, split: Split) -> tuple[list[Step], Split]:
    """Fit and apply the first steps that ignore the labels. Returns the others, and the rows."""
    while len(steps) > 1 and not isinstance(steps[0].estimator, Subtask):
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


def _refit_csp(by_labels: list[list[Task]], split: Split) -> Iterator[Branch]:
    """CSP for many versions of the labels, which share the trials' covariances."""
    parts = [split.train, *split.tests]
    labellings = [tasks[0].y[split.train.rows] for tasks in by_labels]
    csp = by_labels[0][0].step.estimator
    fits = csp._refits(split.train.X, labellings, [part.X for part in parts])
    for tasks, (fitted, outputs) in zip(by_labels, fits, strict=True):
        train, *tests = (part._replace(X=X) for part, X in zip(parts, outputs, strict=True))
        yield [task.after(fitted) for task in tasks], Split(train, tests)


def _take_step(tasks: list[Task], split: Split) -> Iterator[Branch]:
    """Fit the step that these tasks share, once for each version of the labels that it needs."""
    step = tasks[0].step
    by_labels = _grouped(tasks, lambda task: task.repeat)
    # A subclass may fit in a way of its own.
    if type(step.estimator) is OneVsRestCSP and len(by_labels) > 1 and not step.outside:
        yield from _refit_csp(by_labels, split)
        return
    for sharing in by_labels:
        if isinstance(step.estimator, Subtask):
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


def advance(tasks: list[Task], split: Split, may_take: Callable[[Step], bool]) -> Iterator[Branch]:
    """Take each task through the transformers that ``may_take`` allows, depth first."""
    moving, arrived = [], []
    for task in tasks:
        if len(task.waiting) > 1 and may_take(task.step):
            moving.append(task)
        else:
            arrived.append(task)
    if arrived:
        yield arrived, split
    for alike in _grouped(moving, lambda task: task.step.key):
        for branch in _take_step(alike, split):
            yield from advance(*branch, may_take)


def _answer(task: Task, classifier: Any, test: Part, details: bool) -> Answer:
    predicted = np.asarray(_apply(task.step, classifier.predict, test))
    labels = task.y[test.rows]
    answer = Answer(test.rows, labels, predicted if len(labels) else labels)
    if details:
        answer = answer._replace(model=Pipeline(list(task.after(classifier).fitted)))
    if details and hasattr(classifier, "predict_proba"):
        shares = _apply(task.step, classifier.predict_proba, test)
        answer = answer._replace(probabilities=pd.DataFrame(shares, columns=classifier.classes_))
    return answer


def _classify(tasks: list[Task], split: Split, detailed: Container[int]) -> Iterator[Answered]:
    """Fit the classifier that these tasks share, once for each version of the labels."""
    step, train, test = tasks[0].step, split.train, split.tests[0]
    by_labels = _grouped(tasks, lambda task: task.repeat)
    classes_suffice = not step.outside and not any(task.model in detailed for task in tasks)
    plain = classes_suffice and len(split.tests) == 1 and len(test.rows) > 0
    shortcut = None
    for sharing in by_labels:
        y = sharing[0].y
        quick = None  # the classes for each test set, where they need no fitted estimator
        if classes_suffice and is_plain_lda(step.estimator):
            quick = lda_predictions(train.X, y[train.rows], [each.X for each in split.tests])
        elif shortcut and (predicted := shortcut.predict(y[train.rows])) is not None:
            quick = [predicted]
        if quick is not None:
            pairs = zip(split.tests, quick, strict=True)
            found = [Answer(each.rows, y[each.rows], classes) for each, classes in pairs]
            yield from ((task, found) for task in sharing)
            continue
        classifier, _ = _fit(step, "fit", y, split)
        for task in sharing:
            details = task.model in detailed
            yield task, [_answer(task, classifier, each, details) for each in split.tests]
        is_first_of_several = sharing is by_labels[0] and len(by_labels) > 1
        if is_first_of_several and plain and suits(step.estimator, train.X, test.X):
            shortcut = NarrowLogistic(step.estimator, train.X, test.X)
            if not shortcut.agrees(y[train.rows], classifier.decision_function(test.X)):
                shortcut = None


def answers(
    tasks: list[Task], split: Split, detailed: Container[int]
) -> dict[tuple[int, int], list[Answer]]:
    """By (model, repeat): the answer for each of the split's test sets."""
    found = {}
    for arrived, ready in advance(tasks, split, may_take=lambda step: True):
        for alike in _grouped(arrived, lambda task: task.step.key):
            for task, each in _classify(alike, ready, detailed):
                found[task.model, task.repeat] = each
    return found
