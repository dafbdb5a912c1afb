"""Everything that an audit has measured. The report's tables, figures and words come from this."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from eegbook.auditing._data import Data
from eegbook.auditing._leaks import Leak
from eegbook.auditing._obstacles import Obstacle
from eegbook.auditing._pattern import Pattern
from eegbook.auditing._testing import Finding, Tested, Tester, prevalence
from eegbook.evaluation import ALPHA, Design, Measured, Metric, Score, is_above_chance


@dataclass(eq=False)
class Evidence:
    """Without a design that can be cross-validated, the measurements stay empty."""

    estimator: Any  # None if the predictions were made elsewhere
    data: Data
    rows: np.ndarray  # those of ``data`` that the design covers
    tester: Tester
    obstacle: Obstacle | None
    measured: Measured | None = None
    test: Tested | None = None
    baseline: Measured | None = None
    gain: Score | None = None
    p_gain: float | None = None
    fixed: dict[Any, Measured] = field(default_factory=dict)  # each candidate of a search, alone
    leaks: list[Leak] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    unprobed: list[str] = field(default_factory=list)  # a sentence for each probe that was blind
    eyes_over_time: np.ndarray | None = None
    generalization: pd.DataFrame | None = None
    pattern: Pattern | None = None

    @property
    def design(self) -> Design:
        return self.tester.design

    @property
    def metric(self) -> Metric:
        return self.design.metric

    @property
    def score(self) -> Score:
        score = self.measured.score if self.measured else Score(np.nan)
        return type(score)(score.value) if self.obstacle and self.obstacle.leaks else score

    @property
    def chance(self) -> float:
        if self.measured:
            return self.measured.chance
        return float(
            np.mean([self.metric.chance(self.design.y[r]) for _, r in self.design.subjects])
        )

    @property
    def least_p(self) -> float:
        return self.obstacle.least_p if self.obstacle else 0

    @property
    def p_value(self) -> float:
        if (table := self.over_time) is not None:
            return float(table["p_value"].min())
        if not self.test or not self.measured:
            return 1.0
        # A model can beat its own permutations, and still be no better than a guess.
        is_hollow = self.test.p_value <= ALPHA and self.measured.value <= self.chance
        return 1.0 if is_hollow else max(self.test.p_value, self.least_p)

    @property
    def beats_chance(self) -> bool:
        if self.obstacle or not self.measured:
            return False
        return is_above_chance(self.measured.peak, self.chance, self.p_value)

    @property
    def verdict(self) -> str:
        if self.obstacle:
            return "untestable"
        if not self.beats_chance:
            return "not shown"
        if any(finding.goes_beyond is False for finding in self.findings):
            return "confounded"
        return "above chance"

    @property
    def significant_people(self) -> int | None:
        """How many beat chance with their own model, if several have one."""
        if self.obstacle or not self.measured or not self.test or len(self.measured.found) < 2:
            return None
        each = map(self.measured.of_subject, range(len(self.measured.found)))
        pairs = zip(each, self.test.by_subject, strict=True)
        return sum(is_above_chance(own.peak, own.chance, p) for own, p in pairs)

    @property
    def prevalence(self) -> Score | None:
        count = self.significant_people
        return None if count is None else prevalence(count, len(self.design.subjects))

    def times(self, count: int) -> np.ndarray:
        """The middles of so many equal steps through a trial: in seconds, if the rate is known."""
        signals = self.data.signals
        if signals is None or signals.sfreq is None:
            return np.arange(count)
        samples = (np.arange(count) + 0.5) * signals.values.shape[-1] / count - 0.5
        return signals.tmin + samples / signals.sfreq

    @property
    def over_time(self) -> pd.DataFrame | None:
        if not self.measured or not self.test or not self.measured.over_time:
            return None
        scores, p_values = (
            self.measured.by_subject.mean(axis=0),
            self.test.by_time.clip(self.least_p),
        )
        # Decision values can show something at a time when the score itself is at chance.
        p_values = np.where((scores <= self.chance) & (p_values <= ALPHA), 1, p_values)
        return pd.DataFrame({"time": self.times(len(scores)), "score": scores, "p_value": p_values})
