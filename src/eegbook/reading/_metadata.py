"""What is known of each trial: from its file's name, from tables, and from its event."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from eegbook._core.errors import InputError, listing, unknown
from eegbook.reading._cells import as_labels, as_values, find_column, is_gap
from eegbook.reading._cues import Cue
from eegbook.reading._events import VALUE, event_name
from eegbook.reading._folder import RecordingFolder, participants_file
from eegbook.reading._names import PERSON_COLUMN, LabelTable, ask_for_people, spelling_key
from eegbook.reading._opened import Opened

_OWN = ("subject", "file", "recording", "state", "onset")  # columns that keep their form


class FileFacts:
    """What holds for all the trials of a file. A table with onsets gives events instead."""

    def __init__(self, folder: RecordingFolder, labels: str, label: str, strict: bool) -> None:
        """``strict`` refuses a table that is about other recordings."""
        self.folder = folder
        self.table = LabelTable(Path(labels), label or "label") if labels else None
        people = participants_file(folder.path)
        self.participants = LabelTable(people, "participant_id") if people else None
        self.events = None
        table, fields = self.table, folder.fields
        if table and find_column(table.header, "onset"):
            self.events, self.table = table, None
        if (
            table
            and strict
            and not any(self.event_rows(n) or table.rows(n, fields[n]) for n in fields)
        ):
            raise table.mismatch(list(fields))

    def event_rows(self, name: str) -> list[dict[str, str]]:
        """A table that names no files is about the only one."""
        if not self.events:
            return []
        if len(self.folder.files) == 1 and not self.events.names_recordings:
            return self.events.all_rows
        return self.events.rows(name, self.folder.fields[name])

    def of(self, name: str) -> dict[str, str]:
        facts = fields = self.folder.fields[name]
        for table in filter(None, [self.participants, self.table]):
            facts = facts | (table.facts(name, fields) or {})
        return facts


def describe(opened: Opened, name: str, cues: list[Cue], facts: dict[str, str]) -> pd.DataFrame:
    """A row of text for each cue. What an event or a sample says outranks the file's facts."""
    markers = [opened.markers[cue.marker] if cue.marker >= 0 else None for cue in cues]
    rows = [
        {column: event_name(str(value)) for column, value in marker.columns.items()}
        | {"event": marker.name}
        if marker
        else {}
        for marker in markers
    ]
    table = pd.DataFrame([facts | row for row in rows], range(len(cues)), dtype=object)
    onsets = np.array([cue.onset for cue in cues])
    for column, values in opened.by_sample.items():
        samples = np.round(onsets * opened.sfreq).astype(int).clip(0, len(values) - 1)
        table[column] = [event_name(str(value)) for value in values[samples]]
    own = {column for row in rows for column in row if column.lower() != "id"}
    for column in sorted(filter(PERSON_COLUMN.fullmatch, own))[:1]:
        if table[column].notna().all():  # a file may hold everybody's
            table["subject"] = table[column]
    date = opened.data.info["meas_date"]
    stimuli = table.get("stim_file", table.get("event"))
    usual = {"subject": "", "run": name, "stimulus": stimuli, "date": date and str(date.date())}
    for column, value in usual.items():
        if not find_column(table, column) and value is not None:
            table[column] = value
    return table.drop(columns=["duration", "sample"], errors="ignore").assign(
        subject=table.get("subject", ""), file=name, recording=name, onset=onsets
    )


def finish(table: pd.DataFrame) -> pd.DataFrame:
    """With one spelling for each person, and with numbers and dates where the text holds them."""
    spellings: dict[str, str] = {}
    people = {name: spellings.setdefault(spelling_key(name), name) for name in table["subject"]}
    table = table.assign(subject=table["subject"].map(people))
    if table["recording"].nunique() == 1:  # that is one person's, whoever it is
        table["subject"] = table["subject"].replace("", table["recording"][0])
    for name in table.columns.difference(_OWN):
        cells = table[name].fillna("").tolist()
        values = as_values(cells)
        # As numbers, the events 1.1 and 1.10 would be one.
        is_code = name in ("event", "stimulus", VALUE) and values.nunique() < len(set(cells) - {""})
        table[name] = table[name].mask(list(map(is_gap, cells))) if is_code else values
    first = [name for name in ("subject", "file", "run", "onset", "stimulus") if name in table]
    return table[[*first, *table.columns.drop(first)]]


def column_of(table: pd.DataFrame, name: str, kind: str) -> pd.Series:
    """The column that a user names, for this ``kind`` of use. It must have no gaps."""
    found = find_column(table, name)
    if not found:
        raise unknown(f"{kind} column", name, table)
    gaps = table[found].isna() | (table[found].astype(str) == "")
    files = table["file"][gaps].unique().tolist()
    if files and found == "subject":
        raise ask_for_people(files)
    if files:
        raise InputError(
            f"Some trials of {listing(files, 4)} have no '{found}'. Fill it in, or give it in a "
            "column of the table in `labels`."
        )
    return table[found]


def names_in(table: pd.DataFrame, name: str, kind: str) -> np.ndarray:
    """Such a column as text. A file stands for its copies too."""
    column = column_of(table, "recording" if kind == "group" and name == "file" else name, kind)
    if column.name in _OWN:
        return column.to_numpy(str)
    return as_labels([event_name(str(cell)) for cell in column], name).astype(str)


def default_group(table: pd.DataFrame, within: Collection[object] | None = None) -> str:
    """Subjects, or else files, or else long states, if a model has several of them."""
    models = table.groupby(np.zeros(len(table)) if within is None else within)
    if (table["subject"] != "").all() and models["subject"].nunique().max() > 1:
        return "subject"
    if models["recording"].nunique().max() > 1:
        return "file"
    return "state" if "state" in table and table["state"].notna().all() else ""
