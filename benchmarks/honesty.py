"""The cases for honest evaluation: the audit and the nested search."""

from collections.abc import Callable, Iterator
from timeit import timeit
from typing import Any

import mne
import numpy as np
from cases import Case, Cases, Peer, equal
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    LeaveOneGroupOut,
    cross_val_predict,
    permutation_test_score,
)
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.svm import SVC

from eegbook import audit
from eegbook.datasets import load
from eegbook.evaluation import InnerChoice, Protocol, accuracy, evaluate, grid, shuffle_labels
from eegbook.features import OneVsRestCSP, PerTrial, band_pass
from eegbook.selection import MRMR

# This subject's score is clearly above chance, so the audit cannot stop early.
SUBJECT = 7
PERMUTATIONS, PEER_PERMUTATIONS, FEW = 999, 19, 4


def _log_power(signals: np.ndarray) -> np.ndarray:
    return np.log(signals.var(axis=-1))


def _csp_and_lda() -> Pipeline:
    return make_pipeline(OneVsRestCSP(2), PerTrial(_log_power), LinearDiscriminantAnalysis())


def _audit_of(
    methods: str, model: Any, peer: str, peer_model: Any, target: float, most_gap: float
) -> Case:
    """Both sides get filtered trials, leave out one run at a time, and shuffle within runs."""
    data = load("eegmmidb", subjects=SUBJECT, task="left-right")
    X, y, runs = band_pass(data.signals, data.sfreq, 8, 30), data.labels, data.groups
    about = {"groups": runs, "blocks": False, "sfreq": data.sfreq, "channels": data.channels}

    def theirs() -> Any:
        options = {"cv": LeaveOneGroupOut(), "scoring": "balanced_accuracy"}
        with mne.use_log_level("error"):
            return permutation_test_score(
                peer_model, X, y, groups=runs, n_permutations=PEER_PERMUTATIONS, **options
            )

    def check(report: Any, found: Any) -> str:
        peer_score, _, peer_p = found
        predicted = report.predictions["predicted"].to_numpy()
        score = np.mean([accuracy(y[runs == run], predicted[runs == run]) for run in set(runs)])
        assert abs(score - peer_score) <= most_gap, (score, peer_score)
        assert (report.p_value, peer_p) == (1 / (PERMUTATIONS + 1), 1 / (PEER_PERMUTATIONS + 1))
        return f"score {score:.1%} against its {peer_score:.1%}, and no shuffle matches either"

    def peers() -> Iterator[Peer]:
        name = f"{peer} (timed on {PEER_PERMUTATIONS} permutations, and scaled)"
        # The true labels cost as much as one permutation.
        yield Peer(name, target, theirs, check, (PEER_PERMUTATIONS + 1) / (PERMUTATIONS + 1))

    work = f"The whole audit of {methods}, {PERMUTATIONS} permutations, one eegmmidb subject"
    return Case(work, lambda: audit(model, X, y, permutations=PERMUTATIONS, **about), peers)


def audit_tangent() -> Case:
    model = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
    methods = "tangent space and logistic regression"
    return _audit_of(methods, model, "permutation_test_score", model, 50, most_gap=1e-12)


