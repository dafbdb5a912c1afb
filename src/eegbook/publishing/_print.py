"""How a page is laid out differently on paper. ``assets/eegbook.sty`` has the LaTeX commands."""

import re
from typing import Any

import numpy as np
from docutils import nodes
from nbformat.v4 import new_markdown_cell

from eegbook.running import tags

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


def for_print(notebook: Any, front: bool) -> None:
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


def lay_out(app: Any, doctree: nodes.document, docname: str) -> None:
    """Size the tables' columns, and keep each table and each box on one page."""
    if app.builder.format != "latex":
        return
    for node in list(doctree.findall(nodes.Element)):
        if isinstance(node, nodes.table):
            _lay_out_table(node)
        elif {"exercise", "solution", "hint"} & set(node["classes"]):
            _enclose(node, node, "eegbookbox")
