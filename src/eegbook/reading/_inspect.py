"""``eegbook inspect``: what would be read from a path, and a command to start from."""

import math
import shlex
import textwrap
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from eegbook._core.errors import InputError, listing
from eegbook.reading._channels import BRAIN, FolderUnit, types_of
from eegbook.reading._cues import usual_events
from eegbook.reading._events import CUT_NAMES, LONG_SECONDS
from eegbook.reading._folder import RecordingFolder, participants_file
from eegbook.reading._names import PERSON_COLUMN, LabelTable, NamePattern, divide, spelling_key
from eegbook.reading._opened import Hints, Notes, Opened
from eegbook.reading._read import checked_number
from eegbook.reading._trials import USUAL_TMAX

QUICK_SECONDS = 4.0  # after this, no further file is opened
_MOST_CLASSES = 12  # that the suggested command names
_LEAST_TRIALS = 4  # of a class, as the own-data study needs
_EVOKED_SECONDS = 1.5  # cues that follow sooner than this are for evoked potentials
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
    unit: FolderUnit = field(default_factory=FolderUnit)
    errors: list[str] = field(default_factory=list)

    def _add_markers(self, opened: Opened) -> None:
        markers, are_epochs = opened.markers, opened.is_epoched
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
        self.formats[opened.format + (" epochs" if opened.is_epoched else "")] += 1
        self.rates[data.info["sfreq"]] += 1
        for name, kind in types_of(data).items():
            kind = "bad" if name in data.info["bads"] else kind
            self.channels.setdefault(kind, Counter())[name] += 1
        self._add_markers(opened)
        seconds = len(data.times) / data.info["sfreq"] if opened.is_epoched else data.duration
        if opened.is_epoched:
            self.windows[f"from {data.tmin:g} to {data.tmin + seconds:g} s"] += len(data.events)
            seconds *= len(data.events)
        self.seconds += seconds
        if opened.without_unit and data.preload:
            self.unit.to_volts(opened)
        if data.info["projs"]:
            opened.notes.append(f"its {len(data.info['projs'])} projector(s) will be applied.")


def _counted(counts: Counter[str], most: int = 20) -> str:
    return listing((f"{name} ({count})" for name, count in sorted(counts.items())), most)


def _in_turn(folder: RecordingFolder) -> list[str]:
    """Everybody's first file, then everybody's second, so that a quick look sees many people."""
    turns: Counter[str] = Counter()
    order = {}
    for name, fields in folder.fields.items():
        order[name] = turns[fields.get("subject", "")]
        turns[fields.get("subject", "")] += 1
    return sorted(order, key=order.__getitem__)


def _survey(folder: RecordingFolder, seconds: float) -> tuple[_Survey, int]:
    """And the number of files that were tried."""
    survey = _Survey()
    start = None
    for count, name in enumerate(_in_turn(folder)):
        if start and time.monotonic() - start > seconds:
            return survey, count
        try:
            if opened := folder.open(name):
                survey.add(opened)
                folder.notes.extend(name, opened.notes)
                start = start or time.monotonic()  # the first also pays for importing its reader
        except InputError as error:
            if len(folder.files) == 1:
                raise
            survey.errors.append(str(error))
    return survey, len(folder.files)


def _channel_lines(survey: _Survey) -> Iterator[tuple[str, str]]:
    n_files = survey.formats.total()
    uses = dict.fromkeys(BRAIN, "") | {"eog": ", for the probe of the eyes", "stim": ", for events"}
    for kind in sorted(survey.channels, key=lambda kind: kind != "eeg"):
        names = survey.channels[kind]
        yield "channels", f"{len(names)} {kind}{uses.get(kind, ', left out')}: {listing(names, 24)}"
    some = [name for name, count in survey.channels.get("eeg", {}).items() if count < n_files]
    if some:
        yield "channels", f"not good EEG in every file: {listing(some, 12)}"


def _useful_columns(survey: _Survey) -> list[str]:
    """Those of the events that could hold classes."""
    counts = {name: len(values) for name, values in survey.columns.items()}
    return [n for n in counts if 1 < counts[n] <= _MOST_CLASSES and n not in ("onset", "duration")]


def _table_of_classes(folder: RecordingFolder, fields: dict[str, dict[str, str]]) -> dict[str, str]:
    """The options for a table beside the recordings that has a row for most of them."""
    participants = participants_file(folder.path)
    for file in [participants] if participants else folder.tables:
        with suppress(InputError):
            table = LabelTable(file)
            found = sum(bool(table.rows(name, own)) for name, own in fields.items())
            columns = [n for n in table.header if 1 < table.count(n) <= _MOST_CLASSES]
            columns = [n for n in columns if n != table.key and not PERSON_COLUMN.fullmatch(n)]
            if columns and 2 * found > len(fields):
                folder.notes.add(
                    "", f"{file.name} describes them; classes could be {listing(columns)}."
                )
                return {"labels": "" if participants else str(file), "label": columns[0]}
    return {}