def _readme(labellings: Callable[[Any], list[np.ndarray]], what: str, target: float) -> Case:
    """The README's call, with MNE's CSP and the default test. The median labelling is timed."""
    data = load("eegmmidb", subjects=SUBJECT, task="left-right")
    csp_and_lda = make_pipeline(mne.decoding.CSP(), LinearDiscriminantAnalysis())
    model = make_pipeline(PerTrial(band_pass, sfreq=data.sfreq, low=8, high=30), *csp_and_lda)
    each = labellings(data)
    y = each[0]
    if len(each) > 1:
        seconds = [
            timeit(lambda y=y: audit(model, data, y, groups="group"), number=1) for y in each
        ]
        y = each[np.argsort(seconds)[len(each) // 2]]
    filtered = band_pass(data.signals, data.sfreq, 8, 30)

    def theirs() -> Any:
        options = {"cv": LeaveOneGroupOut(), "scoring": "balanced_accuracy", "groups": data.groups}
        with mne.use_log_level("error"):
            return permutation_test_score(csp_and_lda, filtered, y, n_permutations=FEW, **options)

    def check(report: Any, found: Any) -> str:
        score = report.by_group["score"].mean()
        assert abs(score - found[0]) < 1e-12, (score, found[0])
        return f"the same score, {score:.1%}; p = {report.p_value:.2g}"

    def peers() -> Iterator[Peer]:
        name = f"permutation_test_score (timed on {FEW} permutations, and scaled to {PERMUTATIONS})"
        yield Peer(name, target, theirs, check, (FEW + 1) / (PERMUTATIONS + 1))

    work = f"The README's audit with MNE's CSP, {what}"
    return Case(work, lambda: audit(model, data, y, groups="group"), peers)


def audit_readme() -> Case:
    return _readme(lambda data: [data.labels], "the default test and the probes", 50)


def audit_no_effect() -> Case:
    def redrawn(data: Any) -> list[np.ndarray]:
        return [shuffle_labels(data.labels, seed, within=data.groups) for seed in range(20)]

    return _readme(redrawn, "no effect (the median of 20 redrawn labellings)", 5)


def nested_search(rows: int = 360, columns: int = 5400) -> Case:
    rng, y = np.random.default_rng(0), np.arange(rows) % 4
    causes = rng.normal(size=(rows, 50)) + 0.4 * rng.normal(size=(4, 50))[y]
    X = causes[:, rng.integers(50, size=columns)] + rng.normal(size=(rows, columns))
    model = Pipeline([("select", MRMR()), ("classify", SVC())])
    counts = list(range(10, 101, 10))
    classifiers = {"lda": LinearDiscriminantAnalysis(), "svm": SVC(), "knn": KNeighborsClassifier()}
    # Each inner fold is one run. Runs hold the classes equally, so that the mean of the folds'
    # scores, by which the peer chooses, is the score of their pooled predictions.
    runs = np.arange(rows) * 5 // rows
    outer = LeaveOneGroupOut()

    def ours() -> np.ndarray:
        choice = InnerChoice(grid(model, classify=classifiers, select__k=counts), n_folds=None)
        return evaluate(choice, X, y, runs, Protocol(folds=outer)).predicted

    def theirs() -> np.ndarray:
        choices = {"classify": list(classifiers.values()), "select__k": counts}
        search = GridSearchCV(model, choices, cv=LeaveOneGroupOut(), scoring="balanced_accuracy")
        return cross_val_predict(search, X, y, groups=runs, cv=outer, params={"groups": runs})

    def peers() -> Iterator[Peer]:
        yield Peer("GridSearchCV in cross_val_predict", 10, theirs, equal("the same predictions"))

    work = f"A nested search after mRMR, ten values of k × three classifiers, {rows} × {columns:,}"
    return Case(work, ours, peers)


CHANNELS = "Fp1 Fp2 F7 F3 Fz F4 F8 C3 Cz C4 P7 P3 Pz P4 P8 Oz".split()
SFREQ, SAMPLES, RUNS = 128, 256, 3


def _cohort(people: int, trials: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Simulated signals, labels and people. One class has a rhythm of 10 Hz at C3."""
    rng = np.random.default_rng(0)
    y = np.concatenate([rng.permutation(trials) % 2 for _ in range(people)])
    X = rng.normal(size=(len(y), len(CHANNELS), SAMPLES))
    phases = 10 * np.arange(SAMPLES) / SFREQ + rng.random((len(y), 1))
    X[:, CHANNELS.index("C3")] += y[:, None] * np.sin(2 * np.pi * phases)
    return X, y, np.arange(people).repeat(trials)


def _quick_audit(X: np.ndarray, y: np.ndarray, **design: Any) -> Callable[[], Any]:
    about = {"blocks": False, "sfreq": SFREQ, "channels": CHANNELS, "permutations": 19}
    return lambda: audit(_csp_and_lda(), X, y, **design, **about)


def audit_growth(people: int = 5, trials: int = 60) -> Case:
    X, y, person = _cohort(people, trials)

    def alone() -> np.ndarray:
        return cross_val_predict(_csp_and_lda(), X, y, groups=person, cv=GroupKFold(5))

    return Case("The audit of one model for all", _quick_audit(X, y, groups=person), alone=alone)


def audit_growth_within(people: int = 2) -> Case:
    X, y, person = _cohort(people, trials=100)
    run = np.arange(len(y)) % RUNS

    def alone() -> list[np.ndarray]:
        model, folds = _csp_and_lda(), LeaveOneGroupOut()
        return [
            cross_val_predict(clone(model), X[own], y[own], groups=run[own], cv=folds)
            for own in (person == each for each in range(people))
        ]

    ours = _quick_audit(X, y, within=person, groups=run)
    return Case("The audit of a model for each person", ours, alone=alone)


def audit_growth_in_time(times: int = 8) -> Case:
    rng = np.random.default_rng(0)
    y, X = rng.permutation(200) % 2, rng.normal(size=(200, 8, times))
    X[:, 0, times // 2 :] += 1.5 * y[:, None]
    model = mne.decoding.SlidingEstimator(LinearDiscriminantAnalysis(), verbose=False)

    def alone() -> np.ndarray:
        return mne.decoding.cross_val_multiscore(model, X, y, verbose=False)

    return Case("The audit of a model of each time", lambda: audit(model, X, y), alone=alone)


CASES: Cases = {
    audit_tangent: {},
    audit_readme: {},
    audit_no_effect: {},
    nested_search: {},
    audit_growth: {"trials": (60, 600), "people": (5, 50)},
    audit_growth_within: {"people": (2, 20)},
    audit_growth_in_time: {"times": (8, 80)},
}
