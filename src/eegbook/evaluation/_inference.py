"""The permutation test: could a model score as well with labels that mean nothing?"""

from collections.abc import Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from joblib import effective_n_jobs
from sklearn import config_context
from tqdm import tqdm

from eegbook._core.jobs import Jobs
from eegbook.evaluation._crossfit import CrossFit, Predictions, candidates_of
from eegbook.evaluation._design import Design, Subject
from eegbook.evaluation._metrics import BALANCED_ACCURACY, Metric
from eegbook.evaluation._permutations import Scheme
from eegbook.evaluation._randomisation import ALPHA
from eegbook.evaluation._scores import TIE

# Permutations run in rounds that double in size. After each, the test may stop.
_FIRST_ROUND, _LARGEST_ROUND = 10, 100
_CHOICES_AT_ONCE = 10  # every candidate's inner predictions are held until a choice is made
# What the steps that ignore labels make of the folds is kept between rounds, up to this size.
_MOST_KEPT_BYTES = 200e6
_LEAST_TO_STOP = 10  # permutations that match the score; with fewer the p-value is too coarse
_QUIET_SECONDS = 3  # work that is done sooner shows no progress


class Test(NamedTuple):
    """``null`` holds a score for each permutation (row) and each subject's model (column)."""

    p_value: float
    null: np.ndarray
    stopped_early: bool
    scheme: Scheme


def p_values(observed: np.ndarray | float, null: np.ndarray) -> np.ndarray:
    """``null`` has a row for each permutation. The true labels count as one more."""
    return (1 + (~(null < observed - TIE)).sum(axis=0)) / (1 + len(null))


def is_above_chance(value: float, chance: float, p_value: float) -> bool:
    return bool(value > chance and p_value <= ALPHA)


def _scores(found: Predictions, metric: Metric, weights: np.ndarray) -> list[float]:
    by_repeat: dict[int, list[Any]] = {}
    for repeat, answer in zip(found.repeats, found.answers, strict=True):
        by_repeat.setdefault(repeat, []).append(answer)
    return [metric.of(answers, weights[found.subject.rows]) for answers in by_repeat.values()]


def _prepared(model: Any, X: Any, design: Design, subject: Subject) -> CrossFit:
    fit = CrossFit({"model": model}, X, design, subject)
    if len(candidates_of(model)) == 1:  # the inner folds of a choice change with the labels
        most = _MOST_KEPT_BYTES / len(design.subjects)
        fit.loop.keep_label_free(design.y[subject.rows], design.folds(subject), most)
    return fit


def _null_scores(
    work: tuple[CrossFit, np.ndarray], metric: Metric, weights: np.ndarray
) -> list[float]:
    fit, permutations = work
    size = len(permutations) if len(candidates_of(fit.models["model"])) == 1 else _CHOICES_AT_ONCE
    details = ["model"] if metric.response == "decisions" else []
    scores = []
    with config_context(skip_parameter_validation=True):  # the true labels' fit has passed it
        for first in range(0, len(permutations), size):
            labellings = [fit.design.y[rows] for rows in permutations[first : first + size]]
            scores += _scores(fit.predict(labellings, details)["model"], metric, weights)
    return scores


def permutation_test(
    model: Any,
    X: Any,
    design: Design,
    observed: float,
    permutations: int = 999,
    *,
    metric: Metric = BALANCED_ACCURACY,
    schemes: Sequence[Scheme] = (),
    jobs: Jobs | None = None,
    title: str = "Permutations",
) -> list[Test]:
    """Refit under each scheme, by default the design's. The largest p-value is the one that counts.

    A test stops once significance is out of reach (Besag and Clifford 1991), and the schemes
    after it are then not tried.
    """
    jobs = jobs or Jobs()
    # These are too large to store for resuming.
    fits = Jobs(jobs.n_jobs).map(partial(_prepared, model, X, design), design.subjects)
    pieces = max(1, effective_n_jobs(jobs.n_jobs) // len(fits))
    enough = max(_LEAST_TO_STOP, int(ALPHA * (permutations + 1)) + 1)

    def test(scheme: Scheme, bar: tqdm) -> Test:
        draws, null = design.permutations(scheme), np.empty((0, len(fits)))
        score = partial(_null_scores, metric=metric, weights=scheme.weights)
        while len(null) < permutations:
            size = min(max(len(null), _FIRST_ROUND), _LARGEST_ROUND, permutations - len(null))
            parts = np.array_split(np.array(list(islice(draws, size))), min(pieces, size))
            found = jobs.map(score, [(fit, part) for fit in fits for part in parts])
            null = np.vstack([null, np.concatenate(found).reshape(-1, size).T])
            bar.update(size)
            matches = np.flatnonzero(null.mean(axis=1) >= observed - TIE)
            if len(matches) >= enough:
                count = matches[enough - 1] + 1
                return Test(float(enough / count), null[:count], count < permutations, scheme)
        return Test(float(p_values(observed, null.mean(axis=1))), null, False, scheme)

    tests: list[Test] = []
    for scheme in schemes or design.schemes:
        if not tests or tests[-1].p_value <= ALPHA:
            with tqdm(desc=title, total=permutations, delay=_QUIET_SECONDS, leave=False) as bar:
                tests.append(test(scheme, bar))
    return tests
