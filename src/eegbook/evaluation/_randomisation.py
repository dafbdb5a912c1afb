"""Choosing how to permute: as the experiment was randomised, judged by its labels and design.

``labels`` holds a class code for each trial, in the order of recording, and ``series`` says to
which sequence, such as a run or a person, each trial belongs.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import LCSseq

from eegbook._core.errors import InputError, listing
from eegbook._core.numerics import ratio
from eegbook.evaluation._permutations import (
    Scheme,
    by_appearance,
    codes_of,
    commonest,
    first_rows,
    joined,
)

# The runs test's z at one-sided p-values of 0.001 and 0.05.
_SURELY_BLOCKS, _PERHAPS_BLOCKS = -3.1, -1.64
_MOST_EXCEPTIONS = 0.1  # the share of sequences that may depart from a schedule that is shared
_DRAWS = 199
_MOST_CELLS = 2000  # positions times classes, in the test of agreement

ALPHA = 0.05
_MOST_STRAYS = 0.1  # up to this share of rows may differ from their group's or block's label
# Few sequences allow few swaps, so their agreement must be clearer before it costs the test.
_ENOUGH_TO_SWAP, _CLEARER = 10, 0.01
_LEAST_RATED = 0.8  # the share of stimuli that people must have in common to swap their ratings
_UNEVEN = 1.3  # a ratio of lengths that dropped trials seldom explain
_PARTS = 8  # of a schedule that is partly shared, for the interval


def members_of(series: np.ndarray) -> list[np.ndarray]:
    """The places of each sequence's trials."""
    order = np.argsort(series, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(series[order])) + 1)


def ranks_in(series: np.ndarray) -> np.ndarray:
    """0, 1, ... along each sequence."""
    ranks = np.empty(len(series), dtype=int)
    for members in members_of(series):
        ranks[members] = np.arange(len(members))
    return ranks


def positions_in(series: np.ndarray) -> np.ndarray:
    """How far along its sequence each trial lies, from 0 to 1."""
    return (ranks_in(series) + 0.5) / np.bincount(series)[series]


def stretches(labels: np.ndarray, series: np.ndarray) -> np.ndarray:
    """Number the unbroken stretches of one label within each sequence."""
    order = np.argsort(series, kind="stable")
    changes = (np.diff(labels[order]) != 0) | (np.diff(series[order]) != 0)
    numbers = np.empty(len(labels), dtype=int)
    numbers[order] = np.concatenate([[0], np.cumsum(changes)])
    return by_appearance(numbers)


def randomised(labels: np.ndarray, series: np.ndarray) -> list[str]:
    """Whether ``"stretches"`` or single ``"trials"`` were put in random order; both, if unclear.

    This is the runs test of Wald and Wolfowitz, summed over the sequences. Blocks of two trials
    can pass it, but they leave no trial standing alone.
    """
    lengths = np.bincount(stretches(labels, series))
    expected = variance = expected_alone = 0.0
    for members in members_of(series):
        n, counts = float(len(members)), np.bincount(labels[members]).astype(float)
        squares, cubes = (counts**2).sum(), (counts**3).sum()
        expected += n + 1 - squares / n
        spread = squares * (squares + n * (n + 1)) - 2 * n * cubes - n**3
        variance += spread / (n**2 * max(n - 1, 1))
        expected_alone += (counts * (1 - counts / n) ** 2).sum()
    z = (len(lengths) - expected) / variance**0.5 if variance > 0 else 0
    if z < _SURELY_BLOCKS:
        return ["stretches"]
    if z < _PERHAPS_BLOCKS or (lengths == 1).sum() < expected_alone // 2:
        return ["stretches", "trials"]
    return ["trials"]


def _unmatched(first: np.ndarray, second: np.ndarray) -> float:
    """The share of the shorter sequence that must be dropped for it to fit into the longer."""
    return 1 - LCSseq.similarity(first.tolist(), second.tolist()) / min(len(first), len(second))


