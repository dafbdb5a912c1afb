"""The book on paper: the tools that it needs, still figures, and a page's layout in LaTeX."""

import base64
import importlib.util
import json
import re
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from docutils import nodes
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_output
from plotly.offline import get_plotlyjs

from eegbook._core.errors import InputError, RunError
from eegbook._core.files import digest
from eegbook.figures import PLOTLY, with_views
from eegbook.running import is_figure, tags

if TYPE_CHECKING:
    from sphinx.application import Sphinx

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")

_LINE_PIXELS = 840  # a picture this wide fills the line, and its text is as large as a caption's
_MOST_VIEWS = 4
_DRAW = 'figure => Plotly.toImage(figure, {format: "png", scale: 2.5, width: null, height: null})'

# Widths of table columns, in average characters.
_LINE = 118
_PADDING = 4
_CODE_OR_BOLD = 1.3  # a word must fit even in the widest type
_PROSE = 1.1  # a whole cell is mostly in plain type
_MOST_ROWS_ON_A_PAGE = 30  # above this, Sphinx lets a table run over pages
_FRONT = "```{raw} latex\n\\eegbookintroduction\n```"
_ON_PAPER = """```{admonition} Reading this on paper
The book was written for a screen, where many figures have a slider or a menu. Here, such a figure
shows up to four of its views side by side, each under its own label. When the text asks you to
move a slider or to choose from a menu, compare those views. Only the online book lets you zoom in
or hide a curve. Code that is folded away on a screen is printed in full, and the answers and
solutions come at the end of each chapter.
```"""


def browser_path() -> str | None:
    return next(filter(None, map(shutil.which, _BROWSERS)), None)


def check_tools() -> None:
    """Say, before any work, everything that is missing."""
    missing = []
    if not all(map(shutil.which, ("xelatex", "latexmk"))):
        missing.append(
            "XeLaTeX and latexmk: install TeX Live or MacTeX, or on Debian `apt install "
            "texlive-xetex texlive-latex-extra texlive-fonts-recommended fonts-freefont-otf "
            "latexmk tex-gyre lmodern fonts-dejavu`"
        )
    if not importlib.util.find_spec("playwright"):
        missing.append("Playwright, to draw the figures: `pip install playwright`")
    elif not browser_path():
        from playwright.sync_api import sync_playwright

        with sync_playwright() as playwright:
            if not Path(playwright.chromium.executable_path).exists():
                missing.append("Chromium: `apt install chromium` or `playwright install chromium`")
    if missing:
        raise InputError("The PDF needs " + "; and ".join(missing) + ".")


def typeset(folder: Path) -> Path:
    # With -pdfxe, the pictures are packed into a PDF once, and not after every pass of XeLaTeX.
    command = "latexmk -pdfxe -interaction=nonstopmode -halt-on-error eegbook.tex".split()
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode:
        errors = [line for line in done.stdout.splitlines() if line.startswith(("!", "l."))]
        raise RunError("LaTeX failed:\n" + ("\n".join(errors) or done.stderr[-1500:]))
    return folder / "eegbook.pdf"


class _Still(NamedTuple):
    label: str
    figure: dict[str, Any]

    @property
    def file(self) -> str:
        return f"still-{digest([json.dumps(self.figure, sort_keys=True)])[:16]}.png"


def _views_to_print(n_views: int, active: int, is_slider: bool) -> list[int]:
    """Places spread along a slider, or a menu's first entries. The active view is among them."""
    if n_views <= _MOST_VIEWS:
        return list(range(n_views))
    places = list(range(_MOST_VIEWS))
    if is_slider:
        places = [round(place * (n_views - 1) / (_MOST_VIEWS - 1)) for place in places]
    if active not in places:
        # The first and the last stay, since they show the range.
        nearest = min(places[1:-1], key=lambda place: abs(place - active))
        places[places.index(nearest)] = active
    return sorted(places)


def _stills(output: NotebookNode) -> tuple[list[_Still], bool]:
    """The views that are printed, and whether any is left out."""
    figure = with_views(output.data[PLOTLY])
    places = _views_to_print(len(figure["views"]), figure["active"], figure["isSlider"])
    views = [figure["views"][place] for place in places]
    layout = figure["layout"] | {"width": _LINE_PIXELS}
    if len(views) > 1:
        layout["width"] //= 2  # two views a line
    stills = []
    for view in views:
        shown = zip(figure["data"], view["shows"], strict=True)
        data = [trace | {"visible": True} for trace, visible in shown if visible]
        stills.append(_Still(view["label"], {"data": data, "layout": layout}))
    return stills, len(views) < len(figure["views"])


