"""What a notebook's kernel knows of the run: its cells, and where its work is kept."""

import ast
import os
import site
import sys
import sysconfig
from functools import cached_property
from pathlib import Path
from typing import Any

from eegbook._core.errors import InputError
from eegbook._core.files import PACKAGE, cache_folder, digest, sha256
from eegbook._core.fingerprints import code_digest
from eegbook._core.folders import RUN_FILES, check_output
from eegbook._core.transcript import Transcript
from eegbook.studies._inputs import input_digest
from eegbook.studies._study import Study

RUN_FOLDER = "run_folder"  # a notebook's parameter, but no setting, as it changes no result


def _shell() -> Any:
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


def cells_so_far() -> list[str]:
    """The code that this notebook's kernel has run; empty outside a notebook."""
    shell = _shell()
    return list(shell.history_manager.input_hist_parsed) if shell else []


def is_injected(code: str) -> bool:
    """Whether papermill wrote this cell."""
    return code.startswith("# Parameters\n")


def injected_names() -> list[str]:
    """The names in papermill's latest injected cell. papermill only warns of a misspelt one."""
    injected = [cell for cell in cells_so_far() if is_injected(cell)]
    statements = ast.parse(injected[-1]).body if injected else []
    return [ast.unparse(s.targets[0]) for s in statements if isinstance(s, ast.Assign)]


def expect_run_folder(given: Any, study: Study) -> None:
    """Refuse a folder that the run could not write, or start keeping what ``record`` needs."""
    if Transcript.current:  # the setup cell is being run again
        Transcript.current.stop()
    if given is None or given == "":
        return
    if isinstance(given, bool) or not isinstance(given, str | int | Path):
        raise InputError(f"{RUN_FOLDER} must be a folder's name, not {given!r}. Pass it with -r.")
    if not hasattr(_shell(), "kernel"):
        raise InputError(f"{RUN_FOLDER} works only in a notebook. Use eegbook run with --out.")
    folder = Path(str(given)).expanduser().absolute()
    check_output(folder, "run", RUN_FILES + list(study.tables), force=True)
    if (folder / "run.json").exists():
        raise InputError(f"{folder} holds an earlier run. Remove it, or give another {RUN_FOLDER}.")
    Transcript(_shell(), folder).start()


def _own_cells() -> list[str]:
    """Without papermill's, whose values are all among the settings unless they change nothing."""
    return [cell for cell in cells_so_far() if not is_injected(cell)]


def _own_modules() -> list[str]:
    """The content of each module that the notebook has imported from the user's own folders."""
    installed = [PACKAGE, *(Path(each) for each in sysconfig.get_paths().values())]
    installed += [Path(each) for each in [*site.getsitepackages(), site.getusersitepackages()]]
    names = {getattr(each, "__dict__", {}).get("__file__") for each in list(sys.modules.values())}
    files = sorted(Path(name) for name in names if isinstance(name, str))
    prefixes = tuple(f"{folder}{os.sep}" for folder in installed)
    return [sha256(f) for f in files if not str(f).startswith(prefixes) and f.is_file()]


class Stores:
    """Names a folder for each parallel step of a run. The same run again gets the same folders."""

    def __init__(self, settings: Any) -> None:
        self.settings = settings
        self.steps = 0

    @cached_property
    def _inputs(self) -> tuple[str, ...]:
        data = input_digest(self.settings._study.datasets, vars(self.settings))
        return code_digest("\n".join(_own_cells())), data

    def __call__(self) -> Path:
        self.steps += 1
        key = digest([self.settings, self._inputs, self.steps, *_own_cells(), *_own_modules()])
        return cache_folder() / "pieces" / key
