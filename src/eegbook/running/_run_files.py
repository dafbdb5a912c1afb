"""The files of a run folder, from an executed notebook or from a kernel's transcript."""

import base64
import json
from datetime import UTC, datetime
from typing import Any

import nbformat
from nbformat.v4 import new_code_cell

from eegbook._core.errors import InputError, RunError
from eegbook._core.transcript import Cell
from eegbook.running._cells import code_cells, recorded, tagged, tags
from eegbook.running._report import report
from eegbook.running._results_file import outline
from eegbook.running._source import packaged_source, read_notebook
from eegbook.running._units_file import UNITS, names_check
from eegbook.studies import is_injected


def files_of(notebook: Any, study: str, started: datetime, **stamps: str) -> dict[str, Any]:
    """The content of each file, by name. ``stamps`` are added to ``run.json``."""
    record = recorded(notebook)
    if record is None:
        raise RunError(f"The notebook of {study} ended without calling record().")
    seconds = round((datetime.now(UTC) - started).total_seconds(), 1)
    run = record["run"] | {"started": started.isoformat(timespec="seconds"), "seconds": seconds}
    run["results"] = outline(record["tables"]["results.csv"])
    if run.get("unit_rows"):
        run["unit_names"] = names_check(record["tables"][UNITS])
    return {
        "notebook.ipynb": nbformat.writes(notebook),
        "report.html": report(notebook),
        "run.json": json.dumps(run | stamps, indent=2, ensure_ascii=False) + "\n",
        **record["tables"],
        **{name: base64.b64decode(text) for name, text in record["documents"].items()},
    }


def _is_the_chapter(notebook: Any, ran: list[Cell]) -> bool:
    """Whether these are its code cells from the start, whatever defaults they give."""
    cells = code_cells(notebook)
    return len(ran) <= len(cells) and all(
        "parameters" in tags(cell) or cell.source.strip() == each.source.strip()
        for cell, each in zip(cells, ran, strict=False)
    )


def notebook_of(study: str, ran: list[Cell]) -> Any:
    """The cells that ran, amid the chapter's text. Changed code gets only the chapter's title."""
    try:
        notebook = read_notebook(study)
    except InputError:  # a copy of the book has renamed it, which must not cost a finished run
        notebook = read_notebook(study, packaged_source())
    own = [each for each in ran if not is_injected(each.source)]
    if not _is_the_chapter(notebook, own):
        title = notebook.cells[0]
        title.source = title.source.splitlines()[0]
        notebook.cells = [title, *(new_code_cell() for _ in own)]
        notebook.cells[1].metadata.tags = ["parameters"]
        notebook.cells[-1].metadata.tags = ["summary"]
    cells = iter(code_cells(notebook))
    place = notebook.cells.index(tagged(notebook, "parameters")[0])
    for number, each in enumerate(ran, 1):
        if is_injected(each.source):
            cell = new_code_cell(metadata={"tags": ["injected-parameters"]})
            place += 1
            notebook.cells.insert(place, cell)
        else:
            cell = next(cells)
        cell.source, cell.execution_count = each.source, number
        cell.outputs = nbformat.from_dict(each.outputs)
    return notebook
