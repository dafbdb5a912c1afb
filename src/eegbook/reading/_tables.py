"""Tables with a row for each trial: of features, of new rows to predict, and of predictions."""

import os
import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eegbook._core.errors import InputError, listing
from eegbook.reading._cells import Column, find_column, is_gap, is_number
from eegbook.reading._names import PERSON_COLUMN, spelling_key
from eegbook.reading._sheet import Sheet, read_sheet

_UNIT = "(session|trial|run|epoch|recording|record|sample|row)"
_ID_NAME = re.compile(
    rf"(?i:date|timestamp|idx|index|no\.?|#|{_UNIT}[\W_]?(id|no\.?|nr|num|number)?|.*[\W_]id)"
    r"|.*[a-z]I[Dd]"
)
_LEAST_COUNTED = 6  # fewer values than this may count up by chance
# The columns of a table of predictions that are read if no others are named.
_USUAL_NAMES = {"y": "label", "predicted": "predicted", "folds": "fold", "groups": "group"}
_USUAL_NAMES |= {"blocks": "block", "within": "within", "stimuli": "stimulus"}
_NEEDED = ("y", "predicted", "folds")


class FeatureTable(NamedTuple):
    """``columns`` has those that were asked for, by their roles, and any "subject"."""

    X: pd.DataFrame
    columns: dict[str, Column]
    lines: np.ndarray


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=5)  # at the line that calls read_table


def _people(sheet: Sheet, taken: Collection[int]) -> int | None:
    """The column that says whose row it is, if anybody has several."""
    for index, name in enumerate(sheet.header):
        is_named = PERSON_COLUMN.fullmatch(name) and index not in taken
        people = set(map(spelling_key, sheet.column(index).words)) if is_named else ()
        if 1 < len(people) < len(sheet.lines):
            return index
    return None


def _with_keys(sheet: Sheet, keys: list[int]) -> Sheet:
    """The rows that have a value in each of these columns."""
    gaps = np.any([list(map(is_gap, sheet.column(key).words)) for key in keys], axis=0)
    names = " or ".join(f"'{sheet.header[key]}'" for key in keys)
    if gaps.all():
        raise InputError(f"No row of {sheet.file} has a value in {names}. Fill it in.")
    if gaps.any():
        lines = listing(sheet.lines[gaps], 10)
        _warn(f"Left out {gaps.sum()} row(s) without a label or group ({names}): line {lines}.")
    return sheet.take(~gaps)


def _unique_names(header: list[str]) -> dict[str, int]:
    """A repeated name gets its column's number."""
    names: dict[str, int] = {}
    for index, name in enumerate(header):
        names[f"{name} (column {index + 1})" if name in names else name] = index
    return names


def _feature(column: Column) -> np.ndarray | str:
    """Its numbers, or else why it is no feature."""
    if column.is_text:
        return f"text, such as '{max(column.cells[:100], key=len):.30}'"
    is_named_as_id = _ID_NAME.fullmatch(column.name) or PERSON_COLUMN.fullmatch(column.name)
    if is_named_as_id and not all(map(is_number, set(column.cells))):
        return "an ID"
    values = column.numbers()
    values[np.isinf(values)] = np.nan
    counts_rows = len(values) >= _LEAST_COUNTED and values[0] in (0, 1)
    if np.isnan(values).all():
        return "empty"
    if (is_named_as_id and not (values % 1 > 0).any()) or (
        counts_rows and all(np.diff(values) == 1)
    ):
        return "an ID"
    return values


def _report_gaps(X: pd.DataFrame) -> None:
    if gaps := [f"{name} ({count})" for name, count in X.isna().sum().items() if count]:
        _warn(
            f"Empty or infinite cells, to be imputed from the training rows: {listing(gaps, 20)}."
        )


def _features(sheet: Sheet, taken: Collection[int]) -> pd.DataFrame:
    kept, left_out = {}, []
    for name, index in _unique_names(sheet.header).items():
        if index in taken:
            continue
        if re.fullmatch(r"|Unnamed: \d+(\.\d+)?", sheet.header[index]):
            left_out += [f"unnamed column {index + 1}"] * bool(sheet.texts[index].strip("\0 "))
        elif isinstance(found := _feature(sheet.column(index)), str):
            left_out.append(f"{name} ({found})")
        else:
            kept[name] = found
    if not kept:
        why = listing(left_out, 8) or "there is none"
        raise InputError(f"No column of numbers is left as a feature: {why}. Add some.")
    if left_out:
        _warn(f"Left out of the features: {listing(left_out, 30)}.")
    if renamed := sorted(kept.keys() - set(sheet.header)):
        _warn(f"Repeated column names got their column's number: {listing(renamed, 10)}.")
    X = pd.DataFrame(np.transpose(list(kept.values())), columns=list(kept), copy=False)
    _report_gaps(X)
    return X


