"""What the cells of a table mean: names, numbers with either decimal mark, and dates."""

import re
import unicodedata
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from eegbook._core.errors import InputError, listing

# NA is no gap among names, where it may be North America or somebody's initials.
_NO_NAME = {"", "n/a", "nan", "#n/a", "<na>", "?"}
_EMPTY = {"", "na", "n/a", "nan", "null", "none", "?", "-", "–", "—", ".", "<na>", "missing"}
_TRUTH = {"true": 1.0, "false": 0.0}
# 1,234 and 1.234 are each either a fraction or a count of thousands.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_MARK = {
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}([{other} ']\d{{3}})+)(\{mark}\d*)?([eE][-+]?\d+)?", re.ASCII
    )
    for mark, other in [(".", ","), (",", ".")]
}
_WHOLE = re.compile(r"([-+]?\d{1,16})([.,]0{1,2})?")
_LONGEST_LABEL = 100  # NumPy pads all text to the longest, so longer labels stay objects
_YEAR_FIRST = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?([ T].*)?")
_DAYS_AND_MONTHS = ("%d %m", "%m %d", "%d %b", "%b %d", "%d %B", "%B %d")
_TIMES = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")


class Ambiguous(ValueError):
    """A cell such as 1,234 in a file that does not show which mark is decimal."""


def tidy(text: str) -> str:
    """Without invisible characters and stray spaces."""
    if not text.isascii():
        text = re.sub("[\ufeff\u200b]", "", unicodedata.normalize("NFC", text))
    return " ".join(text.split())


def is_gap(cell: str) -> bool:
    return cell.lower() in _NO_NAME


@lru_cache(maxsize=2**16)
def column_key(name: str) -> str:
    """One spelling for a column's name, whatever its case and spacing."""
    key = unicodedata.normalize("NFKC", tidy(name)).casefold()
    return re.sub(r"[\s_-]+", " ", key).strip('"').removeprefix("# ")


def find_column(names: Iterable[str], name: str) -> str | None:
    """The exact name if it is there, or else the first that is spelt otherwise."""
    names = list(names)
    if name in names:
        return name
    return next((each for each in names if column_key(each) == column_key(name)), None)


def _plain(cell: str) -> str:
    """In ASCII, with an accountant's (5) or 5- as -5."""
    cell = " ".join(unicodedata.normalize("NFKC", cell).split())
    cell = cell.replace("−", "-").replace("’", "'").lstrip("'")
    return re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", cell)


def decimal_mark(cells: Sequence[str], delimiter: str) -> str:
    """The mark that these cells use: ".", "," or "" if they do not show it."""
    if not any("," in cell for cell in cells):
        return "."
    shown = set()
    for cell in map(_plain, cells):
        fits = [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(cell)]
        if len(fits) == 1 and any(map(str.isdigit, cell)):
            shown.add(fits[0])
    if not shown and not any("," in cell and _EITHER.fullmatch(_plain(cell)) for cell in cells):
        return "."
    if not shown and delimiter == ";":  # what spreadsheets use where the comma is decimal
        return ","
    return shown.pop() if len(shown) == 1 else ""


def _number(cell: str, mark: str) -> float:
    cell = _plain(cell)
    word = cell.lower()
    if word in _EMPTY or word.lstrip("+-") in ("inf", "infinity") or re.fullmatch("#.*[!?a]", word):
        return np.nan
    if word in _TRUTH:
        return _TRUTH[word]
    if not mark and _EITHER.fullmatch(cell):
        raise Ambiguous(cell)
    scale = 0.01 if cell.endswith("%") else 1
    cell = cell.removesuffix("%").rstrip()
    for each in (",", ".") if mark == "," else (".", ","):
        if _WITH_MARK[each].fullmatch(cell):
            return scale * float(re.sub(rf"[^-+\deE{each}]", "", cell).replace(",", "."))
    raise ValueError(cell)


def is_number(cell: str) -> bool:
    """Whether a cell is a number, or a way to write that one is missing."""
    try:
        _number(cell, ".")
    except ValueError:
        return False
    return True


def to_numbers(cells: Sequence[str], mark: str) -> np.ndarray:
    """NaN for an empty cell. Raises ValueError, with the cell, for one that is not a number."""
    text = "\0".join(cells)
    unusual = {".": ",_", ",": "._", "": ".,_"}[mark]
    if not any(character in text for character in unusual):
        with suppress(ValueError):  # NumPy is far faster, where every cell is a plain number
            return np.array(text.replace(",", ".").split("\0"), dtype=float).reshape(len(cells))
    values = {cell: _number(cell, mark) for cell in dict.fromkeys(cells)}
    return np.array([values[cell] for cell in cells])


