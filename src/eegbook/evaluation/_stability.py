"""How far the features chosen in different folds agree."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def stability(selections: Sequence[Any]) -> float:
    """The share of one fold's features that another fold also chose, averaged over all pairs.

    Random picks of k from p features give k / p.
    """
    sets = [set(np.asarray(each).tolist()) for each in selections]
    shares = [len(a & b) / len(a) for a in sets for b in sets if a is not b and a]
    return float(np.mean(shares)) if shares else np.nan
