"""How the data were collected, and so which folds and which permutations are sound."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import norm, rankdata

from eegbook._core.errors import InputError
from eegbook.evaluation._metrics import BALANCED_ACCURACY, Metric
from eegbook.evaluation._permutations import Scheme, by_appearance, codes_of, joined
from eegbook.evaluation._randomisation import Randomisation, Rows, randomisation_of
from eegbook.evaluation._splits import Fold, check_folds, checked_column, deal, inner_folds

N_FOLDS = 5


class Subject(NamedTuple):
    """The rows that share one model: one person's, or everybody's under the name None."""

    name: Any
    rows: np.ndarray


class _Axis(NamedTuple):
    """Units to be held out, such as people, and a fold for each row that ignores the labels."""

    unit_of: np.ndarray
    blind: np.ndarray
    least: int  # folds in which each class must lie

    def fold_of(self, codes: np.ndarray) -> np.ndarray:
        """The labels decide only where a training set would otherwise lack a class."""
        if not self.least or _spread(codes, self.blind).min() >= self.least:
            return self.blind
        counts = np.zeros((self.unit_of.max() + 1, codes.max() + 1))
        np.add.at(counts, (self.unit_of, codes), 1)
        return deal(counts, self.blind.max() + 1, np.random.default_rng(0))[self.unit_of]


def _spread(codes: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """For each class, the number of parts in which it lies."""
    return np.bincount(np.unique(codes * (parts.max() + 1) + parts) // (parts.max() + 1))


@dataclass(frozen=True, eq=False)
class Design:
    """How the rows were collected. It gives the folds, and the permutations of the labels.

    Parameters
    ----------
    y, groups, blocks, within, stimuli : array
        One value for each row, as in :func:`eegbook.audit`. ``blocks`` may also be False.
    cv : a scikit-learn splitter, or pairs of (training rows, test rows), optional
        By default there are ``n_folds`` folds that ignore the labels, and that hold out the
        stimuli too. A number makes that many folds of whole groups, balanced by class.
    copies : array, optional
        Equal for rows that hold the same data. They share a fold, and are permuted together.
    separately : bool
        Permute each group on its own, even if all share an order of classes or their stimuli.
    leak : {"", "groups", "stimuli"}
        What the folds split on purpose, to show the size of that mistake.
    n_folds : int
        The most folds that the design makes itself.
    metric : Metric
        Says whether the target is a number, and whether each test fold needs every class.
    as_given : bool
        Keep only the groups whole, or else the blocks, and nothing that the labels reveal.
    one_recording : bool
        The rows are in order of time, although nothing else is said of them.
    seed : int
        Seeds the folds and the permutations.
    """

    y: Any
    groups: Any = None
    blocks: Any = None
    within: Any = None
    stimuli: Any = None
    cv: Any = None
    copies: Any = None
    separately: bool = False
    leak: str = ""
    n_folds: int = N_FOLDS
    metric: Metric = BALANCED_ACCURACY
    as_given: bool = False
    one_recording: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        if self.blocks is True:
            raise InputError(
                "blocks is True. Give each row's block, or False for independent rows."
            )
        for name in ("y", "groups", "blocks", "within", "stimuli", "copies"):
            values = getattr(self, name)
            if values is not None and values is not False:
                object.__setattr__(self, name, checked_column(name, values, len(self.y)))

    def with_folds(self, **changes: Any) -> "Design":
        """With another ``cv``, ``n_folds``, ``leak`` or ``metric``. The labels are not reread."""
        design = replace(self, **changes)
        vars(design).update(
            randomisation=self.randomisation, cv_groups=self.cv_groups, subjects=self.subjects
        )
        return design

    def read_in_order(self) -> "Design":
        """Rows of which nothing was said are one recording, if their labels come in blocks."""
        if self.is_described:
            return self
        ordered = replace(self, one_recording=True)
        in_blocks = all(scheme.kind != "rows" for scheme in ordered.schemes)
        return ordered if in_blocks else self

    @property
    def is_described(self) -> bool:
        """Whether anything was said of how the rows belong together."""
        given = self.groups, self.blocks, self.within, self.stimuli
        return self.one_recording or any(each is not None for each in given)

    @cached_property
    def subjects(self) -> list[Subject]:
        """Who has a model of their own."""
        if self.within is None:
            return [Subject(None, np.arange(len(self.y)))]
        names = np.unique(self.within).tolist()
        return [Subject(name, np.flatnonzero(self.within == name)) for name in names]

    @cached_property
    def randomisation(self) -> Randomisation:
        """What the labels and the design say may be permuted."""
        people = np.zeros(len(self.y), int) if self.within is None else codes_of(self.within)
        blocks = None if self.blocks is False else self.blocks
        ordered = self.is_described and self.blocks is not False
        about = self.groups, blocks, self.stimuli, self.copies, ordered, self.separately
        numbers = None
        if self.metric.for_numbers:  # as normal scores, so that no skew or outlier matters
            numbers = norm.ppf((rankdata(self.y) - 0.5) / len(self.y))
        return randomisation_of(Rows(codes_of(self.y), people, *about, numbers))

    @property
    def schemes(self) -> list[Scheme]:
        """The ways of permuting, under each of which a result must be significant."""
        return self.randomisation.schemes

    @property
    def least_p(self) -> float:
        """The smallest p-value that any result could get."""
        return max(scheme.least_p for scheme in self.schemes)

    def permutations(self, scheme: Scheme | None = None) -> Iterator[np.ndarray]:
        """Row indexes without end, by default of the first scheme: ``y[rows]`` is permuted."""
        return (scheme or self.schemes[0]).permutations(np.random.default_rng([self.seed, 0, 1]))

    @cached_property
    def cv_groups(self) -> np.ndarray | None:
        """For each row, what a fold keeps whole and an interval counts; None for single rows."""
        if self.as_given:
            return self.blocks if self.groups is None and self.blocks is not False else self.groups
        units, stimuli = self._units, self.randomisation.stimuli
        people = np.zeros(len(self.y)) if self.within is None else self.within
        ties = [self.copies, None if self._crossed else stimuli]
        groups = joined(*(codes_of(people, each) for each in [units, *ties] if each is not None))
        if groups.max() + 1 == len(groups):
            return None
        are_groups = self.groups is not None and groups.max() == codes_of(people, self.groups).max()
        return self.groups if are_groups else groups  # groups keep their names

    @property
    def _units(self) -> np.ndarray:
        return self.randomisation.plain.unit_of if self.groups is None else self.groups

    @cached_property
    def _crossed(self) -> bool:
        """Whether groups or blocks hold several stimuli, and stimuli recur in several of them."""
        stimuli = self.randomisation.stimuli
        if stimuli is None:
            return False
        people = np.zeros(len(self.y)) if self.within is None else self.within
        groups, stimuli = codes_of(people, self._units), codes_of(people, stimuli)
        return codes_of(groups, stimuli).max() > max(groups.max(), stimuli.max())

    @cached_property
    def _axes(self) -> dict[Any, list[_Axis]]:
        """By subject: what the folds hold out. Balancing them by the labels would bias the test."""
        rng, axes = np.random.default_rng(self.seed), {}
        stimuli = self.randomisation.stimuli if self._crossed and not self.leak else None

        def axis(units: np.ndarray, codes: np.ndarray, in_order: bool) -> _Axis:
            count, n_folds, least = (
                units.max() + 1,
                self.n_folds,
                0 if self.metric.for_numbers else 2,
            )
            if not self.metric.pooled:  # each fold is scored alone, so it needs every class
                least = n_folds = max(2, min(n_folds, _spread(codes, units).min()))
            blind = (rng.permutation(count) % n_folds)[units]
            if in_order:
                blind = by_appearance(units) * min(n_folds, count) // count
            return _Axis(units, blind, least)

        # Dealt at random, a block would be judged by its neighbours in time, which drift alike and
        # have another label. That would push the score below chance.
        in_order = self.groups is None and self.is_described and self.blocks is not False
        for name, rows in self.subjects:
            codes = codes_of(self.y[rows])
            axes[name] = [
                axis(
                    codes_of(rows if self.cv_groups is None else self.cv_groups[rows]),
                    codes,
                    in_order,
                )
            ]
            if stimuli is not None and (
                self.metric.for_numbers or _spread(codes, stimuli[rows]).min() > 1
            ):
                axes[name].append(axis(codes_of(stimuli[rows]), codes, in_order=False))
        return axes

    @property
    def blind_folds(self) -> np.ndarray:
        """For each row, the number of a fold that ignores the labels and keeps its unit whole."""
        numbers = np.empty(len(self.y), dtype=int)
        for name, rows in self.subjects:
            numbers[rows] = self._axes[name][0].blind
        return numbers

    @property
    def crosses_stimuli(self) -> bool:
        """Whether a fold holds out some groups and some stimuli, and tests where they meet."""
        return self.cv is None and any(len(axes) > 1 for axes in self._axes.values())

    @cached_property
    def _given(self) -> dict[Any, list[Fold]]:
        """By subject: their own part of the folds that were given for all rows."""
        rows_of = dict(self.subjects)
        own: dict[Any, list[Fold]] = {name: [] for name in rows_of}
        for train, test in check_folds(self.cv, len(self.y), None):
            for name in np.unique(self.within[test]).tolist():
                fold = (np.flatnonzero(np.isin(rows_of[name], part)) for part in (train, test))
                own[name].append((next(fold), next(fold)))
        return own

    def groups_of(self, subject: Subject) -> np.ndarray | None:
        """What this subject's folds keep whole, and so what the model's steps are told."""
        return (
            None
            if self.cv_groups is None or self.leak == "groups"
            else self.cv_groups[subject.rows]
        )

    def folds(self, subject: Subject | None = None, y: np.ndarray | None = None) -> list[Fold]:
        """Pairs of (training rows, test rows), counted within the subject's own rows.

        ``y`` is a permutation of that subject's labels. One rule makes the folds for the true
        labels and for every permutation, which keeps the test valid.
        """
        subject = subject or self.subjects[0]
        y = self.y[subject.rows] if y is None else y
        groups = self.groups_of(subject)
        if isinstance(self.cv, int | np.integer):
            return inner_folds(y, groups, int(self.cv), self.seed)
        if hasattr(self.cv, "get_n_splits"):
            return check_folds(self.cv.split(np.zeros(len(y)), y, groups), len(y), groups)
        if self.cv is not None:
            if self.within is None:
                return check_folds(self.cv, len(y), groups)
            return check_folds(self._given[subject.name], len(y), groups)
        codes = codes_of(y)
        places = np.array([axis.fold_of(codes) for axis in self._axes[subject.name]]).T
        cells = np.unique(places, axis=0) if places.shape[1] > 1 else np.unique(places)[:, None]
        folds = [((places != cell).all(axis=1), (places == cell).all(axis=1)) for cell in cells]
        return [(np.flatnonzero(train), np.flatnonzero(test)) for train, test in folds]
