"""What the tags and outputs of the book's notebooks mean to every edition."""

import re
from typing import Any

from eegbook._core.files import digest
from eegbook._core.fingerprints import code_digest
from eegbook.figures import PLOTLY

MIME = "application/vnd.eegbook.run+json"  # of the output that holds a run's record
# A link's words. A bracket after a backslash is text, such as a user's label, and ends no link.
_WORDS = r"\[([^\]]+)(?<!\\)\]"
# A citation is an ordinary link, so that it reads well in plain Jupyter.
CITATION = re.compile(_WORDS + r"\(#cite-([\w-]+)\)")
# A link to another page of the book.
PAGE_LINK = re.compile(_WORDS + r"\((?P<page>[\w-]+)\.(?:md|ipynb)(?P<anchor>#[\w-]+)?\)")
# A progress bar, what a long run says of its pieces, or what Matplotlib says on a new machine.
_PROGRESS = re.compile(r"\r|Resuming: |Going on without the cache|Matplotlib is building")


def tags(cell: Any) -> list[str]:
    return cell.metadata.get("tags", [])


def tagged(notebook: Any, tag: str) -> list[Any]:
    return [cell for cell in notebook.cells if tag in tags(cell)]


def code_cells(notebook: Any) -> list[Any]:
    """The notebook's own code cells, without the one that papermill injects."""
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    return [cell for cell in cells if "injected-parameters" not in tags(cell)]


def code_key(notebook: Any) -> str:
    """A key that changes with the notebook's code, and with the package code that it uses."""
    code = "\n\0".join(cell.source for cell in code_cells(notebook))
    return digest([code, code_digest(code)])


def reading_order(notebook: Any) -> list[Any]:
    """The cells, with the summary (which is computed last) moved up under the title."""
    title, *rest = notebook.cells
    others = [cell for cell in rest if "summary" not in tags(cell)]
    return [title, *tagged(notebook, "summary"), *others]


def is_progress(text: str) -> bool:
    """Whether this output tells how a run is going, and is no result."""
    return _PROGRESS.match(text) is not None


def shown_outputs(cell: Any) -> list[Any]:
    """A cell's outputs, less the run's record, progress, and captions, which figures carry."""
    return [
        output
        for output in cell.get("outputs", [])
        if MIME not in output.get("data", {})
        and not is_progress(output.get("text", ""))
        and output.get("metadata", {}).get("eegbook") != "caption"
    ]


def is_figure(output: Any) -> bool:
    """Whether this is a figure that ``Page.show`` displayed."""
    return PLOTLY in output.get("data", {}) and "eegbook" in output.get("metadata", {})


def recorded(notebook: Any) -> dict[str, Any] | None:
    """What an executed notebook passed to :func:`record`."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    records = [output["data"][MIME] for output in outputs if MIME in output.get("data", {})]
    return records[-1] if records else None
