"""Where trials start, and their classes, from a recording's markers."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from eegbook._core.errors import InputError, listing, unknown
from eegbook.reading._cells import find_column
from eegbook.reading._events import LONG_SECONDS, VALUE, Marker

# BioSig's codes, which GDF files use: a trial's start, its cues, and that of a withheld class.
GDF_START, GDF_CUES, GDF_SECRET_CUE = "768", ("769", "770", "771", "772"), "783"
_ROUNDING = 1e-6  # must not lose a window that just fits
_MOST_NAMED = 6


class Cue(NamedTuple):
    onset: float
    label: str
    marker: int  # the index of its marker, which the windows of one state share


def usual_events(markers: list[Marker], gdf_cues: Collection[str] = GDF_CUES) -> set[str]:
    """The annotations that start trials where none are named."""
    names = {marker.name for marker in markers if marker.is_event}
    cues = names.intersection(gdf_cues) if GDF_START in names else set()
    return cues or names


def chosen(markers: list[Marker], named: Mapping[str, str], column: str) -> list[Cue]:
    """The markers that ``named`` gives a class; if it is empty, the usual ones.

    ``column`` holds the classes instead, but for those that ``named`` renames.
    """
    present = {marker.name for marker in markers}
    usual = usual_events(markers)
    cues = []
    for index, marker in enumerate(markers):
        value = marker.value_in(column)
        if column and not value:
            continue
        if named:
            others = (marker.other_names | {value}) - present
            events = [event for event in named if event == marker.name or event in others]
            labels = [value or event if named[event] == event else named[event] for event in events]
        elif column:
            labels = [] if marker.is_bad else [value]
        else:
            labels = [marker.name] if marker.name in usual else []
        cues += [Cue(marker.onset, label, index) for label in dict.fromkeys(labels)]
    return cues


def once_each(cues: list[Cue], sfreq: float, name: str, were_named: bool) -> list[Cue]:
    """One trial for each sample. Those with two classes are left out, or refused."""
    by_sample: dict[int, list[Cue]] = {}
    for cue in cues:
        by_sample.setdefault(round(cue.onset * sfreq), []).append(cue)
    classes = {sample: {cue.label for cue in same} for sample, same in by_sample.items()}
    clashes = [labels for labels in classes.values() if len(labels) > 1]
    if clashes and not were_named:
        raise InputError(
            f"In {name}, {len(clashes)} trial(s) would have two classes at once: "
            f"{listing(sorted(set().union(*clashes)), _MOST_NAMED)}. Name the events that start "
            "trials in `events`."
        )
    return [same[0] for sample, same in by_sample.items() if len(classes[sample]) == 1]


def window_starts(seconds: float, tmin: float, tmax: float) -> np.ndarray:
    """The cues of the trials that fill this many seconds."""
    return np.arange(0, seconds - tmax + _ROUNDING, tmax - tmin)


def with_windows(cues: list[Cue], markers: list[Marker], tmin: float, tmax: float) -> list[Cue]:
    """Each long state is filled with windows, up to its end or to the next cue."""
    if tmin < 0:  # only a state's start has a time before it
        return cues
    found = []
    for cue, following in zip(cues, [*cues[1:], None], strict=False):
        marker = markers[cue.marker]
        if marker.duration < LONG_SECONDS and not marker.is_state:
            found.append(cue)
            continue
        room = following.onset - cue.onset if following else np.inf
        starts = window_starts(min(marker.duration, room), tmin, tmax)
        if not len(starts) and not marker.is_state:
            starts = np.zeros(1)
        found += [cue._replace(onset=cue.onset + start) for start in starts]
    return found


class EventNames:
    """Refuses an event or a column of classes that no file has, or that files use differently."""

    def __init__(self, events: Collection[str], column: str) -> None:
        self._events, self._column = events, column
        self._names: set[str] = set()
        self._other_names: set[str] = set()
        self._columns: set[str] = set()
        self._meanings: dict[str, tuple[str, set[str]]] = {}  # by code: a file, and its names

    def see(self, file: str, markers: list[Marker], facts: Collection[str]) -> None:
        present = {marker.name for marker in markers}
        self._names |= present
        self._columns.update(facts, *(marker.columns for marker in markers))
        for marker in markers:
            self._other_names |= marker.other_names | {marker.value_in(self._column)}
        for code in set(self._events) - present if not self._column else ():
            coded = (each for each in markers if each.value_in(VALUE) == code)
            if names := {each.name for each in coded if code in each.other_names}:
                first, theirs = self._meanings.setdefault(code, (file, names))
                if names.isdisjoint(theirs):
                    raise InputError(
                        f"The code {code} is {listing(theirs)} in {first}, but {listing(names)} in "
                        f"{file}. Give `events` by their names: {listing(sorted(self._names), 12)}."
                    )

    def check_all_were_seen(self) -> None:
        if self._column and not find_column(self._columns, self._column):
            if not self._columns:
                raise InputError(
                    f"These recordings have no column '{self._column}'. Give the table that has it "
                    "as `labels`, or drop label to take the classes from `events`."
                )
            raise unknown("label column", self._column, sorted(self._columns))
        for event in self._events:
            if event not in self._names | self._other_names:
                raise unknown("event", event, sorted(self._names))
