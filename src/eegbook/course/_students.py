"""The class list, which gives each student a folder and a seed."""

import re
import unicodedata
import zlib
from pathlib import Path
from typing import NamedTuple

from eegbook._core.errors import InputError
from eegbook._core.text import read_text

_MOST_STUDENTS = 1000
_LONGEST_FOLDER = 60  # characters; four bytes each still fit a file name
_SEEDS = 10**9  # leaves room below 2**31, the most that a study takes
# A line of a spreadsheet's export that has a cell such as these is its header, and no student.
_HEADING = re.compile(r"((full|first|last|student) ?)?names?|surname|students?|e-?mail( address)?")


class Student(NamedTuple):
    name: str
    seed: int
    seeds_to_try: int = 20  # a random puzzle can, very rarely, come out too hard


def _names(students: str) -> list[str]:
    if students.isdecimal():
        count = min(int(students), _MOST_STUDENTS + 1)  # enough to be refused
        return [f"student-{number:02}" for number in range(1, count + 1)]
    file = Path(students).expanduser()
    if not file.is_file():
        raise InputError(f"--students is '{students}'. Give a number, or a text file of names.")
    # An accent is one character or two, depending on the system, and the seed must not.
    text = unicodedata.normalize("NFC", read_text(file))
    lines = [line for line in text.splitlines() if re.search(r"\w", line)]
    for line in lines:
        cells = [cell.strip(' ":').casefold() for cell in re.split(r"[,;\t]", line)]
        if any(_HEADING.fullmatch(cell) for cell in cells):
            raise InputError(
                f"{file} has the heading '{line.strip()}'. Keep only the names, one a line."
            )
    return [" ".join(line.split()) for line in lines]


def read_class(students: str) -> dict[str, Student]:
    """The students by the names of their folders. A seed depends on that name alone."""
    names = _names(students)
    if not 0 < len(names) <= _MOST_STUDENTS:
        raise InputError(f"--students must give 1 to {_MOST_STUDENTS} students, one name a line.")
    found = {}
    for name in names:
        # Vowel signs, as in Hindi and Thai, are marks and not letters.
        letters = (c if c == "_" or unicodedata.category(c)[0] in "LMN" else " " for c in name)
        folder = "-".join("".join(letters).casefold().split())
        if len(folder) > _LONGEST_FOLDER:
            folder = f"{folder[: _LONGEST_FOLDER - 9]}-{zlib.crc32(folder.encode()):08x}"
        if folder in found:
            raise InputError(f"Two students would share the folder '{folder}'. Add an initial.")
        found[folder] = Student(name, seed=zlib.crc32(folder.encode()) % _SEEDS)
    return found
