"""The user's estimator: what kind it is, and a copy that gives the same report every time."""

import copy
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import (
    BaseEstimator,
    ClassifierMixin,
    RegressorMixin,
    clone,
    is_classifier,
    is_regressor,
)
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from eegbook._core.errors import InputError
from eegbook._core.steps import last_step, parts
from eegbook._core.validation import MatrixLike

_RESPONSES = ("predict", "predict_proba", "decision_function")


class Network(BaseEstimator):
    """Gives ``net`` single precision, a seed, and as many threads as torch had to begin with."""

    def __init__(self, net: Any, seed: int, threads: int, was_fitted: bool) -> None:
        self.net = net
        self.seed = seed
        self.threads = threads
        self.was_fitted = was_fitted  # a module that is an instance keeps what it has learnt

    def set_params(self, **settings: Any) -> Self:
        """A search names the network's own settings."""
        self.net.set_params(**settings)
        return self

    def __repr__(self) -> str:
        module = self.net.module if isinstance(self.net.module, type) else type(self.net.module)
        sizes = {name: value for name, value in vars(self.net).items() if "__" in name}
        about = {name: getattr(self.net, name) for name in ("max_epochs", "lr", "batch_size")}
        for name in ("optimizer", "criterion"):
            value = getattr(self.net, name)
            about[name] = getattr(value, "__name__", type(value).__name__)
        settings = ", ".join(f"{name}={value}" for name, value in (about | sizes).items())
        return f"{type(self.net).__name__}({module.__name__}, {settings})"

    @contextmanager
    def _running(self) -> Iterator[None]:
        import torch

        before = torch.get_num_threads()
        torch.set_num_threads(self.threads)
        try:
            with torch.random.fork_rng():
                torch.manual_seed(self.seed)
                yield
        finally:
            torch.set_num_threads(before)

    def _fit(self, X: MatrixLike, targets: np.ndarray) -> Self:
        with self._running():
            self.net_ = clone(self.net).fit(np.ascontiguousarray(X, np.float32), targets)
        return self

    def _call(self, method: str, X: MatrixLike) -> np.ndarray:
        with self._running():
            return getattr(self.net_, method)(np.ascontiguousarray(X, np.float32))


class NetworkClassifier(ClassifierMixin, Network):
    def fit(self, X: MatrixLike, y: ArrayLike) -> Self:
        self.classes_, codes = np.unique(y, return_inverse=True)
        is_binary = isinstance(self.net, sys.modules["skorch"].NeuralNetBinaryClassifier)
        return self._fit(X, codes.astype(np.float32 if is_binary else np.int64))

    def predict_proba(self, X: MatrixLike) -> np.ndarray:
        return self._call("predict_proba", X)[:, : len(self.classes_)]

    def predict(self, X: MatrixLike) -> np.ndarray:
        return self.classes_[self.predict_proba(X).argmax(axis=1)]


class NetworkRegressor(RegressorMixin, Network):
    def fit(self, X: MatrixLike, y: ArrayLike) -> Self:
        with self._running():  # a target of another shape than the output would be broadcast
            output = clone(self.net).initialize().predict(np.ascontiguousarray(X[:2], np.float32))
        return self._fit(X, np.asarray(y, np.float32).reshape(-1, *output.shape[1:]))

    def predict(self, X: MatrixLike) -> np.ndarray:
        return self._call("predict", X).ravel().astype(float)


def with_networks_wrapped(value: Any, seed: int) -> BaseEstimator:
    """A copy of an estimator, in which each network at any depth is a :class:`Network`."""
    skorch = sys.modules.get("skorch")
    if skorch is None or isinstance(value, FrozenEstimator | Network):
        return value
    if isinstance(value, skorch.NeuralNet):
        kind = (
            NetworkRegressor if isinstance(value, skorch.NeuralNetRegressor) else NetworkClassifier
        )
        was_fitted = value.initialized_ and not isinstance(value.module, type)
        return kind(value, seed, sys.modules["torch"].get_num_threads(), was_fitted)
    if type(value) in (list, tuple):
        return type(value)(with_networks_wrapped(each, seed) for each in value)
    if type(value) is dict:
        return {name: with_networks_wrapped(each, seed) for name, each in value.items()}
    if isinstance(value, BaseEstimator):
        value = copy.copy(value)
        for name, each in value.get_params(deep=False).items():
            if name in vars(value):
                setattr(value, name, with_networks_wrapped(each, seed))
    return value


def _is_mnes(model: BaseEstimator, name: str) -> bool:
    decoding = sys.modules.get("mne.decoding")
    return decoding is not None and isinstance(last_step(model), getattr(decoding, name))


def is_over_time(model: BaseEstimator) -> bool:
    return _is_mnes(model, "SlidingEstimator")


def generalises(model: BaseEstimator) -> bool:
    return _is_mnes(model, "GeneralizingEstimator")


def at_each_time(model: BaseEstimator) -> BaseEstimator:
    """The model that tests each time's fit at that time alone, and not at every other."""
    if not generalises(model):
        return model
    if isinstance(model, Pipeline):
        name, last = model.steps[-1]
        return clone(model).set_params(**{name: at_each_time(last)})
    return sys.modules["mne.decoding"].SlidingEstimator(**model.get_params(deep=False))


def _predictor(model: BaseEstimator) -> BaseEstimator:
    return last_step(model).base_estimator if is_over_time(model) else model


def predicts_numbers(model: BaseEstimator) -> bool:
    return is_regressor(_predictor(model))


def responses_of(model: BaseEstimator) -> list[str]:
    return [name for name in _RESPONSES if hasattr(_predictor(model), name) or name == "predict"]


def prepared(name: str, estimator: BaseEstimator, seed: int) -> BaseEstimator:
    """A checked copy, in which every step and splitter has a seed."""
    if isinstance(estimator, type) or not hasattr(estimator, "get_params"):
        raise InputError(
            f"The {name} is {estimator!r:.60}. Give a scikit-learn classifier or pipeline, such "
            f"as LogisticRegression(){', as the first argument' if name == 'estimator' else ''}."
        )
    estimator = clone(with_networks_wrapped(estimator, seed))
    inside = _predictor(estimator)
    if not hasattr(inside, "__sklearn_tags__") or not (
        is_classifier(inside) or is_regressor(inside)
    ):
        raise InputError(
            f"The {name}, {type(estimator).__name__}, is not a scikit-learn classifier or "
            "regressor. Give one, or a pipeline that ends in one."
        )
    for part in parts(estimator):
        settings = part.get_params(deep=False)
        if "random_state" in settings and settings["random_state"] is None:
            part.set_params(random_state=seed)
        seed_splitter(settings.get("cv"), seed)  # clone has copied it
    return estimator


def seed_splitter(cv: Any, seed: int) -> None:
    if getattr(cv, "random_state", seed) is None and getattr(cv, "shuffle", True):
        cv.random_state = seed
