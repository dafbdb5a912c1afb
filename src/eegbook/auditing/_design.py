"""The design of the experiment: its folds, and how its labels may be permuted."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegbook._core.errors import InputError, listing
from eegbook.auditing._data import Data
from eegbook.auditing._exchange import Exchange, codes_of, commonest

N_FOLDS = 5
_MOST_STRAYS = 0.1  # up to this share of rows may differ from their group's or block's label
_TRIES = 200  # at folds whose every training set has every class
_ONE_GROUP = "all the rows of a model lie in only 1 group, so none can be held out"


@dataclass(frozen=True, eq=False)
class Design:
    """The rows that share one model: everybody's, or one person's."""

    person: Any
    rows: np.ndarray
    classes: np.ndarray
    whole: np.ndarray  # by row: what a fold keeps whole
    fold_of: np.ndarray  # by row
    exchange: Exchange

    @property
    def y(self) -> np.ndarray:
        return self.classes[self.exchange.codes]

    @property
    def folds(self) -> list[tuple[np.ndarray, np.ndarray]]:
        tests = [self.fold_of == fold for fold in range(self.fold_of.max() + 1)]
        return [(np.flatnonzero(~test), np.flatnonzero(test)) for test in tests]

    def permutations(self, exchange: Exchange, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Permuted codes which, like the true ones, leave every class in every training set."""
        return (codes for codes in exchange.draws(rng) if _trainable(codes, self.fold_of))


def _trainable(codes: np.ndarray, fold_of: np.ndarray) -> bool:
    """Whether every class is in at least two folds."""
    present = np.zeros((codes.max() + 1, fold_of.max() + 1), dtype=bool)
    present[codes, fold_of] = True
    return bool((present.sum(axis=1) > 1).all())


def deal_folds(codes: np.ndarray, whole: np.ndarray, rng: np.random.Generator) -> np.ndarray | None:
    """Deal out the units at random. Folds that were balanced by the labels would bias the test."""
    members = codes_of(whole)
    for _ in range(_TRIES):
        fold_of = (rng.permutation(members.max() + 1) % N_FOLDS)[members]
        if _trainable(codes, fold_of):
            return fold_of
    return None


def _stretches(codes: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Number the unbroken stretches of one label within each group."""
    order = np.argsort(groups, kind="stable")
    changes = (np.diff(codes[order]) != 0) | (np.diff(groups[order]) != 0)
    stretches = np.empty(len(codes), dtype=int)
    stretches[order] = np.concatenate([[0], np.cumsum(changes)])
    return stretches


def _exchange(kind: str, codes: np.ndarray, unit_of: np.ndarray, groups: np.ndarray) -> Exchange:
    return Exchange(kind, codes, unit_of, commonest(codes, unit_of), commonest(groups, unit_of))


def _choose_exchange(data: Data, rows: np.ndarray, codes: np.ndarray) -> Exchange:
    no_groups = np.zeros(len(rows), dtype=int)
    groups = no_groups if data.groups is None else codes_of(data.groups[rows])
    by_group = _exchange("groups", codes, groups, no_groups)
    if len(set(by_group.labels)) > 1 and by_group.strays.mean() <= _MOST_STRAYS:
        return by_group
    if isinstance(data.blocks, np.ndarray):
        by_block = _exchange("blocks", codes, codes_of(groups, data.blocks[rows]), groups)
        if by_block.strays.mean() > _MOST_STRAYS or len(set(by_block.labels)) < 2:
            mixed = np.unique(data.blocks[rows][by_block.strays])
            raise InputError(
                f"Block {listing(mixed, 5)} holds several labels. A block is rows that share one, "
                "such as the windows of a film. Give runs or people as groups."
            )
        return by_block
    if data.blocks is False or (data.groups is None and data.within is None):
        return _exchange("rows", codes, np.arange(len(rows)), groups)
    return _exchange("blocks", codes, _stretches(codes, groups), groups)


def _design(data: Data, person: Any, rows: np.ndarray, rng: np.random.Generator) -> Design | str:
    """The design of these rows, or why they cannot be cross-validated."""
    classes, codes = np.unique(data.y[rows], return_inverse=True)
    if len(classes) < 2:
        return f"there is only the class '{classes[0]}'"
    exchange = _choose_exchange(data, rows, codes)
    whole = exchange.unit_of if data.groups is None else data.groups[rows]
    fold_of = deal_folds(codes, whole, rng)
    if data.groups is None and data.blocks is None and exchange.kind == "blocks":
        # Stretches alternate, so dealt at random each would be judged by its neighbours in time,
        # which drift alike and have the other label. That would push the score below chance.
        in_order = whole * min(N_FOLDS, whole.max() + 1) // (whole.max() + 1)
        fold_of = in_order if _trainable(codes, in_order) else fold_of
    if fold_of is None and data.groups is not None and len(set(whole)) == 1:
        return _ONE_GROUP
    if fold_of is None:
        spread = [len(set(whole[codes == code])) for code in range(len(classes))]
        unit = "group" if data.groups is not None else exchange.kind.removesuffix("s")
        return (
            f"class '{classes[np.argmin(spread)]}' lies in only {min(spread)} {unit}, so it cannot "
            "be both learnt and tested"
        )
    return Design(person, rows, classes, whole, fold_of, exchange)


def _remedy(reason: str) -> str:
    if reason == _ONE_GROUP:
        return (
            "Give more groups; or name none, for a score that holds only within that one recording."
        )
    return (
        "Record each class on several separate occasions; or, if sorted rows are in fact "
        "independent trials, pass blocks=False."
    )


def designs_of(data: Data, seed: int, notes: list[str]) -> list[Design]:
    """One design, or one for each person who can be cross-validated."""
    rng = np.random.default_rng(seed)
    if data.within is None:
        found = {None: _design(data, None, np.arange(len(data.y)), rng)}
    else:
        people = {
            person: np.flatnonzero(data.within == person)
            for person in np.unique(data.within).tolist()
        }
        found = {person: _design(data, person, rows, rng) for person, rows in people.items()}
    designs = [design for design in found.values() if isinstance(design, Design)]
    for reason in dict.fromkeys(each for each in found.values() if isinstance(each, str)):
        who = listing([person for person in found if found[person] == reason], 12)
        start = "No model can be tested" if data.within is None else f"Left out {who}"
        notes.append(f"{start}: {reason}. {_remedy(reason)}")
    strays = [row for design in designs for row in design.rows[design.exchange.strays]]
    if strays:
        notes.append(
            f"Row {listing(strays, 10)} (counted from 0) has another label than the rest of its "
            "group or block. Check it. Such rows keep their label while the others are permuted."
        )
    for design in designs:
        exchange = design.exchange
        pure = [len(set(exchange.labels[exchange.strata == s])) == 1 for s in set(exchange.strata)]
        if np.mean(pure) > 0.5:
            notes.append(
                "Most groups hold one class, but too many rows differ for the label to be a "
                "property of the group. Only the mixed groups give evidence, so the test is weak. "
                "Correct the labels, or audit the mixed groups and the others apart."
            )
    return designs
