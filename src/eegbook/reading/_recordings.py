"""The form in which every data set arrives."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from eegbook._core.channels import channel_indexes, channel_key
from eegbook._core.errors import InputError, listing


@dataclass(frozen=True, eq=False, repr=False)
class Recordings:
    """Trials of equal length, with a label, a subject and a group for each.

    Attributes
    ----------
    signals : array (trials, channels, samples)
        Microvolts.
    labels, subjects, groups : array (trials,)
        A group is what a leak-free split keeps whole: a recording, a run or a situation. A subject
        is empty text where nothing says who it is.
    sfreq : float
        Samples a second.
    channels : list of str
        One name a channel.
    simulated : bool
        True for the built-in simulations.
    name : str
        The data set.
    files : dict
        The SHA-256 of each file that was read.
    notes : tuple of str
        What the loader left out, and why.
    tmin : float
        The time of a trial's first sample, in seconds from its cue.
    channel_types : list of str, or None
        One a channel, as MNE names them: "eeg" or "eog", say. None means that all are EEG.
    onsets : array (trials,), or None
        The seconds from the start of each trial's file to its cue, so that its first sample is at
        ``onsets + tmin``. A window has no cue: its onset is its own start, and ``tmin`` is 0.
    eyes : dict
        An array (trials, samples) for each EOG channel that is kept apart from ``signals``, so
        that it gives no features. The audit's probe of the eyes uses it.
    metadata : DataFrame, or None
        A row for each trial, whose columns :func:`eegbook.audit` can name. See
        :func:`read_trials`.
    """

    signals: np.ndarray
    labels: np.ndarray
    subjects: np.ndarray
    groups: np.ndarray
    sfreq: float
    channels: list[str]
    simulated: bool = False
    name: str = ""
    files: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    tmin: float = 0.0
    channel_types: list[str] | None = None
    onsets: np.ndarray | None = None
    eyes: dict[str, np.ndarray] = field(default_factory=dict)
    metadata: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        shape = np.shape(self.signals)
        if len(shape) != 3 or shape[1] != len(self.channels):
            raise InputError(
                f"signals has shape {shape}; give (trials, {len(self.channels)} channels, samples)."
            )
        if self.channel_types is not None and len(self.channel_types) != shape[1]:
            raise InputError(
                f"channel_types has {len(self.channel_types)} entries; give one a channel, "
                f"{shape[1]}."
            )
        per_trial = ["labels", "subjects", "groups"]
        if self.onsets is not None:
            per_trial.append("onsets")
        for name in per_trial:
            values = np.asarray(getattr(self, name))
            if values.shape != shape[:1]:
                raise InputError(f"{name} has shape {values.shape}; give one a trial, {shape[0]}.")
            object.__setattr__(self, name, values)
        if self.metadata is not None and len(self.metadata) != shape[0]:
            raise InputError(
                f"metadata has {len(self.metadata)} rows; give one a trial, {shape[0]}."
            )

    def __len__(self) -> int:
        return len(self.signals)

    def __repr__(self) -> str:
        trials, channels, samples = self.signals.shape
        name = f"{self.name} (simulated)" if self.simulated else self.name
        return (
            f"<Recordings {name}: {trials} trials, "
            f"{channels} channel(s), {samples} samples at {self.sfreq:g} Hz>"
        )

    def _metadata_of(self, trials: np.ndarray) -> pd.DataFrame | None:
        return None if self.metadata is None else self.metadata.iloc[trials].reset_index(drop=True)

    def take(self, trials: np.ndarray) -> "Recordings":
        """The trials that a mask or an array of indexes picks."""
        return replace(
            self,
            signals=self.signals[trials],
            labels=self.labels[trials],
            subjects=self.subjects[trials],
            groups=self.groups[trials],
            onsets=None if self.onsets is None else self.onsets[trials],
            eyes={name: eye[trials] for name, eye in self.eyes.items()},
            metadata=self._metadata_of(trials),
        )

    def pick(self, channels: Sequence[str]) -> "Recordings":
        """These channels, in this order, matched by name in any usual spelling."""
        indexes = channel_indexes(self.channels, channels)
        types = self.channel_types
        return replace(
            self,
            signals=self.signals[:, indexes],
            channels=list(channels),
            channel_types=None if types is None else [types[index] for index in indexes],
        )

    def windows(self, samples: int) -> "Recordings":
        """Each trial cut into windows that do not overlap and keep its label and group.

        Each window's time is counted from its own start.
        """
        trials, channels, length = self.signals.shape
        if not 0 < samples <= length:
            raise InputError(f"A window of {samples} samples does not fit trials of {length}.")
        count = length // samples
        cut = self.signals[..., : count * samples].reshape(trials, channels, count, samples)
        onsets, metadata = None, self._metadata_of(np.arange(trials).repeat(count))
        if self.onsets is not None:
            after_cue = self.tmin + np.arange(count) * samples / self.sfreq
            onsets = np.add.outer(self.onsets, after_cue).ravel()
            metadata = None if metadata is None else metadata.assign(onset=onsets)
        return replace(
            self,
            signals=cut.swapaxes(1, 2).reshape(-1, channels, samples),
            labels=self.labels.repeat(count),
            subjects=self.subjects.repeat(count),
            groups=self.groups.repeat(count),
            tmin=0.0,
            onsets=onsets,
            metadata=metadata,
            eyes={
                name: eye[:, : count * samples].reshape(-1, samples)
                for name, eye in self.eyes.items()
            },
        )


def with_eyes(data: Recordings) -> Recordings:
    """With ``eyes`` as the last channels of the signals."""
    if not data.eyes:
        return data
    eyes = np.stack(list(data.eyes.values()), axis=1)
    if eyes.shape[::2] != data.signals.shape[::2]:
        raise InputError(
            f"The signals have shape {data.signals.shape}, but each of eyes has {eyes.shape[::2]}. "
            "Cut them alike, or set eyes to {}."
        )
    types = data.channel_types or ["eeg"] * len(data.channels)
    return replace(
        data,
        signals=np.concatenate([data.signals, eyes], axis=1),
        channels=[*data.channels, *data.eyes],
        channel_types=[*types, *["eog"] * len(data.eyes)],
        eyes={},
    )


def _shared_eyes(parts: Sequence[Recordings]) -> dict[str, np.ndarray]:
    eyes = [{channel_key(name): eye for name, eye in part.eyes.items()} for part in parts]
    return {
        name: np.concatenate([each[channel_key(name)] for each in eyes])
        for name in parts[0].eyes
        if all(channel_key(name) in each for each in eyes)
    }


def join(parts: Sequence[Recordings]) -> Recordings:
    """The trials of all parts, with the first's channels, and the onsets and eyes that all have."""
    first = parts[0]
    rates = sorted({part.sfreq for part in parts})
    if len(rates) > 1:
        raise InputError(f"The files are sampled at {listing(rates)} Hz; bring them to one rate.")
    starts = sorted({part.tmin for part in parts})
    if len(starts) > 1:
        raise InputError(f"The trials start {listing(starts)} s from their cues; cut them alike.")
    onsets = [part.onsets for part in parts if part.onsets is not None]
    tables = [part.metadata for part in parts if part.metadata is not None]
    parts = [
        part if part.channels == first.channels else part.pick(first.channels) for part in parts
    ]
    return replace(
        first,
        signals=np.concatenate([part.signals for part in parts]),
        labels=np.concatenate([part.labels for part in parts]),
        subjects=np.concatenate([part.subjects for part in parts]),
        groups=np.concatenate([part.groups for part in parts]),
        files={name: value for part in parts for name, value in part.files.items()},
        notes=tuple(note for part in parts for note in part.notes),
        onsets=np.concatenate(onsets) if len(onsets) == len(parts) else None,
        eyes=_shared_eyes(parts),
        metadata=pd.concat(tables, ignore_index=True) if len(tables) == len(parts) else None,
    )
