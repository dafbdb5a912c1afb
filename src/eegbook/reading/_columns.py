"""Columns that describe rows, such as the class, the person or the date, from their text."""

import re
import unicodedata
import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from eegbook._core.errors import InputError, listing
from eegbook.reading._numbers import Ambiguous, to_numbers

NO_VALUE = {"", "na", "n/a", "nan", "#n/a", "<na>", "?"}
_LONGEST_LABEL = 100  # NumPy pads all text to the longest, so longer labels stay objects
_YEAR_FIRST = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?([ T].*)?")
_DAYS = ("%d %m %Y", "%m %d %Y", "%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y")
_TIMES = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")


def as_labels(cells: list[str], name: str) -> np.ndarray:
    """Whole numbers if all are, however they were written; else text."""
    words = set(cells)
    if all(re.fullmatch(r"[-+]?(0|[1-9]\d{0,15})([.,]0{1,2})?", word) for word in words):
        return np.array([int(re.split("[.,]", cell)[0]) for cell in cells])
    counts = Counter(word.casefold() for word in words)
    alike = sorted(word for word in words if counts[word.casefold()] > 1)
    if alike:
        raise InputError(
            f"Column '{name}' has values that differ only in case: {listing(alike, 6)}. "
            "Spell each value in one way."
        )
    return np.array(cells, dtype=str if max(map(len, words)) <= _LONGEST_LABEL else object)


def ambiguous(file: Path, name: str, error: Ambiguous) -> InputError:
    return InputError(
        f"{file}, column '{name}', has {error}, which could be a fraction or thousands. Save all "
        "numbers with a decimal point and no other separator."
    )


def date_readings(cells: list[str]) -> list[pd.DatetimeIndex]:
    """Each different way in which all these cells can be read as dates."""
    if all(map(_YEAR_FIRST.fullmatch, cells)):
        forms = ["ISO8601"]
    else:
        cells = [re.sub(r"[-/., ]+", " ", cell) for cell in cells]
        forms = [day + time for day, time in product(_DAYS, _TIMES)]
    readings: list[pd.DatetimeIndex] = []
    for form in forms:
        with suppress(ValueError):
            dates = pd.to_datetime(cells, format=form, utc=True).tz_localize(None)
            if not dates.hasnans and not any(map(dates.equals, readings)):
                readings.append(dates)
    return readings


@dataclass(frozen=True)
class Column:
    """Cells that must all be filled, with their lines in the file and its decimal mark."""

    file: Path
    name: str
    cells: list[str]
    lines: list[int]
    mark: str

    def __post_init__(self) -> None:
        self._refuse_gaps(np.array([cell.lower() in NO_VALUE for cell in self.cells]))

    def _refuse_gaps(self, gaps: np.ndarray) -> None:
        if gaps.any():
            lines = listing(np.unique(np.array(self.lines)[gaps]), 10)
            raise InputError(
                f"{self.file}, line {lines}, has no value in '{self.name}'. Fill it in, or remove "
                "the row."
            )

    def labels(self) -> np.ndarray:
        labels = as_labels(self.cells, self.name)
        spellings: dict[str, str] = {}
        for word in dict.fromkeys(self.cells):
            plain = unicodedata.normalize("NFKC", word).casefold().rstrip(".,;")
            first = spellings.setdefault(plain, word)
            if first != word:
                warnings.warn(
                    f"'{self.name}' has both '{first}' and '{word}', which count as two. If they "
                    "are one, spell them alike.",
                    stacklevel=2,
                )
        return labels

    def values(self) -> np.ndarray:
        """Numbers if all cells are, else dates if all are, else text."""
        try:
            numbers = to_numbers(self.cells, self.mark)
        except Ambiguous as error:
            raise ambiguous(self.file, self.name, error) from None
        except ValueError:
            return self._dates_or_text()
        self._refuse_gaps(~np.isfinite(numbers))
        return numbers

    def _dates_or_text(self) -> np.ndarray:
        readings = date_readings(self.cells)
        if len(readings) == 1:
            return readings[0].to_numpy()
        return self.labels()
