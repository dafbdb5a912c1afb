"""A notebook as HTML that needs no other file: run reports, comparison pages and slides."""

import html
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import pybtex.database
from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from plotly.offline import get_plotlyjs
from pybtex.plugin import find_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name

from eegbook.publishing import _cells
from eegbook.publishing._execute import source_folder

ASSETS = Path(__file__).parent / "assets"


def mathml(latex: str, block: bool) -> str:
    """Browsers draw MathML themselves, so equations need no script and no font download."""
    spaced = re.sub(r"\\(?:log_\d|(?:log|exp|min|max)\b(?!_))", r"\\,\g<0>\\,", latex.strip())
    markup = convert(spaced, display="block" if block else "inline")
    # Bars would grow to the height of the tallest sum in the equation.
    markup = re.sub(
        r"<mo[^>]*>(&#x0*(?:2016|7C);)", r'<mo stretchy="false" lspace="0" rspace="0">\1', markup
    )
    return f'<div class="eegbook-math" tabindex="0">{markup}</div>' if block else markup


def markdown_html(text: str) -> str:
    """Raw HTML stays text, and links to other pages of the book become their words."""
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    parser.use(dollarmath_plugin, renderer=lambda latex, how: mathml(latex, how["display_mode"]))
    markup = parser.render(_cells.PAGE_LINK.sub(r"\1", text))
    markup = markup.replace("<table>", '<div class="eegbook-table" tabindex="0"><table>')
    return markup.replace("</table>", "</table></div>").replace("<pre>", '<pre tabindex="0">')


@cache
def _library() -> Any:
    return pybtex.database.parse_file(source_folder() / "book" / "references.bib")


def references(notebook: Any) -> dict[str, str]:
    """The works that a notebook cites, as plain text by key."""
    keys = {m[2] for cell in notebook.cells for m in _cells.CITATION.finditer(cell.source)}
    style = find_plugin("pybtex.style.formatting", "plain")()
    entries = style.format_bibliography(_library(), sorted(keys))
    return {entry.key: entry.text.render_as("text") for entry in entries}


def output_html(output: Any) -> str:
    if _cells.is_figure(output):
        return _cells.figure_html(output)
    data = output.get("data", {})
    if "text/markdown" in data:
        return markdown_html(data["text/markdown"])
    text = output.get("text") or data.get("text/plain", "")
    return f'<pre tabindex="0">{html.escape(text)}</pre>'


def hang_lines(markup: str) -> str:
    """Mark each line of code with its indentation, so that on a narrow page it wraps under it."""

    def line(match: re.Match[str]) -> str:
        text = re.sub(r"<[^>]*>", "", match[0])
        indent = len(text) - len(text.lstrip(" "))
        return f'<span class="eegbook-line" style="--indent:{indent}">{match[0]}</span>'

    # Pygments closes its spans at the end of every line.
    blocks = r"(?s)(<pre\b[^>]*>)(.*?)(?=</pre>)"
    return re.sub(blocks, lambda pre: pre[1] + re.sub(r".+", line, pre[2]), markup)


def code_html(source: str) -> str:
    coloured = highlight(source, get_lexer_by_name("python"), HtmlFormatter(nowrap=True))
    return hang_lines(f'<pre class="code" tabindex="0">{coloured}</pre>')


def _cell_html(cell: Any) -> str:
    if cell.cell_type == "markdown":
        return markdown_html(cell.source)
    code = ""
    if "remove-input" not in _cells.tags(cell):
        shown = " open" * bool({"parameters", "injected-parameters"} & set(_cells.tags(cell)))
        code = f"<details{shown}><summary>Code</summary>{code_html(cell.source)}</details>"
    return code + "".join(map(output_html, _cells.shown_outputs(cell)))


def document(title: str, body: str, extras: Iterable[str] = ()) -> str:
    """A whole page, with plotly and the named assets inside it."""
    assets = [ASSETS / name for name in ("figures.css", "report.css", "figures.js", *extras)]
    styles = [file.read_text("utf-8") for file in assets if file.suffix == ".css"]
    styles.append(HtmlFormatter(style="github-dark").get_style_defs(".code"))
    scripts = [get_plotlyjs()] + [f.read_text("utf-8") for f in assets if f.suffix == ".js"]
    return (
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{html.escape(title)}</title>'
        f"<style>{''.join(styles)}</style></head><body><main>{body}</main>"
        f"{''.join(f'<script>{script}</script>' for script in scripts)}</body></html>"
    )


def title_of(notebook: Any) -> str:
    return notebook.cells[0].source.splitlines()[0].lstrip("# ")


def report(notebook: Any) -> str:
    """An executed chapter without its exercises."""
    teaching = {"exercises", "exercise", "solution", "check", "references"}
    cells = [c for c in _cells.reading_order(notebook) if not teaching & set(_cells.tags(c))]
    cited = [
        f'<li id="cite-{key}">{html.escape(text)}</li>'
        for key, text in references(notebook).items()
    ]
    ending = f"<h2>References</h2><ul>{''.join(cited)}</ul>" if cited else ""
    return document(title_of(notebook), "".join(map(_cell_html, cells)) + ending)
