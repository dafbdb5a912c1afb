"""Signals as text, with a row for each sample: from a headset's program, or from anywhere."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from eegbook._core.channels import channel_key, type_by_name
from eegbook._core.errors import InputError, listing
from eegbook.reading._cells import Column, find_column, is_gap, is_number
from eegbook.reading._channels import IN_VOLTS, column_type, is_electrode, volts_in
from eegbook.reading._clock import (
    Clock,
    about_clock,
    nominal,
    read_clock,
    rough_period,
    stated_or_given,
)
from eegbook.reading._events import Marker, cuts_at, event_name, stretches
from eegbook.reading._names import PERSON_COLUMN
from eegbook.reading._opened import Hints, Opened
from eegbook.reading._refusals import no_rate
from eegbook.reading._sheet import Sheet, read_sheet

_TIME = re.compile(r"(?i)(original)?time[ _]?(stamp)?s?([ _:(\[].*)?|t|sec(ond)?s|ms")
_CLASS = re.compile(r"(?i)label|class|state|condition|target")
_UNIT = re.compile(r"(?i) *[(\[] *([uµμmn]?v) *[)\]]$")
_EPOCH = re.compile(r"(?i)(epoch|trial)[ _]?(id|no|number|index)?")
_LEAST_RATE, _MOST_RATE = 20, 100_000  # or the rows are summaries, or the times are not seconds
_MOST_COLUMNS = 1000  # a wider table has a channel in each row
_PULSE_SECONDS = 0.25  # what usually lasts no longer marks a moment, and is not a state
_UNIX_TIME = re.compile(r"1\d{9}(\d{3})?([.,]\d*)?|1[.,]\d+[eE]\+?(09|9|12)")

_MUSE = {"tp9", "af7", "af8", "tp10"}
_MUSE_EVENTS = "Elements"  # Mind Monitor gives each event a row of its own, with no samples
_EPOC = set("af3 f7 f3 fc5 t7 p7 o1 o2 p8 t8 fc6 f4 f8 af4".split())
_EMOTIV_MARKERS = ("MarkerIndex", "MarkerType", "MarkerValueInt")
_EMOTIV_RATE = 128.0
_OPENBCI_COUNTS = (16, 8, 4)  # of the channels of its boards
# By its number of columns, the EEG channels of a Ganglion, a Cyton and a Cyton with a Daisy.
_BRAINFLOW_COUNTS = {15: 4, 25: 4, 24: 8, 32: 16}


def _board_names(count: int, cells: list[str]) -> list[str]:
    """Of a file without a header, from its first row: a counter, the EEG, and other sensors."""
    names = ["Sample Index", *(f"EXG Channel {number}" for number in range(count))]
    for cell in cells[len(names) :]:
        is_time = ":" in cell or _UNIX_TIME.fullmatch(cell)
        names.append(f"Timestamp {len(names)}" if is_time else f"Aux {len(names)}")
    return names[: len(cells)]


def _names(sheet: Sheet) -> tuple[list[str], str]:
    """Each column's name, and the headset whose program wrote them, if any."""
    cells = [text.partition("\0")[0].strip() for text in sheet.texts]
    # Emotiv's older programs list the columns in their first line, among other settings.
    listed = re.search(r"labels: *([^,;\n]*COUNTER[^,;\n]*)", sheet.above)
    names = listed[1].split() if listed else sheet.header
    names = [re.sub(r"^EEG\.|^RAW_(?=TP9|AF7|AF8|TP10)", "", name) for name in names]
    names = (names + [""] * len(cells))[: len(cells)]
    if not any(names) and re.search(r"(?i)%(openbci|obci)", sheet.above):
        signals = sum(is_number(cell) and not _UNIX_TIME.fullmatch(cell) for cell in cells[1:])
        stated = re.search(r"(?i)number of channels *= *(\d+)", sheet.above)
        fitting = next((count for count in _OPENBCI_COUNTS if count <= signals), signals)
        return _board_names(int(stated[1]) if stated else fitting, cells), "OpenBCI"
    if all(name.isdigit() for name in filter(None, names)):
        is_brainflow = cells[2:] and _UNIX_TIME.fullmatch(cells[-2])
        if is_brainflow and len(cells) in _BRAINFLOW_COUNTS:
            return [*_board_names(_BRAINFLOW_COUNTS[len(cells)], cells)[:-1], "Marker"], "BrainFlow"
        if "brainflow" in sheet.file.name.lower():
            raise InputError(
                f"{sheet.file} has {len(cells)} columns, as no OpenBCI board does in BrainFlow. "
                "Add a first line that names them, with the electrodes, timestamp and marker."
            )
        numbers = iter(range(1, len(cells) + 1))
        return [f"ch{next(numbers)}" if name or not any(names) else "" for name in names], ""
    electrodes = {channel_key(name) for name in names if is_electrode(name)}
    if any(name.lower().startswith("exg channel") for name in names):
        return names, "OpenBCI"
    if electrodes == _EPOC or (
        electrodes and {"counter", "interpolated"} <= set(map(str.lower, names))
    ):
        return names, "Emotiv"
    return names, "Muse" if electrodes == _MUSE else ""


