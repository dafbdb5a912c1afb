"""Why a design cannot be tested, and what to give or to record instead."""

from typing import NamedTuple

import numpy as np

from eegbook._core.errors import listing
from eegbook.auditing._testing import Tester
from eegbook.evaluation import ALPHA, Design, Subject

IF_SORTED = "If the rows are independent trials that were only sorted, pass blocks=False."


class Obstacle(NamedTuple):
    """``remedy`` starts a sentence, and ``reason`` follows "because"."""

    remedy: str
    reason: str
    least_p: float = 1.0
    otherwise: str = ""  # a sentence for those whose design was misread
    leaks: bool = False  # the score is too high, so it gets no interval


ALIKE = Obstacle(
    "Give the people or recordings as groups",
    "neighbouring rows are alike, as windows of one recording are, and no design was given",
    otherwise="If the rows really are independent, pass blocks=False.",
    leaks=True,
)


def to_folds(design: Design, subject: Subject) -> Obstacle | None:
    """What keeps this subject's rows from being cross-validated, if anything."""
    y = design.y[subject.rows]
    classes = np.unique(y)
    if len(classes) < 2:
        return Obstacle("Record every class", f"there is only the class '{classes[0]}'")
    whole = subject.rows if design.whole is None else design.whole[subject.rows]
    if design.groups is not None and len(set(design.groups[subject.rows])) == 1:
        return Obstacle(
            "Give more groups, or name none for a score that holds only within that one recording",
            "all the rows of a model lie in only 1 group, so none can be held out",
        )
    unit = "group" if design.groups is not None else "row" if design.whole is None else "block"
    remedy = "Record each class on several occasions, and name those as blocks"
    otherwise = IF_SORTED if unit == "block" else ""
    if design.groups is not None and (design.whole is None or design.whole is design.groups):
        remedy = "Record each class in several groups"
    elif design.randomisation.stimuli is not None:
        remedy, unit = "Use several stimuli for each class", "set of stimuli"
    elif design.copies is not None:
        remedy = "Drop the copied rows, or record each class on several separate occasions"
        unit = f"{unit} and its copies"
    if design.metric.for_numbers:
        reason = f"all the rows of a model lie in only 1 {unit}, so none can be held out"
        return None if len(set(whole)) > 1 else Obstacle("Record more of them", reason)
    for label in classes:
        if len(set(whole[y == label])) < 2:
            reason = (
                f"class '{label}' lies in only 1 {unit}, so it cannot be both learnt and tested"
            )
            return Obstacle(remedy, reason, otherwise=otherwise)
    if any(len(set(y[train])) < 2 for train, _ in design.folds(subject)):
        return Obstacle(remedy, "a training set would hold only one class")
    return None


def to_test(design: Design) -> Obstacle | None:
    """What keeps any result from being significant, if anything."""
    scheme = max(design.schemes, key=lambda each: each.least_p)
    count, least_p = len(scheme.labels), scheme.least_p
    if least_p < ALPHA:
        return None
    remedy, units = {
        "schedule": (
            "Vary the order of the classes between recordings, or use more blocks",
            f"the same order of only {count} blocks for all",
        ),
        "stimuli": (
            "Use more stimuli for each class, or give each person another order of blocks",
            f"only {count} stimuli or blocks, each with one label for everybody,",
        ),
        "sequences": (
            "Record more people or runs, each in an order of their own",
            f"only {count} recordings, whose orders or ratings were partly the same,",
        ),
    }.get(scheme.kind, (f"Record more {scheme.kind}", f"only {count} independent {scheme.kind}"))
    if scheme.kind == "sequences" and scheme.numbers is not None:
        remedy = "Record more people or runs, and give them as groups"
        units = f"only {count} recording(s), in which the target changed slowly or alike,"
    reason = f"with {units} no result could have a p-value below {least_p:.2g}"
    was_read = scheme.kind in ("schedule", "sequences", "blocks") and design.blocks is None
    return Obstacle(remedy, reason, least_p, IF_SORTED if was_read else "")


def to_this_test(tester: Tester) -> Obstacle | None:
    """What keeps the test that was asked for from showing anything, if anything."""
    if 1 / (tester.permutations + 1) > ALPHA:
        reason = f"no result can be significant with {tester.permutations} permutations"
        return Obstacle("Use at least 19 permutations", reason, 1 / (tester.permutations + 1))
    least_p = (
        tester.forward.least_p(tester.design.schemes)
        if tester.test == "forward" and tester.forward
        else 1
    )
    if tester.test != "forward" or least_p < ALPHA:
        return None
    return Obstacle(
        'Use test="permutation", or record more people with orders and stimuli of their own',
        "the forward test has too little to permute inside its folds, or these share their labels",
        least_p,
    )


def about_labels(design: Design, rows: np.ndarray) -> list[str]:
    notes, plain = [], design.randomisation.plain
    if plain.strays.any() and plain.kind != "schedule":
        notes.append(
            f"Row {listing(rows[plain.strays], 10)} (counted from 0) has another label than the "
            "rest of its group or block. Check it. Such rows keep their label while the others are "
            "permuted."
        )
    pairs = np.unique(np.column_stack([plain.strata, plain.labels]), axis=0)
    if np.mean(np.bincount(pairs[:, 0]) == 1) > 0.5:
        notes.append(
            "Most groups hold one class, but too many rows differ for the label to be a property "
            "of the group. Only the mixed groups give evidence, so the test is weak. Correct the "
            "labels, or audit the mixed groups and the others apart."
        )
    return notes
