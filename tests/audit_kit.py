"""What the audit's tests share: a small table, small trials, and a quick call."""

import numpy as np
from sklearn.pipeline import make_pipeline

from eegbook import audit
from eegbook.classifiers import DiagonalLDA
from eegbook.features import PerTrial

# Three runs of twenty rows in random order, with a clear effect in the first two columns.
_rng = np.random.default_rng(0)
RUNS = np.arange(60) // 20
Y = np.concatenate([_rng.permutation(20) % 2 for _ in range(3)])
NOISE = _rng.normal(size=(60, 4))
X = NOISE + np.outer(Y, [2, 2, 0, 0])
EYES, MUSCLES, BEFORE = "the eyes", "power above 45 Hz", "the time before the cue"
NAMES = np.array(["left", "right"])[Y]


def quick(X=X, y=Y, model=None, permutations=1, **options):
    """With 19 permutations, a result can just be significant."""
    model = DiagonalLDA() if model is None else model
    return audit(model, X, y, permutations=permutations, **options)


def warned(report, words):
    return any(words in warning for warning in report.warnings)


def means_and_powers(trials):
    halves = [half.mean(axis=-1) for half in np.array_split(trials, 2, axis=-1)]
    return np.hstack([*halves, np.log(trials.var(axis=-1))])


def trial_model():
    return make_pipeline(PerTrial(means_and_powers), DiagonalLDA())
