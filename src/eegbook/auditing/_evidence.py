"""Everything that an audit has measured. The report's tables, figures and words come from this."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eegbook.auditing._data import Data
from eegbook.auditing._findings import Finding
from eegbook.auditing._leaks import Leak
from eegbook.auditing._obstacles import Obstacle
from eegbook.evaluation import (
    BALANCED_ACCURACY,
    Design,
    Outcome,
    Score,
    Test,
    is_above_chance,
)


@dataclass(eq=False)
class Evidence:
    """Without a design that can be cross-validated, the measurements stay empty."""

    estimator: Any
    data: Data
    rows: np.ndarray  # those of ``data`` that the design covers
    design: Design
    permutations: int
    obstacle: Obstacle | None
    outcome: Outcome | None = None
    score: Score = Score(np.nan)
    auc: float = np.nan
    tests: list[Test] = field(default_factory=list)  # one for each scheme that was tried
    fixed: dict[Any, Outcome] = field(default_factory=dict)  # each candidate of a search, alone
    leaks: list[Leak] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    unprobed: list[str] = field(
        default_factory=list
    )  # a sentence for each probe that could not see

    @property
    def chance(self) -> float:
        y = self.design.y
        return float(
            np.mean([BALANCED_ACCURACY.chance(y[rows]) for _, rows in self.design.subjects])
        )

    @property
    def test(self) -> Test | None:
        """The one that counts."""
        return max(self.tests, key=lambda each: each.p_value, default=None)

    @property
    def p_value(self) -> float:
        least = self.obstacle.least_p if self.obstacle else 0
        return max(self.test.p_value, least) if self.test else 1.0

    @property
    def beats_chance(self) -> bool:
        return not self.obstacle and is_above_chance(self.score.value, self.chance, self.p_value)

    @property
    def verdict(self) -> str:
        if self.obstacle:
            return "untestable"
        if not self.beats_chance:
            return "not shown"
        if any(finding.goes_beyond is False for finding in self.findings):
            return "confounded"
        return "above chance"
