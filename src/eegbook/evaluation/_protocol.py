"""How a model is to be tested: which folds, which leaks, and whether the labels are shuffled."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from eegbook._core.errors import InputError
from eegbook._core.validation import check_choice, check_count
from eegbook.evaluation._design import Design
from eegbook.evaluation._inputs import checked_column
from eegbook.evaluation._randomisation import ALPHA

PROTOCOLS = ("published", "as-described", "leaky", "leak-free", "improved", "probe", "shuffled")
_MAY_LEAK = ("as-described", "leaky")


@dataclass(frozen=True)
class Protocol:
    """The conditions of a test, for :func:`evaluate`.

    Parameters
    ----------
    name : {"leak-free", "improved", "probe", "shuffled", "as-described", "leaky"}
        What the results table calls it. Only the last two may leak.
    folds : int, None, a scikit-learn splitter, or pairs of (training rows, test rows)
        A number makes that many folds of whole groups, or one for each group if there are fewer.
        None leaves out one group at a time.
    outside : list of str
        The pipeline's steps that see the test rows and their labels: a leak, made on purpose.
    split_groups : bool
        Let a group's rows fall on both sides, and tell no step the groups: another leak.
    calibrated : bool
        Allow a step that scales each test subject by their own unlabelled rows.
    shuffles : int, or a list of arrays
        Use this many shuffles of the labels in place of the true ones, or these shuffles.
    seed : int
        Seeds the folds and the shuffles.
    separately : bool
        Shuffle each group on its own, even if all met the classes in one order or saw the same
        stimuli. That checks a pipeline for leaks, but its p-value cannot tell the classes from
        whatever else the groups shared, such as the time.
    """

    name: str = "leak-free"
    folds: Any = 5
    outside: tuple[str, ...] = ()
    split_groups: bool = False
    calibrated: bool = False
    shuffles: Any = 0
    seed: int = 0
    separately: bool = False

    def __post_init__(self) -> None:
        check_choice("protocol", self.name, PROTOCOLS[1:])
        check_count("seed", self.seed, least=0)
        count = len(self.shuffles) if isinstance(self.shuffles, list) else self.shuffles
        check_count("shuffles", count, least=1 if self.name == "shuffled" else 0)
        if isinstance(self.folds, Iterator):  # it can be read only once
            object.__setattr__(self, "folds", list(self.folds))
        if isinstance(self.outside, str):
            object.__setattr__(self, "outside", (self.outside,))
        if (self.outside or self.split_groups) and self.name not in _MAY_LEAK:
            raise InputError(
                f"outside and split_groups leak, so name this 'leaky', not '{self.name}'."
            )
        if self.shuffles and self.name not in ("shuffled", *_MAY_LEAK):
            raise InputError(
                f"The labels are shuffled, so name this 'shuffled', not '{self.name}'."
            )

    def _labellings(self, design: Design) -> list[np.ndarray]:
        """The labels of each repeat."""
        if not self.shuffles:
            return [design.y]
        if isinstance(self.shuffles, list):
            return [checked_column("a shuffle", labels, len(design.y)) for labels in self.shuffles]
        scheme = design.schemes[0]
        if scheme.kind in ("schedule", "stimuli", "sequences") and scheme.least_p >= ALPHA:
            warnings.warn(
                f"The labels were shuffled {scheme.words}. That leaves so few ways that no p-value "
                f"can fall below {scheme.least_p:.2g}, and a control stays near the true score. If "
                "the rows were only sorted, pass blocks=False. For a control that ignores what the "
                "groups share, use Protocol(separately=True).",
                stacklevel=3,
            )
        return [design.y[rows] for rows in islice(design.permutations(), self.shuffles)]