def draw_stills(notebooks: Iterable[Any], folder: Path) -> None:
    """Write the pictures that :func:`still_figure` names."""
    from playwright.sync_api import sync_playwright

    cells = [cell for notebook in notebooks for cell in notebook.cells]
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser_path()).new_page()
        page.add_script_tag(content=get_plotlyjs())
        for output in filter(is_figure, outputs):
            stills, _ = _stills(output)
            for still in stills:
                picture = page.evaluate(_DRAW, still.figure).removeprefix("data:image/png;base64,")
                (folder / still.file).write_bytes(base64.b64decode(picture))


def still_figure(output: NotebookNode) -> list[Any]:
    """The outputs that show a figure in print, on one page with its title and caption."""
    from sphinx.util import texescape  # here, so that notebooks do not wait for Sphinx

    def tex(text: str) -> str:
        return texescape.escape(text, "xelatex")

    texescape.init()
    title, caption = (output.metadata.eegbook[key] for key in ("title", "caption"))
    stills, more = _stills(output)
    share = 1 if len(stills) == 1 else 0.49  # of the line, with a gap between two
    pictures = " ".join(
        rf"\eegbookstill{{{share}}}{{{tex(still.label)}}}{{{still.file}}}" for still in stills
    )
    ending = r" \emph{The online book has more views.}" if more else ""
    figure = rf"\eegbookfigure{{{tex(title)}}}{{{pictures}}}{{{tex(caption)}{ending}}}"
    return [new_output("display_data", {"text/markdown": f"```{{raw}} latex\n{figure}\n```"})]


def for_print(notebook: NotebookNode, front: bool) -> None:
    """LaTeX gathers all references at the end, and would make chapters of front-page parts."""
    notebook.cells = [cell for cell in notebook.cells if "references" not in tags(cell)]
    if not front:
        return
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = re.sub(r"(?m)^## (.*)", r"```{rubric} \1\n```", cell.source)
            cell.source = re.sub(r"(?m)^# .*", lambda title: f"{title[0]}\n\n{_FRONT}", cell.source)
    notebook.cells.append(new_markdown_cell(_ON_PAPER))


def column_widths(rows: list[list[str]]) -> np.ndarray:
    """Each column gets room for its longest word, and shares what is left by its longest cell."""
    columns = list(zip(*rows, strict=True))
    words = [max(map(len, " ".join(column).split()), default=0) for column in columns]
    least = _CODE_OR_BOLD * np.array(words) + _PADDING
    cells = np.array([max(map(len, column)) for column in columns])
    # The root keeps one long cell from squeezing every other column.
    wanted = np.sqrt(np.maximum(_PROSE * cells + _PADDING - least, 0.01))
    return least + max(_LINE - least.sum(), 0) * wanted / wanted.sum()


def _is_title(node: nodes.Node) -> bool:
    """Whether this is a paragraph all in bold, as ``Page.table`` puts above a table."""
    bold = [each.astext() for each in node.findall(nodes.strong)]
    return isinstance(node, nodes.paragraph) and bold == [node.astext()]


def _enclose(first: nodes.Element, last: nodes.Element, environment: str) -> None:
    begin = nodes.raw("", rf"\begin{{{environment}}}", format="latex")
    end = nodes.raw("", rf"\end{{{environment}}}", format="latex")
    first.parent.insert(first.parent.index(first), begin)
    last.parent.insert(last.parent.index(last) + 1, end)


def _lay_out_table(table: nodes.table) -> None:
    rows = [[entry.astext() for entry in row.children] for row in table.findall(nodes.row)]
    for column, width in zip(table.findall(nodes.colspec), column_widths(rows), strict=True):
        column["colwidth"] = round(10 * width)
    table["classes"] = ["colwidths-given"]
    if len(rows) <= _MOST_ROWS_ON_A_PAGE:
        before = table.parent[max(table.parent.index(table) - 1, 0)]
        _enclose(before if _is_title(before) else table, table, "eegbooktable")


def lay_out(app: "Sphinx", doctree: nodes.document, docname: str) -> None:
    """Size the tables' columns, and keep each table and each box on one page."""
    if app.builder.format != "latex":
        return
    for node in list(doctree.findall(nodes.Element)):
        if isinstance(node, nodes.table):
            _lay_out_table(node)
        elif {"exercise", "solution", "hint"} & set(node["classes"]):
            _enclose(node, node, "eegbookbox")
