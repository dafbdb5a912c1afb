"""What a pipeline's steps can promise the engine, and how groups reach them."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import config_context
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from eegbook._core.validation import MatrixLike


class Stateless(TransformerMixin, BaseEstimator):
    """A step that learns nothing, and passes nothing from one group's rows to another's.

    At the start of a pipeline the engine tries that on some rows, and then runs it once for all
    folds.
    """

    def fit(self, X: MatrixLike, y: ArrayLike | None = None) -> Self:
        """There is nothing to learn."""
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


class Ranking:
    """A selector whose ``k`` picks are the first of a longer list, so one fit serves every k."""

    k: int
    _PER_PICK: tuple[str, ...] = ("selected_",)  # the fitted attributes with one entry a pick

    def _ranks_alike_for_any_k(self) -> bool:
        return True

    def _shortened(self, k: int) -> Self:
        short = copy.copy(self)
        short.k = k
        for name in self._PER_PICK:
            setattr(short, name, getattr(self, name)[:k])
        return short


def parts(value: Any) -> Iterator[Any]:
    """An estimator, and every estimator inside it at any depth, that is still to be fitted."""
    if isinstance(value, BaseEstimator) and not isinstance(value, FrozenEstimator):
        yield value
        value = value.get_params(deep=False)
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from parts(item)


def last_step(model: BaseEstimator) -> BaseEstimator:
    return last_step(model.steps[-1][1]) if isinstance(model, Pipeline) else model


def can_route(estimator: BaseEstimator) -> bool:
    """Whether scikit-learn's metadata routing works for it and for all that it holds."""
    try:
        get_routing_for_object(estimator)
    except (NotImplementedError, RecursionError):  # from AdaBoost, and from RidgeClassifierCV
        return False
    return hasattr(estimator, "get_metadata_routing")


def takes_groups(estimator: BaseEstimator, method: str = "fit") -> bool:
    """Whether this method asks for ``groups``, for itself or for an estimator inside."""
    if not can_route(estimator):
        return method in ("fit", "fit_transform") and has_fit_parameter(estimator, "groups")
    return bool(get_routing_for_object(estimator).consumes(method, ["groups"]))


def asking_for_groups(estimator: BaseEstimator) -> BaseEstimator:
    """A copy in which each ``fit`` that has ``groups`` asks for them, unless it has declined."""
    estimator = clone(estimator)
    for part in parts(estimator):
        if has_fit_parameter(part, "groups") and can_route(part):
            requests = getattr(get_routing_for_object(part), "fit", None)
            if requests is not None and requests.requests.get("groups") is None:
                with config_context(enable_metadata_routing=True):
                    part.set_fit_request(groups=True)
    return estimator


def call(method: Any, *arguments: Any, groups: np.ndarray | None) -> Any:
    """Call an estimator's method, and let scikit-learn route ``groups`` if there are any."""
    if groups is None:
        return method(*arguments)
    with config_context(enable_metadata_routing=True):
        return method(*arguments, groups=groups)


def fitted_copies(
    estimator: BaseEstimator, tables: Iterable[Any], y: ArrayLike, groups: ArrayLike | None = None
) -> list[Any]:
    """:func:`fitted_copy` for each table.

    Asking who takes the groups costs more than a small fit, so it is done once.
    """
    if can_route(estimator) and not takes_groups(asking_for_groups(estimator)):
        groups = None
    return [fitted_copy(estimator, X, y, groups) for X in tables]


def fitted_copy(
    estimator: BaseEstimator, X: MatrixLike, y: ArrayLike, groups: ArrayLike | None = None
) -> BaseEstimator:
    """A fitted copy of ``estimator``, every part of which got the groups if it takes them."""
    if groups is None:
        return clone(estimator).fit(X, y)
    estimator = asking_for_groups(estimator)
    if isinstance(estimator, Pipeline) and not can_route(estimator):
        names = [name for name, step in estimator.steps if has_fit_parameter(step, "groups")]
        with config_context(enable_metadata_routing=False):
            return estimator.fit(X, y, **{f"{name}__groups": groups for name in names})
    wanted = np.asarray(groups) if takes_groups(estimator) else None
    return call(estimator.fit, X, y, groups=wanted)
