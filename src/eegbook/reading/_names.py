"""What a file's name, and a table such as participants.tsv, say of a recording."""

import re
from collections.abc import Mapping, Sequence
from os.path import commonprefix
from pathlib import Path, PurePosixPath

from eegbook._core.errors import InputError, listing
from eegbook.reading._cells import find_column, is_gap
from eegbook.reading._sheet import Sheet, read_sheet

_PERSON = "(subject|subj|sub|participant|patient|person)"
PERSON_COLUMN = re.compile(rf"(?i){_PERSON}[ _.-]?(id|no|nr|num|number|code|name)?|id")
_SURELY_A_PERSON = re.compile(rf"(?i)(?<![a-z])(sub-[a-z0-9+]+|{_PERSON}[ _-]?\d+)")
_PERHAPS_A_PERSON = re.compile(r"(?i)(?<![a-z])(?!p[1-6]00(?!\d))[sp][ _-]?\d+")  # P300 is a wave
_ENTITIES = {"ses": "session", "session": "session", "run": "run", "task": "task", "acq": "acq"}
_FIELD = re.compile(r"(\{\w*\}|\*)")
_SUFFIX = re.compile(r"(?i)\.[a-z][a-z0-9]*(\.gz)?$")

_FILE_COLUMN = re.compile(r"(?i)file.?(name)?|path|recording")


def stem_of(name: str) -> str:
    return _SUFFIX.sub("", name)


def person_key(name: str) -> str:
    """One spelling for sub-01, Subject1, S001 and 1."""
    name = re.sub(rf"^({_PERSON}[ _-]|({_PERSON}|[sp])[ _-]?(?=\d))+", "", name.casefold())
    return re.sub(r"(?<!\d)0+(?=\d)|\.0$", "", name)


def spelling_key(name: str) -> str:
    """One spelling for sub-01 and sub_1. P1 and S1 stay apart, as a patient and a student may."""
    return re.sub(r"^sub-(?=\D)|[ _-]|(?<!\d)0+(?=\d)|\.0$", "", name.casefold())


def _person(name: str) -> dict[str, str]:
    """Nobody, unless exactly one part of the name could be a person."""
    for pattern in (_SURELY_A_PERSON, _PERHAPS_A_PERSON):
        found = {spelling_key(part[0]): part[0].lower() for part in pattern.finditer(name)}
        if found:
            return {"subject": found.popitem()[1]} if len(found) == 1 else {}
    return {}


def usual_fields(name: str) -> dict[str, str]:
    """The subject of a name such as sub-01, Subject3 or S001, and parts such as run-2."""
    parts = re.findall(rf"(?<![a-z])({'|'.join(_ENTITIES)})(?:-|(?=\d))([a-zA-Z0-9+]+)", name)
    return _person(name) | {_ENTITIES[key]: value for key, value in parts}


class NamePattern:
    """Such as ``subject{subject}-{label}-{run}.csv``. It may leave out folders and the suffix.

    A field never holds one of the pattern's separators. ``*`` stands for anything, and the parts
    of a field that is named twice are joined.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        self._parts = _FIELD.split(text.replace("\\", "/"))
        self.fields = [part[1:-1] for part in self._parts[1::2] if part != "*"]
        if not any(self.fields) or re.search("[{}]", "".join(self._parts[::2])):
            raise InputError(
                f"pattern is '{text}'. Put a name in braces for each part that varies, as in "
                "subject{subject}-{label}-{run}.csv."
            )
        self._separators = "/" + re.sub(r"[^\W_]", "", stem_of("".join(self._parts[::2])))

    def _values(self, name: str, lazy: str) -> tuple[str, ...] | None:
        field = f"([^{re.escape(self._separators)}]+{lazy})"
        parts = [
            (".*?" if part == "*" else field) if place % 2 else re.escape(part)
            for place, part in enumerate(self._parts)
        ]
        for each in (stem_of(name), name.removesuffix(".gz"), name):
            if found := re.fullmatch(f"(?:.*?/)??{''.join(parts)}", each, re.IGNORECASE):
                return found.groups()
        return None

    def fields_of(self, name: str) -> dict[str, str] | None:
        """None if the name does not fit."""
        values = self._values(name, lazy="?")
        if values is None:
            return None
        if values != self._values(name, lazy=""):
            raise InputError(
                f"The pattern '{self.text}' can divide {name} in several ways. Put the text that "
                "parts its fields between them."
            )
        fields: dict[str, str] = {}
        for field, value in zip(self.fields, values, strict=True):
            key = "subject" if PERSON_COLUMN.fullmatch(field) else field
            fields[key] = f"{fields[key]}/{value}" if key in fields else value
        fields.pop("", None)
        return fields


def divide(names: Sequence[str]) -> tuple[str, dict[str, list[str]]]:
    """A pattern that fits all these names, and each field's values; empty if they differ in form.

    The first part that varies is proposed as the subject, unless another is spelt like one.
    """
    tokens = [re.split(r"([/_\- ]+)", stem_of(name)) for name in names]
    if len({tuple(each[1::2]) for each in tokens}) > 1 or len(names) < 2:
        return "", {}
    parts = []
    fields: dict[str, list[str]] = {}
    columns = list(zip(*tokens, strict=True))
    varying = [place for place, words in enumerate(columns) if len(set(words)) > 1]
    spelt = [place for place in varying if re.match(f"(?i){_PERSON}", commonprefix(columns[place]))]
    for place, words in enumerate(columns):
        if place not in varying:
            parts.append(words[0])
            continue
        start = re.match(rf"(?i){_PERSON}|[a-z]+(?=\d)|", words[0])
        prefix = start[0] if start and commonprefix(words).startswith(start[0]) else ""
        field = "subject" if place == (spelt or varying)[0] else f"part{len(fields) + 1}"
        fields[field] = sorted({word.removeprefix(prefix) for word in words})
        parts.append(f"{prefix}{{{field}}}")
    return re.sub(r"^[^{]*/", "", "".join(parts)), fields


def ask_for_people(names: Sequence[str]) -> InputError:
    pattern = divide(names)[0] or "{subject}/*"
    return InputError(
        f"Nothing says whose recordings these are: {listing(names, 3)}. Say which part of a name "
        f"is the person with `pattern`, such as '{pattern}', or give a table in `labels` with the "
        "columns file and subject. If no two files are one person's, group by file."
    )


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
