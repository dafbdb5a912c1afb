"""Cross-validation: every score in the package comes from here."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import _safe_indexing

from eegbook._core.jobs import Jobs
from eegbook._core.validation import MatrixLike
from eegbook.evaluation._design import Design, Subject
from eegbook.evaluation._fitting import Answer, FoldLoop, Request, Step, Wanted, steps_of
from eegbook.evaluation._search import Contest, InnerChoice, decide
from eegbook.evaluation._splits import Fold


class Predictions(NamedTuple):
    """What one model said of one subject's rows: an entry for each fold of each repeat."""

    subject: Subject
    answers: list[Answer]
    repeats: list[int]  # which version of the labels
    choices: list[Any]  # the winner of an InnerChoice


def candidates_of(model: BaseEstimator) -> Mapping[Any, Any]:
    """A plain model is a choice with one candidate. So is a subclass of InnerChoice."""
    return model._checked_candidates() if type(model) is InnerChoice else {None: model}


class CrossFit:
    """Models on one subject's rows, ready to be tested under any version of the labels."""

    def __init__(
        self,
        models: Mapping[Any, Any],
        X: MatrixLike,
        design: Design,
        subject: Subject,
        outside: Collection[str] = (),
        jobs: Jobs | None = None,
    ) -> None:
        self.models, self.design, self.subject = models, design, subject
        groups = design.groups_of(subject)
        steps: list[list[Step]] = []
        known: dict[object, Step] = {}
        self._numbers: dict[Any, dict[Any, int]] = {name: {} for name in models}
        for name, model in models.items():
            for candidate_name, candidate in candidates_of(model).items():
                self._numbers[name][candidate_name] = len(steps)
                steps.append(steps_of(candidate, outside, groups is not None, known))
        own = X if subject.name is None else _safe_indexing(X, subject.rows)
        self.loop = FoldLoop(steps, own, groups, jobs or Jobs())

    def predict(
        self,
        labellings: Sequence[np.ndarray],
        details: Collection[Any] = (),
        responses: bool = False,
    ) -> dict[Any, Predictions]:
        """``labellings`` are for all rows. The models in ``details`` keep their fitted steps."""
        own = [y[self.subject.rows] for y in labellings]
        rounds = [
            (r, fold) for r, y in enumerate(own) for fold in self.design.folds(self.subject, y)
        ]
        # A permutation can leave a training set with one class. That is then its only answer.
        guesses = {
            place: Answer(test, own[repeat][test], own[repeat][train[:1]].repeat(len(test)))
            for place, (repeat, (train, test)) in enumerate(rounds)
            if labellings[repeat] is not self.design.y
            and (own[repeat][train] == own[repeat][train[0]]).all()
        }
        to_fit = [each for place, each in enumerate(rounds) if place not in guesses]
        loop = self.loop.under(own)
        choices = self._choose(loop, to_fit)
        requests = [
            Request(self._numbers[name][choice], repeat, *fold)
            for name in self.models
            for choice, (repeat, fold) in zip(choices[name], to_fit, strict=True)
        ]
        detailed = {number for name in details for number in self._numbers[name].values()}
        found = iter(loop.answer(requests, Wanted(detailed, responses)))
        return {
            name: Predictions(
                self.subject,
                [guesses.get(place) or next(found) for place in range(len(rounds))],
                [repeat for repeat, _ in rounds],
                choices[name],
            )
            for name in self.models
        }

    def _choose(self, loop: FoldLoop, rounds: list[tuple[int, Fold]]) -> dict[Any, list[Any]]:
        """For each model, the candidate that the inner folds prefer in each outer fold."""
        choices = {name: [next(iter(own))] * len(rounds) for name, own in self._numbers.items()}
        open_choices = [name for name, own in self._numbers.items() if len(own) > 1]
        contests = [
            Contest(self.models[name], self._numbers[name], repeat, train)
            for name in open_choices
            for repeat, (train, _) in rounds
        ]
        winners = (decision.winner for decision in decide(loop, contests))
        return choices | {name: [next(winners) for _ in rounds] for name in open_choices}


def cross_fit(
    models: Mapping[Any, Any],
    X: MatrixLike,
    labellings: Sequence[np.ndarray],
    design: Design,
    *,
    outside: Collection[str] = (),
    details: Collection[Any] = (),
    responses: bool = False,
    jobs: Jobs | None = None,
) -> dict[Any, list[Predictions]]:
    """Each model's out-of-fold predictions for each subject, under these versions of the labels.

    The steps named in ``outside`` see the test rows too: a leak, made on purpose. The models in
    ``details`` keep their fitted steps. With ``responses``, all give their decision values too.
    """
    jobs = jobs or Jobs()
    work = partial(_of_subject, models, X, labellings, design, outside, details, responses)
    if len(design.subjects) == 1:
        found = [work(design.subjects[0], jobs)]
    else:
        found = jobs.map(work, design.subjects)
    return {name: [each[name] for each in found] for name in models}


def _of_subject(
    models: Mapping[Any, Any],
    X: MatrixLike,
    labellings: Sequence[np.ndarray],
    design: Design,
    outside: Collection[str],
    details: Collection[Any],
    responses: bool,
    subject: Subject,
    jobs: Jobs | None = None,
) -> dict[Any, Predictions]:
    return CrossFit(models, X, design, subject, outside, jobs).predict(
        labellings, details, responses
    )
