"""A user's recordings to labelled trials, a file at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegbook._core.channels import usual_names
from eegbook._core.errors import InputError, listing, unknown
from eegbook._core.files import files_under, sha256
from eegbook._core.numerics import ratio
from eegbook.reading._cells import as_labels, find_column
from eegbook.reading._channels import BRAIN, FolderUnit, types_of
from eegbook.reading._cues import (
    GDF_SECRET_CUE,
    Cue,
    EventNames,
    chosen,
    once_each,
    usual_events,
    window_starts,
    with_windows,
)
from eegbook.reading._cutting import Cutter, Preprocessing, chosen_channels
from eegbook.reading._event_files import from_rows, replace_events
from eegbook.reading._events import event_name, with_usual_cuts
from eegbook.reading._folder import RecordingFolder
from eegbook.reading._metadata import FileFacts, default_group, describe, finish, names_in
from eegbook.reading._opened import Hints, Notes, Opened
from eegbook.reading._recordings import Recordings, join

USUAL_TMIN, USUAL_TMAX = 0.0, 3.0  # of the trials of a continuous recording
CUES, EPOCHS, STATES, RECORDINGS = "cues", "epochs", "states", "recordings"  # what is cut up
_NUMBERED = 2.5  # events that are never further apart than this many samples are only numbered
_SAME_PHASES = 0.5  # a mean agreement that two recordings do not reach by luck
_LEAST_PHASES, _TRIALS_COMPARED, _HIGHEST_HERTZ = 200, 20, 45


class _Copies:
    """A copy, an export or a filtered version has the same cues, and the same phases.

    Each frequency counts alike, so that neither drift nor the mains can make two files agree.
    """

    def __init__(self) -> None:
        self._seen: dict[bytes, list[tuple[pd.Series, np.ndarray]]] = {}

    def original_of(self, part: Recordings) -> pd.Series | None:
        """The first row of the metadata of an earlier file that these trials repeat."""
        assert part.metadata is not None and part.onsets is not None
        waves = np.diff(part.signals[:_TRIALS_COMPARED, 0])
        hertz = np.fft.rfftfreq(waves.shape[1], 1 / part.sfreq)
        spectra = np.fft.rfft(waves * np.hanning(waves.shape[1]))[:, hertz < _HIGHEST_HERTZ].ravel()
        phases = np.exp(1j * np.angle(spectra)) * ratio(np.abs(spectra), np.abs(spectra))
        others = self._seen.setdefault(part.onsets.round(2).tobytes(), [])
        for row, theirs in others if len(phases) >= _LEAST_PHASES else []:
            if np.vdot(phases, theirs).real > _SAME_PHASES * len(phases):
                return row
        others.append((part.metadata.iloc[0], phases))
        return None


@dataclass
class TrialReader:
    """The options of :func:`read_trials`. The first file settles those that were left open."""

    events: Sequence[str] = ()
    tmin: float | None = None
    tmax: float | None = None
    channels: Sequence[str] = ()
    files: str = ""
    pattern: str = ""
    labels: str = ""
    label: str = ""
    group: str = ""
    within: str = ""  # who gets a model of their own, which changes the default group
    sfreq: float = 0.0
    unit: str = ""
    stream: str = ""
    preprocessing: Preprocessing = field(default_factory=Preprocessing)
    source: str = field(init=False, default="")  # what the trials were cut from

    def __post_init__(self) -> None:
        pairs = [event.split("=") for event in self.events]
        self._classes = {event_name(pair[0]): event_name(pair[-1]) for pair in pairs}
        self._unit = FolderUnit(self.unit)
        self._rate = self.preprocessing.resample
        self.labels = self.labels and str(Path(self.labels).expanduser())

    def _window(self, opened: Opened | None = None) -> tuple[float, float]:
        tmin, tmax = USUAL_TMIN, USUAL_TMAX
        if opened and opened.is_epoched:
            tmin = float(opened.data.tmin)
            tmax = tmin + len(opened.data.times) / opened.sfreq
        tmin = tmin if self.tmin is None else self.tmin
        tmax = tmax if self.tmax is None else self.tmax
        if tmax <= tmin:
            raise InputError(f"tmax ({tmax:g} s) must be later than tmin ({tmin:g} s).")
        return tmin, tmax

    def _class_column(self, opened: Opened, facts: FileFacts) -> str:
        """The events' column that holds the classes, if it is theirs and not the file's."""
        column = self.label.removeprefix("events.")
        if column == self.label and self._is_in_a_table(facts):
            return ""
        if not any(marker.value_in(column) for marker in opened.markers):
            return ""
        if column == self.label and facts.participants and facts.participants.count(column) > 1:
            raise InputError(
                f"Both participants.tsv and the events have a column '{column}'. For the events', "
                f"set label to events.{column}. For the other, give participants.tsv as `labels`."
            )
        return column

    def _is_in_a_table(self, facts: FileFacts) -> bool:
        """Whether ``labels`` or ``pattern`` gives each file its class."""
        names = facts.table.header if facts.table else []
        label = self.label or "label"
        return bool(find_column(names, label)) or f"{{{label}}}".lower() in self.pattern.lower()

    def _end_to_end(self, opened: Opened, label: str) -> tuple[list[Cue], str]:
        tmin, tmax = self._window()
        starts = window_starts(opened.data.duration, tmin, tmax) + tmin
        return [Cue(start, label, -1) for start in starts], RECORDINGS

    def _placed(self, opened: Opened, cues: list[Cue]) -> tuple[list[Cue], str]:
        """The trials of these cues, and what they are cut from."""
        tmin, tmax = self._window(opened)
        if opened.is_epoched:  # each is a trial of its own, wherever it says that it lay
            cues = [cue._replace(onset=cue.marker) for cue in cues]
        single = once_each(cues, opened.sfreq, opened.file.name, bool(self.events))
        if len(single) < len(cues):
            opened.notes.append(
                f"{len(cues)} events gave {len(single)} trials: one that is repeated at the same "
                "time counts once, and a time with two classes is left out."
            )
        if opened.is_epoched:
            placed = [cue._replace(onset=opened.markers[cue.marker].onset) for cue in single]
        else:
            placed = with_windows(single, opened.markers, tmin, tmax)
        gaps = np.abs(np.diff([cue.onset for cue in placed])) + 1 / opened.sfreq
        if (gaps < tmax - tmin).any() and gaps.max() > _NUMBERED / opened.sfreq:
            opened.notes.append(f"its trials of {tmax - tmin:g} s overlap, and so share samples.")
        if opened.is_epoched:
            opened.notes.append(f"holds epochs, which were taken from {tmin:g} to {tmax:g} s.")
            return placed, EPOCHS
        unused = {each.name for each in opened.markers if not (each.is_event or each.is_cut)}
        if unused and not self.events:
            opened.notes.append(
                f"{listing(sorted(unused), 8)} starts no trial, unless it is named."
            )
        if placed == single:
            return placed, CUES
        opened.notes.append(f"its long annotations were cut into windows of {tmax - tmin:g} s.")
        return placed, STATES

    def _labelled_cues(self, opened: Opened, facts: FileFacts, name: str) -> tuple[list[Cue], str]:
        column, own = self._class_column(opened, facts), facts.of(name)
        label = ""
        if not column and (self.label or self._is_in_a_table(facts)):
            label = own.get(find_column(own, self.label or "label") or "", "")
            if not label:
                return [], f"a value in '{self.label or 'label'}'"
            if not self.events and not opened.is_epoched:
                return self._end_to_end(opened, label)
        if opened.is_epoched and not (self.events or column):  # each counts, whatever its name
            cues = [Cue(each.onset, each.name, at) for at, each in enumerate(opened.markers)]
        else:
            cues = chosen(opened.markers, self._classes, column)
        return self._placed(opened, [cue._replace(label=label or cue.label) for cue in cues])

    def _unlabelled_cues(self, opened: Opened, classes: Iterable[str]) -> tuple[list[Cue], str]:
        if self.source == RECORDINGS and not opened.is_epoched:
            return self._end_to_end(opened, "")
        events = dict.fromkeys(self._classes or classes, "")
        cues, others = (
            chosen(opened.markers, events, ""),
            usual_events(opened.markers, [GDF_SECRET_CUE]),
        )
        if others and not cues:
            opened.notes.append(
                f"has none of the events {listing(sorted(events), 10)}, so trials start at each of "
                f"its own: {listing(sorted(others), 10)}."
            )
            cues = chosen(opened.markers, dict.fromkeys(others, ""), "")
        return self._placed(opened, cues)

    def _cut(
        self, opened: Opened, name: str, cues: list[Cue], source: str, facts: FileFacts
    ) -> tuple[Recordings, np.ndarray]:
        """A file's trials, and the largest peak-to-peak amplitude of each."""
        import mne

        metadata = describe(opened, name, cues, facts.of(name))
        if source == STATES:
            metadata["state"] = [f"{name} {cue.marker}" for cue in cues]
        channels = chosen_channels(opened, self.channels, facts.folder.bad)
        bads = opened.data.info["bads"]
        others = [
            f"{each} ({'marked bad' if each in bads else kind})"
            for each, kind in types_of(opened.data).items()
            if each not in channels and (kind not in BRAIN or each in bads)
        ]
        if others:
            opened.notes.append(f"no features come from {listing(others, 12)}.")
        self.tmin, self.tmax = self._window(opened)
        self._rate = self._rate or opened.sfreq
        self.channels = self.channels or usual_names(channels)
        self.source = source if source == STATES or not self.source else self.source
        start = 0.0 if source == RECORDINGS else self.tmin
        seconds, onsets = self.tmax - self.tmin, metadata["onset"].to_numpy()
        cutter = Cutter(start, seconds, self._rate, self.preprocessing, self._classes, self._unit)
        with mne.use_log_level("error"):
            cuts = cutter.cut(opened, name, channels, onsets, np.array([c.marker for c in cues]))
        parts = [part for file in opened.files for part in files_under(file)]
        nobody = np.full(cuts.kept.sum(), "")  # until all files are read
        trials = Recordings(
            signals=cuts.signals,
            labels=np.array([cue.label for cue in cues], dtype=str)[cuts.kept],
            subjects=nobody,
            groups=nobody,
            sfreq=self._rate,
            channels=list(self.channels),
            files={Path(name).with_name(part.name).as_posix(): sha256(part) for part in parts},
            tmin=start,
            channel_types=cuts.channel_types,
            onsets=onsets[cuts.kept],
            eyes=cuts.eyes,
            metadata=metadata[cuts.kept].reset_index(drop=True),
        )
        return trials, cuts.spans

    def _each_file(self, facts: FileFacts, classes: Iterable[str] | None) -> Iterator[Recordings]:
        folder, names = facts.folder, EventNames(self._classes, self.label.removeprefix("events."))
        limit, notes = self.preprocessing.reject or np.inf, facts.folder.notes
        spans, lost = {}, {}
        group = find_column(facts.table.header, self.group) if facts.table else None
        for name in folder.files:
            if classes is None and group and group not in facts.of(name):
                notes.add(name, f"left out, for want of a value in '{group}'.")
                continue
            if not (opened := folder.open(name)):
                continue
            if facts.events and not opened.is_epoched and (rows := facts.event_rows(name)):
                replace_events(
                    opened, from_rows(facts.events.file, rows, opened), facts.events.file
                )
                opened.markers = with_usual_cuts(opened.markers)
            if classes is None:
                names.see(name, opened.markers, facts.of(name))
                cues, source = self._labelled_cues(opened, facts, name)
            else:
                cues, source = self._unlabelled_cues(opened, classes)
            if cues:
                part, spans[name] = self._cut(opened, name, cues, source, facts)
                lost[name] = len(cues) - len(part)
                opened.data = None  # only its trials stay in memory
                if (spans[name] <= limit).any():
                    yield part.take(spans[name] <= limit) if spans[name].max() > limit else part
                del part
            else:
                wants = {RECORDINGS: "the length of one trial", CUES: "events", EPOCHS: "events"}
                opened.notes.append(f"left out, for want of {wants.get(source, source)}.")
            notes.extend(name, opened.notes)
        if classes is None:
            names.check_all_were_seen()
        _count_lost(lost, spans, limit, notes)

    def read(
        self,
        path: Path,
        classes: Iterable[str] | None = None,
        each: Callable[[Recordings], Recordings] = lambda part: part,
    ) -> Recordings:
        """With ``classes``, trials without labels, cut as were those that had these classes.

        ``each`` may look at each file's trials, or shrink them, before they are kept.
        """
        notes, copies, is_new = Notes(), _Copies(), classes is not None
        hints = Hints(self.sfreq, self.label, self.group, self.stream)
        # The names of new recordings cannot hold their classes.
        pattern = (
            self.pattern.replace(f"{{{self.label or 'label'}}}", "{}") if is_new else self.pattern
        )
        pattern = pattern if not is_new or "{subject}" in pattern else ""
        folder = RecordingFolder(
            path, hints, notes, "" if is_new else self.files, pattern, self.labels
        )
        facts = FileFacts(folder, self.labels, self.label, strict=not is_new)
        if facts.table and self.label and not self.events and not self._is_in_a_table(facts):
            raise unknown("label column", self.label, facts.table.header)
        signals, parts = np.empty((0, 0, 0)), []
        for part in self._each_file(facts, classes):
            assert part.metadata is not None
            if (original := copies.original_of(part)) is not None:
                part.metadata[["subject", "recording"]] = original["subject"], original["recording"]
                text = (
                    f"repeats {original['file']}, so it counts as that person and that recording."
                )
                notes.add(part.metadata["file"][0], text)
            part = each(part)
            # Growing one array in place needs half the memory of joining all the parts at the end.
            signals.resize((len(signals) + len(part), *part.signals.shape[1:]), refcheck=False)
            signals[-len(part) :] = part.signals
            parts.append(replace(part, signals=part.signals[..., :0].copy()))
            del part  # before the next file is loaded
        if not parts:
            advice = "Give `events` that the files hold, with tmin and tmax inside the recordings."
            raise InputError(
                " ".join([f"No trial was found in {path}.", *notes.lines()[-3:], advice])
            )
        trials = join(parts)
        assert trials.metadata is not None
        metadata = finish(trials.metadata)
        within = names_in(metadata, self.within, "within") if self.within else None
        group = "file" if is_new else self.group or default_group(metadata, within) or "file"
        if not is_new and not self.group and default_group(metadata, within):
            notes.add("", f"No group was given, so each {group} is kept whole.")
        notes.warn()
        is_named = not is_new and (self.label or self._is_in_a_table(facts))
        return replace(
            trials,
            signals=signals,
            labels=as_labels(trials.labels.tolist(), self.label or "label").astype(str)
            if is_named
            else trials.labels,
            subjects=metadata["subject"].to_numpy(str),
            groups=names_in(metadata, group, "group"),
            metadata=metadata,
            name=path.absolute().name,
            notes=notes.lines(),
        )

    def sentences(self) -> str:
        """How the trials that were read had been prepared, for a paper's methods."""
        tmin, tmax = self._window()
        named = f" ({listing(self._classes)})" if self.events else ""
        cut = {
            CUES: f"Trials were cut from {tmin:g} to {tmax:g} s relative to each event{named}",
            EPOCHS: f"Each epoch{named} was one trial, from {tmin:g} to {tmax:g} s",
            STATES: f"Each annotated state{named} was cut into consecutive windows",
            RECORDINGS: "They were cut into consecutive windows",
        }[self.source]
        if self.source in (STATES, RECORDINGS):
            cut += f" of {tmax - tmin:g} s" + (f" from {tmin:g} s on" if tmin > 0 else "")
        rejected = "none was rejected for its amplitude"
        if limit := self.preprocessing.reject:
            rejected = (
                f"those that exceeded {limit:g} µV from peak to peak on any analysed EEG channel "
                "were rejected"
            )
        what = "epochs" if self.source == EPOCHS else "continuous recordings"
        return (
            f"{self.preprocessing.sentence(what)} {cut}; any that overlapped a cut, a pause or a "
            f"segment marked as bad were left out, and {rejected}."
        )


def _count_lost(
    lost: dict[str, int], spans: dict[str, np.ndarray], limit: float, notes: Notes
) -> None:
    """By file: the trials that could not be cut, and the amplitudes of the others."""
    every, total = np.concatenate([np.arange(0), *spans.values()]), sum(lost.values())
    for name in filter(lost.get, lost):
        why = "are marked bad, cross a cut or a pause, hold NaN or pass an end"
        notes.add(name, f"left out {total} of {total + len(every)} trials, which {why}.")
    counts = [f"{name} ({(own > limit).sum()})" for name, own in spans.items() if any(own > limit)]
    if counts and every.min() > limit:
        raise InputError(
            f"All {len(every)} trials were rejected: reject is {limit:g} µV, and the quietest "
            f"spans {every.min():.1f} µV from peak to peak. Raise it, filter out drift with "
            "l_freq, or leave noisy channels out of `channels`."
        )
    if counts:
        text = f"Rejected {(every > limit).sum()} of {len(every)} trials that span more than"
        notes.add("", f"{text} {limit:g} µV from peak to peak: {listing(counts, 10)}.")
