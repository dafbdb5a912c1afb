"""The tidy table of scores that every chapter fills."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from eegbook._core.validation import check_choice
from eegbook.evaluation._evaluate import PROTOCOLS, Outcome
from eegbook.evaluation._metrics import chance_level
from eegbook.evaluation._scores import PlainScore, Score, Tally, interval, mean_score, tally
from eegbook.evaluation._search import InnerChoice

# Parameters that hold what a step really does, and those that say which kind of its class it is.
_INSIDE = ("function", "estimator", "transformer")
_KINDS = ("kernel", "criterion", "measure")

COLUMNS = [
    *("study", "dataset", "simulated", "protocol", "method", "setting", "unit", "subject"),
    *("metric", "value", "ci_low", "ci_high", "chance", "headline", "note"),
]
UNIT_COLUMNS = ["row", "unit", "class", "tested", "right"]
_ASIDE = {"headline": False}  # of the rows that go with a score: its subjects, and other metrics
_LEAST = {"kappa": -1}  # every other metric runs from 0 to 1


def describe(model: BaseEstimator, words: Mapping[str, str] | None = None) -> str:
    """The steps' names, such as ``StandardScaler + MRMR(miq) + SVC(rbf)``.

    ``words`` gives other names for some; an empty one leaves out a step that goes without saying.
    """
    words = words or {}
    if model is None:
        return ""
    if isinstance(model, Pipeline):
        names = [describe(step, words) for _, step in model.steps]
        return " + ".join(name for name in names if name)
    if isinstance(model, InnerChoice):
        candidates = {describe(candidate, words) for candidate in model.candidates.values()}
        return candidates.pop() if len(candidates) == 1 else "inner choice"
    if isinstance(model, partial):
        return describe(model.func, words)
    name = getattr(model, "__name__", str(model))
    if hasattr(model, "get_params"):
        name = type(model).__name__
        for parameter, value in model.get_params(deep=False).items():
            if parameter in _INSIDE and type(model).__module__.startswith("eegbook"):
                return describe(value, words)
            if parameter in _KINDS:
                name += f"({value})"
    return words.get(name, name)


class Results:
    """Collects scores, one a row, in the form of ``results.csv``.

    The keywords given here are the defaults of every row; each method can override any of them.
    Beside a row it keeps each independent unit's score, so that two runs can be compared in pairs.

    Attributes
    ----------
    words : dict
        What :func:`describe` calls the steps in this table.
    """

    def __init__(self, study: str, **defaults: Any) -> None:
        self.words: Mapping[str, str] = {}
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
        self._tallies: dict[int, Tally] = {}  # by the row's place

    def add_outcome(self, outcome: Outcome, setting: str = "", **columns: Any) -> Score:
        """Record what :func:`evaluate` returned, under its protocol and its steps' names."""
        protocol = outcome.protocol.name
        method = columns.pop("method", None) or describe(outcome.model, self.words)
        columns["setting"] = setting
        if outcome.protocol.calibrated:
            columns.setdefault("note", "calibrated on each subject's unlabelled trials")
            columns["calibrated"] = True
        if outcome.by_subject is not None:
            self._add_by_subject(protocol, method, outcome.by_subject, outcome.score, **columns)
            return outcome.score
        y, predicted, units = (outcome.table[name] for name in ("label", "predicted", "unit"))
        self._add_accuracy(protocol, method, y, predicted, units, **columns)
        return self._add_paired(
            protocol, method, outcome, outcome.score, **{"chance": chance_level(y)} | columns
        )

    def _add_paired(
        self, protocol: str, method: str, outcome: Outcome, score: Score, **columns: Any
    ) -> Score:
        """One row, with each unit's share in it. A mean over shuffles has no such shares."""
        if not outcome.protocol.shuffles:
            self._tallies[len(self._rows)] = outcome._tally
        return self.add(protocol, method, score, **columns)

    def add(self, protocol: str, method: str, score: Score | float, **columns: Any) -> Score:
        """Record one score, and return it."""
        check_choice("protocol", protocol, PROTOCOLS)
        score = score if isinstance(score, Score) else Score(float(score))
        row = {"protocol": protocol, "method": method, "value": score.value}
        interval = {"ci_low": score.low, "ci_high": score.high}
        self._rows.append(self._defaults | row | interval | columns)
        return score

    def add_subjects(
        self, protocol: str, method: str, values: Mapping[Any, float] | pd.Series, **columns: Any
    ) -> Score:
        """Record one score a subject, and their mean with its interval over subjects."""
        return self._add_subjects(protocol, method, pd.Series(values), None, **columns)

    def _add_subjects(
        self, protocol: str, method: str, values: pd.Series, mean: Score | None, **columns: Any
    ) -> Score:
        for subject, value in values.items():
            self.add(protocol, method, value, **columns | _ASIDE | {"subject": subject})
        least = _LEAST.get((self._defaults | columns)["metric"], 0)
        self._tallies[len(self._rows)] = Tally.of_scores(values)
        return self.add(protocol, method, mean or mean_score(values).clipped(least, 1), **columns)

    def _add_by_subject(
        self, protocol: str, method: str, scores: pd.DataFrame, mean: Score | None, **columns: Any
    ) -> None:
        balanced = {"chance": scores["chance"].mean()} | columns
        self._add_subjects(protocol, method, scores["balanced_accuracy"], mean, **balanced)
        for metric, chance in {"accuracy": scores["majority"].mean(), "kappa": 0}.items():
            other = columns | _ASIDE | {"metric": metric, "chance": chance}
            self.add_subjects(protocol, method, scores[metric], **other)

    def _add_accuracy(
        self,
        protocol: str,
        method: str,
        y: ArrayLike,
        predicted: ArrayLike,
        units: ArrayLike,
        **columns: Any,
    ) -> None:
        plain = _ASIDE | {"metric": "accuracy", "chance": chance_level(y, False)}
        self._tallies[len(self._rows)] = tally(y, predicted, units, balanced=False)
        found = interval(y, predicted, units, balanced=False, shared_training=True)
        self.add(protocol, method, found, **columns | plain)

    @property
    def table(self) -> pd.DataFrame:
        """All rows."""
        table = pd.DataFrame(self._rows)
        extra = [column for column in table if column not in COLUMNS]
        if "calibrated" in table:
            table["calibrated"] = table["calibrated"].eq(True)
        return table.reindex(columns=COLUMNS + extra).astype({"subject": str})

    @property
    def _units(self) -> pd.DataFrame:
        """Each unit's share in the scores of the main metric. ``row`` is a place in the table."""
        parts = [
            counts.as_table().assign(row=place)
            for place, counts in self._tallies.items()
            if self._rows[place]["metric"] == self._defaults["metric"]
        ]
        return pd.concat(parts)[UNIT_COLUMNS] if parts else pd.DataFrame(columns=UNIT_COLUMNS)

    @property
    def headline(self) -> pd.DataFrame:
        """The rows of the chapter's top table, in the order of the protocols."""
        table = self.table.query("headline")
        return table.sort_values("protocol", key=lambda p: p.map(PROTOCOLS.index), kind="stable")


def score_of(row: Any) -> Score:
    """That of a row of a results table. Only accuracies are written as percentages."""
    kind = Score if row.metric.endswith("accuracy") else PlainScore
    return kind(row.value, row.ci_low, row.ci_high)
