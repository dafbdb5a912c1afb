"""What a column is: a confound's numbers or dates, or a feature that is no measurement."""

import re
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from eegbook._core.errors import InputError
from eegbook.evaluation import Design, codes_of
from eegbook.reading import date_readings

MOST_CODES = 6  # different numbers that may only be names, as of sites
_LEAST_ROWS = 12  # fewer can rise all the way by luck
_RISING = 0.9  # a counter may restart, but this share of its steps go one way
_CODE = "a code of the label"
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_LIKE_A_QUANTITY = re.compile(r"[-+<>~ ]*\.?\d|[A-Za-z]{3,9}\.? \d\d?,? \d{4}")


def as_quantity(name: str, column: pd.Series) -> pd.Series:
    """Text read as numbers or dates, if that is what it holds.

    As categories they would seldom be shared by two people, and the confound would go unseen.
    """
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind != "O":
        return column
    cells = column.astype(str).str.strip()
    words = cells.unique().tolist()
    if all(map(_NUMBER.fullmatch, words)):
        return cells.astype(float)
    alike = [word for word in words if _LIKE_A_QUANTITY.match(word)]
    if 2 * len(alike) <= len(words) and cells.isin(alike).mean() <= 0.5:
        return column
    readings = date_readings(words)
    if len(readings) == 1:
        return cells.map(dict(zip(words, readings[0], strict=True)))
    if readings:
        unclear = words[np.argmax(readings[0] != readings[1])]
        raise InputError(
            f"The dates of the confound {name}, such as '{unclear}', could start with the day or "
            "the month. Write them as 2024-01-31."
        )
    bad = next((w for w in words if not (_NUMBER.fullmatch(w) or date_readings([w]))), words[-1])
    readable = any(_NUMBER.fullmatch(word) or date_readings([word]) for word in alike[:MOST_CODES])
    if not readable and len(words) <= MOST_CODES:  # such as 1st and 2nd
        return column
    raise InputError(
        f"The confound {name} holds numbers or dates, but row {np.argmax(cells == bad)} (counted "
        f"from 0) has '{bad:.40}'. Write plain numbers with a decimal point, or dates as "
        "2024-01-31, and drop rows that have none. If these are names, start each with a letter."
    )


def _what_it_is(values: np.ndarray, codes: np.ndarray, members: np.ndarray, n_units: int) -> str:
    firsts = np.sort(np.unique(members, return_index=True)[1])
    if len(firsts) > 1 and codes_of(members, values, codes).max() == members.max():
        # It describes the group, as a patient's number does, so one row of each will do.
        values, codes, members = values[firsts], codes[firsts], np.zeros_like(firsts)
    distinct = len(np.unique(values))
    if (
        1 < distinct <= max(n_units / 2, codes.max() + 1)
        and codes_of(values, codes).max() + 1 == distinct
    ):
        return _CODE
    order = np.argsort(members, kind="stable")
    for steps in (np.diff(values[order])[np.diff(members[order]) == 0], np.diff(values)):
        if len(steps) >= _LEAST_ROWS and max(np.mean(steps > 0), np.mean(steps < 0)) >= _RISING:
            return "a counter or a clock"
    numbers_the_rows = distinct == len(values) >= _LEAST_ROWS and not (values % 1).any()
    return "a counter" if numbers_the_rows and np.ptp(values) == distinct - 1 else ""


def telltale_features(X: Any, design: Design) -> pd.DataFrame:
    """The columns that count, tell the time or spell the label, under names that say which."""
    y, groups, n_units = design.y, design.groups, len(design.randomisation.plain.strata)
    if sparse.issparse(X) or X.ndim != 2 or not X.shape[1]:
        return pd.DataFrame(index=range(len(y)))
    table = X if isinstance(X, pd.DataFrame) else pd.DataFrame(X).add_prefix("column ")
    codes = codes_of(y)
    members = np.zeros_like(codes) if groups is None else codes_of(groups)
    found = {}
    for name, column in table.items():
        is_number = column.dtype.kind in "fiub"
        values = column.to_numpy(float, na_value=0) if is_number else pd.factorize(column)[0]
        kind = _what_it_is(values, codes, members, n_units)
        if kind == _CODE and design.metric.for_numbers:  # any measurement tells the rows apart
            order = codes_of(values)
            kind = _CODE if (order == codes).all() or (order.max() - order == codes).all() else ""
        if kind and (is_number or kind == _CODE):
            found[f"{name} ({kind})"] = np.nan_to_num(values)
    return pd.DataFrame(found, index=range(len(y)))
