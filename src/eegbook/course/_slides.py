"""An executed chapter as a slide deck: a point or a figure each, and the prose as notes."""

import html
import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from nbformat import NotebookNode

from eegbook.figures import code_html, document
from eegbook.publishing import question_parts
from eegbook.running import (
    CITATION,
    exercises_in,
    is_figure,
    output_html,
    prose_html,
    reading_order,
    shown_outputs,
    tags,
    title_of,
)

_ASSETS = Path(__file__).parent / "assets"
# What fits a slide under its point.
_MOST_CODE_LINES = 14
_MOST_EQUATIONS = 2
_MOST_TABLE_ROWS = 8
_TABLE = re.compile(r"(?ms)\A(?P<head>.*?^\|(?: --- \|)+\n)(?P<rows>\|.*)")
_EQUATION = re.compile(r"(?s)\$\$.+?\$\$")
_HEADING = re.compile(r"(?m)\A\s*#{1,6} +(.+)\n*")
_SKIPPED = {
    *("parameters", "injected-parameters", "setup", "references"),
    *("exercises", "exercise", "given", "solution", "check"),
}
_CONTROLS = (
    '<nav><button type="button" id="notes" aria-pressed="false">Notes (N)</button> '
    '<button type="button" id="speaker">Speaker\'s window (S)</button></nav>'
)


@dataclass
class Slide:
    """Its heading is text. Its body and its notes are HTML."""

    heading: str
    body: str
    notes: list[str] = field(default_factory=list)


def _prose(text: str) -> str:
    return prose_html(CITATION.sub(r"\1", text))


def _point(text: str) -> str:
    return f'<div class="point">{_prose(text)}</div>' if text else ""


class _Deck:
    """Prose joins the last slide's notes, unless it opens a section and so waits for the next."""

    def __init__(self, first: Slide) -> None:
        self.slides = [first]
        self.heading = first.heading
        self.waiting: list[str] | None = None

    def start_section(self, heading: str) -> None:
        self.heading = heading
        self.waiting = self.waiting or []

    def add_slide(self, body: str, heading: str = "") -> None:
        self.slides.append(Slide(heading or self.heading, body, self.waiting or []))
        self.waiting = None

    def add_note(self, markup: str) -> None:
        if self.waiting is None:
            self.slides[-1].notes.append(markup)
        else:
            self.waiting.append(markup)


def _first_sentence(text: str) -> str:
    return re.split(r"(?<=[.?!:])\s+(?=[A-Z])|\n", text.strip(), maxsplit=1)[0]


def _add_prose(deck: _Deck, cell: NotebookNode, has_points: bool) -> None:
    text, point = cell.source, cell.metadata.get("point", "")
    if heading := _HEADING.match(text):
        deck.start_section(heading[1])
        text = text[heading.end() :]
        if not has_points:
            point = _first_sentence(text)
    if point:
        equations = _EQUATION.findall(text)[-_MOST_EQUATIONS:]
        deck.add_slide(_point(point) + "".join(map(_prose, equations)))
    deck.add_note(_prose(text))


def _add_code(deck: _Deck, cell: NotebookNode) -> None:
    point = _point(cell.metadata.get("point", ""))
    outputs = shown_outputs(cell)
    if point and not any(map(_is_exhibit, outputs)):
        is_folded = {"remove-input", "hide-input"}.intersection(tags(cell))
        fits = not is_folded and len(cell.source.splitlines()) <= _MOST_CODE_LINES
        deck.add_slide(point + (code_html(cell.source) if fits else ""))
        point = ""
    for output in outputs:
        if _is_exhibit(output):
            for part in _in_parts(output):
                deck.add_slide(point + part)
                point = ""
        else:
            deck.add_note(output_html(output))


def _table_in(output: NotebookNode) -> re.Match[str] | None:
    return _TABLE.match(output.get("data", {}).get("text/markdown", ""))


def _in_parts(output: NotebookNode) -> list[str]:
    """An exhibit as HTML. A long table is dealt evenly over slides, each with its title."""
    table = _table_in(output)
    if table is None:
        return [output_html(output)]
    rows = table["rows"].splitlines()
    n_parts = math.ceil(len(rows) / _MOST_TABLE_ROWS)
    size = math.ceil(len(rows) / n_parts)
    parts = [rows[start : start + size] for start in range(0, len(rows), size)]
    return [prose_html(table["head"] + "\n".join(part)) for part in parts]


def _is_exhibit(output: NotebookNode) -> bool:
    """A figure, a table, or the warning that the data are simulated."""
    is_table = _table_in(output) is not None
    is_banner = output.get("metadata", {}).get("eegbook") == "banner"
    return is_figure(output) or is_table or is_banner


def deck_of(notebook: NotebookNode, book_title: str) -> list[Slide]:
    """Where no cell states a ``point``, each section's first sentence is taken for one."""
    title, *cells = reading_order(notebook)
    has_points = any("point" in cell.metadata for cell in cells)
    opening = _prose(_HEADING.sub("", title.source))
    deck = _Deck(Slide(title_of(notebook), f"<p>{html.escape(book_title)}</p>", [opening]))
    for cell in cells:
        if _SKIPPED.intersection(tags(cell)):
            continue
        if cell.cell_type == "code":
            _add_code(deck, cell)
        elif parts := question_parts(cell):
            question, answer = parts
            deck.add_slide(f'<div class="question">{_prose(question)}</div>', "Question")
            deck.add_note(_prose(answer))
        else:
            _add_prose(deck, cell, has_points)
    deck.slides[-1].notes += deck.waiting or []
    if exercises := exercises_in(notebook):
        titles = "\n".join(f"1. {exercise.title}" for exercise in exercises)
        tasks = [_prose(f"**{each.title}.** {each.text}") for each in exercises]
        deck.slides.append(Slide("Exercises", _prose(titles), tasks))
    return deck.slides


def slides(notebook: NotebookNode, book_title: str) -> str:
    """One HTML file that works offline, and holds no solution."""
    sections = []
    for number, slide in enumerate(deck_of(notebook, book_title), 1):
        level = "h1" if number == 1 else "h2"
        sections.append(
            f'<section><div class="slide" tabindex="0"><{level}>{html.escape(slide.heading)}'
            f"</{level}>{slide.body}<footer>{number}</footer></div>"
            f'<aside class="notes" tabindex="0" aria-label="Notes for slide {number}">'
            f"{''.join(slide.notes)}</aside></section>"
        )
    extras = [_ASSETS / "slides.css", _ASSETS / "slides.js"]
    return document(f"{title_of(notebook)} · {book_title}", "".join(sections) + _CONTROLS, extras)
