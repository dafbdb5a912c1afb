"""Opening the folder of a run or a sweep, also after a spreadsheet has saved its tables."""

import io
import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import pandas as pd

from eegbook._core.errors import InputError, listing
from eegbook._core.files import digest
from eegbook._core.text import read_text
from eegbook.evaluation import Tally
from eegbook.reading import parse_sheet
from eegbook.running._notebooks import recorded

_ESSENTIAL = {"study", "protocol", "value", "headline"}
_NUMBERS = ("value", "ci_low", "ci_high", "chance", "run_confound")
_FLAGS = ("simulated", "headline", "other_data", "calibrated")
_TRUTH = {"true": True, "1": True, "false": False, "0": False, "": False}
# A spreadsheet saves the digits that it shows, which are nine or so unless the user hides some.
_ROUNDING = 1e-8

UNITS = "units.csv"
_COUNTS = ("row", "class", "tested", "right")
_SAME_SCORE = 1e-6

FORMAT_VERSION = 1
_REPAIR = "Restore the original, or run it again."
_KINDS = {"parameters": dict, "versions": dict, "input_files": dict, "datasets": list}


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


def _read_record(folder: Path) -> dict[str, Any]:
    files = [folder / name for name in ("run.json", "sweep.json") if (folder / name).is_file()]
    if not files:
        raise InputError(
            f"{folder} is not a whole run folder: it has no run.json or sweep.json. Check the "
            "path, or run it again."
        )
    try:
        record = json.loads(read_text(files[0]))
        newer = record["format_version"] > FORMAT_VERSION
    except (OSError, ValueError) as error:
        raise InputError(f"{files[0]} is cut short or damaged ({error}). {_REPAIR}") from None
    except (KeyError, TypeError):
        raise InputError(f"{files[0]} has no number as its format_version. {_REPAIR}") from None
    if newer:
        raise InputError(
            f"{folder} has format {record['format_version']}; upgrade eegbook to open it."
        )
    for name, kind in _KINDS.items():
        if name in record and not isinstance(record[name], kind):
            raise InputError(f'"{name}" is damaged in {files[0]}. {_REPAIR}')
    return record


def _outline_in_notebook(folder: Path) -> dict[str, Any] | None:
    """A run whose record has no outline still has a copy of its results in its notebook."""
    from nbformat import from_dict

    try:
        notebook = from_dict(json.loads((folder / "notebook.ipynb").read_bytes()))
        return outline((recorded(notebook) or {})["tables"]["results.csv"])
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def read_run(folder: str | os.PathLike[str]) -> tuple[dict[str, Any], pd.DataFrame]:
    """Open a run folder: the content of ``run.json``, and ``results.csv`` as a DataFrame.

    A sweep's folder gives its ``sweep.json``, and the scores of all its runs. A file that is cut
    short, or whose content a spreadsheet has changed, is refused by name.
    """
    folder = Path(folder).expanduser()
    record = _read_record(folder)
    written = record.get("results") or _outline_in_notebook(folder)
    file = folder / "results.csv"
    try:
        table = read_results(file)
        if written:
            check_whole(table, written)
    except OSError as error:
        raise InputError(f"{file} cannot be read ({error.strerror}). {_REPAIR}") from None
    except ValueError as error:
        raise InputError(
            f"{file} is cut short, or a spreadsheet has changed it: "
            f"{str(error).rstrip('.')}. {_REPAIR}"
        ) from None
    except (KeyError, TypeError, AttributeError):
        raise InputError(
            f'"results" is damaged in the run.json or sweep.json of {folder}. {_REPAIR}'
        ) from None
    return record, table
