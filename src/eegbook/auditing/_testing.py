"""Running a user's model on the design: its score, its test, and what is found beside it."""

import sys
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from joblib import effective_n_jobs
from scipy.stats import beta
from sklearn.base import BaseEstimator

from eegbook._core.errors import InputError
from eegbook._core.jobs import Jobs
from eegbook._core.validation import MatrixLike
from eegbook.evaluation import (
    ALPHA,
    BALANCED_ACCURACY,
    R2,
    ROC_AUC,
    Design,
    ForwardFolds,
    Measured,
    Predictions,
    Scheme,
    Score,
    Test,
    cross_fit,
    forward_folds,
    forward_test,
    p_values,
    permutation_test,
)

TESTS = ("auto", "forward", "permutation")
FIRST_LEVEL = 0.01  # the part of 0.05 that "auto" spends on the forward test
_HOPELESS = 0.2  # a p-value at which "auto" gives up refitting
_VISIBLE = 0.1  # a p-value that the score itself must reach, against fixed predictions
_LONG_SECONDS = 60

_STEPS = 2001


@contextmanager
def running_the_estimator() -> Iterator[None]:
    """Say where an error came from."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(
            f"The estimator failed on a fold ({type(error).__name__}: {error}). Check that it "
            "suits X, and that it can be fitted to four fifths of the rows or fewer, or to one "
            "fifth for the forward test."
        ) from error


class Tested(NamedTuple):
    """The p-values that count, and the tests behind them: one for each scheme that was tried."""

    p_value: float
    by_subject: np.ndarray
    by_time: np.ndarray
    fixed: list[Test]  # against fixed predictions
    refitted: list[Test]

    @classmethod
    def of(cls, fixed: list[Test], refitted: list[Test], spent: float = 0) -> "Tested":
        """``spent`` is the level of a first test, which the second must make up for."""
        last = refitted or fixed
        by_time = np.minimum(1, spent + np.max([each.by_time for each in last], axis=0))
        p_value = min(1.0, spent + max(each.p_value for each in last))
        by_subject = np.max([each.by_subject for each in fixed or refitted], axis=0)
        return cls(p_value, by_subject, by_time, fixed, refitted)

    @property
    def null(self) -> np.ndarray | None:
        """The refitted scores of the test that counts."""
        return max(self.refitted, key=lambda each: each.p_value).null if self.refitted else None


def _p_of_the_score(measured: Measured) -> float:
    """Against its own predictions. This is too lenient for a test, but shows a score at chance."""
    design, weights = measured.design, measured.design.schemes[0].weights

    def score(y: np.ndarray) -> float:
        each = [
            design.metric.of([a._replace(labels=y[rows][a.rows]) for a in answers], weights[rows])
            for (_, rows), answers, *_ in measured.found
        ]
        return float(np.mean(each))

    null = [score(design.y[rows]) for rows in islice(design.permutations(), 99)]
    return float(p_values(score(design.y), np.array(null)))


@dataclass(eq=False)
class Tester:
    """Runs models on the design's folds."""

    design: Design
    test: str
    permutations: int
    jobs: Jobs
    _earlier: dict[Any, list[Predictions]] = field(default_factory=dict)

    def measure_all(
        self,
        models: dict[Any, Any],
        X: MatrixLike,
        outside: Collection[str] = (),
        details: bool = False,
    ) -> dict[Any, Measured]:
        """On the true labels. The steps named in ``outside`` see the test rows too."""
        options: Any = {"outside": outside, "details": list(models) if details else []}
        options |= {"responses": details or not self.design.metric.pooled, "jobs": self.jobs}
        start = time.monotonic()
        with running_the_estimator():
            found = cross_fit(models, X, [self.design.y], self.design, **options)
        seconds = time.monotonic() - start
        return {
            name: Measured(models[name], X, self.design, found[name], seconds) for name in models
        }

    def measure(self, model: BaseEstimator, X: MatrixLike, **options: Any) -> Measured:
        return self.measure_all({"model": model}, X, **options)["model"]

    def changed(self, **changes: Any) -> "Tester":
        return Tester(self.design.with_folds(**changes), self.test, self.permutations, self.jobs)

    @cached_property
    def for_probes(self) -> "Tester":
        """With a metric that the simple models of the probes and confounds can serve."""
        if self.design.metric in (BALANCED_ACCURACY, ROC_AUC, R2):
            return self
        return self.changed(metric=R2 if self.design.metric.for_numbers else BALANCED_ACCURACY)

    @cached_property
    def forward(self) -> ForwardFolds | None:
        return forward_folds(self.design)

    def _forward(self, measured: Measured, schemes: Sequence[Scheme]) -> list[Test]:
        """Every scheme is tried on the same few fits."""
        folds = self.forward
        assert folds is not None
        if measured not in self._earlier:
            arguments = {0: measured.model}, measured.X, [folds.design.y], folds.design
            with running_the_estimator():
                self._earlier[measured] = cross_fit(*arguments, responses=True, jobs=self.jobs)[0]
        count = self.permutations if self.test == "forward" else max(self.permutations, 999)
        return [forward_test(folds, self._earlier[measured], each, count) for each in schemes]

    def tested(self, title: str, measured: Measured, schemes: Sequence[Scheme] = ()) -> Tested:
        """By default under the design's own schemes."""
        own, fixed = schemes or self.design.schemes, []
        level = ALPHA if self.test == "forward" else FIRST_LEVEL
        if self.test == "forward" and self.forward:
            fixed = self._forward(measured, own)
        elif self.test == "auto" and self.forward and self.forward.least_p(own) <= level:
            with suppress(InputError):  # its first training set may be too small for the model
                fixed = self._forward(measured, own)
        if fixed:
            first = Tested.of(fixed, [])
            if first.p_value <= level and not measured.over_time:
                by_score = _p_of_the_score(measured)
                first = first._replace(p_value=by_score) if by_score > _VISIBLE else first
            if first.p_value <= level or self.test == "forward":
                return first
        if self.test == "forward":  # the design rules it out, and refitting was not asked for
            ones = np.ones(measured.by_subject.shape)
            return Tested(1.0, ones[:, 0], ones[0], [], [])
        self._say_how_long(title, measured.seconds * self.permutations)
        options: Any = {"schemes": own, "jobs": self.jobs, "title": title}
        options["give_up_at"] = _HOPELESS if self.test == "auto" else 1
        arguments = measured.model, measured.X, self.design, measured.found, self.permutations
        with running_the_estimator():
            refitted = permutation_test(*arguments, **options)
        return Tested.of(fixed, refitted, FIRST_LEVEL if fixed else 0)

    def _say_how_long(self, title: str, seconds: float) -> None:
        if seconds > _LONG_SECONDS:
            cores = "" if effective_n_jobs(self.jobs.n_jobs) > 1 else ", and so would n_jobs=-1"
            print(
                f"{title}: {self.permutations} refits may take up to {seconds / 60:.0f} "
                f'minutes. test="forward" or fewer permutations would be quicker{cores}.',
                file=sys.stderr,
            )


@dataclass(frozen=True)
class Finding:
    """A confound or a probe. The last three are filled in only if it predicts the label."""

    name: str
    kind: str  # confound or probe
    alone: Score
    chance: float
    p_value: float
    above_chance: bool
    test: Tested | None = None  # of a probe
    model_without: Score | None = None  # with a probe's source taken out of the signals
    beyond: Tested | None = None
    goes_beyond: bool | None = None

    @property
    def p_beyond(self) -> float:
        return self.beyond.p_value if self.beyond else np.nan


def prevalence(significant: int, people: int) -> Score:
    """The likeliest share, with its narrowest 95% interval, under a flat prior.

    Somebody without the effect is still significant one time in twenty.
    """
    shares = np.linspace(0, 1, _STEPS)
    density = beta.pdf(ALPHA + (1 - ALPHA) * shares, significant + 1, people - significant + 1)
    order = np.argsort(-density, kind="stable")
    inside = shares[order[: np.searchsorted(density[order].cumsum(), 0.95 * density.sum()) + 1]]
    likeliest = max(0.0, (significant / people - ALPHA) / (1 - ALPHA))
    return Score(likeliest, float(inside.min()), float(inside.max()))
