"""How a page is laid out differently on paper. ``assets/eegbook.sty`` has the LaTeX commands."""

import re
from typing import Any

import numpy as np
from docutils import nodes

from eegbook.publishing import _cells

# Widths of table columns, in average characters.
_LINE, _PADDING, _CODE_OR_BOLD = 118, 4, 1.3
_MOST_ROWS_ON_A_PAGE = 30  # above this, Sphinx lets a table run over pages
_FRONT = "```{raw} latex\n\\eegbookintroduction\n```"


def for_print(notebook: Any, front: bool) -> None:
    """LaTeX gathers all references at the end, and would make chapters of front-page parts."""
    notebook.cells = [cell for cell in notebook.cells if "references" not in _cells.tags(cell)]
    for cell in notebook.cells:
        if "check" in _cells.tags(cell):
            cell.outputs = []
        if front and cell.cell_type == "markdown":
            cell.source = re.sub(r"(?m)^## (.*)", r"```{rubric} \1\n```", cell.source)
            cell.source = re.sub(r"(?m)^# .*", lambda m: f"{m[0]}\n\n{_FRONT}", cell.source)


def column_widths(rows: list[list[str]]) -> np.ndarray:
    """Each column gets room for its longest word, and shares what is left by its longest cell."""
    columns = list(zip(*rows, strict=True))
    words = [max(map(len, " ".join(column).split()), default=0) for column in columns]
    least = _CODE_OR_BOLD * np.array(words) + _PADDING
    cells = np.array([max(map(len, column)) for column in columns])
    # The root keeps one long cell from squeezing every other column.
    wanted = np.sqrt(np.maximum(1.1 * cells + _PADDING - least, 1))
    return least + max(_LINE - least.sum(), 0) * wanted / wanted.sum()


def _is_title(node: nodes.Node | None) -> bool:
    return isinstance(node, nodes.paragraph) and [type(c) for c in node.children] == [nodes.strong]


def lay_out_tables(app: Any, doctree: nodes.document, docname: str) -> None:
    """Size the columns, which LaTeX would let overlap, and keep each table with its title."""
    for table in list(doctree.findall(nodes.table)) if app.builder.format == "latex" else []:
        rows = [[entry.astext() for entry in row.children] for row in table.findall(nodes.row)]
        for column, width in zip(table.findall(nodes.colspec), column_widths(rows), strict=True):
            column["colwidth"] = round(10 * width)
        table["classes"] = ["colwidths-given"]
        if len(rows) <= _MOST_ROWS_ON_A_PAGE:
            parent, at = table.parent, table.parent.index(table)
            first = at - (at > 0 and _is_title(parent[at - 1]))
            parent.insert(at + 1, nodes.raw("", r"\end{eegbooktable}", format="latex"))
            parent.insert(first, nodes.raw("", r"\begin{eegbooktable}", format="latex"))
