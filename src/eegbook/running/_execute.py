"""Executing one notebook with papermill."""

import dataclasses
import io
import logging
import re
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat

from eegbook._core.errors import InputError, RunError
from eegbook.running._cells import is_progress
from eegbook.running._kernel import Kernel
from eegbook.studies import study_named


def checked_parameters(study: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The given parameters with their proper types, as papermill should inject them."""
    values = dataclasses.asdict(study_named(study).settings.parse(given))
    # A parameters cell writes a list where the settings keep a tuple.
    return {
        name: list(values[name]) if isinstance(values[name], tuple) else values[name]
        for name in given
    }


class _ProgressOnly(io.TextIOBase):
    """Passes on how the run is going. What else the cells print belongs in the report."""

    def write(self, text: str) -> int:
        for line in filter(is_progress, text.split("\n")):
            print(line, end="" if line[0] == "\r" else "\n", file=sys.stderr, flush=True)
        return len(text)


def execute(notebook: Any, parameters: Mapping[str, Any], title: str, progress: bool = True) -> Any:
    """The executed notebook. A cell that raises stops it."""
    import papermill

    logging.getLogger("papermill").setLevel(logging.ERROR)
    seconds_between_updates = 0.1 if sys.stderr.isatty() else 10  # a log keeps every update
    bar = {"desc": title, "mininterval": seconds_between_updates}
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "notebook.ipynb")
        nbformat.write(notebook, file)
        try:
            executed = papermill.execute_notebook(
                str(file),
                None,
                dict(parameters),
                kernel_name="python3",
                progress_bar=bar if progress else False,
                stdout_file=_ProgressOnly() if progress else None,
                stderr_file=_ProgressOnly() if progress else None,
                request_save_on_cell_execute=False,
                kernel_manager_class=Kernel,
            )
        except papermill.PapermillExecutionError as error:
            if error.ename in ("InputError", "DownloadError"):
                raise InputError(error.evalue) from None
            trace = re.sub(r"\x1b\[[0-9;]*m", "", "\n".join(error.traceback))
            raise RunError(f"A cell of {title} failed:\n{trace}") from None
        except RuntimeError as error:  # nbclient's DeadKernelError is one
            raise RunError(f"The kernel of {title} died ({error}); is memory short?") from None
    if any(cell.metadata.papermill.status != "completed" for cell in executed.cells):
        raise KeyboardInterrupt  # papermill swallows it, and returns the part that ran
    executed.metadata.pop("papermill", None)
    return executed
