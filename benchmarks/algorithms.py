"""The cases for single algorithms. All inputs are simulated, except Bonn if it is present."""

import functools
import importlib.util
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from cases import Case, Cases, Peer, equal
from scipy import signal, sparse
from sklearn.base import clone
from sklearn.neighbors import KNeighborsClassifier, NeighborhoodComponentsAnalysis
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler

from eegbook import evaluation, features, selection
from eegbook.features import _signals, _time
from eegbook.studies import epilepsy_experts


@contextmanager
def silenced() -> Iterator[None]:
    """pymrmr prints from C++."""
    sys.stdout.flush()
    kept = os.dup(1)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        yield
    os.dup2(kept, 1)


def _three_levels(rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    rng, y = np.random.default_rng(0), np.arange(rows) % 4
    causes = rng.normal(size=(rows, 50)) + 0.4 * rng.normal(size=(4, 50))[y]
    z = causes[:, rng.integers(50, size=columns)] + rng.normal(size=(rows, columns))
    return np.digitize(z, [-0.9, 0.9]), y


def mrmr(rows: int = 360, columns: int = 5400) -> Case:
    X, y = _three_levels(rows, columns)

    def peers() -> Iterator[Peer]:
        from fast_select import mRMR

        mRMR(2, backend="cpu").fit(X[:, :9], y)  # compiles it
        theirs = mRMR(150, "MID", "cpu")
        yield Peer(
            "fast-select",
            300,
            lambda: theirs.fit(X, y).top_features_,
            equal("the same picks in the same order"),
        )

    work = f"mRMR, 150 of {columns:,} features, {rows} trials"
    return Case(work, lambda: selection.MRMR(150, threshold=None).fit(X, y).selected_, peers)


def mrmr_small() -> Case:
    """Peng's own program takes many minutes on the full case."""
    X, y = _three_levels(360, 400)
    frame = pd.DataFrame(np.c_[y, X], columns=["y", *map(str, range(400))])

    def theirs() -> list[int]:
        import pymrmr

        with silenced():
            return [int(name) for name in pymrmr.mRMR(frame, "MID", 10)]

    def peers() -> Iterator[Peer]:
        if importlib.util.find_spec("pymrmr"):
            yield Peer("pymrmr", None, theirs, equal("the same picks in the same order"))

    ours = selection.MRMR(10, threshold=None)
    return Case("mRMR, 10 of 400 features, 360 trials", lambda: ours.fit(X, y).selected_, peers)


def time_features(trials: int = 360, samples: int = 250) -> Case:
    X = np.random.default_rng(0).normal(size=(trials, 20, samples))

    def family(x: np.ndarray) -> dict[str, np.ndarray]:
        more = {"line_length": _time.curve_length(x), "zero_crossings": _time.sign_changes(x)}
        hjorth = {f"hjorth_{name}": value for name, value in _time.hjorth(x).items()}
        return _time.moments(x) | more | {"rms": _time.mean_square(x) ** 0.5} | hjorth

    def peers() -> Iterator[Peer]:
        from mne_features.feature_extraction import extract_features

        def check(ours: pd.DataFrame, theirs: np.ndarray) -> str:
            a, b = ours.to_numpy().reshape(trials, 20, -1), theirs.reshape(trials, -1, 20)
            b = b.swapaxes(1, 2) * [1, 1 - 1 / samples, *[1] * 7]  # its variance has n - 1
            np.testing.assert_allclose(a[..., :7], b[..., :7], atol=1e-9)
            np.testing.assert_allclose(a[..., 7:], b[..., 7:], rtol=0.05)  # it pads with a zero
            return "seven features to 1e-9, and Hjorth's two to 5%"

        names = list(family(X[0]))
        yield Peer(
            "mne-features", 25, lambda: extract_features(X, 250, names, separator="_"), check
        )

    work = f"Nine features that both offer, {trials} trials × 20 signals"
    return Case(work, lambda: _signals.feature_table(family, X, None), peers)


def music(windows: int = 8000, samples: int = 256) -> Case:
    rng = np.random.default_rng(0)
    waves = np.sin(2 * np.pi * np.outer(rng.uniform(0.05, 0.45, windows), np.arange(samples)))
    X = waves + rng.normal(0, 0.1, waves.shape)

    def peers() -> Iterator[Peer]:
        from spectrum import pmusic

        def theirs() -> np.ndarray:
            return np.array([pmusic(x, 17, NSIG=2, NFFT=256).psd.argmax() for x in X])

        def check(ours: np.ndarray, theirs: np.ndarray) -> str:
            gap = np.abs(ours - theirs).max()
            assert gap <= 2, gap
            return f"every peak within {gap} of 129 bins"

        yield Peer("spectrum", 60, theirs, check)

    return Case(
        f"MUSIC, {windows:,} windows",
        lambda: features.subspace_spectra(X, 16, n_signal=2).music.argmax(axis=1),
        peers,
    )


def burg(windows: int = 7200, samples: int = 250) -> Case:
    X = signal.lfilter(
        [1], [1, -1.2, 0.5], np.random.default_rng(0).normal(size=(windows, samples))
    )

    def peers() -> Iterator[Peer]:
        from statsmodels.regression.linear_model import burg as theirs

        yield Peer(
            "statsmodels",
            10,
            lambda: [theirs(x, 5)[0] for x in X],
            equal("coefficients to 1e-9", 1e-9),
        )

    return Case(f"Burg AR(5), {windows:,} windows", lambda: features.burg(X, 5), peers)


def l21(tasks: int = 32, columns: int = 8992) -> Case:
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (tasks, 40, columns))
    Y = np.sign(
        np.vecdot(X[..., :20], rng.normal(size=(tasks, 1, 20))) + rng.normal(size=(tasks, 40))
    )
    table, y, groups = X.reshape(-1, columns), Y.ravel().astype(int), np.arange(tasks).repeat(40)
    theta = selection.MultiTaskL21(k=150).fit(table, y, groups).theta_

    def objective_and_gap(W: np.ndarray) -> tuple[float, float]:
        R = Y - np.vecdot(X, W[:, None])
        primal = np.vdot(R, R) / 2 + theta * np.linalg.norm(W, axis=0).sum()
        R = R * min(1, theta / np.linalg.norm((R[:, None] @ X)[:, 0], axis=0).max())
        return primal, 1 - (np.vdot(Y, R) - np.vdot(R, R) / 2) / primal

    def check(ours: np.ndarray, theirs: np.ndarray) -> str:
        (a, gap), (b, other_gap) = objective_and_gap(ours), objective_and_gap(theirs)
        # skglm's gap varies from run to run, so the peers' is given some slack.
        assert max(gap, other_gap / 100, abs(a - b) / a) <= 1e-6, (gap, other_gap, a, b)
        return "objective to 1e-6"

    def peers() -> Iterator[Peer]:
        import adelie
        from skglm import GroupLasso

        # For them it is a group lasso on a block-diagonal matrix, built outside the timing.
        order = np.arange(tasks * columns).reshape(tasks, -1).T.ravel()
        design, alpha = sparse.block_diag(list(X), "csc")[:, order], theta / len(y)

        def by_adelie(tol: float) -> np.ndarray:
            return (
                adelie.grpnet(
                    adelie.matrix.sparse(design, method="naive"),
                    adelie.glm.gaussian(1.0 * y),
                    groups=np.arange(columns) * tasks,
                    penalty=np.ones(columns),
                    lmda_path=np.array([alpha]),
                    intercept=False,
                    tol=tol,
                    progress_bar=False,
                )
                .betas[-1]
                .toarray()
                .reshape(columns, tasks)
                .T
            )

        def by_skglm(tol: float) -> np.ndarray:
            model = GroupLasso(tasks, alpha, tol=tol, fit_intercept=False).fit(design, 1.0 * y)
            return model.coef_.reshape(columns, tasks).T

        for name, target, solve in [("adelie", 5, by_adelie), ("skglm", 20, by_skglm)]:
            # Their tolerances mean other things, so each gets the loosest that reaches the gap.
            tol = next(
                t for t in 10.0 ** -np.arange(6, 18) if objective_and_gap(solve(t))[1] <= 1e-6
            )
            yield Peer(name, target, functools.partial(solve, tol), check)

    work = f"L2,1, {tasks} × 40 × {columns:,}, 150 features, gap 1e-6"
    return Case(work, lambda: selection.MultiTaskL21(theta).fit(table, y, groups).coef_, peers)


