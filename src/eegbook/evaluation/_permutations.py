"""Permutations of the labels, as row indexes: ``y[rows]`` is the permuted target.

A *unit* is what gets a new label as a whole, such as a row, a block or a person. Units swap
labels only within their *stratum*.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from eegbook._core.errors import InputError

# A conditional permutation is a chain of random swaps (Berrett et al. 2020), of this length.
_ROUNDS = 50
_CHAINS_AT_ONCE = 50


def codes_of(*columns: np.ndarray) -> np.ndarray:
    """0, 1, ... for each different combination of the columns' values."""
    codes = np.zeros(len(columns[0]), dtype=int)
    for column in columns:
        values, own = np.unique(column, return_inverse=True)
        codes = np.unique(codes * len(values) + own, return_inverse=True)[1]
    return codes


def first_rows(codes: np.ndarray) -> np.ndarray:
    """Where each code first appears."""
    return np.unique(codes, return_index=True)[1]


def by_appearance(values: np.ndarray) -> np.ndarray:
    """0, 1, ... for the different values, in the order in which they first appear."""
    codes = codes_of(values)
    return codes_of(first_rows(codes)[codes])


def joined(*columns: np.ndarray | None) -> np.ndarray:
    """Codes for the smallest sets of rows that split no value of any of the columns."""
    given = [codes_of(column) for column in columns if column is not None]
    count = len(given[0])
    starts = np.tile(np.arange(count), len(given))
    ends = np.concatenate([first_rows(codes)[codes] for codes in given])
    links = sparse.coo_array((np.ones(len(ends)), (starts, ends)), shape=(count, count))
    return by_appearance(sparse.csgraph.connected_components(links, directed=False)[1])


def commonest(codes: np.ndarray, unit_of: np.ndarray) -> np.ndarray:
    """Each unit's most frequent code."""
    pairs = codes_of(unit_of, codes)
    rows = first_rows(pairs)[np.argsort(-np.bincount(pairs), kind="stable")]
    return codes[rows[first_rows(unit_of[rows])]]


