"""Could a model score as well with labels that mean nothing? The permutation and forward tests.

In the forward test, each fold is predicted from the earlier folds only. Its labels have then
touched no model so far, so its p-value is valid whatever the earlier ones were.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from joblib import effective_n_jobs
from scipy.stats import norm, rankdata
from sklearn import config_context
from sklearn.base import BaseEstimator
from tqdm import tqdm

from eegbook._core.jobs import Jobs, progress_bar
from eegbook._core.numerics import ratio
from eegbook._core.validation import MatrixLike
from eegbook.evaluation._crossfit import CrossFit, Predictions, candidates_of
from eegbook.evaluation._design import N_FOLDS, Design, Subject
from eegbook.evaluation._fitting import Answer
from eegbook.evaluation._metrics import Metric
from eegbook.evaluation._permutations import Scheme, codes_of
from eegbook.evaluation._randomisation import ALPHA
from eegbook.evaluation._scores import TIE
from eegbook.evaluation._splits import Fold

# Permutations run in rounds that double in size. After each, the test may stop.
_FIRST_ROUND, _LARGEST_ROUND = 10, 100
_CHOICES_AT_ONCE = 10  # every candidate's inner predictions are held until a choice is made
# What the steps that ignore labels make of the folds is kept between rounds, up to this size.
_MOST_KEPT_BYTES = 200e6
_LEAST_TO_STOP = 10  # permutations that match the score; with fewer the p-value is too coarse

_AT_ONCE = 100  # permutations in memory
_ROOM = 1e-4  # a least p-value that leaves no reason to want larger folds


class Test(NamedTuple):
    """The p-values of one scheme. With several times, each is corrected for all of them."""

    p_value: float
    by_subject: np.ndarray
    by_time: np.ndarray
    permutations: int
    scheme: Scheme
    # If the model was refitted: a score for each permutation (row) and subject (column).
    null: np.ndarray | None = None

    @classmethod
    def of(cls, observed: np.ndarray, null: np.ndarray, scheme: Scheme) -> "Test":
        """From statistics (subjects, times), and those of the permutations along a first axis."""
        by_time = p_values(observed.mean(axis=0), null.mean(axis=1).max(axis=1, keepdims=True))
        by_subject = p_values(observed.max(axis=1), null.max(axis=2))
        return cls(float(by_time.min()), by_subject, by_time, len(null), scheme)


def p_values(observed: np.ndarray | float, null: np.ndarray) -> np.ndarray:
    """``null`` has a row for each permutation. The true labels count as one more."""
    return (1 + (~(null < observed - TIE)).sum(axis=0)) / (1 + len(null))


def is_above_chance(value: float, chance: float, p_value: float) -> bool:
    return bool(value > chance and p_value <= ALPHA)


def _scores(found: Predictions, metric: Metric, weights: np.ndarray) -> list[np.ndarray]:
    """For each version of the labels, the score at each time."""
    by_repeat: dict[int, list[Any]] = {}
    for repeat, answer in zip(found.repeats, found.answers, strict=True):
        by_repeat.setdefault(repeat, []).append(answer)
    return [
        np.ravel(metric.of(answers, weights[found.subject.rows])) for answers in by_repeat.values()
    ]


def _prepared(model: BaseEstimator, X: MatrixLike, design: Design, subject: Subject) -> CrossFit:
    fit = CrossFit({"model": model}, X, design, subject)
    if len(candidates_of(model)) == 1:  # the inner folds of a choice change with the labels
        most = _MOST_KEPT_BYTES / len(design.subjects)
        fit.loop.keep_label_free(design.y[subject.rows], design.folds(subject), most)
    return fit


def _null_scores(work: tuple[CrossFit, np.ndarray], weights: np.ndarray) -> list[np.ndarray]:
    fit, permutations = work
    metric, scores = fit.design.metric, []
    size = len(permutations) if len(candidates_of(fit.models["model"])) == 1 else _CHOICES_AT_ONCE
    with config_context(skip_parameter_validation=True):  # the true labels' fit has passed it
        for first in range(0, len(permutations), size):
            labellings = [fit.design.y[rows] for rows in permutations[first : first + size]]
            found = fit.predict(labellings, responses=not metric.pooled)["model"]
            scores += _scores(found, metric, weights)
    return scores


def permutation_test(
    model: BaseEstimator,
    X: MatrixLike,
    design: Design,
    found: Sequence[Predictions],
    permutations: int = 999,
    *,
    schemes: Sequence[Scheme] = (),
    give_up_at: float = 1,
    jobs: Jobs | None = None,
    title: str = "Permutations",
) -> list[Test]:
    """Refit under each scheme, by default the design's. The largest p-value is the one that counts.

    ``found`` is what :func:`cross_fit` gave on the true labels. A test stops once significance is
    out of reach (Besag and Clifford 1991), or once the share of permutations that match the true
    score passes ``give_up_at``. The schemes after it are then not tried.
    """
    jobs = jobs or Jobs()
    # These are too large to store for resuming.
    fits = Jobs(jobs.n_jobs).map(partial(_prepared, model, X, design), design.subjects)
    pieces = max(1, effective_n_jobs(jobs.n_jobs) // len(fits))
    enough = max(_LEAST_TO_STOP, int(ALPHA * (permutations + 1)) + 1)

    def test(scheme: Scheme, bar: tqdm) -> Test:
        draws, score = design.permutations(scheme), partial(_null_scores, weights=scheme.weights)
        observed = np.array([_scores(each, design.metric, scheme.weights)[0] for each in found])
        null, stop = np.empty((0, *observed.shape)), 0
        while len(null) < permutations and not stop:
            size = min(max(len(null), _FIRST_ROUND), _LARGEST_ROUND, permutations - len(null))
            parts = np.array_split(np.array(list(islice(draws, size))), min(pieces, size))
            done = jobs.map(score, [(fit, part) for fit in fits for part in parts])
            scores = [np.broadcast_to(each, observed.shape[1:]) for part in done for each in part]
            null = np.vstack([null, np.reshape(scores, (len(fits), size, -1)).swapaxes(0, 1)])
            bar.update(size)
            matches = np.cumsum(
                ~(null.mean(axis=1).max(axis=1) < observed.mean(axis=0).max() - TIE)
            )
            hopeless = (matches >= _LEAST_TO_STOP) & (
                matches > give_up_at * (1 + np.arange(len(null)))
            )
            stop = int(next(iter(np.flatnonzero((matches >= enough) | hopeless) + 1), 0))
        null = null[: stop or None]
        result = Test.of(observed, null, scheme)._replace(null=null.mean(axis=2))
        if stop:
            p_value = float(matches[stop - 1] / stop)
            result = result._replace(p_value=p_value, by_time=result.by_time.clip(p_value))
        return result

    tests: list[Test] = []
    for scheme in schemes or design.schemes:
        if not tests or tests[-1].p_value <= ALPHA:
            with progress_bar(title, permutations) as bar:
                tests.append(test(scheme, bar))
    return tests


class ForwardFolds(NamedTuple):
    """``design`` trains only on earlier rows. ``step_of`` is by row: 0 if it is not tested."""

    design: Design
    step_of: np.ndarray

    def inside(self, scheme: Scheme) -> Scheme:
        return scheme.among(self.step_of)

    def least_p(self, schemes: Sequence[Scheme]) -> float:
        """The smallest p-value that any result could get; 1 if a scheme crosses the folds."""
        if not all(stays_inside(scheme, self.step_of) for scheme in schemes):
            return 1.0
        tested = np.flatnonzero(self.step_of)
        units = [np.isin(np.arange(len(each.strata)), each.unit_of[tested]) for each in schemes]
        ways = [self.inside(each).log_ways(own) for each, own in zip(schemes, units, strict=True)]
        return math.exp(-min(ways))


def stays_inside(scheme: Scheme, fold_of: np.ndarray) -> bool:
    """Whether the rows that are permuted as one always lie in one fold."""
    return bool(codes_of(scheme.unit_of, fold_of).max() == scheme.unit_of.max())


def _from_steps(design: Design, step_of: np.ndarray) -> ForwardFolds | None:
    """A step is left out for a subject whose earlier rows have only one label."""
    folds: list[Fold] = []
    tested = np.zeros_like(step_of)
    for _, rows in design.subjects:
        for step in np.unique(step_of[rows])[1:]:
            train, test = rows[step_of[rows] < step], rows[step_of[rows] == step]
            if len(set(design.y[train])) > 1:
                folds.append((train, test))
                tested[test] = step
        if not tested[rows].any():
            return None
    return ForwardFolds(design.with_folds(cv=folds), tested)


def _as_they_are(design: Design) -> ForwardFolds | None:
    """The design's own folds, if none tests a row that an earlier one has used."""
    step_of = np.zeros(len(design.y), dtype=int)
    for subject in design.subjects:
        used = np.zeros(len(subject.rows), dtype=bool)
        for step, (train, test) in enumerate(design.folds(subject), 1):
            used[train] = True
            if used[test].any():
                return None
            used[test], step_of[subject.rows[test]] = True, step
    return ForwardFolds(design, step_of)


