"""How a notebook hands its results to whatever ran it: inside one of its own outputs."""

import base64
import dataclasses
from collections.abc import Mapping
from typing import Any

from IPython.display import display

from eegbook._core.fingerprints import versions
from eegbook._core.folders import as_csv, write_files
from eegbook._core.transcript import Transcript
from eegbook.running._cells import MIME
from eegbook.running._read_run import FORMAT_VERSION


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


