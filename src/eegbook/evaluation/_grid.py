"""Every selector with every classifier, fitting each selector once a fold."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from eegbook.evaluation._nested import fit_rows, in_row_order, rows_of
from eegbook.evaluation._scores import accuracy
from eegbook.evaluation._splits import Fold, check_folds


class GridPredictions(NamedTuple):
    """What :func:`predict_grid` returns.

    Attributes
    ----------
    predicted : dict
        By (selector, classifier): the predictions for the test rows, in the order of the rows.
    scores : dict
        By the same pairs: balanced accuracy.
    selectors : list of dict
        For each fold, the fitted selectors by name.
    """

    predicted: dict[tuple[Any, Any], np.ndarray]
    scores: dict[tuple[Any, Any], float]
    selectors: list[dict[Any, Any]]


def predict_grid(
    selectors: Mapping[Any, Any],
    classifiers: Mapping[Any, Any],
    X: Any,
    y: Any,
    groups: Any,
    folds: Sequence[Fold],
    *,
    prepare: Any = None,
    pass_groups: bool = True,
) -> GridPredictions:
    """As :func:`cross_predict`, for each pair of a selector and a classifier.

    ``prepare`` is a transformer to fit first in each fold, such as a scaler. With
    ``pass_groups=False`` the selectors are not told the groups.
    """
    if groups is not None:
        check_folds(folds, groups)
    y, fitted = np.asarray(y), []
    parts: dict[tuple[Any, Any], list[np.ndarray]] = {}
    for train, test in folds:
        table = X if prepare is None else fit_rows(prepare, X, y, None, train).transform(X)
        told = groups if pass_groups else None
        fitted.append({n: fit_rows(each, table, y, told, train) for n, each in selectors.items()})
        for name, selector in fitted[-1].items():
            reduced = selector.transform(table)
            known, new = rows_of(reduced, train), rows_of(reduced, test)
            for other, classifier in classifiers.items():
                model = clone(classifier).fit(known, y[train])
                parts.setdefault((name, other), []).append(model.predict(new))
    predicted = {pair: in_row_order(folds, each) for pair, each in parts.items()}
    truth = in_row_order(folds, [y[test] for _, test in folds])
    return GridPredictions(predicted, {p: accuracy(truth, a) for p, a in predicted.items()}, fitted)