def headset_columns(file: Path) -> list[str]:
    """The names of its columns if a headset's program wrote this file, and otherwise none."""
    try:
        names, headset = _names(read_sheet(file, None, glance=True))
    except InputError:
        return ["?"] * ("brainflow" in file.name.lower())  # reading it will say what is wrong
    return names if headset else []


def _stated_rate(sheet: Sheet) -> float:
    """As in "%Sample Rate = 250 Hz", "sampling rate:eeg_128;mot_32" or "Time:512Hz"."""
    pattern = r"(?i)(?:sampl(?:e|ing)(?:[ _]?(?:rate|frequency))?|time)\W*[:=] *(?:eeg_)?"
    for found in re.finditer(pattern + r"(\d+(?:\.\d+)?)(?![\d:])( ?hz)?", sheet.above):
        if found[2] or not found[0].lower().startswith("time"):
            return float(found[1])
    return 0.0


def _seconds(column: Column) -> np.ndarray | None:
    if not column.is_text:
        return column.numbers()
    for parse in (pd.to_timedelta, pd.to_datetime):
        with warnings.catch_warnings(action="ignore"):  # pandas warns as it guesses the format
            times = parse(pd.Series(column.cells), errors="coerce")
        if times.notna().mean() > 0.5:
            return (times - times.dropna().iloc[0]).dt.total_seconds().to_numpy()
    return None


def _clock(sheet: Sheet, places: dict[str, int], rows: int, sfreq: float) -> Clock | None:
    """From the first ``rows`` of the first column of times, in seconds or in milliseconds."""
    columns = {name: sheet.column(at) for name, at in places.items() if _TIME.fullmatch(name)}
    for name in sorted(columns, key=lambda name: columns[name].is_text):
        times = _seconds(columns[name])
        if times is not None and name == "TIME_STAMP_s" and "TIME_STAMP_ms" in columns:
            times = times + columns["TIME_STAMP_ms"].numbers() / 1000  # as Emotiv splits them
        if times is None or not np.nanmax(times[:rows]) > np.nanmin(times[:rows]):
            continue
        times = pd.Series(times[:rows]).interpolate(limit_direction="both").to_numpy()
        is_late = times[0] > 1e11  # as seconds since 1970, that would be thousands of years
        in_milliseconds = is_late or re.search(r"(?i)(\b|_)ms\b", name)
        if sfreq:
            in_milliseconds = rough_period(times) > 100 / sfreq
        return read_clock(times / 1000 if in_milliseconds else times)
    return None


def _rate(file: Path, clock: Clock | None, headset: str, notes: list[str]) -> float:
    if clock is None or np.isnan(clock.rate):
        if headset != "Emotiv":
            raise no_rate(file)
        notes.append(f"states no rate; read at its headset's usual {_EMOTIV_RATE:g} Hz. See sfreq.")
        return _EMOTIV_RATE
    if not _LEAST_RATE <= clock.rate <= _MOST_RATE:
        raise InputError(
            f"{file} has {clock.rate:.3g} rows a second, which is no rate for EEG. If its times "
            "are not seconds, give sfreq. If it holds summaries, export the raw signal: in Mind "
            "Monitor, set the recording interval to Constant."
        )
    notes.append(f"states no rate; its clock shows {nominal(clock.rate):g} Hz.")
    return nominal(clock.rate)


def _event_names(column: Column) -> np.ndarray:
    codes, words = pd.factorize(np.array(column.with_points(), object))
    return np.array(["" if is_gap(word) else event_name(word) for word in words], object)[codes]


def _markers(name: str, names: np.ndarray, sfreq: float, cuts: np.ndarray) -> list[Marker]:
    """One for each stretch of a value, which a cut ends too. ``name`` is that of classes, if any.

    0 means that nothing happens, unless empty cells do so or the column holds lasting classes.
    """
    starts = np.union1d(stretches(names)[0], cuts).astype(int)
    seconds = np.diff(starts, append=len(names)) / sfreq
    marked = ~np.isin(names[starts], ["", "0"])
    is_state = bool(name and (not marked.any() or np.median(seconds[marked]) > _PULSE_SECONDS))
    if is_state or np.mean(names == "") > np.mean(names == "0"):
        marked = names[starts] != ""
    return [
        Marker(at / sfreq, length, names[at], {name: names[at]} if name else {}, is_state=is_state)
        for at, length in zip(starts[marked], seconds[marked], strict=True)
    ]


def _emotiv_markers(indexes: np.ndarray, values: np.ndarray, sfreq: float) -> list[Marker]:
    """EmotivPRO numbers its markers. One whose number comes again is an interval that ends."""
    markers: dict[float, Marker] = {}
    for sample in np.flatnonzero(np.nan_to_num(indexes)):
        index, value = abs(indexes[sample]), abs(values[sample])
        begun = markers.get(index, Marker(sample / sfreq, 0.0, event_name(str(value))))
        markers[index] = Marker(begun.onset, sample / sfreq - begun.onset, begun.description)
    return list(markers.values())


