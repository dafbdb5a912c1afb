"""Whether a confound predicts the label, and whether the model goes beyond it."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.stats import rankdata
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.preprocessing import SplineTransformer

from eegbook._core.numerics import principal_axes, ratio, standardise
from eegbook.auditing._data import MOST_CODES
from eegbook.auditing._testing import Finding, Tester
from eegbook.classifiers import ProximalSVM
from eegbook.evaluation import ALPHA, Design, Measured, Scheme, codes_of, p_values

POSITION = "the position in the recording"
# Numbers such as codes for sites, or days, can each have an effect of their own, which no smooth
# curve follows. They are matched exactly if there are few values, or if many units share each.
_LEAST_SHARING = 5
LEAST_PERMUTATIONS = 999  # these need no refitting, so they are cheap
_AT_ONCE = 100  # permutations in memory
_HOPELESS = 0.2  # a p-value at which no more are made
# Shrinking the confound's link to the label would weaken it in the permuted labels, and so
# flatter the model. This much is only enough to keep the weights finite.
_WEAK_PENALTY = 100.0


class Confound(NamedTuple):
    """By row: a code for each category, a number, or both where it could be either."""

    name: str
    categories: np.ndarray | None
    numbers: np.ndarray | None

    @classmethod
    def of(cls, name: str, column: pd.Series, n_units: int = 0) -> "Confound":
        is_time = column.dtype.kind in "mM"
        codes, values = pd.factorize(column)
        if not (is_time or column.dtype.kind in "fiu") or len(values) <= MOST_CODES:
            return cls(name, codes, None)
        numbers = (column - column.min()).dt.total_seconds() if is_time else column
        is_shared = n_units >= _LEAST_SHARING * len(values)
        return cls(name, codes if is_shared else None, numbers.to_numpy(float))

    def readings(self) -> list[Any]:
        """Tables of it: a column for each category, smooth curves of the number, or each."""
        tables = [] if self.categories is None else [_indicators(self.categories)]
        return tables if self.numbers is None else [*tables, _curves(self.numbers)]


def _indicators(codes: np.ndarray) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(len(codes)), (np.arange(len(codes)), codes)))


def _curves(values: np.ndarray, n_knots: int = 3) -> np.ndarray:
    """The number itself, and splines of its rank, which can follow a link that bends."""
    if np.ptp(values) == 0:
        return np.zeros((len(values), 1))
    splines = SplineTransformer(n_knots, degree=2, include_bias=False)
    bent = splines.fit_transform(rankdata(values)[:, None])
    return standardise(np.column_stack([values, bent]))


def _basis(table: Any) -> Any:
    """Columns of unit length and at right angles, which span the table's."""
    if sparse.issparse(table):
        return table @ sparse.diags(np.asarray(table.sum(axis=0)).ravel().clip(1) ** -0.5)
    centred = table - table.mean(axis=0)
    variances, axes = principal_axes(centred.T @ centred)
    return centred @ axes / np.sqrt(variances)


def _link(design: Design, scheme: Scheme, tables: Sequence[Any], count: int) -> float:
    """The p-value of the share of the labels' variance that the tables explain.

    This has more power than the confound's own cross-validated score, and a confound that it
    missed would be passed off as an effect.
    """
    bases = [(rows, _basis(table[rows])) for _, rows in design.subjects for table in tables]

    def explained(labellings: np.ndarray) -> np.ndarray:
        total = np.zeros(len(labellings))
        for rows, basis in bases:
            own = labellings[:, rows]
            if scheme.numbers is not None:
                total += ((standardise(own.T).T @ basis) ** 2).sum(axis=1) / len(rows)
                continue
            for code in np.unique(own):
                shares = (own == code).mean(axis=1, keepdims=True)
                sums = (((own == code) - shares) @ basis) ** 2
                total += sums.sum(axis=1) / (len(rows) * shares[:, 0]).clip(1)
        return total

    target = scheme.codes if scheme.numbers is None else scheme.numbers
    draws = (target[rows] for rows in islice(design.permutations(scheme), count))
    observed, null = explained(target[None])[0], np.empty(0)
    while len(null) < count and (not len(null) or p_values(observed, null) <= _HOPELESS):
        null = np.concatenate([null, explained(np.array(list(islice(draws, _AT_ONCE))))])
    return float(p_values(observed, null))


def conditional(scheme: Scheme, confounds: Sequence[Confound]) -> Scheme:
    """Permutations that keep the labels as closely tied to these confounds as they really are.

    For categories, only units that share them swap. For numbers this is the conditional
    permutation of Spisak's (2022) full confounder test, with a spline model of the label.
    """
    curves = []
    for _, categories, numbers in confounds:
        if categories is not None:
            scheme = scheme.among(categories)
        elif numbers is not None:
            means = np.bincount(scheme.unit_of, numbers) / np.bincount(scheme.unit_of)
            curves.append(_curves(means, n_knots=4))
    if not curves:
        return scheme
    scheme = replace(scheme, log_odds=_log_odds(scheme, np.hstack(curves)))
    if scheme.numbers is None or scheme.log_odds is None:
        return scheme
    # The spread of a number may change with the confound too, so only similar units swap.
    count = np.clip(
        len(scheme.strata) // (_LEAST_SHARING * (scheme.strata.max() + 1)), 1, MOST_CODES
    )
    bands = (rankdata(scheme.log_odds[:, 0], "min") - 1) * count // len(scheme.strata)
    return scheme.among(bands[scheme.unit_of])


