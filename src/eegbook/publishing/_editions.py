"""A chapter as a notebook that stands alone, for readers, students or instructors."""

import copy
import re
from collections.abc import Mapping
from typing import Any

from eegbook.publishing import _cells
from eegbook.publishing._html import references

_ANSWER_HERE = "*Write your answer here.*"


def standalone(notebook: Any, parameters: Mapping[str, Any] | None = None) -> Any:
    """With its references written out, no links into the site, and these default parameters."""
    notebook = copy.deepcopy(notebook)
    cited = "".join(f"\n- {text}" for text in references(notebook).values())
    notebook.cells = [c for c in notebook.cells if "injected-parameters" not in _cells.tags(c)]
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _cells.PAGE_LINK.sub(r"\1", _cells.CITATION.sub(r"\1", cell.source))
            cell.source += f"\n{cited}" * ("references" in _cells.tags(cell))
        if "parameters" in _cells.tags(cell):
            for name, value in (parameters or {}).items():
                cell.source = re.sub(rf"(?m)^{name} = \S+", f"{name} = {value!r}", cell.source)
        if "remove-input" in _cells.tags(cell):  # JupyterLab folds the code that draws results
            cell.metadata["jupyter"] = {"source_hidden": True}
    return notebook


def for_students(notebook: Any, parameters: Mapping[str, Any]) -> Any:
    """Takes a notebook without outputs, and blanks its solutions."""
    notebook = standalone(notebook, parameters)
    for cell in notebook.cells:
        if "solution" in _cells.tags(cell):
            written = cell.cell_type == "markdown"
            cell.source = _ANSWER_HERE if written else _cells.stub(cell.source) or _cells.BLANK
            cell.metadata.tags = ["answer"]
    return notebook
