"""A table that describes recordings or people, such as participants.tsv."""

import re
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from eegbook._core.errors import InputError, listing
from eegbook.reading._cells import find_column, is_gap
from eegbook.reading._names import PERSON_COLUMN, person_key, spelling_key, stem_of
from eegbook.reading._sheet import Sheet, read_sheet

_FILE_COLUMN = re.compile(r"(?i)file.?(name)?|path|recording")


def _rows_of(sheet: Sheet) -> list[dict[str, str]]:
    names = [name for name in sheet.header if name]
    columns = [sheet.column(sheet.index(name, "table")).with_points() for name in names]
    rows = (zip(names, cells, strict=True) for cells in zip(*columns, strict=True))
    return [{name: cell for name, cell in row if not is_gap(cell)} for row in rows]


def read_rows(file: Path, column: str) -> list[dict[str, str]]:
    """Each row's filled cells, by column. Numbers have a decimal point."""
    return _rows_of(read_sheet(file, column))


class LabelTable:
    """Its rows are found by a column of files, or else of people, or else by the first."""

    def __init__(self, file: Path, column: str = "") -> None:
        sheet = read_sheet(file, column)
        self.file = file
        self.header = list(filter(None, sheet.header))
        people = sorted(filter(PERSON_COLUMN.fullmatch, self.header), key=lambda name: -len(name))
        self.key = [*filter(_FILE_COLUMN.fullmatch, self.header), *people, *self.header][0]
        self.names_recordings = bool(people or _FILE_COLUMN.fullmatch(self.key))
        self.all_rows = _rows_of(sheet)
        # A bare ID may only number the rows.
        people = [name for name in people if name[2:] or self.count(name) < len(self.all_rows)]
        self.people = next(iter(people), None)
        self._rows: dict[str, list[dict[str, str]]] = {}
        for row in self.all_rows:
            word = row.get(self.key, "").replace("\\", "/").casefold().removeprefix("./")
            self._rows.setdefault(word, []).append(row)
        self._by_person: dict[str, list[str]] = {}
        for word in self._rows:
            self._by_person.setdefault(person_key(word), []).append(word)

    def count(self, name: str) -> int:
        """How many different values this column has; 0 if there is none."""
        column = find_column(self.header, name)
        return len({row[column] for row in self.all_rows if column in row})

    def rows(self, name: str, fields: Mapping[str, str]) -> list[dict[str, str]]:
        """Those about this file. Other columns that its name has too, such as run, must agree."""
        base = PurePosixPath(name).name
        spellings = [name, stem_of(name), base, base.removesuffix(".gz"), stem_of(base)]
        words = [word for word in map(str.casefold, spellings) if word in self._rows][:1]
        if not words and "subject" in fields:
            alike = self._by_person.get(person_key(fields["subject"]), [])
            same = [w for w in alike if spelling_key(w) == spelling_key(fields["subject"])]
            # Only a bare number stands for a name with letters before it.
            words = same or [w for w in alike if w.isdigit() or fields["subject"].isdigit()]
        rows = [row for word in words for row in self._rows[word]]
        for field, value in fields.items():
            if len(rows) > 1 and field != "subject" and (own := find_column(self.header, field)):
                rows = [row for row in rows if person_key(row.get(own, "")) == person_key(value)]
        return rows

    def facts(self, name: str, fields: Mapping[str, str]) -> dict[str, str] | None:
        """The file's filled cells, or None if it has no row. It may have several that agree."""
        rows = self.rows(name, fields)
        if not rows:
            return None
        for row in rows[1:]:
            for column in self.header:
                if column != self.key and row.get(column) != rows[0].get(column):
                    raise InputError(
                        f"{self.file} gives {name} a second '{column}'. Give "
                        "each file one row, with its name in a column called file."
                    )
        facts = dict(rows[0])
        if self.key == "subject" and "subject" in fields:  # one spelling, which is the name's
            facts.pop("subject")
        if self.people in facts and (self.people != self.key or "subject" not in fields):
            facts["subject"] = facts[self.people]
        return facts

    def mismatch(self, names: list[str]) -> InputError:
        return InputError(
            f"No row of {self.file} names one of the recordings: its '{self.key}' holds "
            f"{listing(self._rows, 3) or 'nothing'}, and they are called {listing(names, 3)}. "
            "Add a column called file, or say with `pattern` which part of a name is the subject."
        )