def relief(rows: int = 1280, columns: int = 8992) -> Case:
    y = np.arange(rows) % 2
    X = np.random.default_rng(0).normal(size=(rows, columns))
    X[:, :20] += y[:, None]

    def peers() -> Iterator[Peer]:
        from fast_select import ReliefF

        theirs = ReliefF(n_neighbors=10, backend="cpu", n_jobs=1)
        theirs.fit(X[:40, :40], y[:40])  # compiles it
        yield Peer(
            "fast-select",
            3,
            lambda: theirs.fit(X, y).feature_importances_,
            equal("weights to 1e-4", 1e-4),
        )

    return Case(
        f"ReliefF, {rows:,} × {columns:,}", lambda: selection.ReliefF().fit(X, y).scores_, peers
    )


def mrmi(rows: int = 2000, columns: int = 29) -> Case:
    rng, y = np.random.default_rng(0), np.arange(2 * rows) % 2
    X = rng.normal(size=(2 * rows, columns))
    X[:, 0] += y
    X[:, 1:3] *= 1 + y[:, None]
    X = X @ np.linalg.qr(rng.normal(size=(columns, columns)))[0]

    def check(*models: Any) -> str:
        ours, theirs = (
            KNeighborsClassifier(25).fit(F[:rows], y[:rows]).score(F[rows:], y[rows:])
            for F in (model.transform(X) for model in models)
        )
        assert ours > theirs - 0.02, (ours, theirs)
        return f"held-out accuracy {ours:.1%} against its {theirs:.1%}"

    def peers() -> Iterator[Peer]:
        theirs = NeighborhoodComponentsAnalysis(3, random_state=0)
        yield Peer("NCA (a baseline)", 20, lambda: theirs.fit(X[:rows], y[:rows]), check)

    work = f"MRMI, {rows:,} × {columns} to 3 dimensions"
    return Case(work, lambda: selection.MRMI(3).fit(X[:rows], y[:rows]), peers)


