"""Everything that an audit has measured. The report's tables, figures and words come from this."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from eegbook.auditing._data import Data
from eegbook.auditing._design import Design
from eegbook.auditing._findings import Finding
from eegbook.auditing._leaks import Leak
from eegbook.auditing._testing import Test
from eegbook.evaluation import Outcome, Score, chance_level


@dataclass(eq=False)
class Evidence:
    """Without a design that can be cross-validated, the measurements stay empty."""

    estimator: Any
    data: Data
    designs: list[Design]
    permutations: int
    seed: int
    outcome: Outcome | None = None
    score: Score = Score(np.nan)
    test: Test | None = None
    fixed: dict[Any, Outcome] = field(default_factory=dict)  # each candidate of a search, alone
    leaks: list[Leak] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    @property
    def chance(self) -> float:
        labels = [design.y for design in self.designs] or [self.data.y]
        return float(np.mean([chance_level(y) for y in labels]))

    @property
    def least_p(self) -> float:
        """The smallest p-value that the design allows."""
        least = math.exp(sum(design.exchange.log_least_p() for design in self.designs))
        return round(least, 12)

    @property
    def n_units(self) -> int:
        """How many rows, blocks or groups got a label of their own."""
        return sum(len(design.exchange.labels) for design in self.designs)