@dataclass(frozen=True, eq=False)
class Scheme:
    """One way of permuting the labels.

    Most units have one label. A unit that is a whole sequence of labels has one for each *slot*,
    such as each position or each film, and its rows get those of the same slots of another unit.
    """

    kind: str  # rows, blocks, groups, stimuli, schedule or sequences
    words: str  # completes "the labels were permuted ..."
    codes: np.ndarray  # by row: the true class
    unit_of: np.ndarray  # by row
    strata: np.ndarray  # by unit
    slot_of: np.ndarray  # by row
    donors: np.ndarray  # by unit and slot: a row that has that label, or -1
    # By unit and class. If given, a unit is likelier to get the classes that these favour.
    # With ``numbers`` it has one column, by which a unit favours large numbers.
    log_odds: np.ndarray | None = None
    numbers: np.ndarray | None = None  # by row: the target, if that is a number

    @classmethod
    def of_units(
        cls, kind: str, words: str, codes: np.ndarray, unit_of: np.ndarray, within: np.ndarray
    ) -> "Scheme":
        """Units with one label each, which swap ``within`` the stratum of their first row."""
        unit_of = by_appearance(unit_of)
        typical = np.flatnonzero(commonest(codes, unit_of)[unit_of] == codes)
        donors = typical[first_rows(unit_of[typical])]
        strata = codes_of(within[first_rows(unit_of)])
        return cls(kind, words, codes, unit_of, strata, np.zeros_like(unit_of), donors[:, None])

    @property
    def labels(self) -> np.ndarray:
        """By unit: its class, or a code for its sequence of classes."""
        if self.kind != "sequences":
            return self.codes[self.donors[:, 0]]
        table = np.where(self.donors < 0, -1, self.codes[self.donors])
        return np.unique(table, axis=0, return_inverse=True)[1].ravel()

    @property
    def strays(self) -> np.ndarray:
        """The rows whose label is not their unit's. They keep it in every permutation."""
        return self.codes[self.donors[self.unit_of, self.slot_of]] != self.codes

    @property
    def weights(self) -> np.ndarray:
        """By row: its weight in a permuted score.

        If one class has long blocks and another short ones, the short ones make the true score
        noisy. Mixed with long ones they would count for less, and luck would look smaller than it
        is. These weights undo that, and change nothing under the true labels.
        """
        if self.kind == "sequences" or self.numbers is not None:
            return np.ones(len(self.codes))
        units = np.bincount(self.labels, minlength=self.codes.max() + 1)
        return (np.maximum(units, 1) / np.bincount(self.codes).clip(1))[self.codes]

    def among(self, values: np.ndarray) -> "Scheme":
        """The same, but only between units whose rows mostly share a value."""
        own = commonest(codes_of(values), self.unit_of)
        return replace(self, strata=codes_of(self.strata, own))

    def log_ways(self, units: np.ndarray) -> float:
        """The logarithm of the number of ways in which the units of this mask can be labelled."""
        strata, labels = self.strata[units].tolist(), self.labels[units].tolist()
        cells = Counter(zip(strata, labels, strict=True))
        return _log_orders(Counter(strata).values()) - _log_orders(cells.values())

    @property
    def least_p(self) -> float:
        """The smallest p-value that any result could get."""
        labels = self.labels
        log_p = -self.log_ways(np.full(len(labels), True))
        if self.kind != "sequences" and self.numbers is None:
            # Swapping the names of equally common classes is a permutation, and scores the same.
            spreads = Counter(np.sort(self.strata[labels == c]).tobytes() for c in set(labels))
            log_p += _log_orders(spreads.values())
        return round(math.exp(min(log_p, 0)), 12)

    def permutations(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """For each row, the row whose label it gets; without end."""
        own, strays = np.arange(len(self.codes)), self.strays
        for order in self._uniform(rng) if self.log_odds is None else self._conditional(rng):
            rows = self.donors[order[self.unit_of], self.slot_of]
            yield np.where(strays | (rows < 0), own, rows)

    def _uniform(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        places = np.argsort(self.strata, kind="stable")
        while True:
            order = np.empty_like(places)
            order[places] = np.argsort(self.strata + rng.random(len(places)))
            yield order

    def _conditional(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Walk from the true order to a hub, and from there to each permutation.

        The true order is then just one more walk from the hub, which keeps the test valid even
        if the walks are too short to forget where they began.
        """
        hub = self._walk(np.arange(len(self.strata))[None], rng)
        while True:
            yield from self._walk(hub.repeat(_CHAINS_AT_ONCE, axis=0), rng)

    def _walk(self, start: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Pair up the units of each stratum, and swap a pair as often as the odds say."""
        orders, chain = start.copy(), np.arange(len(start))[:, None]
        labels = self.labels if self.numbers is None else self.numbers[self.donors[:, 0]]

        def favour(units: np.ndarray, donors: np.ndarray) -> np.ndarray:
            assert self.log_odds is not None
            if self.numbers is None:
                return self.log_odds[units, labels[donors]]
            return self.log_odds[units, 0] * labels[donors]

        ordered = np.sort(self.strata)
        place_in_stratum = np.arange(len(ordered)) - np.searchsorted(ordered, ordered)
        firsts = np.flatnonzero((place_in_stratum[:-1] % 2 == 0) & (ordered[:-1] == ordered[1:]))
        for _ in range(_ROUNDS):
            pairing = np.argsort(self.strata + rng.random(orders.shape), axis=1)
            a, b = pairing[:, firsts], pairing[:, firsts + 1]
            of_a, of_b = orders[chain, a], orders[chain, b]
            as_is, swapped = favour(a, of_a) + favour(b, of_b), favour(a, of_b) + favour(b, of_a)
            swap = rng.logistic(size=a.shape) < swapped - as_is
            orders[chain, a] = np.where(swap, of_b, of_a)
            orders[chain, b] = np.where(swap, of_a, of_b)
        return orders


def _log_orders(counts: Any) -> float:
    return sum(math.lgamma(count + 1) for count in counts)


def shuffle_labels(y: ArrayLike, seed: int, *, within: Any = None, whole: Any = None) -> np.ndarray:
    """Permute labels for a control that must score at chance.

    Labels move only ``within`` each block (a subject, say). With ``whole``, the rows of each
    group (a recording, say) must share a label, and get a new one together.
    """
    y = np.asarray(y)
    units = np.arange(len(y)) if whole is None else np.asarray(whole)
    strata = np.zeros(len(y)) if within is None else np.asarray(within)
    scheme = Scheme.of_units("blocks", "", codes_of(y), units, strata)
    if scheme.strays.any():
        raise InputError("A group has more than one label, so pass it as within=, not as whole=.")
    return y[next(scheme.permutations(np.random.default_rng(seed)))]