def forward_folds(design: Design) -> ForwardFolds | None:
    """Five folds in an order that ignores the labels, or fewer if those leave too few swaps."""
    if design.crosses_stimuli:
        return None
    if design.cv is not None:
        if given := _as_they_are(design):
            return given
        sizes = [(sum(map(len, f)), len(s.rows)) for s in design.subjects for f in design.folds(s)]
        if any(used < available for used, available in sizes):  # it makes a claim of its own
            return None
    best, least = None, 1.0
    for n_folds in range(N_FOLDS, 1, -1):
        found = _from_steps(design, design.with_folds(cv=None, n_folds=n_folds).blind_folds)
        if found and (p := found.least_p(design.schemes)) < least:
            best, least = found, p
        if least <= _ROOM:
            break
    return best


def _agreement(
    answer: Answer, labellings: np.ndarray, scheme: Scheme, rows: np.ndarray
) -> np.ndarray:
    """(labellings, times): how well these labels go with the model's output."""
    weights = scheme.weights[rows]
    if scheme.numbers is not None:
        values = scheme.numbers[labellings]
        output = answer.predicted.reshape(len(rows), -1)
        centred = values - values.mean(axis=1, keepdims=True)
        return ratio(centred, centred.std(axis=1, keepdims=True)) @ _ranks(output) / len(rows)
    total, codes = 0.0, scheme.codes[labellings]
    for label, code in set(zip(answer.labels.tolist(), scheme.codes[rows].tolist(), strict=True)):
        members = (codes == code) * weights
        support = _ranks(answer.support(label).reshape(len(rows), -1))
        total = total + ratio(members, members.sum(axis=1, keepdims=True)) @ support
    return np.asarray(total)


