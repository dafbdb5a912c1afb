"""Opening the folder of a run or of a sweep."""

import json
import os
from pathlib import Path
from typing import Any

import pandas as pd

from eegbook._core.errors import InputError
from eegbook._core.text import read_text
from eegbook.running._cells import recorded
from eegbook.running._results_file import check_whole, outline, read_results

FORMAT_VERSION = 1
_REPAIR = "Restore the original, or run it again."
_KINDS = {"parameters": dict, "versions": dict, "input_files": dict, "datasets": list}


def _read_record(folder: Path) -> dict[str, Any]:
    files = [folder / name for name in ("run.json", "sweep.json") if (folder / name).is_file()]
    if not files:
        raise InputError(
            f"{folder} is not a whole run folder: it has no run.json or sweep.json. Check the "
            "path, or run it again."
        )
    try:
        record = json.loads(read_text(files[0]))
        newer = record["format_version"] > FORMAT_VERSION
    except (OSError, ValueError) as error:
        raise InputError(f"{files[0]} is cut short or damaged ({error}). {_REPAIR}") from None
    except (KeyError, TypeError):
        raise InputError(f"{files[0]} has no number as its format_version. {_REPAIR}") from None
    if newer:
        raise InputError(
            f"{folder} has format {record['format_version']}; upgrade eegbook to open it."
        )
    for name, kind in _KINDS.items():
        if name in record and not isinstance(record[name], kind):
            raise InputError(f'"{name}" is damaged in {files[0]}. {_REPAIR}')
    return record


def _outline_in_notebook(folder: Path) -> dict[str, Any] | None:
    """A run whose record has no outline still has a copy of its results in its notebook."""
    from nbformat import from_dict

    try:
        notebook = from_dict(json.loads((folder / "notebook.ipynb").read_bytes()))
        return outline((recorded(notebook) or {})["tables"]["results.csv"])
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def read_run(folder: str | os.PathLike[str]) -> tuple[dict[str, Any], pd.DataFrame]:
    """Open a run folder: the content of ``run.json``, and ``results.csv`` as a DataFrame.

    A sweep's folder gives its ``sweep.json``, and the scores of all its runs. A file that is cut
    short, or whose content a spreadsheet has changed, is refused by name.
    """
    folder = Path(folder).expanduser()
    record = _read_record(folder)
    written = record.get("results") or _outline_in_notebook(folder)
    file = folder / "results.csv"
    try:
        table = read_results(file)
        if written:
            check_whole(table, written)
    except OSError as error:
        raise InputError(f"{file} cannot be read ({error.strerror}). {_REPAIR}") from None
    except ValueError as error:
        raise InputError(
            f"{file} is cut short, or a spreadsheet has changed it: "
            f"{str(error).rstrip('.')}. {_REPAIR}"
        ) from None
    except (KeyError, TypeError, AttributeError):
        raise InputError(
            f'"results" is damaged in the run.json or sweep.json of {folder}. {_REPAIR}'
        ) from None
    return record, table
