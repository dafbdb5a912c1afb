"""What the name of a file says: whose recording it is, and the fields of a ``pattern``."""

import re
from collections.abc import Sequence
from os.path import commonprefix

from eegbook._core.errors import InputError, listing

_PERSON = "(subject|subj|sub|participant|patient|person)"
PERSON_COLUMN = re.compile(rf"(?i){_PERSON}[ _.-]?(id|no|nr|num|number|code|name)?|id")
_SURELY_A_PERSON = re.compile(rf"(?i)(?<![a-z])(sub-[a-z0-9+]+|{_PERSON}[ _-]?\d+)")
_PERHAPS_A_PERSON = re.compile(r"(?i)(?<![a-z])(?!p[1-6]00(?!\d))[sp][ _-]?\d+")  # P300 is a wave
_ENTITIES = {"ses": "session", "session": "session", "run": "run", "task": "task", "acq": "acq"}
_FIELD = re.compile(r"(\{\w*\}|\*)")
_SUFFIX = re.compile(r"(?i)\.[a-z][a-z0-9]*(\.gz)?$")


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