def _without_muse_events(
    sheet: Sheet, places: dict[str, int]
) -> tuple[Sheet, dict[int, list[str]]]:
    """The rows that hold samples, and Mind Monitor's events by the sample that follows each."""
    events: dict[int, list[str]] = {}
    if _MUSE_EVENTS not in places:
        return sheet, events
    names = sheet.column(places.pop(_MUSE_EVENTS)).words
    eeg = [sheet.column(at).numbers() for name, at in places.items() if is_electrode(name)]
    has_samples = np.asarray(np.isfinite(eeg).any(axis=0))
    following: list[int] = (np.cumsum(has_samples) - has_samples).tolist()
    for sample, name in zip(following, names, strict=True):
        if name:
            events.setdefault(sample, []).append(name.removeprefix("/Marker/"))
    return sheet.take(has_samples), events


def _places(sheet: Sheet, names: list[str]) -> dict[str, int]:
    """The columns that are not empty. One without a name can only be an index, or markers."""
    places: dict[str, int] = {}
    for at, name in enumerate(names):
        if not sheet.texts[at].strip("\0 "):
            continue
        if not name or name.startswith("Unnamed: "):
            column = sheet.column(at)
            if not column.is_text and column_type("", column.numbers()) != "stim":
                continue
            name = "Marker" if at else "Row"
        places[f"{name} ({at + 1})" if name in places else name] = at
    return places


def read(file: Path, hints: Hints) -> Opened:
    import mne

    sheet = read_sheet(file, None)
    if len(sheet.header) > max(len(sheet.lines), _MOST_COLUMNS):
        raise InputError(
            f"{file} has {len(sheet.lines)} rows and {len(sheet.header)} columns. Turn it, so that "
            "each row is a sample and each column a channel."
        )
    if sheet.header == [""] and sheet.mark != ".":
        raise InputError(f"{file} could have one column or two. Add a first line that names them.")
    notes = ["its last line is cut short, and was left out."] * sheet.is_cut_short
    names, headset = _names(sheet)
    places = _places(sheet, names)
    sheet, events = _without_muse_events(sheet, places)
    # Where the person, the trial or the group changes, the samples were not recorded in one go.
    by_sample: dict[str, np.ndarray] = {}
    cuts = np.arange(1)
    for name in list(places):
        is_person = PERSON_COLUMN.fullmatch(name)
        if is_person or _EPOCH.fullmatch(name) or find_column([name], hints.group):
            values = _event_names(sheet.column(places.pop(name)))
            if 2 * len(stretches(values)[0]) <= len(values):  # or it only numbers the rows
                by_sample |= {name: values, "subject" if is_person else name: values}
                cuts = np.union1d(cuts, stretches(values)[0])
    sfreq = stated_or_given(_stated_rate(sheet), hints.sfreq, notes)
    clock = _clock(sheet, places, min(cuts[1:], default=len(sheet.lines)), sfreq)
    sfreq = sfreq or _rate(file, clock, headset, notes)
    notes += about_clock(clock, sfreq) if clock else []
    markers = cuts_at(np.union1d(cuts, clock.pauses if clock else []) / sfreq)
    markers += [Marker(at / sfreq, 0.0, name) for at, own in events.items() for name in own]
    if {"MarkerIndex", "MarkerValueInt"} <= places.keys():
        indexes, _, codes = (places.pop(name, 0) for name in _EMOTIV_MARKERS)
        markers += _emotiv_markers(
            sheet.column(indexes).numbers(), sheet.column(codes).numbers(), sfreq
        )

    channels, types, unscaled = {}, [], set()
    for name, at in places.items():
        column = sheet.column(at)
        is_class = find_column([name], hints.label) or _CLASS.fullmatch(name)
        is_trigger = type_by_name(name) == "stim"
        if _TIME.fullmatch(name):
            continue
        # A trigger channel can hold neither words nor gaps.
        if is_class or (
            is_trigger and not all(each and is_number(each) for each in set(column.cells))
        ):
            markers += _markers(name if is_class else "", _event_names(column), sfreq, cuts)
        elif column.is_text and not is_electrode(name):
            by_sample[name] = _event_names(column)
        else:
            unit = _UNIT.search(name)
            name, values = _UNIT.sub("", name), column.numbers()
            is_eeg = name.startswith("EXG Channel") or is_electrode(name)
            kind = "eeg" if is_eeg else type_by_name(name) or "misc"
            types.append(kind if headset else column_type(name, values))
            factor = volts_in(
                unit[1] if unit else "uV" if headset and types[-1] in IN_VOLTS else ""
            )
            channels[name] = values * (factor or 1)
            if not factor:
                unscaled.add(name)
            if not headset and not is_eeg:
                by_sample[name] = values
    if not channels:
        raise InputError(f"{file} has no column of signals, only {listing(places, 12)}. Add some.")
    raw = mne.io.RawArray(list(channels.values()), mne.create_info(list(channels), sfreq, types))
    opened = Opened(raw, f"{headset} text".strip(), [file], notes, unscaled, clock=clock)
    is_signal = {name for name, kind in zip(channels, types, strict=True) if kind != "misc"}
    opened.markers = markers
    opened.by_sample = {name: each for name, each in by_sample.items() if name not in is_signal}
    return opened
