"""The permutation test: could a model score as well with labels that mean nothing?"""

from collections.abc import Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from joblib import effective_n_jobs
from sklearn import config_context
from tqdm import tqdm

from eegbook._core.jobs import Jobs, progress_bar
from eegbook.evaluation._crossfit import CrossFit, Predictions, candidates_of
from eegbook.evaluation._design import Design, Subject
from eegbook.evaluation._metrics import Metric
from eegbook.evaluation._permutations import Scheme
from eegbook.evaluation._randomisation import ALPHA
from eegbook.evaluation._scores import TIE

# Permutations run in rounds that double in size. After each, the test may stop.
_FIRST_ROUND, _LARGEST_ROUND = 10, 100
_CHOICES_AT_ONCE = 10  # every candidate's inner predictions are held until a choice is made
# What the steps that ignore labels make of the folds is kept between rounds, up to this size.
_MOST_KEPT_BYTES = 200e6
_LEAST_TO_STOP = 10  # permutations that match the score; with fewer the p-value is too coarse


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


def _prepared(model: Any, X: Any, design: Design, subject: Subject) -> CrossFit:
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
    model: Any,
    X: Any,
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
