"""A model's cross-validated score in any metric, its interval, and its lead over another."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from eegbook.evaluation._crossfit import Predictions
from eegbook.evaluation._design import Design
from eegbook.evaluation._evaluate import Outcome, Protocol, outcome_of
from eegbook.evaluation._metrics import BALANCED_ACCURACY
from eegbook.evaluation._permutations import codes_of
from eegbook.evaluation._scores import SHARED_TRAINING, PlainScore, Score, interval

_MOST_PARTS = 30  # that a jackknife leaves out in turn; more units are pooled at random


@dataclass(frozen=True, eq=False)
class Measured:
    """What ``model`` predicted of ``X`` on the design's folds."""

    model: Any
    X: Any
    design: Design
    found: list[Predictions]
    seconds: float = 0  # that it took

    @cached_property
    def by_subject(self) -> np.ndarray:
        """The score of each subject (row) at each time (column; most models have one)."""
        return np.array([np.ravel(self.design.metric.of(each.answers)) for each in self.found])

    @property
    def over_time(self) -> bool:
        return self.found[0].answers[0].predicted.ndim > 1

    @property
    def value(self) -> float:
        """The mean over subjects and times."""
        return float(self.by_subject.mean())

    @property
    def peak(self) -> float:
        """The best time's mean over subjects."""
        return float(self.by_subject.mean(axis=0).max())

    @cached_property
    def chance(self) -> float:
        metric, levels = self.design.metric, []
        for each in self.found:
            labels = [answer.labels for answer in each.answers]
            parts = [np.concatenate(labels)] if metric.pooled else labels
            levels.append(np.mean([metric.chance(y) for y in parts if len(set(y)) > 1] or np.nan))
        return float(np.mean(levels))

    @cached_property
    def outcome(self) -> Outcome | None:
        """The same as the engine's front gives it, which knows only balanced accuracy."""
        if self.design.metric != BALANCED_ACCURACY or self.over_time:
            return None
        return outcome_of(self.model, Protocol(), self.design, self.found)

    def of_subject(self, number: int) -> "Measured":
        return Measured(self.model, self.X, self.design, [self.found[number]])

    def _each(self, kept: np.ndarray) -> np.ndarray:
        """Each subject's score on the rows of this mask."""
        scores = []
        for subject, answers, *_ in self.found:
            own = [each.take(kept[subject.rows[each.rows]]) for each in answers]
            scores.append(np.mean(self.design.metric.of(own)))
        return np.array(scores)

    def _errors(self, statistic: Callable[[np.ndarray], np.ndarray]) -> Iterator[tuple[float, int]]:
        """Standard errors of a mean over subjects, each with the number of units behind it."""
        design, everything = self.design, np.full(len(self.design.y), True)
        tested = np.zeros_like(everything)
        for subject, answers, *_ in self.found:
            tested[subject.rows[np.concatenate([each.rows for each in answers])]] = True
        own = statistic(everything)
        if len(own) > 1:  # people's models share no training rows
            yield float(stats.sem(own)), len(own)
        people = np.zeros(len(tested)) if design.within is None else design.within
        groups = None if design.cv_groups is None else codes_of(people, design.cv_groups)
        if groups is not None and not np.ptp(groups[tested]):  # of one day, the trials count
            groups = design.randomisation.plain.unit_of
        rows = np.arange(len(tested))
        kinds = [(rows, 1)] if groups is not None else []
        kinds += [(rows if groups is None else groups, SHARED_TRAINING)]
        if design.randomisation.shared is not None:
            kinds.append((design.randomisation.shared, SHARED_TRAINING))
        for units, inflation in kinds:
            units, parts = codes_of(units[tested]), np.full(len(tested), -1)
            parts[tested] = (np.random.default_rng(0).permutation(units.max() + 1) % _MOST_PARTS)[
                units
            ]
            count = parts.max() + 1
            if count > 1:
                without = np.array([statistic(parts != part) for part in range(count)])
                without = np.where(np.isnan(without), own, without).mean(axis=1)
                yield float(np.sqrt(inflation * (count - 1) * without.var())), count

    def _as_score(self, *numbers: float) -> Score:
        return (Score if self.design.metric.percent else PlainScore)(*map(float, numbers))

    @cached_property
    def score(self) -> Score:
        """With the widest interval of those over rows, held-out units, stimuli and subjects."""
        metric, shared = self.design.metric, self.design.randomisation.shared
        if self.outcome is not None:
            table, score = self.outcome.table, self.outcome.score
            if np.isnan(score.low):  # one day was tested, so its trials count
                trials = self.design.randomisation.plain.unit_of[table["row"]]
                score = interval(table["label"], table["predicted"], trials, True, True)
            if shared is None or not np.ptp(shared[table["row"]]):
                return score
            columns = table["label"], table["predicted"], shared[table["row"]]
            return score.at_least_as_wide_as(interval(*columns, True, shared_training=True))
        errors = list(self._errors(self._each))
        reach = max((error * stats.t.ppf(0.975, n - 1) for error, n in errors), default=np.nan)
        # A few units can agree by luck, while others like them would score at chance.
        n_units = max((n for _, n in errors[1:]), default=np.inf)
        unseen = self.value + (1 - 0.025 ** (1 / n_units)) * (self.chance - self.value)
        ends = min(self.value - reach, unseen), max(self.value + reach, unseen)
        return self._as_score(self.value, *np.clip(ends, metric.least, metric.most))

    def gain_over(self, other: "Measured") -> tuple[Score, float]:
        """The paired difference, and a p-value that is 0.05 when its interval starts at zero."""
        gain = self.value - other.value
        errors = list(self._errors(lambda kept: self._each(kept) - other._each(kept)))
        reach = max((error * stats.t.ppf(0.975, n - 1) for error, n in errors), default=np.nan)
        tails = [stats.t.sf(gain / error, n - 1) if error else gain <= 0 for error, n in errors]
        return self._as_score(gain, gain - reach, gain + reach), min(
            1.0, 2 * float(max(tails, default=1))
        )