def _aligned(own: np.ndarray, schedule: np.ndarray, in_blocks: bool) -> np.ndarray | None:
    """Each trial's place in the schedule, or None if this sequence does not follow it."""
    starts, planned = (np.flatnonzero(np.diff(each, prepend=-1)) for each in (own, schedule))
    if in_blocks and np.array_equal(own[starts], schedule[planned]):  # blocks of any lengths
        return planned.repeat(np.diff(starts, append=len(own)))
    rng = np.random.default_rng(0)
    by_luck = [_unmatched(rng.permutation(own), rng.permutation(schedule)) for _ in range(10)]
    if _unmatched(own, schedule) >= np.mean(by_luck) / 2:
        return None
    places = np.zeros(len(own), dtype=int)
    for match in LCSseq.editops(own.tolist(), schedule.tolist()).as_matching_blocks():
        places[match.a : match.a + match.size] = match.b + np.arange(match.size)
    return np.maximum.accumulate(places)  # a trial with no match goes with the one before


def shared_schedule(
    labels: np.ndarray, series: np.ndarray, family: np.ndarray
) -> np.ndarray | None:
    """If the sequences of each family follow one schedule, the trial that each trial repeats.

    The longest sequence stands for the schedule, as the others may have lost trials.
    """
    repeats, followers, others = np.arange(len(labels)), 0, 0
    for trials in members_of(family):
        sequences = [trials[members] for members in members_of(series[trials])]
        longest, *rest = sorted(sequences, key=len, reverse=True)
        in_blocks = "stretches" in randomised(labels[longest], np.zeros_like(longest))
        for members in rest:
            places = _aligned(labels[members], labels[longest], in_blocks)
            if places is None:
                others += 1
            else:
                repeats[members], followers = longest[places], followers + 1
            if others > _MOST_EXCEPTIONS * (series.max() + 1):
                return None
    return repeats if followers > others else None