def _ranks(table: np.ndarray) -> np.ndarray:
    return (rankdata(table, axis=0) - 0.5) / len(table) - 0.5


def _statistics(
    design: Design, found: Sequence[Predictions], scheme: Scheme, count: int
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """For each subject's each fold: its rows, and its statistics with the true labels' first."""
    folds = [
        (n, each.subject.rows[a.rows], a) for n, each in enumerate(found) for a in each.answers
    ]
    parts: list[list[np.ndarray]] = [[] for _ in folds]
    draws = islice(design.permutations(scheme), count)
    batch = np.arange(len(design.y))[None]
    while len(batch):
        for (_, rows, answer), own in zip(folds, parts, strict=True):
            own.append(_agreement(answer, batch[:, rows], scheme, rows))
        batch = np.array(list(islice(draws, _AT_ONCE)))
    for (number, rows, _), own in zip(folds, parts, strict=True):
        yield number, rows, np.vstack(own).round(12)


def _normal_scores(statistics: np.ndarray) -> np.ndarray:
    """Each statistic's p-value among the others of its column, as a standard normal's z."""
    return norm.ppf((rankdata(statistics, axis=0) - 0.5) / len(statistics))


def forward_test(
    folds: ForwardFolds, found: Sequence[Predictions], scheme: Scheme, permutations: int = 999
) -> Test:
    """``found`` is what :func:`cross_fit` gave on ``folds.design``.

    The folds' p-values are combined by Stouffer's rule, weighted by the roots of their sizes.
    Each permutation is combined likewise, which allows for ties and corrects over the times.
    """
    combined: dict[int, np.ndarray] = {}
    for number, rows, statistics in _statistics(
        folds.design, found, folds.inside(scheme), permutations
    ):
        combined[number] = combined.get(number, 0) + len(rows) ** 0.5 * _normal_scores(statistics)
    table = np.stack(list(combined.values()), axis=1).round(9)
    return Test.of(table[0], table[1:], scheme)


def fold_by_fold_test(
    design: Design,
    found: Sequence[Predictions],
    fold_of: np.ndarray,
    scheme: Scheme,
    permutations: int,
) -> Test:
    """For any cross-validation: test each fold alone, and multiply the least p by their number.

    A fold's labels have shaped the other folds' predictions, so the folds cannot be pooled.
    """
    by_fold: dict[int, dict[int, np.ndarray]] = {}
    for number, rows, statistics in _statistics(design, found, scheme.among(fold_of), permutations):
        by_fold.setdefault(fold_of[rows[0]], {})[number] = _normal_scores(statistics)
    least, by_subject, n_folds = 1.0, np.ones(len(found)), np.zeros(len(found))
    for own in by_fold.values():
        table, subjects = np.stack(list(own.values()), axis=1), list(own)
        test = Test.of(table[0], table[1:], scheme)
        least = min(least, test.p_value)
        by_subject[subjects] = np.minimum(by_subject[subjects], test.by_subject)
        n_folds[subjects] += 1
    p_value = min(1.0, len(by_fold) * least)
    return Test(
        p_value, (n_folds * by_subject).clip(max=1), np.array([p_value]), permutations, scheme
    )
