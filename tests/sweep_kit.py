"""Sweeps and runs whose notebook is a stand-in, so that no kernel has to start."""

import dataclasses

from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from eegbook._core.folders import as_csv
from eegbook.evaluation import Results
from eegbook.running import _run, sweep
from eegbook.running._notebooks import MIME
from eegbook.studies import study_named


def scores(seed=0, dataset="simulated-emotion"):
    results = Results("own-data", dataset=dataset, simulated=True, chance=0.5, other_data=False)
    results.add("leak-free", "=SUM(A1)", 2 / 3 - seed / 100, headline=True, subject="01")
    results.add("leaky", "Übeyli; a, b", 1 / 7, setting="1-2", note='two\n"lines"')
    results.add("shuffled", "lda", 0.5, note="the last words")
    return results.table


def stand_in(monkeypatch, during=lambda parameters: None):
    """Replaces the execution of notebooks. Returns the list of the parameters that were run."""
    ran = []

    def execute(notebook, parameters, study, progress):
        during(parameters)
        ran.append(parameters)
        settings = study_named(study).settings.parse(parameters)
        run = {"format_version": 1, "study": study, "parameters": dataclasses.asdict(settings)}
        tables = {"results.csv": as_csv(scores(settings.seed))}
        output = new_output("display_data", {MIME: {"run": run, "tables": tables, "documents": {}}})
        return new_notebook(cells=[new_markdown_cell("# Title"), new_code_cell(outputs=[output])])

    monkeypatch.setattr(_run, "execute", execute)
    return ran


def swept(folder, grid, **options):
    (folder / "grid.yml").write_text(grid, "utf-8")
    sweep("own-data", folder / "grid.yml", folder / "out", jobs=1, **options)
    return folder / "out"


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}
