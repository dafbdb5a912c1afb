"""The one reader of delimited text and of xlsx: a header, and columns of cells as text."""

import csv
import gzip
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eegbook._core.errors import InputError, unknown
from eegbook._core.text import decode
from eegbook.reading._cells import Column, decimal_mark, find_column, tidy
from eegbook.reading._refusals import NoRecording, check_unpacked, is_gzip, parsing

MOST_BYTES = 1_000_000_000
MOST_CELLS = 50_000_000  # of a table; signals are limited by their bytes alone
_DELIMITERS = "\t;,| "  # of two that fit equally well, the earlier
_TOP_LINES, _TOP_CHARACTERS = 100, 1_000_000  # in which the header must be
_GLANCE_BYTES = 2**15
_CELLS_AT_ONCE = 500_000  # a list of cells takes far more memory than their text
_XLSX, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how such files begin
_COMMENT = re.compile(r'[" ]*(%|#(?![A-Z/0]+[!?]|N/A))')  # but not a spreadsheet's #DIV/0!
_NUMBER = re.compile(r"[-+−(]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?[-)]?")
_UNDIVIDED = re.compile(r"[\t;,|]|\d +-?\d")


class Row(NamedTuple):
    line: int  # from 1
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    """``header`` has a name or empty text for each column. ``lines`` has each row's line."""

    file: Path
    above: str  # the lines before the header
    header: list[str]
    lines: np.ndarray
    mark: str  # of decimals; empty if the file does not show it
    texts: list[str]  # each column's cells, joined by \0
    is_cut_short: bool = False  # then its last line was left out

    def index(self, name: str, kind: str) -> int:
        """The one column with this name, whatever its case and spacing."""
        found = [at for at, each in enumerate(self.header) if each == name]
        found = found or [at for at, each in enumerate(self.header) if find_column([each], name)]
        if not found:
            raise unknown(f"{kind} column", name, filter(None, self.header))
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are called '{name}'. Rename all but one.")
        return found[0]

    def column(self, index: int) -> Column:
        cells = self.texts[index].split("\0") if len(self.lines) else []
        return Column(self.file, self.header[index], cells, self.lines, self.mark)

    def take(self, kept: np.ndarray) -> "Sheet":
        """The rows that a mask picks."""
        if kept.all():
            return self
        texts = ["\0".join(np.array(text.split("\0"), object)[kept]) for text in self.texts]
        return replace(self, lines=self.lines[kept], texts=texts)


def _check_limit(file: Path, amount: int, most: int, unit: str) -> None:
    if amount > most:
        raise InputError(
            f"{file} has about {amount:,} {unit}, and the limit is {most:,}. "
            "Leave out rows or columns."
        )


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _are_samples(cells: list[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip()]
    is_numbered_header = len(filled) > 1 and filled == [str(n) for n in range(len(filled))]
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in filled)
    return numbers >= max(len(filled) / 2, 1) and not is_numbered_header


def _rows(file: Path, lines: Iterable[str], delimiter: str, strict: bool) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        if strict:
            raise InputError(
                f"{file}, line {reader.line_num}: {error}. Look for a stray or missing quote."
            ) from None


def _header_place(top: list[Row], column: str | None) -> int | None:
    """Titles are narrower than a header. Signals, which name no ``column``, may have none."""
    widths = [_filled(row.cells) for row in top]
    usual = max(widths, default=0) if column is not None else np.median(widths or [0])
    wide = [place for place, width in enumerate(widths) if width > usual / 2]
    if column is not None:
        named = (place for place in wide if find_column(filter(None, top[place].cells), column))
        return next(chain(named, wide), None)
    start = next((place for place in wide if _are_samples(top[place].cells)), len(top))
    # A row of units repeats itself.
    names = {place: len(set(top[place].cells) - {""}) for place in wide if place < start}
    return max(reversed(names), key=lambda place: min(names[place], usual), default=None)


def _misfit(top: list[Row], column: str | None) -> tuple[bool, int]:
    """Whether a delimiter fails to show the column, and how much text it leaves undivided."""
    is_named = column and any(row.cells[1:] and find_column(row.cells, column) for row in top)
    cells = [cell for row in top for cell in row.cells if _UNDIVIDED.search(cell)]
    return not is_named, sum(len(cell) for cell in cells if not _NUMBER.fullmatch(cell.strip()))


