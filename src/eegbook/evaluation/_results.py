"""The tidy table of scores that every chapter fills."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from eegbook._errors import unknown
from eegbook.evaluation._scores import Score, mean_score

PROTOCOLS = ("published", "as-described", "leaky", "leak-free", "improved", "shuffled")
COLUMNS = [
    *("study", "dataset", "simulated", "protocol", "method", "setting", "unit", "subject"),
    *("metric", "value", "ci_low", "ci_high", "chance", "headline", "note"),
]


class Results:
    """Collects scores, one a row, in the form of ``results.csv``.

    The keywords given here are the defaults of every row; ``add`` can override any of them.
    """

    def __init__(self, study: str, **defaults: Any) -> None:
        self._defaults = {
            "study": study,
            "setting": "",
            "unit": "trial",
            "subject": "all",
            "metric": "balanced_accuracy",
            "headline": False,
            "note": "",
            **defaults,
        }
        self._rows: list[dict[str, Any]] = []

    def add(self, protocol: str, method: str, score: Score | float, **columns: Any) -> Score:
        """Record one score, and return it."""
        if protocol not in PROTOCOLS:
            raise unknown("protocol", protocol, PROTOCOLS)
        score = score if isinstance(score, Score) else Score(float(score))
        row = {"protocol": protocol, "method": method, "value": score.value}
        self._rows.append(
            self._defaults | row | {"ci_low": score.low, "ci_high": score.high} | columns
        )
        return score

    def add_subjects(
        self, protocol: str, method: str, values: Mapping[Any, float] | pd.Series, **columns: Any
    ) -> Score:
        """Record one score a subject, and their mean with its interval over subjects."""
        values = pd.Series(values)
        for subject, value in values.items():
            self.add(protocol, method, value, **columns | {"subject": subject, "headline": False})
        mean = mean_score(values)
        low, high = np.clip([mean.low, mean.high], 0, 1)
        return self.add(protocol, method, Score(mean.value, low, high), **columns)

    @property
    def table(self) -> pd.DataFrame:
        """All rows."""
        table = pd.DataFrame(self._rows)
        extra = [column for column in table if column not in COLUMNS]
        return table.reindex(columns=COLUMNS + extra).astype({"subject": str})

    @property
    def headline(self) -> pd.DataFrame:
        """The rows of the chapter's top table, in the order of the protocols."""
        table = self.table.query("headline")
        return table.sort_values("protocol", key=lambda p: p.map(PROTOCOLS.index), kind="stable")
