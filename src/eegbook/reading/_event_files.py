"""Events that are kept apart from their recording: a table, a hypnogram or MNE's annotations."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegbook._core.errors import InputError, listing
from eegbook.reading._cells import find_column, to_numbers
from eegbook.reading._events import VALUE, Marker, cuts_at, from_annotations
from eegbook.reading._names import read_rows
from eegbook.reading._opened import Opened
from eegbook.reading._refusals import parsing

_KIND = re.compile(
    r"(?i)(^|[-_. ])(hypnogram|events?|markers?|annot(ations?)?)\.(csv|tsv|txt|xlsx|edf|fif)$"
)
_TIMES = ("onset", "timestamp", "timestamps", "time", "sample")
# The first that is filled in names the events.
_NAMES = ("trial_type", "stim_type", "description", "label", "marker", "event", "stage", VALUE)
_EDF_START = slice(168, 184)  # the bytes with the date and the time


def holds_events(file: Path) -> bool:
    return bool(_KIND.search(file.name))


def belongs_to(file: Path) -> str:
    """What the name of its recording is, without the suffix. Empty for a lone events.csv."""
    return _KIND.sub("", file.name)


def _numbers(file: Path, rows: Sequence[dict[str, str]], column: str | None) -> np.ndarray:
    try:
        return to_numbers([row.get(column or "", "") for row in rows], ".")
    except ValueError as error:
        raise InputError(f"{file} has '{error}' as its {column}. Give seconds.") from None


def _onsets(file: Path, rows: Sequence[dict[str, str]], column: str, opened: Opened) -> np.ndarray:
    """Time stamps are on the recording's own clock, and samples count from 0."""
    values, clock = _numbers(file, rows, column), opened.clock
    if clock and column.lower().startswith("timestamp"):
        values = np.array([clock.sample_at(time) for time in values], float)
        return np.nan_to_num(values, nan=-1) / opened.sfreq
    return values / opened.sfreq if column.lower() == "sample" else values


def from_rows(file: Path, rows: Sequence[dict[str, str]], opened: Opened) -> list[Marker]:
    """``rows`` have their filled cells, by column."""
    columns = list({name: None for row in rows for name in row})
    timing = next(filter(None, (find_column(columns, name) for name in _TIMES)), None)
    if rows and not timing:
        raise InputError(
            f"{file} has no column of times, only {listing(columns, 8)}. Call it onset, for "
            "seconds from the recording's start, or timestamp or sample."
        )
    naming = next(filter(None, (find_column(columns, name) for name in _NAMES)), None)
    others = [name for name in columns if not find_column([*_TIMES, "duration"], name)]
    naming = naming or (others[0] if len(others) == 1 else None)
    onsets = _onsets(file, rows, timing or "", opened)
    durations = np.nan_to_num(_numbers(file, rows, find_column(columns, "duration")))
    if lost := np.sum(~np.isfinite(onsets)):
        opened.notes.append(f"left out {lost} event(s) that have no {timing}.")
    markers = []
    for onset, duration, row in zip(onsets, durations, rows, strict=True):
        if Marker(onset, 0, row.get(VALUE, "")).is_cut:
            markers += cuts_at([onset])
        elif np.isfinite(onset):
            markers.append(
                Marker(onset, duration, row.get(naming, "n/a") if naming else "event", row)
            )
    return markers


def read_events(file: Path, opened: Opened) -> list[Marker]:
    import mne

    if file.suffix.lower() not in (".edf", ".fif"):
        return from_rows(file, read_rows(file, "onset"), opened)
    with parsing(file, "annotations"):
        annotations = mne.read_annotations(file)
    if file.suffix.lower() == ".fif":  # which says when its times start
        raw = opened.data.set_annotations(annotations, emit_warning=False)
        return from_annotations(raw.annotations, raw.first_time)
    with file.open("rb") as own, opened.file.open("rb") as theirs:
        if opened.format == "EDF" and own.read(256)[_EDF_START] != theirs.read(256)[_EDF_START]:
            raise InputError(
                f"{file} and {opened.file.name} state different starting times. If they belong "
                "together, save the events as a table with onsets from the recording's start."
            )
    return from_annotations(annotations, 0)


def replace_events(opened: Opened, events: list[Marker], file: Path) -> None:
    """These stand for the recording's own events. Its cuts and bad spans stay."""
    own = opened.markers
    pauses = [each.onset for each in own if each.is_cut and opened.format in ("EDF", "BDF")]
    later = {round(each.onset, 2) for each in events if each.onset > min(pauses, default=np.inf)}
    if not later <= {round(each.onset, 2) for each in own}:
        raise InputError(
            f"{opened.file} has pauses, and it is not clear whether the onsets in {file.name} "
            "count them. Split it into a file for each stretch."
        )
    inside = [each for each in events if each.is_bad or 0 <= each.onset <= opened.data.duration]
    if outside := len(events) - len(inside):
        problem = f"{outside} row(s) of {file.name} start outside the recording"
        if outside > len(inside):
            raise InputError(f"{opened.file}: {problem}. Onsets must be seconds from its start.")
        opened.notes.append(f"{problem}, and were left out.")
    opened.markers = inside + [each for each in own if each.is_bad]
