"""EDF, EDF+, and BioSemi's BDF. The header's layout is that of Kemp and Olivan (2003)."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eegbook._core.channels import type_by_name
from eegbook._core.errors import InputError
from eegbook.reading._channels import volts_in
from eegbook.reading._clock import about_pauses
from eegbook.reading._events import Marker, cuts_at
from eegbook.reading._opened import Hints, Opened
from eegbook.reading._refusals import NoRecording, check_samples

BIOSEMI = "BDF"
_BLOCK = 256  # the header has this many bytes for the file, and as many for each signal
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
# An onset, perhaps a duration, and texts. A record's first such list tells when it starts.
_LIST = re.compile(rb"([+-][\d.]+)(?:\x15([\d.]+))?\x14([^\x00]*)\x00")
_KNOWN_TO_MNE = ("V", "mV", "uV", "µV")


class _Header(NamedTuple):
    labels: list[str]
    units: list[str]
    samples: list[int]  # of each signal in a record
    sample_bytes: int
    n_records: int  # -1 while the file is being written
    record_seconds: float
    is_discontinuous: bool  # the time stamps of any other file are not to be trusted

    @property
    def size(self) -> int:
        return _BLOCK * (len(self.labels) + 1)

    @property
    def record_bytes(self) -> int:
        return sum(self.samples) * self.sample_bytes


def _read_header(file: Path) -> _Header:
    with file.open("rb") as stream:
        head = stream.read(_BLOCK).decode("latin-1").replace("\0", " ")
        count = int(head[252:256])
        rest = stream.read(_BLOCK * count).decode("latin-1").replace("\0", " ")

    def fields(offset: int, width: int) -> list[str]:
        starts = range(offset * count, (offset + width) * count, width)
        return [rest[start : start + width].strip() for start in starts]

    return _Header(
        labels=fields(0, 16),
        units=fields(96, 8),
        samples=[int(each) for each in fields(216, 8)],
        sample_bytes=3 if file.suffix.lower() == ".bdf" else 2,
        n_records=int(head[236:244]),
        record_seconds=float(head[244:252].replace(",", ".")),
        is_discontinuous=head[195:197] == "+D",
    )


def check_whole(file: Path) -> None:
    """MNE reads what is left of a file that was cut short; we refuse it."""
    header = _read_header(file)
    promised = header.size + header.n_records * header.record_bytes
    if file.stat().st_size < promised:
        raise InputError(
            f"{file} is cut short: it has {file.stat().st_size:,} of {promised:,} bytes. "
            "Replace it with a whole copy."
        )


def _annotation_records(file: Path, header: _Header) -> list[bytes]:
    """The bytes of the annotation signals in each record."""
    edges = np.cumsum([0, *header.samples]) * header.sample_bytes
    signals = [index for index, label in enumerate(header.labels) if label in _ANNOTATIONS]
    count = (file.stat().st_size - header.size) // header.record_bytes
    if not signals or not count:
        return []
    records = np.memmap(file, np.uint8, "r", header.size, (count, header.record_bytes))
    parts = [records[:, edges[index] : edges[index + 1]] for index in signals]
    return [record.tobytes() for record in np.hstack(parts)]


def _encoding(records: list[bytes]) -> str:
    """EDF+ demands UTF-8, but older programs write their own code page."""
    try:
        b"".join(records).decode("utf-8")
    except UnicodeDecodeError:
        return "latin-1"
    return "utf-8"


def _close_pauses(opened: Opened, records: list[bytes], seconds: float, encoding: str) -> None:
    """MNE joins the records of an EDF+D file end to end, but leaves its events on the clock."""
    firsts = [_LIST.match(record) for record in records]
    starts = np.array([float(first[1]) for first in firsts if first])
    if len(starts) < len(records):
        return
    half_a_sample = 0.5 / opened.data.info["sfreq"]
    gaps = np.diff(starts) - seconds
    resumed = np.flatnonzero(gaps > half_a_sample) + 1
    if not len(resumed):
        return
    firsts_of_part = np.append(0, resumed)
    part_starts = starts[firsts_of_part]
    part_lengths = np.diff(firsts_of_part, append=len(starts)) * seconds

    def position(time: float) -> float:
        """The seconds that had been recorded by this time."""
        return float(np.clip(time - part_starts, 0, part_lengths).sum())

    markers = []
    lost = 0
    for onset, duration, texts in _LIST.findall(b"".join(records)):
        start = float(onset)
        length = position(start + float(duration or 0)) - position(start)
        in_pause = position(start + half_a_sample) == position(start)
        for text in filter(None, texts.split(b"\x14")):
            marker = Marker(position(start), length, text.decode(encoding))
            if in_pause and not (marker.is_bad and length):
                lost += marker.is_event
            else:
                markers.append(replace(marker, description=marker.description.split("@@")[0]))
    opened.markers = markers + cuts_at(resumed * seconds)
    opened.notes.append(about_pauses(len(resumed), gaps[resumed - 1].sum()))
    if lost:
        opened.notes.append(f"left out {lost} event(s) that fall in a pause.")


def _stim_channels(header: _Header) -> list[str] | None:
    """Those that MNE must be told of. It cuts their decimals off, so that 0.9999 becomes 0."""
    signals = zip(header.labels, header.samples, strict=True)
    rates = {label: samples for label, samples in signals if label not in _ANNOTATIONS}
    triggers = [label for label in rates if type_by_name(label) == "stim"]
    others = max((rates[label] for label in rates if label not in triggers), default=0)
    is_bdf = header.sample_bytes == 3
    told = [
        label
        for label in triggers
        if rates[label] < others or (is_bdf and label.lower() == "status")
    ]
    return told or None


def _honour_units(opened: Opened, header: _Header) -> None:
    raw = opened.data
    signals = zip(header.labels, header.units, strict=True)
    stated = [unit for label, unit in signals if label not in _ANNOTATIONS]
    for index, (name, unit) in enumerate(zip(raw.ch_names, stated, strict=True)):
        factor = volts_in(unit)
        if not factor:
            opened.without_unit.add(name)
        elif unit not in _KNOWN_TO_MNE:
            check_samples(opened.file, len(stated), raw.n_times)
            raw.load_data().apply_function(partial(np.multiply, factor), [index])


def read(file: Path, hints: Hints) -> Opened:
    import mne

    check_whole(file)
    header = _read_header(file)
    if set(header.labels) <= set(_ANNOTATIONS):
        raise NoRecording(
            file,
            "holds annotations but no signals",
            "Give its recording, and name it after that, as in night1-Hypnogram.edf.",
        )
    records = _annotation_records(file, header)
    encoding, is_bdf = _encoding(records), header.sample_bytes == 3
    reader = mne.io.read_raw_bdf if is_bdf else mne.io.read_raw_edf
    raw = reader(file, encoding=encoding, stim_channel=_stim_channels(header))
    opened = Opened(raw, BIOSEMI if is_bdf else "EDF", [file])
    if encoding != "utf-8":
        opened.notes.append("its annotations are not UTF-8, and were read as Latin-1.")
    if header.is_discontinuous:
        _close_pauses(opened, records, header.record_seconds, encoding)
    _honour_units(opened, header)
    return opened
