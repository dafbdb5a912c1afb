"""``units.csv``: each subject's or recording's share in a score, by which two runs are paired."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from eegbook._core.errors import InputError
from eegbook._core.files import digest
from eegbook._core.text import read_text
from eegbook.evaluation import Tally
from eegbook.running._results_file import columns_of

UNITS = "units.csv"
_COUNTS = ("row", "class", "tested", "right")
_SAME_SCORE = 1e-6


def _units_table(text: str) -> pd.DataFrame:
    table = pd.DataFrame(dict(columns_of(text, {"unit", *_COUNTS})), dtype=str)
    for name in _COUNTS:
        numbers = pd.to_numeric(table[name].str.replace(",", "."), errors="coerce")
        if numbers.isna().any():
            cell = table[name][numbers.isna()].iloc[0]
            raise ValueError(f"{name} holds '{cell}', which is not a number")
        table[name] = numbers
    return table


def names_check(text: str) -> str:
    """A spreadsheet turns the unit 007 into 7, which no sum shows, and which spoils the pairing."""
    return digest(sorted(set(dict(columns_of(text, {"unit"}))["unit"])))


def read_units(folder: Path, results: pd.DataFrame, record: Mapping[str, Any]) -> dict[int, Tally]:
    """By the place of each score in ``results``. ``record`` says what was written."""
    file, count = folder / UNITS, record.get("unit_rows")
    if not count or not file.is_file():
        return {}
    try:
        text = read_text(file)
        table = _units_table(text)
        if len(table) != count:
            raise ValueError(f"it has {len(table)} rows, and had {count}")
        if record.get("unit_names") not in (None, names_check(text)):
            raise ValueError("the names of its units differ")
        tallies = {row: Tally.of_table(lines) for row, lines in table.groupby("row")}
        for row, counts in tallies.items():
            value, _ = counts.mean_and_deviations()
            if not math.isclose(value, results["value"][row], abs_tol=_SAME_SCORE):
                raise ValueError(f"its row {row} does not add up to that of results.csv")
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{file} is cut short, or has been changed ({error}). Restore the original, or remove "
            "it to compare without pairing."
        ) from None
    return tallies
