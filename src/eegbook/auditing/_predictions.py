"""The audit of predictions that were made elsewhere."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegbook._core.errors import InputError, listing
from eegbook._core.jobs import Jobs
from eegbook._core.validation import check_count
from eegbook.auditing import _obstacles
from eegbook.auditing._confounds import check_confounds
from eegbook.auditing._data import read_data
from eegbook.auditing._evidence import Evidence
from eegbook.auditing._obstacles import Obstacle
from eegbook.auditing._report import Report
from eegbook.auditing._testing import Tested, Tester
from eegbook.evaluation import (
    ALPHA,
    Answer,
    Design,
    Measured,
    Predictions,
    Scheme,
    checked_column,
    checked_predictions,
    codes_of,
    fold_by_fold_test,
    metric_of,
    stays_inside,
)

_PERMUTATIONS_A_FOLD = 200  # times the number of folds, by which each p-value is multiplied
_MOST_FOLDS = 100


@dataclass(eq=False)
class _FoldTester(Tester):
    fold_of: Any = None

    def tested(self, title: str, measured: Measured, schemes: Sequence[Scheme] = ()) -> Tested:
        arguments = self.design, measured.found, self.fold_of
        own = schemes or self.design.schemes
        return Tested.of(
            [fold_by_fold_test(*arguments, each, self.permutations) for each in own], []
        )


def _has_fractions(values: Any) -> bool:
    values = np.asarray(values)
    return values.dtype.kind == "f" and bool((np.nan_to_num(values) % 1).any())


def _answer(y: np.ndarray, predicted: ArrayLike, for_numbers: bool, wants_ranks: bool) -> Answer:
    rows, values = np.arange(len(y)), np.asarray(predicted)
    if values.ndim == 1 or values.shape[1:] == (1,):
        values = checked_column("predicted", values, len(y))
        if not for_numbers and not wants_ranks:
            checked_predictions(y, values)
            if foreign := set(values.tolist()) - set(y.tolist()):
                raise InputError(
                    f"The predictions hold {listing(sorted(foreign), 4)}, which is no label. Write "
                    "them as the labels are."
                )
            return Answer(rows, y, values)
    if values.dtype.kind not in "fiub" or not np.isfinite(values).all():
        raise InputError(
            "This scoring needs predicted numbers or probabilities, with none missing."
        )
    if for_numbers and values.ndim == 1:
        return Answer(rows, y, values.astype(float))
    classes, is_share = np.unique(y), values.min() >= 0 and values.max() <= 1
    if values.ndim == 1:  # of the second class, as scikit-learn has it
        values = np.column_stack([is_share - values.astype(float), values])
    if for_numbers or values.shape != (len(y), len(classes)):
        raise InputError(
            f"predicted has shape {np.shape(predicted)}, for {len(y)} rows of {len(classes)} "
            "different labels. Give one value a row, or a column for each class in sorted order."
        )
    responses = values if is_share else None, values
    return Answer(rows, y, classes[values.argmax(axis=1)], None, classes, *responses)


def _obstacle(design: Design, fold_of: np.ndarray) -> Obstacle | None:
    people = np.zeros(len(fold_of)) if design.within is None else design.within
    kinds = {
        "group": design.groups,
        "block": design.cv_groups,
        "stimulus": design.randomisation.stimuli,
    }
    for noun, units in kinds.items():
        if units is not None:
            split = pd.Series(fold_of).groupby(codes_of(people, units)).transform("nunique") > 1
            if split.any():
                names = "" if noun == "block" else f" {listing(np.unique(units[split]), 5)}"
                return Obstacle(
                    f"Make the predictions again with folds that keep each {noun} whole",
                    f"{noun if names else 'a block'}{names} lies in several folds, which leaks",
                    otherwise=_obstacles.IF_SORTED
                    if noun == "block" and design.blocks is None
                    else "",
                    leaks=True,
                )
    if design.least_p >= ALPHA:
        return _obstacles.to_test(design)
    if not all(stays_inside(scheme, fold_of) for scheme in design.schemes):
        return Obstacle(
            "Give the model itself to audit, or vary the order of the classes between recordings",
            "the recordings share one order, so each fold's labels were known from the others",
        )
    least = 0.0
    for scheme in design.schemes:
        inside, first = scheme.among(fold_of), scheme.donors.max(axis=1)
        ways = [inside.log_ways(fold_of[first] == fold) for fold in range(fold_of.max() + 1)]
        least = max(least, min(1.0, len(ways) * np.exp(-max(ways))))
    if least >= ALPHA:
        reason = f"with so little to permute in each, no p-value could fall below {least:.2g}"
        return Obstacle("Use fewer and larger folds", reason, least)
    return None


def audit_predictions(
    y: Any,
    predicted: Any,
    *,
    folds: Any,
    groups: Any = None,
    blocks: Any = None,
    within: Any = None,
    stimuli: Any = None,
    confounds: Any = None,
    scoring: Any = None,
    seed: int = 0,
) -> Report:
    """Check out-of-fold predictions that were made elsewhere, such as on a cluster.

    Each fold is tested alone, and the least p-value is multiplied by their number. That has less
    power than :func:`eegbook.audit`, and it cannot see a leak inside the model.

    Parameters
    ----------
    y : array
        Classes, or numbers. Whole numbers are classes, unless ``scoring`` is for numbers.
    predicted : array
        A class or a number for each row. For a scorer such as ``"roc_auc"``, the probability or
        decision value of the second class, or a column for each class in sorted order.
    folds : array
        The fold in which each row was tested.
    groups, blocks, within, stimuli, confounds, scoring, seed
        As in :func:`eegbook.audit`.

    Returns
    -------
    Report
    """
    check_count("seed", seed, least=0)
    name = scoring if isinstance(scoring, str) else ""
    of_numbers = name.endswith(("r2", "error", "variance", "deviance"))
    for_numbers = of_numbers or _has_fractions(y)
    arguments = {"y": y, "groups": groups, "blocks": blocks, "within": within, "stimuli": stimuli}
    no_features = np.empty((len(np.atleast_1d(y)), 0))
    data = read_data(no_features, arguments | {"confounds": confounds}, for_numbers)
    every = ["predict"] if for_numbers else ["predict", "predict_proba", "decision_function"]
    metric = metric_of(scoring, data.y, for_numbers, every)
    answer = _answer(data.y, predicted, for_numbers, wants_ranks=not metric.pooled)
    if answer.classes is not None and answer.probabilities is None:
        metric = metric_of(scoring, data.y, for_numbers, ["predict", "decision_function"])
    fold_of = codes_of(checked_column("folds", folds, len(data.y)))
    if fold_of.max() >= _MOST_FOLDS:
        raise InputError(f"There are {fold_of.max() + 1} folds. Use {_MOST_FOLDS} or fewer.")

    about = data.y, data.groups, data.blocks, data.within, data.stimuli
    design = Design(*about, metric=metric, seed=seed).read_in_order()
    found = []
    for subject in design.subjects:
        own = answer.take(subject.rows)._replace(rows=np.arange(len(subject.rows)))
        answers = [own.take(fold_of[subject.rows] == n) for n in np.unique(fold_of[subject.rows])]
        if not metric.pooled and any(len(set(each.labels)) < 2 for each in answers):
            raise InputError(
                f"{metric.words} is taken within each fold, but a fold holds only one class. Use "
                "larger folds, or give predicted classes."
            )
        found.append(Predictions(subject, answers, [0] * len(answers), []))
    count = _PERMUTATIONS_A_FOLD * max(5, fold_of.max() + 1) - 1
    tester = _FoldTester(design, "fold by fold", count, Jobs(), fold_of=fold_of)
    evidence = Evidence(None, data, np.arange(len(data.y)), tester, _obstacle(design, fold_of))
    evidence.measured = measured = Measured(None, no_features, design, found)
    evidence.test = tester.tested("", measured)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        if not any(_obstacles.to_folds(design, subject) for subject in design.subjects):
            evidence.findings = check_confounds(
                tester, data.confounds, measured, evidence.beats_chance
            )
    report = Report(evidence, None)
    report.warnings = _obstacles.about_labels(design, evidence.rows)
    report.warnings += list(dict.fromkeys(str(each.message) for each in caught))
    return report