class _Windows(NamedTuple):
    name: str
    X: np.ndarray
    y: np.ndarray
    train: np.ndarray
    test: np.ndarray

    def fit(self, model: Any) -> Any:
        return clone(model).fit(self.X[self.train], self.y[self.train])

    def score(self, fitted: Any) -> float:
        return fitted.score(self.X[self.test], self.y[self.test])


@functools.cache
def _epilepsy_windows() -> _Windows:
    windows = epilepsy_experts.load(epilepsy_experts.Settings()).windows(epilepsy_experts.WINDOW)
    X = StandardScaler().fit_transform(features.subspace_features(windows.signals))
    y = np.unique(windows.labels, return_inverse=True)[1]
    ((train, test),) = evaluation.random_splits(y, 0.2)
    return _Windows(windows.name, X, y, train, test)


def _mlp(**options: Any) -> MLPClassifier:
    return MLPClassifier([175], **options)  # as many weights as the gate and experts


def experts(share: float = 1) -> Case:
    data = _epilepsy_windows()
    data = data._replace(train=data.train[: int(share * len(data.train))])

    def check(*models: Any) -> str:
        ours, theirs = map(data.score, models)
        assert ours > theirs - 0.02, (ours, theirs)
        return f"test accuracy {ours:.1%} against its {theirs:.1%}"

    def peers() -> Iterator[Peer]:
        yield Peer("MLPClassifier (a baseline)", 1, lambda: data.fit(_mlp(random_state=0)), check)
        early = _mlp(early_stopping=True, validation_fraction=1 / 8, random_state=0)
        yield Peer("the same, with early stopping", None, lambda: data.fit(early), check)

    mixture = epilepsy_experts.network(epilepsy_experts.Settings())
    work = f"Mixture of experts to its final accuracy, on {data.name}"
    return Case(work, lambda: data.fit(mixture), peers)


def experts_early(seeds: int = 3) -> Case:
    """A race to the accuracy at which the MLP stops, from several seeds, as that point varies."""
    data = _epilepsy_windows()
    mlps = [
        _mlp(early_stopping=True, validation_fraction=1 / 8, random_state=seed)
        for seed in range(seeds)
    ]

    def shortest_to_match(mlp: MLPClassifier) -> Any:
        goal, settings = data.score(data.fit(mlp)), epilepsy_experts.Settings()
        longer = (
            epilepsy_experts.network(settings, max_iter=count, random_state=mlp.random_state)
            for count in range(1, 31)
        )
        return next(mixture for mixture in longer if data.score(data.fit(mixture)) >= goal)

    def check(*sides: list[Any]) -> str:
        ours, theirs = (np.array([data.score(model) for model in side]) for side in sides)
        assert (ours >= theirs).all(), (ours, theirs)
        return f"mean test accuracy {ours.mean():.1%} against its {theirs.mean():.1%}"

    def peers() -> Iterator[Peer]:
        name = "MLPClassifier with early stopping"
        yield Peer(name, 2, lambda: [data.fit(mlp) for mlp in mlps], check)

    mixtures = [shortest_to_match(mlp) for mlp in mlps]
    work = f"Mixture of experts to the peer's accuracy, {seeds} seeds, on {data.name}"
    return Case(work, lambda: [data.fit(mixture) for mixture in mixtures], peers)


CASES: Cases = {
    mrmr: {"rows": (360, 3600), "columns": (5400, 54000)},
    mrmr_small: {},
    time_features: {"trials": (360, 3600), "samples": (250, 2500)},
    music: {"windows": (8000, 80000), "samples": (256, 2560)},
    burg: {"windows": (7200, 72000), "samples": (250, 2500)},
    l21: {"tasks": (32, 320), "columns": (8992, 89920)},
    relief: {"rows": (320, 3200), "columns": (8992, 89920)},
    mrmi: {"rows": (2000, 20000), "columns": (29, 290)},
    experts: {"share": (0.1, 1)},
    experts_early: {},
}