def date_readings(cells: list[str]) -> list[pd.DatetimeIndex]:
    """Each different way in which all these cells can be read as dates."""
    if all(map(_YEAR_FIRST.fullmatch, cells)):
        forms = ["ISO8601"]
    else:
        days = [f"{day} {year}" for day, year in product(_DAYS_AND_MONTHS, ("%Y", "%y"))]
        days += ["%y %m %d"] * ("-" in cells[0])
        forms = [day + time for day, time in product(days, _TIMES)]
        cells = [re.sub(r"[-/., ]+", " ", cell) for cell in cells]
    readings: list[pd.DatetimeIndex] = []
    for form in forms:
        with suppress(ValueError):
            dates = pd.to_datetime(cells, format=form, utc=True).tz_localize(None)
            if not dates.hasnans and not any(map(dates.equals, readings)):
                readings.append(dates)
    return readings


def as_labels(cells: Sequence[str], name: str) -> np.ndarray:
    """Whole numbers if all are; else text, in which 007, 7 and 7.0 are spelt as the first."""
    spellings: dict[object, str] = {}
    usual = {}
    for word in dict.fromkeys(cells):
        number = _WHOLE.fullmatch(word)
        key = int(number[1]) if number else _plain(word).casefold().rstrip(".,;")
        usual[word] = spellings.setdefault(key, number[1] if number else word)
        if usual[word] != word and not number:
            raise InputError(
                f"'{name}' has values that differ only in case or punctuation: '{usual[word]}' and "
                f"'{word}'. Spell each value in one way."
            )
    if "NA" in usual:
        warnings.warn(f"NA in '{name}' is a name. If it means missing, empty it.", stacklevel=2)
    labels = [usual[cell] for cell in cells]
    if all(str(key) == word and isinstance(key, int) for key, word in spellings.items()):
        return np.array(labels).astype(int)
    return np.array(labels, dtype=str if max(map(len, usual)) <= _LONGEST_LABEL else object)


def as_values(cells: Sequence[str]) -> pd.Series:
    """Numbers if all cells are, else dates if all clearly are, else text. Gaps become missing."""
    with suppress(ValueError):
        numbers = to_numbers(cells, ".")
        return pd.Series(numbers.astype(int) if (numbers % 1 == 0).all() else numbers)
    column = pd.Series(cells, dtype=object).mask([is_gap(cell) for cell in cells])
    words = column.dropna().unique().tolist()
    readings = date_readings(words) if all(re.search(r"\d\d", word) for word in words) else []
    return column.map(dict(zip(words, readings[0], strict=True))) if len(readings) == 1 else column


@dataclass(frozen=True)
class Column:
    """A column's cells, with their lines in the file and its decimal mark."""

    file: Path
    name: str
    cells: list[str]
    lines: np.ndarray
    mark: str

    def refusal(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.file}, line {self.lines[row]}, {problem}")

    @property
    def words(self) -> list[str]:
        tidied = {cell: tidy(cell) for cell in set(self.cells)}
        return [tidied[cell] for cell in self.cells]

    @property
    def is_text(self) -> bool:
        """Whether most of the cells that are filled hold no number."""
        cells = [cell for cell in self.cells[:: len(self.cells) // 200 + 1] if cell.strip()]
        cells = cells or [cell for cell in self.cells if cell.strip()]
        return 2 * sum(map(is_number, cells)) < len(cells)

    def numbers(self) -> np.ndarray:
        """NaN for a gap. A cell that is no number is refused."""
        try:
            return to_numbers(self.cells, self.mark)
        except Ambiguous as error:
            raise InputError(
                f"{self.file}, column '{self.name}', has {error}, which could be a fraction or "
                "thousands. Save all numbers with a decimal point and no other separator."
            ) from None
        except ValueError as error:
            row = next(row for row, cell in enumerate(self.cells) if not is_number(cell))
            problem = f"has '{str(error)[:30]}' in '{self.name}', among numbers."
            raise self.refusal(row, f"{problem} Correct or empty that cell.") from None

    def with_points(self) -> list[str]:
        """The words; in a column of numbers, those with either mark get a decimal point."""
        words = self.words
        if not all(map(is_number, set(words))):
            return words
        foreign = "[.,]|^NA$" if self.mark == "," else ",|^NA$"  # so that 1.10 stays as it is
        pairs = zip(words, self.numbers().tolist(), strict=True)
        return [str(number) if re.search(foreign, word) else word for word, number in pairs]

    def _refuse_gaps(self, gaps: Iterable[bool]) -> None:
        if lines := self.lines[list(gaps)].tolist():
            raise InputError(
                f"{self.file}, line {listing(lines, 10)}, has no value in '{self.name}'. Fill it "
                "in, or remove the row."
            )

    def labels(self) -> np.ndarray:
        """Every cell must be filled."""
        self._refuse_gaps(map(is_gap, self.words))
        return as_labels(self.words, self.name)

    def values(self) -> np.ndarray:
        """Numbers, dates or names. Every cell must be filled."""
        values = as_values(self.with_points())
        self._refuse_gaps(values.isna())
        return self.labels() if values.dtype.kind == "O" else values.to_numpy()
