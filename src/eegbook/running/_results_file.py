"""``results.csv``: reading it, also as a spreadsheet saves it, and telling whether it is whole."""

import io
import math
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import pandas as pd

from eegbook._core.errors import listing
from eegbook._core.files import digest
from eegbook._core.text import read_text
from eegbook.reading import parse_sheet

_ESSENTIAL = {"study", "protocol", "value", "headline"}
_NUMBERS = ("value", "ci_low", "ci_high", "chance", "run_confound")
_FLAGS = ("simulated", "headline", "other_data", "calibrated")
_TRUTH = {"true": True, "1": True, "false": False, "0": False, "": False}
# A spreadsheet saves the digits that it shows, which are nine or so unless the user hides some.
_ROUNDING = 1e-8


def columns_of(text: str, essential: set[str]) -> list[tuple[str, list[str]]]:
    """Each column's name and cells."""
    sheet = parse_sheet(text, Path("its table"), min(essential))
    if not essential.issubset(sheet.header):
        raise ValueError(f"no line names the columns {listing(sorted(essential))}")
    return [(name, sheet.column(at).cells) for at, name in enumerate(sheet.header) if name]


def _column(name: str, cells: list[str]) -> pd.Series:
    if name not in _NUMBERS + _FLAGS:
        return pd.Series([cell.removeprefix("'") for cell in cells], dtype=str)
    values: list[float] = []
    for cell in map(str.strip, cells):
        try:
            if name in _FLAGS:
                values.append(_TRUTH[cell.lower()])
            else:
                values.append(float(cell.replace(",", ".") or "nan"))
        except (KeyError, ValueError):
            expected = "True or False" if name in _FLAGS else "a number"
            raise ValueError(f"{name} holds '{cell}', which is not {expected}") from None
    return pd.Series(values, dtype=bool if name in _FLAGS else float)


def read_results(source: Path | IO[str]) -> pd.DataFrame:
    """``results.csv`` as it was before it was written. A ValueError says why it cannot be."""
    text = read_text(source) if isinstance(source, Path) else source.read()
    columns = {}
    for header, cells in columns_of(text, _ESSENTIAL):
        name = header.removeprefix("'")
        if name in columns:
            raise ValueError(f"two columns are called {name}")
        columns[name] = _column(name, cells)
    return pd.DataFrame(columns)


def _check(column: pd.Series) -> float | str:
    """Numbers are summed, as rounding would change a hash. Their place weights them."""
    if column.name not in _NUMBERS:
        return digest(column.tolist())
    places = enumerate(column.tolist(), 1)
    return math.fsum(value * (1 + 1 / place) for place, value in places if math.isfinite(value))


def outline(text: str) -> dict[str, Any]:
    """What a run's record keeps of its ``results.csv``: the rows, and a check of each column."""
    table = read_results(io.StringIO(text))
    return {"rows": len(table), "checks": {name: _check(table[name]) for name in table}}


def check_whole(table: pd.DataFrame, written: Mapping[str, Any]) -> None:
    """Raise a ValueError unless the table fits its :func:`outline`. Added columns do no harm."""
    if len(table) != written["rows"]:
        raise ValueError(f"it has {len(table)} rows, and had {written['rows']}")
    for name, expected in written["checks"].items():
        if name not in table:
            raise ValueError(f"the column {name} is missing")
        found = _check(table[name])
        if isinstance(found, str):
            same = found == expected
        else:
            same = math.isclose(found, expected, abs_tol=_ROUNDING * len(table))
        if not same:
            raise ValueError(f"the column {name} has changed")
