"""Choosing among models inside the training fold."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import islice, product
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, validate_data

from eegbook._core.errors import InputError
from eegbook._core.jobs import Jobs
from eegbook._core.steps import fitted_copy
from eegbook._core.validation import MatrixLike
from eegbook.evaluation._fitting import Answer, FoldLoop, Request, Step, steps_of, with_groups
from eegbook.evaluation._metrics import accuracy
from eegbook.evaluation._scores import TIE, first_best, tally
from eegbook.evaluation._splits import checked_data, folds_for_choosing


def _named(keyword: str, values: Any) -> list[tuple[Any, Any]]:
    """One keyword's choices as (name, value)."""
    if isinstance(values, Mapping):
        pairs = list(values.items())
    elif isinstance(values, Iterable) and not isinstance(values, str):
        pairs = [(value, value) for value in values]
    else:
        pairs = []
    if not pairs or not all(isinstance(name, Hashable) for name, _ in pairs):
        raise InputError(
            f"{keyword} must be a list of one or more plain values, or a dict of named ones, not "
            f"{values!r}."
        )
    return pairs


def grid(model: BaseEstimator, **choices: Any) -> dict[Any, Any]:
    """A copy of ``model`` for every combination of the choices, with the first varying slowest.

    Each keyword names a step or a parameter, as in ``set_params``, and gives a list of values or
    a dict of named ones. ``grid(pipeline, select__k=[5, 10], classify={"lda": lda, "svm": svm})``
    has the keys ``(5, "lda")`` to ``(10, "svm")``. With one keyword, a key is not a tuple.
    """
    if not choices:
        raise InputError("Name something to vary, as in grid(pipeline, select__k=[5, 10]).")
    axes = [_named(keyword, values) for keyword, values in choices.items()]
    models = {}
    for combination in product(*axes):
        names, values = zip(*combination, strict=True)
        changes = dict(zip(choices, clone(values, safe=False), strict=True))
        models[names if len(names) > 1 else names[0]] = clone(model).set_params(**changes)
    return models


class Contest(NamedTuple):
    """One choice to be made: among these models of a loop, on these training rows."""

    choice: "InnerChoice"
    models: dict[Any, int]
    repeat: int
    train: np.ndarray


class Decision(NamedTuple):
    """Each candidate's balanced accuracy on the inner folds, and the winner."""

    scores: dict[Any, float]
    winner: Any


def _standard_error(answer: Answer, groups: np.ndarray | None) -> float:
    """Of the balanced accuracy: over groups, or over rows if there are no two groups."""
    units = None if groups is None or len(set(groups[answer.rows])) < 2 else groups[answer.rows]
    _, deviations = tally(answer.labels, answer.predicted, units).mean_and_deviations()
    count = len(deviations)
    return float(np.sqrt(deviations @ deviations * count / max(count - 1, 1)))


def _joined(answers: Iterable[Answer]) -> Answer:
    parts = [(answer.rows, answer.labels, answer.predicted) for answer in answers]
    rows, labels, predicted = map(np.hstack, zip(*parts, strict=True))
    return Answer(rows, labels, predicted)


def _decision(choice: "InnerChoice", answers: dict[Any, Answer], groups: Any) -> Decision:
    scores = {name: accuracy(each.labels, each.predicted) for name, each in answers.items()}
    winner = first_best(scores)
    if choice.prefer_simple:
        enough = scores[winner] - _standard_error(answers[winner], groups) - TIE
        winner = next(name for name in scores if scores[name] >= enough)
    return Decision(scores, winner)


def decide(loop: FoldLoop, contests: Sequence[Contest]) -> list[Decision]:
    """Hold each contest on inner folds of its rows."""
    requests, fold_counts = [], []
    for choice, models, repeat, train in contests:
        y = loop.labellings[repeat]
        folds = folds_for_choosing(y, loop.groups, train, choice.n_folds, choice.seed)
        requests += [Request(model, repeat, *fold) for model in models.values() for fold in folds]
        fold_counts.append(len(folds))
    answers = iter(loop.answer(requests))
    decisions = []
    for contest, count in zip(contests, fold_counts, strict=True):
        own = {name: _joined(islice(answers, count)) for name in contest.models}
        decisions.append(_decision(contest.choice, own, loop.groups))
    return decisions


def _offered(method: str) -> Any:
    def check(choice: "InnerChoice") -> bool:
        models = [choice.model_] if hasattr(choice, "model_") else choice.candidates.values()
        return all(hasattr(model, method) for model in models)

    return available_if(check)


class InnerChoice(ClassifierMixin, BaseEstimator):
    """Choose among models by a grouped cross-validation of the training data, then refit.

    Inside an outer cross-validation this is nested cross-validation. Under scikit-learn's own
    ``cross_validate``, turn metadata routing on so that the groups reach it.

    Parameters
    ----------
    candidates : dict of name to estimator
        A tie in balanced accuracy goes to the earlier one, so list the simplest first.
    n_folds : int or None
        Inner folds, or as many as there are groups if those are fewer. None leaves out one group
        at a time.
    seed : int
        Seeds the inner folds.
    prefer_simple : bool
        Take the first candidate that comes within one standard error of the best. The error is
        that of the best one's inner score, over the groups. With few groups the inner scores are
        noisy, and this keeps luck from promoting a complex candidate.

    Attributes
    ----------
    scores_ : dict
        Each candidate's inner score.
    choice_ : str
        The winner's name.
    model_ : estimator
        The winner, refitted on all the training data.
    """

    __metadata_request__fit = {"groups": True}

    def __init__(
        self,
        candidates: Mapping[Any, Any],
        n_folds: int | None = 3,
        seed: int = 0,
        prefer_simple: bool = False,
    ) -> None:
        self.candidates = candidates
        self.n_folds = n_folds
        self.seed = seed
        self.prefer_simple = prefer_simple

    def _checked_candidates(self) -> Mapping[Any, Any]:
        if not isinstance(self.candidates, Mapping) or not self.candidates:
            raise InputError("candidates must be a dict of one or more models, by name.")
        return self.candidates

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Score every candidate on the inner folds, and refit the winner."""
        X, y, groups = checked_data(X, y, groups)
        validate_data(self, X, skip_check_array=True)
        candidates = self._checked_candidates()
        known: dict[object, Step] = {}
        steps = [steps_of(model, (), groups is not None, known) for model in candidates.values()]
        numbers = {name: number for number, name in enumerate(candidates)}
        loop = FoldLoop(steps, X, groups, Jobs()).under([y])
        (decision,) = decide(loop, [Contest(self, numbers, 0, np.arange(len(y)))])
        self.scores_, self.choice_ = decision
        winner = self.candidates[self.choice_]
        self.model_ = fitted_copy(winner if groups is None else with_groups(winner), X, y, groups)
        self.classes_ = getattr(self.model_, "classes_", np.unique(y))
        return self

    def predict(self, X: MatrixLike) -> np.ndarray:
        """The winner's predictions."""
        check_is_fitted(self)
        return self.model_.predict(X)

    @_offered("predict_proba")
    def predict_proba(self, X: MatrixLike) -> np.ndarray:
        """The winner's probabilities."""
        check_is_fitted(self)
        return self.model_.predict_proba(X)

    @_offered("decision_function")
    def decision_function(self, X: MatrixLike) -> np.ndarray:
        """The winner's scores."""
        check_is_fitted(self)
        return self.model_.decision_function(X)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = all(
            get_tags(model).input_tags.sparse for model in self._checked_candidates().values()
        )
        return tags
