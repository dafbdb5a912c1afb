"""How a notebook hands over its results, and the files of a run folder that are made from them."""

import base64
import dataclasses
import html
import json
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import nbformat
from IPython.display import display
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from eegbook._core.errors import InputError, RunError
from eegbook._core.fingerprints import versions
from eegbook._core.folders import as_csv, write_files
from eegbook._core.transcript import Cell, Transcript
from eegbook.figures import code_html, document, figure_html, markdown_html
from eegbook.running import _notebooks
from eegbook.running._notebooks import (
    MIME,
    code_cells,
    packaged_source,
    read_notebook,
    recorded,
    references,
    tagged,
    tags,
)
from eegbook.running._run_folder import FORMAT_VERSION, UNITS, names_check, outline
from eegbook.studies import is_injected


def prose_html(text: str) -> str:
    """Links to other pages of the book become their words."""
    return markdown_html(_notebooks.PAGE_LINK.sub(r"\1", text))


def output_html(output: NotebookNode) -> str:
    if _notebooks.is_figure(output):
        return figure_html(output.data, output.metadata)
    data = output.get("data", {})
    if "text/markdown" in data:
        return prose_html(data["text/markdown"])
    text = output.get("text") or data.get("text/plain", "")
    return f'<pre tabindex="0">{html.escape(text)}</pre>'


def _cell_html(cell: NotebookNode) -> str:
    if cell.cell_type == "markdown":
        return prose_html(cell.source)
    code = ""
    if "remove-input" not in _notebooks.tags(cell):
        is_open = {"parameters", "injected-parameters"}.intersection(_notebooks.tags(cell))
        start = "<details open>" if is_open else "<details>"
        code = f"{start}<summary>Code</summary>{code_html(cell.source)}</details>"
    return code + "".join(map(output_html, _notebooks.shown_outputs(cell)))


def title_of(notebook: NotebookNode) -> str:
    return notebook.cells[0].source.splitlines()[0].lstrip("# ")


def report(notebook: NotebookNode) -> str:
    """An executed chapter without its questions and exercises."""
    teaching = {"question", "exercises", "exercise", "given", "solution", "check", "references"}
    cells = [
        cell
        for cell in _notebooks.reading_order(notebook)
        if teaching.isdisjoint(_notebooks.tags(cell))
    ]
    cited = [
        f'<li id="cite-{key}">{markdown_html(work.markdown)}</li>'
        for key, work in references(notebook).items()
    ]
    ending = f"<h2>References</h2><ul>{''.join(cited)}</ul>" if cited else ""
    return document(title_of(notebook), "".join(map(_cell_html, cells)) + ending)


def files_of(
    notebook: NotebookNode, study: str, started: datetime, **stamps: str
) -> dict[str, Any]:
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


def _is_the_chapter(notebook: NotebookNode, ran: list[Cell]) -> bool:
    """Whether these are its code cells from the start, whatever defaults they give."""
    cells = code_cells(notebook)
    return len(ran) <= len(cells) and all(
        "parameters" in tags(cell) or cell.source.strip() == each.source.strip()
        for cell, each in zip(cells, ran, strict=False)
    )


def notebook_of(study: str, ran: list[Cell]) -> NotebookNode:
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


def record(
    settings: Any,
    results: Any,
    files: Mapping[str, str],
    *,
    documents: Mapping[str, bytes] | None = None,
    report: Any = None,
    **tables: Any,
) -> None:
    """Store a run in the notebook, from which ``eegbook run`` writes the run folder.

    ``files`` maps each input file to its hash. ``documents`` holds further files for the folder,
    by name, and an audit's ``report`` gives the run its verdict. Each other keyword names a
    DataFrame to be written beside ``results.csv``. If the notebook's ``run_folder`` is set, that
    folder is written now.
    """
    table = results.table
    computed = table[table["protocol"] != "published"]
    run = {
        "format_version": FORMAT_VERSION,
        "study": settings._study.name,
        "datasets": list(computed["dataset"].unique()),
        "simulated": bool(computed["simulated"].any()),
        "parameters": dataclasses.asdict(settings),
        "versions": versions(),
        "input_files": dict(files),
    }
    if report is not None:
        run["verdict"] = {
            key: getattr(report, key) for key in ("verdict", "summary", "assumptions")
        }
    tables = {"results": table, "units": results._units, **tables}
    run["unit_rows"] = len(tables["units"])
    sheets = {f"{name}.csv": as_csv(each) for name, each in tables.items()}
    text = f"Recorded {len(table)} scores."
    encoded = {name: base64.b64encode(each).decode() for name, each in (documents or {}).items()}
    display(
        {MIME: {"run": run, "tables": sheets, "documents": encoded}, "text/plain": text}, raw=True
    )
    if Transcript.current:
        _write_folder(settings._study.name, Transcript.current)


def _write_folder(study: str, transcript: Transcript) -> None:
    files = files_of(notebook_of(study, transcript.stop()), study, transcript.started)
    write_files(files, transcript.folder, "run", force=False, last="run.json")
    print(f"Wrote {transcript.folder}")
