"""``eegbook inspect``: what would be read from a path, and a command to start from."""

import math
import shlex
import textwrap
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from eegbook._core.errors import InputError, listing
from eegbook.reading._classes import participants_file
from eegbook.reading._cues import usual_events
from eegbook.reading._folder import name_of
from eegbook.reading._kinds import types_of
from eegbook.reading._markers import CUT_NAMES, LONG_SECONDS, STATE, Marker, is_epoched, markers_of
from eegbook.reading._notes import Notes
from eegbook.reading._opened import Opened
from eegbook.reading._reading import checked_number
from eegbook.reading._shelf import Shelf
from eegbook.reading._trials import USUAL_TMAX

QUICK_SECONDS = 4.0  # after this, no further file is opened
_MOST_CLASSES = 12  # that the suggested command names
_LEAST_TRIALS = 4  # of a class, as the own-data study needs
_WIDTH = 80


@dataclass
class _Survey:
    """What the files that were opened hold."""

    formats: Counter[str] = field(default_factory=Counter)
    rates: Counter[float] = field(default_factory=Counter)
    channels: dict[str, Counter[str]] = field(default_factory=dict)  # files, by type and name
    events: Counter[str] = field(default_factory=Counter)
    unused: Counter[str] = field(default_factory=Counter)  # markers that start no trial
    columns: dict[str, set[str]] = field(default_factory=dict)
    windows: Counter[str] = field(default_factory=Counter)  # epochs, by their times
    gaps: list[float] = field(default_factory=list)  # seconds from each cue to the next
    seconds: float = 0.0
    errors: list[str] = field(default_factory=list)

    def _add_markers(self, markers: list[Marker], are_epochs: bool) -> None:
        usual = usual_events(markers)
        cues = [marker for marker in markers if are_epochs or marker.name in usual]
        self.events.update(marker.name for marker in cues)
        for marker in markers:
            if not are_epochs and marker.name not in usual and marker.name != CUT_NAMES[1]:
                self.unused["cut or pause" if marker.name == CUT_NAMES[0] else marker.name] += 1
            for column, value in marker.columns.items():
                self.columns.setdefault(column, set()).add(str(value))
        if not are_epochs:
            onsets = {marker.onset for marker in cues if marker.duration < LONG_SECONDS}
            self.gaps += np.diff(sorted(onsets)).tolist()

    def add(self, opened: Opened) -> None:
        data = opened.data
        self.formats[opened.format + (" epochs" if is_epoched(data) else "")] += 1
        self.rates[data.info["sfreq"]] += 1
        for name, kind in types_of(data).items():
            kind = "bad" if name in data.info["bads"] else kind
            self.channels.setdefault(kind, Counter())[name] += 1
        self._add_markers(markers_of(data), is_epoched(data))
        seconds = len(data.times) / data.info["sfreq"] if is_epoched(data) else data.duration
        if is_epoched(data):
            self.windows[f"from {data.tmin:g} to {data.tmin + seconds:g} s"] += len(data.events)
            seconds *= len(data.events)
        self.seconds += seconds
        if data.info["projs"]:
            opened.notes.append(f"its {len(data.info['projs'])} projector(s) will be applied.")


def _counted(counts: Counter[str], most: int = 20) -> str:
    return listing((f"{name} ({count})" for name, count in sorted(counts.items())), most)


def _in_turn(shelf: Shelf) -> list[Path]:
    """Everybody's first file, then everybody's second, so that a quick look sees many people."""
    turns: Counter[str] = Counter()
    order = {}
    for file in shelf.files:
        subject = shelf.subjects[name_of(file, shelf.path)]
        order[file] = turns[subject]
        turns[subject] += 1
    return sorted(shelf.files, key=order.__getitem__)


def _survey(shelf: Shelf, seconds: float) -> tuple[_Survey, int]:
    """And the number of files that were tried."""
    survey = _Survey()
    start = None
    for count, file in enumerate(_in_turn(shelf)):
        if start and time.monotonic() - start > seconds:
            return survey, count
        try:
            opened = shelf.open(file)
        except InputError as error:
            if len(shelf.files) == 1:
                raise
            survey.errors.append(str(error))
            continue
        if opened:
            survey.add(opened)
            shelf.notes.extend(name_of(file, shelf.path), opened.notes)
        start = start or time.monotonic()  # the first file also pays for importing its reader
    return survey, len(shelf.files)


