"""Turning a plain notebook into a page of the book: exercises, citations, links and figures."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from nbformat.v4 import new_markdown_cell, new_output

from eegbook.figures import figure_html
from eegbook.publishing import _exercise_cells
from eegbook.publishing._contents import page_names
from eegbook.publishing._downloads import downloads_line, notebook_link
from eegbook.publishing._glossary import TermLinker, prose_cells, read_glossary
from eegbook.running import (
    CITATION,
    PAGE_LINK,
    exercises_in,
    is_figure,
    reading_order,
    shown_outputs,
    tagged,
    tags,
)
from eegbook.studies import all_studies

# Not within longer quotes or a link, nor after a role, as in {obj}`name` or :obj:`name`.
_API_NAME = re.compile(r"(?<![`}\[:])`(eegbook(?:\.\w+){2,}|eegbook\.audit)`")
_EVERY_STUDY = "<!-- every study -->"
_BIBLIOGRAPHY = "\n\n```{bibliography}\n:filter: docname in docnames\n```"


def with_studies(text: str) -> str:
    """Put each study's part of the API reference in place of the comment that stands for them."""
    if _EVERY_STUDY not in text:
        return text
    parts = [
        f"### {study.title}\n\n```{{eval-rst}}\n"
        f".. automodule:: eegbook.studies.{study.name.replace('-', '_')}\n"
        "   :members:\n```"
        for study in all_studies().values()
    ]
    return text.replace(_EVERY_STUDY, "\n\n".join(parts))


def link_up(text: str, pages: list[str]) -> str:
    """Citations become entries of the bibliography, and full names link to the API reference.

    A link to a page that this book has dropped becomes its words.
    """

    def cite(link: re.Match[str]) -> str:
        in_brackets = link[1][-1].isdigit()  # "(Name 2004)" and not "Name (2004)"
        return f"{{cite:{'alp' if in_brackets else 't'}}}`{link[2]}`"

    def keep(link: re.Match[str]) -> str:
        return link[0] if link["page"] in pages else link[1]

    text = PAGE_LINK.sub(keep, CITATION.sub(cite, text))
    return _API_NAME.sub(r"{py:obj}`~\1`", text) if "api" in pages else text


def term_linker(source: Path) -> TermLinker:
    glossary = read_glossary(source) if "glossary" in page_names(source) else {}
    return TermLinker(glossary, lambda words, term: f"{{term}}`{words} <{term}>`")


def _prepare_code(cell: Any, draw: Callable[[Any], list[Any]], pages: list[str]) -> None:
    outputs = []
    for output in shown_outputs(cell):
        if "text/markdown" in output.get("data", {}):
            output.data["text/markdown"] = link_up(output.data["text/markdown"], pages)
        if output.get("metadata", {}).get("eegbook") == "banner":
            text = output.data["text/markdown"].removeprefix("> ")
            output.data["text/markdown"] = f"```{{warning}}\n{text}\n```"
        outputs += draw(output) if is_figure(output) else [output]
    cell.outputs = outputs
    if "remove-input" in tags(cell) and not outputs:
        cell.metadata.tags.append("remove-cell")
    if "hide-input" in tags(cell):
        what = "the set-up" if "setup" in tags(cell) else "the code"
        prompts = {"code_prompt_show": f"Show {what}", "code_prompt_hide": f"Hide {what}"}
        cell.metadata["mystnb"] = prompts


def _prepare(notebook: Any, source: Path, draw: Callable[[Any], list[Any]]) -> None:
    """``draw`` gives the outputs that show a figure."""
    pages = page_names(source)
    notebook.cells = reading_order(notebook)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            _prepare_code(cell, draw, pages)
        else:
            cell.source = link_up(cell.source, pages)
        if "references" in tags(cell):
            cell.source += _BIBLIOGRAPHY


def _replace(notebook: Any, old: list[Any], new: list[Any]) -> None:
    start = notebook.cells.index(old[0])
    others = [cell for cell in notebook.cells[start:] if cell not in old]
    notebook.cells[start:] = new + others


def _questions(notebook: Any) -> list[tuple[Any, tuple[str, str]]]:
    found = [(cell, _exercise_cells.question_parts(cell)) for cell in tagged(notebook, "question")]
    return [(cell, parts) for cell, parts in found if parts]


def _live_figure(output: Any) -> list[Any]:
    return [new_output("display_data", {"text/html": figure_html(output.data, output.metadata)})]


def _seed(notebook: Any) -> int:
    cells = tagged(notebook, "parameters") + tagged(notebook, "injected-parameters")
    seeds = re.findall(r"(?m)^seed = (\d+)", "\n".join(cell.source for cell in cells))
    return int(seeds[-1]) if seeds else 0


def as_site_page(notebook: Any, name: str, source: Path) -> Any:
    """Rewrite an executed notebook for Sphinx, with live figures and exercises."""
    downloads = downloads_line(notebook, name, "install" in page_names(source))
    linker = term_linker(source)
    for cell in prose_cells(notebook.cells):
        cell.source = linker(cell.source)
    _prepare(notebook, source, _live_figure)
    if tagged(notebook, "parameters") or tagged(notebook, "exercise"):
        title, _, rest = notebook.cells[0].source.partition("\n")
        notebook.cells[0].source = f"{title}\n\n{downloads}\n\n{rest}"
    for number, (cell, parts) in enumerate(_questions(notebook), 1):
        cell.source = _exercise_cells.folded_question(*parts, number)
    link = notebook_link(name, "the chapter's notebook")
    for exercise in exercises_in(notebook):
        label = f"{name}-exercise-{exercise.number}"
        cells = _exercise_cells.live_exercise(exercise, label, _seed(notebook), link)
        _replace(notebook, exercise.cells, cells)
    return notebook


def as_printed_page(
    notebook: Any, name: str, source: Path, draw: Callable[[Any], list[Any]]
) -> Any:
    """Paper cannot fold an answer away, so they all come at the end of the chapter."""
    _prepare(notebook, source, draw)
    answers, solutions = [], []
    for number, (cell, parts) in enumerate(_questions(notebook), 1):
        cell.source, answer = _exercise_cells.printed_question(*parts, number)
        answers.append(new_markdown_cell(answer))
    for exercise in exercises_in(notebook):
        label = f"{name}-exercise-{exercise.number}"
        task, solution = _exercise_cells.printed_exercise(exercise, label)
        _replace(notebook, exercise.cells, [task])
        solutions += solution
    for heading, cells in {"Answers to the questions": answers, "Solutions": solutions}.items():
        if cells:
            notebook.cells += [new_markdown_cell(f"## {heading}"), *cells]
    return notebook