def _class_options(survey: _Survey, table: dict[str, str]) -> tuple[dict[str, object], str]:
    """The options that give the classes, and what their user must still check."""
    classes = [name for name, count in sorted(survey.events.items()) if count >= _LEAST_TRIALS]
    if len(classes) < 2 and (table or _useful_columns(survey)):
        return {
            **(table or {"label": _useful_columns(survey)[0]})
        }, "Check that label is your class."
    if len(classes) < 2:
        return {"labels": "labels.csv", "label": "class"}, (
            "The events do not make two classes of four trials. If the names hold the class, call "
            "that part {label} in pattern, and drop labels and label. Otherwise write labels.csv, "
            "with the columns file and class."
        )
    options: dict[str, object] = {}
    if len(classes) <= _MOST_CLASSES and not any(set(name) & set(",;=") for name in classes):
        options["events"] = ",".join(classes)
    gaps = [gap for gap in survey.gaps if gap > 0] or [math.inf]
    advice = "Keep only the events that are your classes; T1=left would rename one."
    if np.median(gaps) < _EVOKED_SECONDS:
        options |= {"tmin": -0.1, "tmax": 0.8, "selectors": "waveform,xdawn"}
        options["scoring"] = "roc_auc" * (len(classes) == 2)
        advice += " They follow quickly, so the methods are those for evoked potentials."
    elif 0.1 <= min(gaps) < USUAL_TMAX:  # so that trials do not overlap
        options["tmax"] = math.floor(min(gaps) * 10) / 10
    return options, advice


def _people(fields: dict[str, dict[str, str]]) -> list[str]:
    """Nobody, unless every name says whose it is."""
    names = [own.get("subject", "") for own in fields.values()]
    return list({spelling_key(name): name for name in names}.values()) if all(names) else []


def _lines(folder: RecordingFolder, survey: _Survey, tried: int) -> Iterator[tuple[str, str]]:
    people = _people(folder.fields)
    unknown = "unknown: the names do not say whose recordings these are"
    yield "people", f"{len(people)}: {listing(people, 12)}" if people else unknown
    yield "files", f"{len(folder.files)}: {listing(folder.files, 4)}"
    pattern, parts = divide(list(folder.files))
    if pattern and not people:
        yield "names", f"divide as {pattern}"
        for part, values in parts.items():
            yield "names", f"{part} has {len(values)} values: {listing(values, 6)}"
    if tried < len(folder.files):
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
    for line in folder.notes.lines():
        yield "notes", line
    for line in survey.errors[:_MOST_CLASSES]:
        yield "unreadable", line


def _command(folder: RecordingFolder, survey: _Survey, options: dict[str, object]) -> list[str]:
    """The command, and what its user must still check or supply."""
    fields, advice = folder.fields, ""
    if not _people(fields) and len(fields) > 1:
        options["pattern"] = pattern = divide(list(fields))[0]
        advice = (
            "Check that {subject} stands where the names give the person. "
            if pattern
            else "Add a pattern such as '{subject}/*', or a table of labels with a column subject. "
        )
        if pattern:
            fields = {name: NamePattern(pattern).fields_of(name) or {} for name in fields}
    classes, more = _class_options(survey, _table_of_classes(folder, fields))
    options |= classes
    if len(_people(fields)) > 1 and "selectors" in classes:
        options["within"] = "subject"
        more += " Each person gets a model; for one model of new people, write group for within."
    elif len(_people(fields)) > 1:
        options["group"] = "subject"
    if survey.errors:
        more += f" First mend the {len(survey.errors)} unreadable file(s), or narrow `files`."
    words = [f"-p {name} {shlex.quote(str(value))}" for name, value in options.items() if value]
    return [" ".join(["  eegbook run own-data", *words]), *textwrap.wrap(advice + more, _WIDTH)]


def inspect(
    path: Path,
    sfreq: float = 0.0,
    files: str = "",
    everything: bool = False,
    pattern: str = "",
    stream: str = "",
) -> str:
    """The text that ``eegbook inspect`` prints."""
    hints = Hints(checked_number("sfreq", sfreq), stream=stream)
    folder = RecordingFolder(path.expanduser(), hints, Notes(), files, pattern)
    survey, tried = _survey(folder, math.inf if everything else QUICK_SECONDS)
    if not survey.formats:
        reasons = [*survey.errors[:1], *folder.notes.lines()[:3]]
        raise InputError(" ".join([f"No recording under {path} can be read.", *reasons]))
    for name in map(folder.name_of, folder.tables):  # these proved to be no recordings
        tried -= name in folder.files
        folder.files.pop(name, None)
        folder.fields.pop(name, None)
    options = {"data_path": path, "sfreq": f"{sfreq:g}" if sfreq else "", "files": files}
    command = _command(folder, survey, options | {"pattern": pattern, "stream": stream})
    lines, previous = [], ""
    for title, text in _lines(folder, survey, tried):
        start = f"{'' if title == previous else title:<12}"
        lines += textwrap.wrap(
            text, _WIDTH, initial_indent=start, subsequent_indent=" " * 14, break_on_hyphens=False
        )
        previous = title
    return "\n".join([*lines, "", "Start from:", *command])
