"""The user's estimator: what kind it is, and a copy that gives the same report every time."""

import sys
from typing import Any

from sklearn.base import clone, is_classifier, is_regressor
from sklearn.pipeline import Pipeline

from eegbook._core.errors import InputError
from eegbook._core.steps import last_step, parts
from eegbook.auditing._networks import with_networks_wrapped

_RESPONSES = ("predict", "predict_proba", "decision_function")


def _is_mnes(model: Any, name: str) -> bool:
    decoding = sys.modules.get("mne.decoding")
    return decoding is not None and isinstance(last_step(model), getattr(decoding, name))


def is_over_time(model: Any) -> bool:
    return _is_mnes(model, "SlidingEstimator")


def generalises(model: Any) -> bool:
    return _is_mnes(model, "GeneralizingEstimator")


def at_each_time(model: Any) -> Any:
    """The model that tests each time's fit at that time alone, and not at every other."""
    if not generalises(model):
        return model
    if isinstance(model, Pipeline):
        name, last = model.steps[-1]
        return clone(model).set_params(**{name: at_each_time(last)})
    return sys.modules["mne.decoding"].SlidingEstimator(**model.get_params(deep=False))


def _predictor(model: Any) -> Any:
    return last_step(model).base_estimator if is_over_time(model) else model


def predicts_numbers(model: Any) -> bool:
    return is_regressor(_predictor(model))


def responses_of(model: Any) -> list[str]:
    return [name for name in _RESPONSES if hasattr(_predictor(model), name) or name == "predict"]


def prepared(name: str, estimator: Any, seed: int) -> Any:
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