def read_features(file: Path, names: Mapping[str, str]) -> FeatureTable:
    """``names`` gives the column of each role, such as "label". Those are no features."""
    sheet = read_sheet(file, names["label"])
    places = {role: sheet.index(name, role.split()[0]) for role, name in names.items() if name}
    for role, place in places.items():
        if role != "label" and place == places["label"]:
            raise InputError(f"label and {role} are both '{names[role]}'. Name two columns.")
    sheet = _with_keys(sheet, [places[role] for role in ("label", "group") if role in places])
    if (people := _people(sheet, [places["label"]])) is not None:
        places["subject"] = people
    columns = {role: sheet.column(place) for role, place in places.items()}
    return FeatureTable(_features(sheet, set(places.values())), columns, sheet.lines)


def read_table(
    path: str | os.PathLike[str], label: str, group: str | None = None
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray | None]:
    """Read ``(X, y, groups)`` from a CSV, TSV or xlsx file with one row a trial.

    The encoding, separator, decimal mark and header row are detected. Columns of text, IDs and
    row numbers are left out, and so are rows without a label or group; empty cells become NaN.
    Each of these is named in a warning. The limits are 1 GB and 50 million cells.

    Parameters
    ----------
    label, group : str
        The columns with each row's class, and with what a split must keep whole. Case and spacing
        do not matter. The default ``group`` is a column such as ``subject`` or ``patient_id`` in
        which people have several rows. Without either, ``groups`` is None.
    """
    X, columns, _ = read_features(Path(path).expanduser(), {"label": label, "group": group or ""})
    groups = columns.get("group") or columns.get("subject")
    return X, columns["label"].labels(), groups.labels() if groups else None


def read_new_rows(file: Path, features: Sequence[str], within: str) -> FeatureTable:
    """These features, in this order, and the column ``within`` if it is named."""
    sheet = read_sheet(file, features[0])
    names = _unique_names(sheet.header)
    # A column with the exact name of one feature cannot stand in for another.
    spare = names.keys() - set(features)
    found = {name: name if name in names else find_column(spare, name) for name in features}
    if missing := [name for name in features if not found[name]]:
        raise InputError(
            f"{file} lacks the column {listing(missing, 10)}. A table to predict needs every "
            "feature of the labelled one."
        )
    places = [names[str(name)] for name in found.values()]
    # A footnote stands in the first column, which may be a feature's.
    has_values = np.zeros(len(sheet.lines), bool)
    for place in places:
        cells = sheet.column(place).words
        has_values |= [bool(cell) and (place > 0 or is_number(cell)) for cell in cells]
    if not has_values.any():
        raise InputError(f"No row of {file} has a value in any feature. Fill them in.")
    if not has_values.all():
        _warn(
            f"{file.name}: left out line {listing(sheet.lines[~has_values], 10)}, without features."
        )
    sheet = sheet.take(has_values)
    X = pd.DataFrame(np.transpose([sheet.column(at).numbers() for at in places]), columns=features)
    X = X.where(np.isfinite(X))
    _report_gaps(X)
    columns = {"within": sheet.column(sheet.index(within, "within"))} if within else {}
    return FeatureTable(X, columns, sheet.lines)


def read_predictions(
    file: Path, names: Mapping[str, str | None], confounds: Sequence[str] = ()
) -> tuple[dict[str, Any], dict[str, str]]:
    """The arguments of ``audit_predictions``, and the column from which each was read."""
    sheet = read_sheet(file, names.get("y") or "label")
    if not len(sheet.lines):
        raise InputError(f"{file} has no rows. Give one for each prediction.")
    places = {
        argument: sheet.index(names.get(argument) or usual, usual)
        for argument, usual in _USUAL_NAMES.items()
        if names.get(argument) or argument in _NEEDED or find_column(sheet.header, usual)
    }
    if "groups" not in places and (people := _people(sheet, places.values())) is not None:
        places["groups"] = people
    arguments: dict[str, Any] = {}
    for argument, place in places.items():
        column = sheet.column(place)
        values = column.values() if argument in ("y", "predicted") else column.labels()
        arguments[argument] = values if values.dtype.kind == "f" else column.labels()
    if confounds:
        columns = [sheet.column(sheet.index(name, "confound")) for name in confounds]
        arguments["confounds"] = pd.DataFrame({each.name: each.values() for each in columns})
    return arguments, {argument: sheet.header[place] for argument, place in places.items()}
