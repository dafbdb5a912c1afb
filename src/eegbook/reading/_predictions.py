"""A table of predictions that were made elsewhere."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegbook._core.errors import InputError
from eegbook.reading._columns import Column
from eegbook.reading._sheet import column_index, has_column, open_sheet
from eegbook.reading._table import read_cells

# The names under which a column is found if none is given.
USUAL_NAMES = {
    "y": ["label"],
    "predicted": ["predicted"],
    "folds": ["fold"],
    "groups": ["group", "subject", "participant", "participant_id", "person", "patient"],
    "blocks": ["block"],
    "within": ["within"],
    "stimuli": ["stimulus"],
}
_NEEDED = ("y", "predicted", "folds")


def _numbers_or_labels(column: Column) -> np.ndarray:
    values = column.values()
    return values if values.dtype.kind == "f" and (values % 1).any() else column.labels()


def read_predictions(
    file: Path, names: Mapping[str, str | None], confounds: Sequence[str] = ()
) -> tuple[dict[str, Any], dict[str, str]]:
    """The arguments of ``audit_predictions``, and the column from which each was read."""
    sheet = open_sheet(file, names.get("y") or "label")
    places = {}
    for argument, usual in USUAL_NAMES.items():
        present = [name for name in usual if has_column(sheet.header, name)]
        name = names.get(argument) or next(iter(usual if argument in _NEEDED else present), None)
        if name:
            places[argument] = column_index(sheet.header, name, usual[0])
    if places.get("groups", -1) == places.get("within") and not names.get("groups"):
        del places["groups"]
    others = [column_index(sheet.header, name, "confound") for name in confounds]
    cells = read_cells(file, sheet, [], [*places.values(), *others])
    if not cells.lines:
        raise InputError(f"{file} has no rows. Give one for each prediction.")

    def column(index: int) -> Column:
        return Column(file, sheet.header[index], cells.words[index], cells.lines, cells.mark)

    arguments: dict[str, Any] = {
        name: _numbers_or_labels(column(at)) if name in ("y", "predicted") else column(at).labels()
        for name, at in places.items()
    }
    if others:
        arguments["confounds"] = pd.DataFrame({sheet.header[i]: column(i).values() for i in others})
    return arguments, {name: sheet.header[at] for name, at in places.items()}
