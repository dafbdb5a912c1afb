"""What a recording's annotations mean: events, cuts, bad spans or mere bookkeeping."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from eegbook.reading._cells import find_column, tidy

# MNE marks a join with both: the first drops the trials across it, and the second stops filters.
CUT_NAMES = ("BAD boundary", "EDGE boundary")
VALUE = "value"  # the column of an event's trigger code, as BIDS calls it
LONG_SECONDS = 10  # an annotation of this length is a state to be cut into windows, and not a cue
_CUT = re.compile(
    r"(?i)(bad |edge )?boundary|discontinuity|new segment.*|dc correction.*|(marker/)?impedance"
)
_BAD = re.compile(r"BAD|(?i:bad[\W_])")  # and not badminton
_WHOLE = r"(recording|record|experiment|session|acquisition|run|block)"
_LIMIT = r"(starts?|started|begin|begins|stops?|stopped|ends?|ended)"
_BOOKKEEPING = re.compile(
    rf"(?i)({_WHOLE}[ _]?{_LIMIT}|{_LIMIT}[ _]?(of )?{_WHOLE}|n/a|)$"
    r"|syncstatus/|time 0/|scanner/|volume/v ?\d|/muse/|buffer overflow|data loss"
    r"|acticap|controlbox|no usb connection"
)
_RESERVED = ("onset", "duration", "description", "ch_names")  # MNE keeps these names to itself


@dataclass(frozen=True)
class Marker:
    """An annotation. ``onset`` is in seconds from the recording's first sample."""

    onset: float
    duration: float
    description: str
    columns: Mapping[str, Any] = field(default_factory=dict)  # what else is known of it
    channels: tuple[str, ...] = ()
    is_state: bool = False  # a stretch of one class, however short it is

    @property
    def name(self) -> str:
        return event_name(self.description)

    @property
    def is_cut(self) -> bool:
        return bool(_CUT.fullmatch(self.description))

    @property
    def is_bad(self) -> bool:
        """The bare word "bad" is a class, unless it is an annotation that covers some time."""
        is_bare_span = self.name.lower() == "bad" and self.duration > 0 and not self.columns
        return self.is_cut or is_bare_span or bool(_BAD.match(self.description))

    @property
    def is_event(self) -> bool:
        """Whether it starts a trial where no events are named."""
        return not (self.is_bad or _BOOKKEEPING.match(self.name))

    def value_in(self, column: str) -> str:
        """Empty if it has no such column."""
        name = find_column(self.columns, column) if column else None
        return event_name(str(self.columns[name])) if name else ""

    @property
    def other_names(self) -> set[str]:
        """Its trigger code, and each part of a name such as "visual/left"."""
        names = {part.strip() for part in self.name.split("/")}
        if self.columns.get(VALUE) is not None:
            code = event_name(str(self.columns[VALUE]))
            names.add(f"{self.name}/{code}")
            if not self.name.isdigit():  # else one number could mean two events
                names.add(code)
        return names


def event_name(text: str) -> str:
    """Without the kind that BrainVision puts before each marker; MATLAB's 1.0 becomes 1."""
    name = re.sub(r"^(Stimulus/|Comment/|Response/(?=R ?\d))", "", tidy(text))
    return re.sub(r"^(-?\d+)\.0$", r"\1", name)


def cuts_at(onsets: Iterable[float]) -> list[Marker]:
    """Marks places where the samples before and after were not recorded in one go."""
    return [Marker(float(onset), 0.0, name) for onset in onsets for name in CUT_NAMES]


def with_usual_cuts(markers: Iterable[Marker]) -> list[Marker]:
    """Each format's own word for a cut becomes MNE's. Its duration is never a span of samples."""
    markers = list(markers)
    onsets = {marker.onset for marker in markers if marker.is_cut}
    others = [marker for marker in markers if not marker.is_cut]
    cuts = cuts_at(onset for onset in onsets if onset > 0)
    return sorted(others + cuts, key=lambda marker: marker.onset)


def from_epochs(epochs: Any) -> list[Marker]:
    """One marker for each epoch."""
    names = {code: name for name, code in epochs.event_id.items()}
    rows: list[Any] = [{}] * len(epochs.events)
    if epochs.metadata is not None and len(epochs.metadata.columns):
        rows = epochs.metadata.rename(columns=str).to_dict("records")
    # Events keep the sample numbers of the recording, even if the epochs were resampled.
    sfreq = float(np.squeeze(getattr(epochs, "_raw_sfreq", epochs.info["sfreq"])))
    has_codes = ".fif" in str(epochs.filename).lower()  # other files' codes only count the names
    markers = []
    for (sample, _, code), row in zip(epochs.events, rows, strict=True):
        known = {column: value for column, value in row.items() if pd.notna(value) is True}
        if has_codes:
            known.setdefault(VALUE, int(code))
        markers.append(Marker(sample / sfreq, 0.0, names[code], known))
    return markers


def epoch_events(samples: np.ndarray, names: Sequence[str]) -> dict[str, Any]:
    """The arguments ``events`` and ``event_id`` of MNE's epochs that have these names."""
    classes, codes = np.unique(names, return_inverse=True)
    return {
        "events": np.column_stack([samples, np.zeros_like(samples), codes + 1]),
        "event_id": {str(name): code for code, name in enumerate(classes, 1)},
    }


def from_annotations(found: Any, first_time: float) -> list[Marker]:
    onsets = found.onset - first_time
    durations = np.nan_to_num(found.duration)
    rows = zip(onsets, durations, found.description, found.extras, found.ch_names, strict=True)
    return [
        Marker(float(onset), float(duration), str(text), dict(columns), tuple(channels))
        for onset, duration, text, columns, channels in rows
    ]


def set_markers(raw: Any, markers: Iterable[Marker]) -> None:
    import mne

    markers = list(markers)
    annotations = mne.Annotations(
        onset=[marker.onset for marker in markers],
        duration=[marker.duration for marker in markers],
        description=[marker.description for marker in markers],
        ch_names=[marker.channels for marker in markers],
        extras=[
            {name: value for name, value in marker.columns.items() if name not in _RESERVED}
            for marker in markers
        ],
    )
    raw.set_annotations(annotations, emit_warning=False, verbose="error")


def stretches(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first sample and the length of each stretch of equal values."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    return starts, np.diff(starts, append=len(values))
