"""In what share of people the effect would be found (Ince et al. 2021)."""

import numpy as np
from scipy.stats import beta

from eegbook.evaluation import ALPHA, Score

_STEPS = 2001


def prevalence(significant: int, people: int) -> Score:
    """The likeliest share, with its narrowest 95% interval, under a flat prior.

    Somebody without the effect is still significant one time in twenty.
    """
    shares = np.linspace(0, 1, _STEPS)
    density = beta.pdf(ALPHA + (1 - ALPHA) * shares, significant + 1, people - significant + 1)
    order = np.argsort(-density, kind="stable")
    inside = shares[order[: np.searchsorted(density[order].cumsum(), 0.95 * density.sum()) + 1]]
    likeliest = max(0.0, (significant / people - ALPHA) / (1 - ALPHA))
    return Score(likeliest, float(inside.min()), float(inside.max()))
