"""``eegbook run``: executing one notebook with papermill, into a run folder."""

import dataclasses
import io
import logging
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbformat import NotebookNode

from eegbook._core.errors import InputError, RunError
from eegbook._core.folders import RUN_FILES, check_output, write_files
from eegbook.running._notebooks import is_progress, read_notebook, shown_outputs, tags
from eegbook.running._record import files_of
from eegbook.studies import study_named

# On some processors, the number of threads changes the rounding, and with it a score.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS")} | {
    "VECLIB_MAXIMUM_THREADS": "1"
}
# Python's own format adds a path and a line of code, which mean nothing to a reader.
_PLAIN_WARNINGS = r"""
import warnings
warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
del warnings
"""
# ipykernel has a watch of its own, which misses a parent that is killed while the kernel starts.
_END_WITH_PARENT = """
from eegbook._core.processes import end_with
end_with({pid})
del end_with
"""


class Kernel(AsyncKernelManager):
    """A kernel in this interpreter, whatever "python3" kernel the user has registered."""

    def __init__(self, **options: Any) -> None:
        if os.name == "posix":  # sockets in a private folder, not ports that others can reach
            self._sockets = tempfile.TemporaryDirectory(prefix="eegbook-", dir="/tmp")
            options |= {"transport": "ipc", "ip": f"{self._sockets.name}/kernel"}
            options["connection_file"] = f"{self._sockets.name}/kernel.json"  # goes with the folder
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        options["env"] = os.environ | _ONE_THREAD
        options["extra_arguments"] = [
            *options.get("extra_arguments", []),
            f"--IPKernelApp.exec_lines={_PLAIN_WARNINGS}",
            f"--IPKernelApp.exec_lines={_END_WITH_PARENT.format(pid=os.getpid())}",
        ]
        # Errors arrive through the notebook. All that is left here is the noise of shutting down.
        options["stderr"] = subprocess.DEVNULL
        await super().start_kernel(**options)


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


def execute(
    notebook: NotebookNode, parameters: Mapping[str, Any], title: str, progress: bool = True
) -> NotebookNode:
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


def run_files(
    study: str, parameters: Mapping[str, Any], progress: bool, **stamps: str
) -> dict[str, Any]:
    """Execute a study, and return the content of each file of its run folder.

    ``stamps`` are added to ``run.json``.
    """
    study_named(study).settings.parse(parameters)._prepare()
    started = datetime.now(UTC)
    notebook = execute(read_notebook(study), parameters, study, progress)
    return files_of(notebook, study, started, **stamps)


def run(study: str, given: Mapping[str, Any], out: Path, force: bool = False) -> str:
    """Write the run folder. Returns the notebook's warnings, and what cells tagged echo printed."""
    parameters = checked_parameters(study, given)
    check_output(out, "run", RUN_FILES + list(study_named(study).tables), force)
    files = run_files(study, parameters, progress=True)
    write_files(files, out, "run", force, "run.json")
    streams = [
        output.text
        for cell in nbformat.reads(files["notebook.ipynb"], 4).cells
        for output in shown_outputs(cell)
        if output.get("name") == "stderr" or ("text" in output and "echo" in tags(cell))
    ]
    return "".join(dict.fromkeys(streams))
