"""Running a user's model on the design: its outcome, and the permutation test of its score."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from eegbook._core.errors import InputError
from eegbook._core.jobs import Jobs
from eegbook.evaluation import (
    Design,
    Outcome,
    Predictions,
    Protocol,
    Scheme,
    Test,
    cross_fit,
    outcome_of,
    permutation_test,
)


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
            "suits X, and that it can be fitted to four fifths of the rows or fewer."
        ) from error


@dataclass(frozen=True)
class Tester:
    """Runs models on the design's folds."""

    design: Design
    permutations: int
    jobs: Jobs

    def predictions(
        self, models: dict[Any, Any], X: Any, outside: Collection[str] = (), details: bool = False
    ) -> dict[Any, list[Predictions]]:
        options: Any = {"outside": outside, "details": list(models) if details else []}
        with running_the_estimator():
            return cross_fit(models, X, [self.design.y], self.design, jobs=self.jobs, **options)

    def outcome_of(self, model: Any, found: list[Predictions], leaks: bool = False) -> Outcome:
        protocol = Protocol("leaky" if leaks else "leak-free", seed=self.design.seed)
        return outcome_of(model, protocol, self.design, found)

    def outcome(self, model: Any, X: Any, outside: Collection[str] = ()) -> Outcome:
        """On the true labels. The steps named in ``outside`` see the test rows too."""
        found = self.predictions({"model": model}, X, outside)["model"]
        return self.outcome_of(model, found, bool(outside or self.design.leak))

    def leaking(self, **changes: Any) -> "Tester":
        return replace(self, design=replace(self.design, **changes))

    def tests(
        self, title: str, model: Any, X: Any, observed: float, schemes: Sequence[Scheme] = ()
    ) -> list[Test]:
        """One for each scheme that was tried."""
        options: Any = {"schemes": schemes, "jobs": self.jobs, "title": title}
        with running_the_estimator():
            return permutation_test(model, X, self.design, observed, self.permutations, **options)

    def test(
        self, title: str, model: Any, X: Any, observed: float, schemes: Sequence[Scheme] = ()
    ) -> Test:
        """The test that counts, which is that with the largest p-value."""
        return max(self.tests(title, model, X, observed, schemes), key=lambda each: each.p_value)