def _log_odds(scheme: Scheme, curves: np.ndarray) -> np.ndarray:
    table = sparse.hstack([sparse.csr_matrix(curves), _indicators(scheme.strata)], format="csr")
    if scheme.numbers is not None:  # a normal model of the number, given the confounds
        values = scheme.numbers[scheme.donors[:, 0]]
        means = Ridge(1 / _WEAK_PENALTY).fit(table, values).predict(table)
        free = max(len(values) - table.shape[1], 1)
        return ratio(means, np.sum((values - means) ** 2, keepdims=True) / free)[:, None]
    log_odds = np.zeros((len(curves), scheme.codes.max() + 1))
    if np.ptp(scheme.labels):
        model = LogisticRegression(C=_WEAK_PENALTY, max_iter=2000).fit(table, scheme.labels)
        log_odds[:, model.classes_] = np.log(model.predict_proba(table) + np.finfo(float).tiny)
    return log_odds


def _for_each_subject(design: Design, scheme: Scheme, confounds: Sequence[Confound]) -> Scheme:
    """:func:`conditional`. A model of one person can use a link that only that person has."""
    matched = conditional(scheme, confounds)
    if matched.log_odds is None or design.within is None or scheme.kind in ("schedule", "stimuli"):
        return matched
    log_odds = matched.log_odds.copy()
    for _, rows in design.subjects:
        units = scheme.unit_of[rows]
        own = Scheme.of_units("", "", scheme.codes[rows], units, matched.strata[units])
        own = replace(own, numbers=None if scheme.numbers is None else scheme.numbers[rows])
        numbers = [
            Confound(name, None, values[rows])
            for name, categories, values in confounds
            if categories is None and values is not None
        ]
        found = conditional(own, numbers).log_odds
        assert found is not None
        log_odds[units, : found.shape[1]] = found[own.unit_of]
    return replace(matched, log_odds=log_odds)


def _schemes_beyond(design: Design, confounds: list[Confound]) -> list[Scheme]:
    """Whole sequences cannot keep each row's confounds, and stretches keep them only in part.

    A class that grows commoner with time, say, shows in how long its stretches are.
    """
    schemes = [scheme for scheme in design.schemes if scheme.kind != "sequences"]
    finest = design.randomisation.finest
    if all(len(scheme.strata) < len(finest.strata) for scheme in schemes):
        schemes.append(finest)
    return [_for_each_subject(design, scheme, confounds) for scheme in schemes]


def position_predicts(design: Design) -> bool:
    position = design.randomisation.position
    if position is None:
        return False
    tables = [_curves(position)]
    return max(_link(design, each, tables, LEAST_PERMUTATIONS) for each in design.schemes) <= ALPHA


def _alone(tester: Tester, readings: list[Any]) -> Measured:
    model: Any = ProximalSVM(class_weight="balanced")
    if any(map(sparse.issparse, readings)):
        table = sparse.hstack([sparse.csr_matrix(each) for each in readings], format="csr")
        model = RidgeClassifier(class_weight="balanced")
    else:
        table = np.hstack(readings)
    return tester.measure(Ridge() if tester.design.metric.for_numbers else model, table)


def check_confounds(
    tester: Tester, table: pd.DataFrame, model: Measured, defend: bool
) -> list[Finding]:
    """``defend`` says that the model is above chance, and so has something to lose."""
    design, count = tester.design, max(tester.permutations, LEAST_PERMUTATIONS)

    def finding(name: str, confounds: list[Confound]) -> Finding:
        readings = [table for confound in confounds for table in confound.readings()]
        alone = _alone(tester.for_probes, readings)
        # A trend is lost among many categories, so each reading is tested, at the price of two.
        tested = [[each] for each in readings] if len(confounds) == 1 else [readings]
        # A tie that is only luck under one scheme cannot fool that scheme's test of the model.
        links = [max(_link(design, s, each, count) for s in design.schemes) for each in tested]
        p_value = min(1.0, len(tested) * min(links))
        # An R² from few rows is often negative although the link is real.
        is_useful = alone.value > alone.chance or design.metric.for_numbers
        predicts = len(confounds) > 1 or (is_useful and p_value <= ALPHA)
        found = Finding(name, "confound", alone.score, alone.chance, p_value, predicts)
        if not predicts or not defend:
            return found
        test = tester.tested(f"Beyond {name}", model, _schemes_beyond(design, confounds))
        return replace(found, beyond=test, goes_beyond=test.p_value <= ALPHA)

    plain = design.randomisation.plain
    n_units = len(plain.labels) // len(design.subjects)
    confounds = [Confound.of(str(name), column, n_units) for name, column in table.items()]
    for name, categories, _ in confounds:
        if categories is not None and 2 * (codes_of(categories).max() + 1) > len(plain.labels):
            warnings.warn(
                f"Most values of the confound {name} are not shared, so as a category it explains "
                "nothing in new rows. If its values have an order, give them as numbers.",
                stacklevel=2,
            )
    if design.randomisation.position is not None:
        confounds.append(Confound(POSITION, None, design.randomisation.position))
    findings = [finding(confound.name, [confound]) for confound in confounds]
    # A model that reads two confounds goes beyond each of them, but not beyond both.
    strong = [each for each, found in zip(confounds, findings, strict=True) if found.above_chance]
    if len(strong) > 1:
        findings.append(finding(" and ".join(each.name for each in strong), strong))
    return [each for each in findings if each.name != POSITION or each.above_chance]