def position_bins(series: np.ndarray, n_classes: int) -> list[np.ndarray]:
    """Each trial's half of its sequence, its quarter, and so on down to single trials."""
    finest = max(2, min(int(np.median(np.bincount(series))), _MOST_CELLS // int(n_classes)))
    counts = [2**power for power in range(1, finest.bit_length()) if 2**power < finest]
    positions = positions_in(series)
    return [(positions * count).astype(int) for count in [*counts, finest]]


def agreement(scheme: Scheme, binnings: Sequence[np.ndarray]) -> float:
    """The p-value of the labels' tie to these bins, if they had been drawn by ``scheme``."""
    draws = islice(scheme.permutations(np.random.default_rng(0)), _DRAWS)
    n_classes = scheme.codes.max() + 1
    binnings = [codes_of(bins) for bins in binnings]
    excesses: list[list[np.ndarray]] = [[] for _ in binnings]
    for rows in (np.arange(len(scheme.codes)), *draws):
        labels = scheme.codes[rows]
        for bins, found in zip(binnings, excesses, strict=True):
            cells = np.bincount(bins * n_classes + labels, minlength=(bins.max() + 1) * n_classes)
            table = cells.reshape(-1, n_classes)
            found.append((table - np.outer(table.sum(1), table.sum(0)) / len(labels)).ravel())
    # Fourth powers notice one position on which all agree, and also many on which most do.
    sizes = np.column_stack([(_z(np.array(found)) ** 4).mean(axis=1) for found in excesses])
    largest = _z(sizes).max(axis=1).round(9)
    return float(np.mean(largest >= largest[0]))


def _z(table: np.ndarray) -> np.ndarray:
    return ratio(table - table.mean(axis=0), table.std(axis=0).round(9))


class Rows(NamedTuple):
    """The design as a code for each row. ``ordered`` says that the rows are in order of time."""

    codes: np.ndarray
    people: np.ndarray  # who has a model of their own; all 0 if there is one model
    groups: np.ndarray | None
    blocks: np.ndarray | None
    stimuli: np.ndarray | None
    copies: np.ndarray | None
    ordered: bool
    separately: bool
    numbers: np.ndarray | None  # the target, if it is a number


class Randomisation(NamedTuple):
    """What may be permuted. A result must be significant under each of the ``schemes``."""

    schemes: list[Scheme]
    plain: Scheme  # of the trials or blocks, whatever else they share
    finest: Scheme  # of single trials, which can keep any tie between a label and a confound
    stimuli: np.ndarray | None = None  # by row: those that were given, or blocks that are such
    shared: np.ndarray | None = (
        None  # by row: the stimulus or the part of a schedule that it shares
    )
    position: np.ndarray | None = None  # by row: from 0 to 1, if no scheme keeps its tie to labels


def is_property(codes: np.ndarray, unit_of: np.ndarray) -> bool:
    """Whether each unit has one label, but for a few rows that are no class of their own."""
    strays = np.sum(commonest(codes, unit_of)[unit_of] != codes)
    return bool(
        strays <= min(_MOST_STRAYS * len(codes), (len(codes) - np.bincount(codes).max()) / 2)
    )


class _Trials(NamedTuple):
    """The rows, joined into what got a label in one go: single rows, blocks or whole groups."""

    rows: Rows
    kind: str
    of: np.ndarray  # by row: its trial, numbered in order
    series: np.ndarray  # by row: its sequence of trials
    where: str  # the sequences, in words

    def each(self, by_row: np.ndarray) -> np.ndarray:
        return by_row[first_rows(self.of)]

    @property
    def labels(self) -> np.ndarray:
        return commonest(self.rows.codes, self.of)

    @property
    def run_number(self) -> np.ndarray:
        """By row: 0 in each person's first sequence, 1 in their second, and so on."""
        series = by_appearance(self.series)
        return ranks_in(self.rows.people[first_rows(series)])[series]

    @property
    def levels(self) -> np.ndarray:
        """By row: its class, or whether its number is above its sequence's median."""
        if self.rows.numbers is None:
            return self.rows.codes
        medians = np.array([np.median(self.rows.numbers[own]) for own in members_of(self.series)])
        return (self.rows.numbers > medians[self.series]).astype(int)

    @property
    def is_first(self) -> np.ndarray:
        """By row: whether it belongs to the first trial of its sequence."""
        return ranks_in(self.each(self.series))[self.of] == 0

    def scheme(self, kind: str, words: str, units: np.ndarray) -> Scheme:
        """``units`` is by row. Copies stay together, unless their labels differ."""
        codes, copies = self.rows.codes, self.rows.copies
        units = joined(units, None if copies is None else codes_of(copies, codes))
        return replace(
            Scheme.of_units(kind, words, codes, units, self.series), numbers=self.rows.numbers
        )

    def alone(self) -> Scheme:
        what = self.kind if self.kind == "rows" else f"whole {self.kind}"
        return self.scheme(self.kind, f"among {what}{self.where}", self.of)

    def agree(self, scheme: Scheme, binnings: list[np.ndarray]) -> bool:
        level = ALPHA if self.series.max() + 1 >= _ENOUGH_TO_SWAP else _CLEARER
        return agreement(replace(scheme, codes=self.levels), binnings) <= level

    def swap(self, words: str, slot_of: np.ndarray, donors: np.ndarray) -> Scheme:
        """Whole sequences change places: among everybody's first runs, and so on, if enough."""
        strata = self.run_number if self.rows.people.max() > 1 else np.zeros_like(self.series)
        strata = strata[first_rows(self.series)]
        return Scheme(
            "sequences",
            words,
            self.rows.codes,
            self.series,
            strata,
            slot_of,
            donors,
            None,
            self.rows.numbers,
        )


def _trials(rows: Rows) -> _Trials:
    codes, people = rows.codes, rows.people
    in_people = " within each subject" if people.any() else ""
    series, where = people, in_people
    if rows.groups is not None:
        series, where = codes_of(people, rows.groups), " within each group"
        if is_property(codes, series):
            groups = _Trials(rows, "groups", by_appearance(series), people, in_people)
            # A table is often sorted by class. But a person's runs may follow a schedule.
            n_stretches = stretches(groups.labels, groups.each(people)).max()
            ordered = rows.ordered and people.any() and n_stretches > codes_of(people, codes).max()
            return groups._replace(rows=rows._replace(ordered=bool(ordered)))
    trials = np.arange(len(codes))
    if rows.blocks is not None:
        trials = codes_of(series, rows.blocks)
        if not is_property(codes, trials):
            raise InputError(_mixed(rows, trials))
    if rows.stimuli is not None and rows.ordered:
        trials = joined(trials, stretches(codes_of(rows.stimuli, codes), series))
    kind = "rows" if trials.max() + 1 == len(codes) else "blocks"
    copies = None if rows.copies is None else codes_of(series, rows.copies, codes)
    return _Trials(rows, kind, joined(trials, copies), series, where)


def _mixed(rows: Rows, trials: np.ndarray) -> str:
    assert rows.blocks is not None
    mixed = np.unique(rows.blocks[commonest(rows.codes, trials)[trials] != rows.codes])
    return (
        f"Block {listing(mixed, 5)} holds several labels. A block is rows that share one, such as "
        "the windows of a film. Give each block a name of its own, and runs or people as groups."
    )


def _repeats(trials: _Trials) -> np.ndarray | None:
    """By trial: the one that it repeats, if all runs, all people or a person's runs agree."""
    labels, series = trials.labels, trials.each(trials.series)
    families = [np.zeros_like(series), trials.each(trials.run_number)]
    for family in [*families, trials.each(trials.rows.people)]:
        repeats = shared_schedule(labels, series, family)
        if repeats is not None:
            return repeats
    return None


def _by_order(trials: _Trials) -> list[Scheme]:
    """Trials or stretches; permuted once for all if the sequences follow one schedule."""
    labels, series = trials.labels, trials.each(trials.series)
    repeats = None if trials.rows.separately else _repeats(trials)
    drawn, place = np.unique(np.arange(len(labels)) if repeats is None else repeats, False, True)
    kinds = randomised(labels[drawn], series[drawn])
    if trials.kind != "rows" and "trials" in kinds:  # blocks that were named get the benefit
        kinds = ["trials"]
    schemes = []
    for kind in kinds:
        scheme = trials.alone()
        units = place
        if kind == "stretches":
            units = stretches(labels[drawn], series[drawn])[place]
            words = f"among whole blocks (unbroken stretches of one label){trials.where}"
            scheme = replace(scheme, kind="blocks", words=words)
        if repeats is not None:
            what = scheme.words.removesuffix(trials.where)
            words = f"{what}, once for all recordings that followed the same order of classes"
            scheme = replace(scheme, kind="schedule", words=words)
        within = trials._replace(series=series[drawn][place][trials.of])
        schemes.append(within.scheme(scheme.kind, scheme.words, units[trials.of]))
    return schemes


def _swap(trials: _Trials, slot_of: np.ndarray, places: list[np.ndarray], how: str) -> Scheme:
    """``slot_of`` is by trial. ``places`` says which of each sequence's trials fills each slot."""
    typical = Scheme.of_units("", "", trials.rows.codes, trials.of, trials.series).donors[:, 0]
    sequences = members_of(trials.each(trials.series))
    donors = [typical[own[place]] for own, place in zip(sequences, places, strict=True)]
    why = "their orders of classes were partly the same"
    if trials.rows.numbers is not None:
        why = "the target changed slowly or alike in all"
    words = f"by swapping whole sequences of labels between recordings, aligned {how}, as {why}"
    return trials.swap(words, slot_of[trials.of], np.array(donors))


def _wanders(trials: _Trials, plain: Scheme) -> bool:
    """Whether a target that is a number stays high or low for long, as tiredness does."""
    if trials.rows.numbers is None:
        return False
    units = plain.donors[:, 0]
    kinds = randomised(trials.levels[units], trials.series[units])
    return kinds == ["stretches"] or (
        "stretches" in kinds and trials.series.max() + 1 >= _ENOUGH_TO_SWAP
    )


def _swaps(trials: _Trials, plain: Scheme) -> list[Scheme]:
    """Swaps of whole sequences, if they agree at some positions more than luck allows."""
    series = trials.each(trials.series)
    if not series.any() and trials.rows.numbers is None:
        return []
    bins = [each[trials.of] for each in position_bins(series, trials.levels.max() + 1)]
    if trials.rows.people.any() and trials.run_number.any():
        bins += [codes_of(trials.run_number, each) for each in bins]
    agree = series.any() and (trials.agree(plain, bins) or trials.agree(plain, [trials.is_first]))
    if not (agree or _wanders(trials, plain)):
        return []
    lengths = np.bincount(series)
    slots = np.arange(lengths.max())
    places = [((slots + 0.5) / len(slots) * length).astype(int) for length in lengths]
    slot_of = (positions_in(series) * len(slots)).astype(int)
    swaps = [_swap(trials, slot_of, places, "by relative position")]
    if lengths.max() > _UNEVEN * lengths.min():
        # Somebody who did more runs than the others still began each at the same trial as they did.
        places = [slots % length for length in lengths]
        swaps.append(_swap(trials, ranks_in(series), places, "from their start"))
    return swaps


def _with_the_start_kept(trials: _Trials, scheme: Scheme) -> Scheme:
    """A few recordings may all start with one class by luck or by plan. So do the permutations."""
    starts = np.isin(scheme.unit_of, scheme.unit_of[trials.is_first])
    if np.ptp(scheme.labels[scheme.unit_of[starts]]):
        return scheme
    return replace(scheme.among(starts), words=f"{scheme.words} (all but the first of each)")


def _by_ratings(trials: _Trials, plain: Scheme, stimuli: np.ndarray) -> list[Scheme]:
    """For stimuli that have no one label: schemes that keep the labels that each tends to get."""
    codes, cells = plain.codes, codes_of(trials.series, stimuli)
    # Among enough people a swap costs nothing, so it need not wait for their agreement to show.
    is_free = trials.rows.stimuli is not None and trials.series.max() + 1 >= _ENOUGH_TO_SWAP
    is_free &= cells.max() + 1 >= _LEAST_RATED * (trials.series.max() + 1) * (stimuli.max() + 1)
    if not (is_free and is_property(codes, cells)) and not trials.agree(plain, [stimuli]):
        return []
    if not is_property(codes, cells):
        return [replace(plain.among(stimuli), words=f"{plain.words} and stimulus")]
    rated = Scheme.of_units("blocks", "among the showings of each stimulus", codes, cells, stimuli)
    shape = trials.series.max() + 1, stimuli.max() + 1
    if len(rated.donors) < _LEAST_RATED * np.prod(shape):
        return [rated, plain]
    donors, typical = np.full(shape, -1), rated.donors[:, 0]
    donors[trials.series[typical], stimuli[typical]] = typical
    words = "by swapping whole sets of ratings between recordings, stimulus by stimulus"
    return [trials.swap(words, stimuli, donors)]


def _with_stimuli(trials: _Trials, schemes: list[Scheme], stimuli: np.ndarray) -> list[Scheme]:
    """For stimuli that each have a label. Where blocks hold several, the blocks count too."""
    words = "among whole stimuli, once for all who were shown them"
    alone = trials.scheme("stimuli", words, stimuli)
    swaps = [each for each in schemes if each.kind == "sequences"]
    units = [each.unit_of for each in schemes if each.kind != "sequences"]
    both = trials.scheme("stimuli", words, joined(stimuli, *units))
    if len(both.donors) == len(alone.donors):
        return [alone, *swaps]
    if both.least_p < ALPHA:
        return [replace(both, words=f"{words}, with those of one block together"), *swaps]
    return [alone, *schemes]


def randomisation_of(rows: Rows) -> Randomisation:
    trials = _trials(rows)
    ordered, several = trials.rows.ordered, trials.series.any() and not rows.separately
    schemes = _by_order(trials) if ordered else [trials.alone()]
    plain, shared = schemes[0], None
    position = positions_in(trials.series) if ordered and trials.kind != "groups" else None
    if plain.kind == "schedule":
        shared = plain.unit_of
    elif ordered and not rows.separately and (swaps := _swaps(trials, plain)):
        # A swap cuts across blocks of uneven lengths and across copies, so those get a test too.
        is_enough = len(plain.donors) == trials.of.max() + 1 and rows.copies is None
        schemes = swaps if is_enough else [*swaps, *schemes]
        position, shared = None, (positions_in(trials.series) * _PARTS).astype(int)
    elif ordered and several:
        schemes = [_with_the_start_kept(trials, scheme) for scheme in schemes]
        plain = schemes[0]

    stimuli = None if rows.stimuli is None else codes_of(rows.stimuli)
    if stimuli is None and rows.blocks is not None and trials.kind != "groups":
        blocks = codes_of(rows.blocks)
        stimuli = blocks if codes_of(blocks, trials.series).max() > blocks.max() else None
    if stimuli is None or rows.separately:
        return Randomisation(schemes, plain, trials.alone(), None, shared, position)
    if is_property(rows.codes, stimuli):
        schemes = _with_stimuli(trials, schemes, stimuli)
        return Randomisation(
            schemes, plain, trials.scheme("stimuli", "", stimuli), stimuli, stimuli, position
        )
    rated = [] if trials.kind == "groups" else _by_ratings(trials, plain, stimuli)
    if rated:
        is_simple = len(plain.donors) == trials.of.max() + 1 and rows.copies is None
        schemes = rated + [each for each in schemes if each is not plain or not is_simple]
    given = None if rows.stimuli is None else stimuli
    return Randomisation(
        schemes, plain, trials.alone(), given, stimuli if rated else shared, position
    )
