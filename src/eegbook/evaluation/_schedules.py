"""What sequences of labels tell of how an experiment was randomised. No signal is read here.

``labels`` holds a class code for each trial, in the order of recording, and ``series`` says to
which sequence, such as a run or a person, each trial belongs.
"""

from collections.abc import Sequence
from itertools import islice

import numpy as np
from rapidfuzz.distance import LCSseq

from eegbook._core.numerics import ratio
from eegbook.evaluation._permutations import Scheme, by_appearance, codes_of

# The runs test's z at one-sided p-values of 0.001 and 0.05.
_SURELY_BLOCKS, _PERHAPS_BLOCKS = -3.1, -1.64
_MOST_EXCEPTIONS = 0.1  # the share of sequences that may depart from a schedule that is shared
_DRAWS = 199
_MOST_CELLS = 2000  # positions times classes, in the test of agreement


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
