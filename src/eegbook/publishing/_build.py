"""``eegbook build``: the whole site, which replaces the last one only once it is complete."""

import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eegbook._errors import RunError, unknown
from eegbook.publishing import _chapters
from eegbook.publishing._execute import checked_parameters, source_folder
from eegbook.publishing._folders import check_output, publish
from eegbook.publishing._record import recorded

_PARAMETERS = ("size", "seed", "n_jobs", "dataset")


def book_parameters(given: Mapping[str, Any]) -> dict[str, Any]:
    """Check the parameters that can be set for every chapter at once."""
    for name in given:
        if name not in _PARAMETERS:
            raise unknown("parameter for the whole book:", name, _PARAMETERS)
    if given.get("dataset", "auto") not in ("auto", "simulated"):
        raise unknown("dataset for the whole book:", given["dataset"], ("auto", "simulated"))
    return checked_parameters("epilepsy-experts", given)


def _jupyter_book(source: Path, scratch: str, builder: str) -> Path:
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    command += [str(source), "--path-output", scratch, "--builder", builder]
    done = subprocess.run(
        [*command, "-W", "-n", "--keep-going", "-q"], capture_output=True, text=True
    )
    if done.returncode:
        raise RunError(f"Jupyter Book failed:\n{done.stderr.strip()}")
    return Path(scratch, "_build", builder)


def build(out: Path, given: Mapping[str, Any], source: Path | None = None) -> list[str]:
    """Build the site into ``out``, and return the chapters that ran on simulated stand-ins."""
    source, parameters = source or source_folder(), book_parameters(given)
    check_output(out, "site", ["index.html", "search.html", "book/index.html"], force=True)
    stand_ins = []
    with _chapters.building(source=str(source), parameters=parameters):
        for name in _chapters.page_names(source):
            notebook = _chapters.executed_page(name)
            record = recorded(notebook)
            real = [d for d in record["run"]["datasets"] if "simulated" not in d] if record else []
            if record and not real and notebook.metadata.get("eegbook", {}).get("datasets"):
                stand_ins.append(name)
        print("Writing the pages", file=sys.stderr)
        with _chapters.building(fetched=True), tempfile.TemporaryDirectory() as scratch:
            site = _jupyter_book(source, scratch, "html")
            (site / ".nojekyll").touch()
            publish(site, out, "site", force=True, last="index.html")
    return stand_ins