def _channel_lines(survey: _Survey) -> Iterator[tuple[str, str]]:
    n_files = survey.formats.total()
    uses = {"eeg": "", "eog": ", for the probe of the eyes", "stim": ", for events"}
    for kind in sorted(survey.channels, key=lambda kind: kind != "eeg"):
        names = survey.channels[kind]
        yield "channels", f"{len(names)} {kind}{uses.get(kind, ', left out')}: {listing(names, 24)}"
    some = [name for name, count in survey.channels.get("eeg", {}).items() if count < n_files]
    if some:
        yield "channels", f"not good EEG in every file: {listing(some, 12)}"


def _command(shelf: Shelf, survey: _Survey, options: dict[str, object]) -> tuple[str, str]:
    """The command, and what its user must still supply."""
    classes = [name for name, count in sorted(survey.events.items()) if count >= _LEAST_TRIALS]
    advice = ""
    if len(classes) < 2 and participants_file(shelf.path):
        options["label"] = "COLUMN"
        advice = "COLUMN is one of participants.tsv, or of the events."
    elif len(classes) < 2 and _useful_columns(survey):
        options["label"] = _useful_columns(survey)[0]
    elif len(classes) < 2:
        options |= {"labels": "labels.csv", "label": "class"}
        advice = (
            "The events do not make two classes of four trials. Write labels.csv, with the columns "
            "file and class; each class needs two or more files."
        )
    else:
        if len(classes) <= _MOST_CLASSES and not any(set(name) & set(",;=") for name in classes):
            options["events"] = ",".join(classes)
        advice = "Keep only the events that are your classes; T1=left would rename one."
        gap = min((gap for gap in survey.gaps if gap > 0), default=math.inf)
        if 0.1 <= gap < USUAL_TMAX:  # so that trials do not overlap
            options["tmax"] = math.floor(gap * 10) / 10
    if len(set(shelf.subjects.values())) > 1:
        options["group"] = "subject"
    words = [f"-p {name} {shlex.quote(str(value))}" for name, value in options.items() if value]
    return " ".join(["eegbook run own-data", *words]), advice


def _useful_columns(survey: _Survey) -> list[str]:
    """Those of the events that could hold classes."""
    return [
        column
        for column, values in survey.columns.items()
        if 1 < len(values) <= _MOST_CLASSES and column not in ("onset", "duration", STATE)
    ]


def _lines(shelf: Shelf, survey: _Survey, tried: int) -> Iterator[tuple[str, str]]:
    people = list(dict.fromkeys(shelf.subjects.values()))
    yield "people", f"{len(people)}: {listing(people, 12)}"
    yield "files", f"{len(shelf.files)}: {listing(shelf.subjects, 6)}"
    if tried < len(shelf.files):
        yield "files", f"what follows is from {tried} of them; --all opens every one"
    yield "format", f"{_counted(survey.formats)}; {survey.seconds:,.0f} s in all"
    rates = listing(f"{rate:g} Hz" for rate in survey.rates)
    yield "rate", rates + ("; all will be resampled to the first" if len(survey.rates) > 1 else "")
    yield from _channel_lines(survey)
    if survey.windows:
        yield "epochs", _counted(survey.windows)
    yield "events", _counted(survey.events) or "none"
    for column in _useful_columns(survey):
        yield "events", f"have a column {column}: {listing(sorted(survey.columns[column]))}"
    if survey.unused:
        yield "markers", f"that start no trial unless named: {_counted(survey.unused)}"
    for line in shelf.notes.lines():
        yield "notes", line
    for line in survey.errors[:_MOST_CLASSES]:
        yield "unreadable", line


def inspect(path: Path, sfreq: float = 0.0, files: str = "", everything: bool = False) -> str:
    """The text that ``eegbook inspect`` prints."""
    shelf = Shelf(path.expanduser(), files, checked_number("sfreq", sfreq), "", "", Notes())
    survey, tried = _survey(shelf, math.inf if everything else QUICK_SECONDS)
    if not survey.formats:
        reasons = [*survey.errors[:1], *shelf.notes.lines()[:3]]
        raise InputError(" ".join([f"No recording under {path} can be read.", *reasons]))
    lines = []
    previous = ""
    for title, text in _lines(shelf, survey, tried):
        start = f"{'' if title == previous else title:<12}"
        lines += textwrap.wrap(
            text, _WIDTH, initial_indent=start, subsequent_indent=" " * 14, break_on_hyphens=False
        )
        previous = title
    options = {"data_path": path, "sfreq": f"{sfreq:g}" if sfreq else "", "files": files}
    command, advice = _command(shelf, survey, options)
    if survey.errors:
        advice += f" First mend the {len(survey.errors)} unreadable file(s), or narrow `files`."
    return "\n".join([*lines, "", "Start from:", f"  {command}", *textwrap.wrap(advice, _WIDTH)])
