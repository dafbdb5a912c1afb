"""What the audit finds out about one thing that should not explain the label."""

from dataclasses import dataclass

import numpy as np

from eegbook.auditing._testing import Tested
from eegbook.evaluation import Score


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