def _cut_to_width(file: Path, row: Row, width: int, needed: int) -> list[str]:
    """A table's row must have its ``needed`` cells, unless it is only a footnote."""
    line, cells = row
    is_short = len(cells) < needed and not (len(cells) == 1 and width > 2)
    if is_short or _filled(cells[width:]):
        raise InputError(
            f"{file}, line {line}, has {len(cells)} cells but the others have {width}. Look for a "
            "missing cell, or a comma in a value that is not in quotes."
        )
    return (cells + [""] * width)[:width]


def _sheet(
    file: Path, header: list[str], rows: Iterator[Row], needed: int, delimiter: str
) -> Sheet:
    width, mark = len(header), None
    lines: list[int] = []
    pieces: list[list[str]] = [[] for _ in header]
    while chunk := list(islice(rows, max(100, _CELLS_AT_ONCE // width))):
        # Files that were joined end to end repeat their header.
        chunk = [
            r for r in chunk if r.cells[-1] != header[-1] or list(map(tidy, r.cells)) != header
        ]
        table = [
            row.cells if len(row.cells) == width else _cut_to_width(file, row, width, needed)
            for row in chunk
        ]
        lines += [row.line for row in chunk]
        if mark is None:
            mark = decimal_mark(list(chain(*table)), delimiter)
        for piece, cells in zip(pieces, zip(*table, strict=True), strict=False):
            piece.append("\0".join(cells))
    texts = ["\0".join(piece) for piece in pieces]
    return Sheet(file, "", header, np.array(lines, int), mark or "", texts)


def _no_table(file: Path) -> InputError:
    return InputError(
        f"{file} holds no table. It needs a header and rows, with columns separated by commas, "
        "semicolons or tabs."
    )


def _with_row_names(header: list[str], first: list[str]) -> list[str]:
    """R numbers its rows, but leaves that column out of the header."""
    is_from_r = len(first) == len(header) + 1 and first[0] == "1" and first[-1].strip()
    return ["", *header] if is_from_r else header


def _table(file: Path, rows: Iterator[Row], delimiter: str) -> Sheet:
    top = list(islice(rows, 2))
    if not top or _filled(top[0].cells) < 2:
        raise _no_table(file)
    header = _with_row_names([tidy(name) for name in top[0].cells], top[-1].cells)
    needed = max(at for at, name in enumerate(header, 1) if name) if delimiter else 0
    return _sheet(file, header, chain(top[1:], rows), needed, delimiter)


def _signals(file: Path, rows: Iterator[Row], has_header: bool, delimiter: str) -> Sheet:
    """A row may lack its last cells, as when a slower sensor gave no value."""
    header = [tidy(name) for name in next(rows).cells] if has_header else []
    top = list(islice(rows, _TOP_LINES))
    samples = [row for row in top if _are_samples(row.cells)]
    if 2 * len(samples) <= len(top):
        advice = "Give a row a sample, and a column a channel."
        raise NoRecording(file, "holds no columns of numbers", advice)
    widths = Counter(len(row.cells) for row in samples)
    width = max(each for each, count in widths.items() if count > len(samples) / 20)
    # Before the first samples, only a row that starts with its time is no title or row of units.
    is_wide = [row for row in samples if len(row.cells) > width / 2]
    top = [
        row for row in top if row.line >= is_wide[0].line or (header and row.cells[0][:1].isdigit())
    ]
    header = _with_row_names(header, is_wide[0].cells) if header else header
    header += [""] * (width - len(header))
    return _sheet(file, header, chain(top, rows), 0, delimiter)


def parse_sheet(text: str, file: Path, column: str | None) -> Sheet:
    """A table, whose header is found by this ``column``; or with None, rows of samples."""
    is_signals = column is None
    start = text[:_GLANCE_BYTES]
    if re.search(r"\d,\d+, -?\d+,\d", start) and not re.search(r", -?\d+\.\d", start):
        text = (
            text.replace(", ", ";") if is_signals else text
        )  # as old OpenBCI files write 1.5, 2.5
    source = (line[0] for line in re.finditer(r"[^\r\n]*(?:\r\n?|\n|$)", text.rstrip("\x1a\0")))
    lines = ("" if is_signals and _COMMENT.match(each) else each.strip(" \r\n") for each in source)
    first = list(islice(lines, _TOP_LINES))
    sample = first[: max(25, _TOP_LINES * _TOP_CHARACTERS // (1 + sum(map(len, first))))]
    delimiters = _DELIMITERS if is_signals else _DELIMITERS.strip(" ")
    tops = {each: list(_rows(file, sample, each, strict=False)) for each in delimiters}
    delimiter = min(tops, key=lambda each: _misfit(tops[each], column))
    place = _header_place(tops[delimiter], column)
    # Titles may hold stray quotes, so they are blanked; a header may span lines, so not all are.
    titles = tops[delimiter][place - 1].line if place else 0
    lines = (f"{line}\n" for line in chain([""] * titles, first[titles:], lines))
    rows = _rows(file, lines, delimiter, strict=True)
    if not is_signals:
        _check_limit(file, text.count(delimiter) + text.count("\n"), MOST_CELLS, "cells")
        return _table(file, rows, delimiter)
    sheet = _signals(file, rows, place is not None, delimiter)
    sheet = replace(sheet, above="\n".join(start.splitlines()[: sheet.lines[0] - 1]))
    ending = text[max(text.rfind("\n"), text.rfind("\r")) + 1 :].strip("\x1a\0")
    filled = [_filled(row.cells) for row in tops[delimiter]]
    if any(
        _filled(row.cells) < np.median(filled) for row in _rows(file, [ending], delimiter, False)
    ):
        return replace(sheet.take(sheet.lines < sheet.lines[-1]), is_cut_short=True)
    return sheet


def _workbook(file: Path, column: str) -> Sheet:
    import openpyxl

    def rows(title: str) -> Iterator[Row]:
        book[title].reset_dimensions()
        count = 0
        for line, values in enumerate(book[title].values, 1):
            cells = ["" if value is None else str(value) for value in values]
            _check_limit(file, count := count + len(cells), MOST_CELLS, "cells")
            if any(map(str.strip, cells)):
                yield Row(line, cells)

    with zipfile.ZipFile(file) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    _check_limit(file, unpacked, MOST_BYTES, "bytes when unpacked")
    book = openpyxl.load_workbook(io.BytesIO(file.read_bytes()), read_only=True, data_only=True)
    tops = {each.title: list(islice(rows(each.title), 25)) for each in book.worksheets}
    named = [title for title, top in tops.items() if not _misfit(top, column)[0]]
    if len(named) > 1:
        raise InputError(
            f"The sheets {', '.join(named)} of {file} all have a column '{column}'. "
            "Save the one that you mean as a file of its own."
        )
    title = max(named or tops, key=lambda title: sum(_filled(row.cells) for row in tops[title]))
    return _table(file, islice(rows(title), _header_place(tops[title], column), None), "")


def read_sheet(file: Path, column: str | None, glance: bool = False) -> Sheet:
    """See :func:`parse_sheet`. A ``glance`` reads only the first lines of a text file."""
    if not file.is_file():
        raise InputError(f"{file} is not a file. Give a CSV, TSV or xlsx table.")
    with parsing(file, "a table"):
        if not glance:
            check_unpacked(file, MOST_BYTES)
        with gzip.open(file) if is_gzip(file) else file.open("rb") as stream:
            content = stream.read(_GLANCE_BYTES if glance else -1)
        if content.startswith(_XLS):
            raise InputError(f"{file} is an old .xls file. Save it as CSV or xlsx.")
        if content.startswith(_XLSX):
            return _workbook(file, column or "")
    if glance:  # only Latin letters matter, which all encodings spell alike but for zero bytes
        text = content.replace(b"\0", b"").decode("ascii", "ignore")
        return parse_sheet(text.rstrip("\r\n").rsplit("\n", 1)[0] + "\n", file, column)
    return parse_sheet(decode(content, file.name).replace("\0", ""), file, column)
