"""The book's notebooks: where they are, what their tags and outputs mean, and what they cite."""

import copy
import re
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import nbformat
import pybtex.database
from nbformat import NotebookNode
from pybtex.plugin import find_plugin

from eegbook._core.errors import InputError, listing
from eegbook._core.files import PACKAGE, digest
from eegbook._core.fingerprints import code_digest
from eegbook.figures import PLOTLY, escape

MIME = "application/vnd.eegbook.run+json"  # of the output that holds a run's record
# A link's words. A bracket after a backslash is text, such as a user's label, and ends no link.
_WORDS = r"\[([^\]]+)(?<!\\)\]"
# A citation is an ordinary link, so that it reads well in plain Jupyter.
CITATION = re.compile(_WORDS + r"\(#cite-([\w-]+)\)")
# A link to another page of the book.
PAGE_LINK = re.compile(_WORDS + r"\((?P<page>[\w-]+)\.(?:md|ipynb)(?P<anchor>#[\w-]+)?\)")
# A progress bar, what a long run says of its pieces, or what Matplotlib says on a new machine.
_PROGRESS = re.compile(r"\r|Resuming: |Going on without the cache|Matplotlib is building")


def packaged_source() -> Path:
    """The folder with ``_config.yml`` and ``book/``: inside the wheel, or the checkout."""
    packed = PACKAGE / "_source"
    return packed if packed.is_dir() else PACKAGE.parents[1]


def _holds_a_copy(folder: Path) -> bool:
    """Somebody's unrelated Jupyter Book has the same files, but does not load our extension."""
    config = folder / "_config.yml"
    return config.is_file() and b"eegbook.publishing" in config.read_bytes().replace(b"\0", b"")


def source_folder() -> Path:
    here = Path.cwd()
    return here if _holds_a_copy(here) else packaged_source()


def read_notebook(name: str, source: Path | None = None) -> NotebookNode:
    file = (source or source_folder()) / "book" / f"{name}.ipynb"
    if not file.is_file():
        raise InputError(
            f"{file} is missing. Put it back, or work in a folder that holds no copy of the book."
        )
    try:
        return nbformat.reads(file.read_text("utf-8-sig"), as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError):
        raise InputError(
            f"{file} is not a whole notebook. Save it again from Jupyter, or restore it."
        ) from None


def tags(cell: NotebookNode) -> list[str]:
    return cell.metadata.get("tags", [])


def tagged(notebook: NotebookNode, tag: str) -> list[Any]:
    return [cell for cell in notebook.cells if tag in tags(cell)]


def code_cells(notebook: NotebookNode) -> list[Any]:
    """The notebook's own code cells, without the one that papermill injects."""
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    return [cell for cell in cells if "injected-parameters" not in tags(cell)]


def code_key(notebook: NotebookNode) -> str:
    """A key that changes with the notebook's code, and with the package code that it uses."""
    code = "\n\0".join(cell.source for cell in code_cells(notebook))
    return digest([code, code_digest(code)])


def reading_order(notebook: NotebookNode) -> list[Any]:
    """The cells, with the summary (which is computed last) moved up under the title."""
    title, *rest = notebook.cells
    others = [cell for cell in rest if "summary" not in tags(cell)]
    return [title, *tagged(notebook, "summary"), *others]


def is_progress(text: str) -> bool:
    """Whether this output tells how a run is going, and is no result."""
    return _PROGRESS.match(text) is not None


def shown_outputs(cell: NotebookNode) -> list[Any]:
    """A cell's outputs, less the run's record, progress, and captions, which figures carry."""
    return [
        output
        for output in cell.get("outputs", [])
        if MIME not in output.get("data", {})
        and not is_progress(output.get("text", ""))
        and output.get("metadata", {}).get("eegbook") != "caption"
    ]


def is_figure(output: NotebookNode) -> bool:
    """Whether this is a figure that ``Page.show`` displayed."""
    return PLOTLY in output.get("data", {}) and "eegbook" in output.get("metadata", {})


def recorded(notebook: NotebookNode) -> dict[str, Any] | None:
    """What an executed notebook passed to :func:`record`."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    records = [output["data"][MIME] for output in outputs if MIME in output.get("data", {})]
    return records[-1] if records else None


class Work(NamedTuple):
    text: str
    address: str  # of its DOI, or else its own, or else empty

    @property
    def markdown(self) -> str:
        return f"{escape(self.text)} <{self.address}>" if self.address else escape(self.text)


@cache
def _library(content: str) -> Any:
    return pybtex.database.parse_string(content, "bibtex")


def _work(entry: Any) -> Work:
    entry = copy.deepcopy(entry)
    doi, address = entry.fields.pop("doi", ""), entry.fields.pop("url", "")
    style = find_plugin("pybtex.style.formatting", "plain")()
    text = style.format_entry("", entry).text.render_as("text")
    return Work(text, f"https://doi.org/{quote(doi)}" if doi else address)


def references(notebook: NotebookNode, source: Path | None = None) -> dict[str, Work]:
    """By key, in the order of the keys."""
    cells = [cell for cell in notebook.cells if "injected-parameters" not in tags(cell)]
    keys = sorted({key for cell in cells for _, key in CITATION.findall(cell.source)})
    if not keys:
        return {}
    file = (source or source_folder()) / "book" / "references.bib"
    entries = _library(file.read_text("utf-8")).entries
    if missing := [key for key in keys if key not in entries]:
        raise InputError(f"A chapter cites {listing(missing)}. Add that to {file}.")
    return {key: _work(entries[key]) for key in keys}
