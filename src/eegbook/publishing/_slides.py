"""An executed chapter as a slide deck in one HTML file."""

import html
import re
from collections.abc import Iterator
from typing import Any

from eegbook.publishing import _cells
from eegbook.publishing._html import code_html, document, markdown_html, output_html, title_of

_MOST_CHARACTERS, _MOST_CODE_LINES = 620, 20
_SKIPPED = {"solution", "check", "references", "parameters", "injected-parameters", "setup"}


def _pieces(text: str) -> Iterator[str]:
    """Headings, and runs of paragraphs that fit a slide. An equation stays with its lead-in."""
    piece = ""
    for block in text.split("\n\n"):
        heading = block.startswith("#")
        full = len(piece) + len(block) > _MOST_CHARACTERS and not block.startswith(("$$", "where"))
        if piece and (heading or full):
            yield piece
            piece = ""
        if heading:
            yield block
        else:
            piece += f"{block}\n\n"
    if piece:
        yield piece


def slides(notebook: Any) -> str:
    """The prose, short code, figures and exercises, without solutions."""
    heading = ""
    deck: list[str] = []
    for cell in _cells.reading_order(notebook):
        tags, bodies = set(_cells.tags(cell)), []
        if tags & _SKIPPED:
            continue
        if cell.cell_type == "markdown":
            for piece in _pieces(_cells.CITATION.sub(r"\1", cell.source)):
                if piece.startswith("#"):
                    heading = re.sub(r"^#+ *", "", piece)
                else:
                    bodies.append((heading, markdown_html(piece)))
        else:
            if "remove-input" not in tags and cell.source.count("\n") < _MOST_CODE_LINES:
                bodies.append((heading, code_html(cell.source)))
            shown = [o for o in _cells.shown_outputs(cell) if o.output_type == "display_data"]
            bodies += [(heading, output_html(output)) for output in shown]
        for title, body in bodies:
            level = "h2" if deck else "h1"
            deck.append(
                f'<section class="slide" tabindex="0"><{level}>{html.escape(title)}</{level}>{body}'
                f"<footer>{len(deck) + 1}</footer></section>"
            )
    return document(title_of(notebook), "".join(deck), ["slides.css", "slides.js"])
