"""One of a user's recordings to trials: its channels, its preprocessing and the cuts."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from importlib import metadata
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from eegbook._core.channels import channel_indexes, channel_key
from eegbook._core.errors import InputError, listing
from eegbook.reading._channels import BRAIN, IN_VOLTS, FolderUnit, good, set_types, types_of
from eegbook.reading._events import Marker, set_markers
from eegbook.reading._opened import Opened
from eegbook.reading._refusals import check_samples, parsing

if TYPE_CHECKING:
    from mne import BaseEpochs
    from mne.io import BaseRaw

_LEAST_MICROVOLTS = 1  # every EEG spans more, so a smaller threshold is in another unit

_ROUNDING = 0.01  # of a sample; MNE keeps times to the microsecond


def _joined(words: list[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else words[0]


@dataclass(frozen=True)
class Preprocessing:
    """The own-data study's parameters of these names. Zero or empty turns a step off."""

    l_freq: float = 0.0
    h_freq: float = 0.0
    notch: tuple[float, ...] = ()
    reference: str = ""
    resample: float = 0.0
    reject: float = 0.0

    def __post_init__(self) -> None:
        if self.h_freq and self.l_freq >= self.h_freq:
            raise InputError(
                f"l_freq ({self.l_freq:g} Hz) must be below h_freq ({self.h_freq:g} Hz): they are "
                "the edges of the band that is kept."
            )
        highest = max(self.l_freq, self.h_freq)
        if self.resample and highest > self.resample / 2:
            raise InputError(
                f"The filter has an edge at {highest:g} Hz, but resample {self.resample:g} keeps "
                f"only what is below {self.resample / 2:g} Hz (the Nyquist frequency). Lower the "
                "edge, or raise resample."
            )
        if 0 < self.reject < _LEAST_MICROVOLTS:
            raise InputError(
                f"reject is {self.reject:g}, which looks like volts. Give microvolts: 150 for "
                "MNE's 150e-6."
            )
        if self.reference and not self._reference_names():
            raise InputError(f"reference must be average or channel names, not '{self.reference}'.")

    @property
    def is_on(self) -> bool:
        return self != Preprocessing()

    @property
    def _is_average(self) -> bool:
        return self.reference.strip().lower() == "average"

    def _reference_names(self) -> list[str]:
        names = (name.strip() for name in self.reference.replace(";", ",").split(","))
        return [name for name in names if name]

    def _check_frequencies(self, sfreq: float, name: str) -> None:
        highest = {
            "l_freq": self.l_freq,
            "h_freq": self.h_freq,
            "notch": max(self.notch, default=0),
        }
        for parameter, hertz in highest.items():
            if hertz >= sfreq / 2:
                raise InputError(
                    f"{parameter} is {hertz:g} Hz, but {name} is sampled at {sfreq:g} Hz. Give a "
                    f"frequency below {sfreq / 2:g} Hz (the Nyquist frequency)."
                )

    def reference_channels(self, raw: "BaseRaw", name: str) -> list[str]:
        """The channels whose mean is the new reference, as this recording spells them."""
        if self._is_average:
            kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
            good = [each for each, kind in kinds if kind == "eeg" and each not in raw.info["bads"]]
            if len(good) < 2:
                raise InputError(
                    f"{name} has {len(good)} good EEG channel(s), too few for an average "
                    "reference. Drop `reference`."
                )
            return good
        try:
            indexes = channel_indexes(raw.ch_names, self._reference_names())
        except InputError as error:
            raise InputError(f"{name}: {error} `reference` is average, or some of these.") from None
        return [raw.ch_names[index] for index in dict.fromkeys(indexes)]

    def apply(self, raw: "BaseRaw", channels: list[str], name: str) -> None:
        """Filter these channels, re-reference the EEG, and resample, all in place."""
        from mne.filter import notch_filter

        self._check_frequencies(raw.info["sfreq"], name)
        reference = self.reference_channels(raw, name)
        picks = list(dict.fromkeys(channels + reference))
        try:
            if self.notch and not hasattr(raw, "notch_filter"):  # as with epochs
                options = {"Fs": raw.info["sfreq"], "freqs": self.notch, "verbose": "warning"}
                raw.apply_function(lambda x: notch_filter(x, **options), picks, channel_wise=False)
            elif self.notch:
                raw.notch_filter(self.notch, picks=picks, verbose="warning")
            if self.l_freq or self.h_freq:
                raw.filter(self.l_freq or None, self.h_freq or None, picks, verbose="warning")
            if reference:
                raw.set_eeg_reference(reference, verbose="error")
            if self.resample:
                raw.resample(self.resample, verbose="error")
        except (ValueError, RuntimeError) as error:
            raise InputError(
                f"MNE cannot preprocess {name}, sampled at {raw.info['sfreq']:g} Hz: {error} "
                "Check notch, l_freq, h_freq, reference and resample."
            ) from error

    def _band(self) -> str:
        if self.l_freq and self.h_freq:
            return f"band-pass filtered from {self.l_freq:g} to {self.h_freq:g} Hz"
        if self.l_freq:
            return f"high-pass filtered at {self.l_freq:g} Hz"
        return f"low-pass filtered at {self.h_freq:g} Hz"

    def sentence(self, recordings: str) -> str:
        """What was done to the ``recordings``, for a paper's methods."""
        filters = []
        if self.notch:
            filters.append(f"notch-filtered at {_joined([f'{hz:g}' for hz in self.notch])} Hz")
        if self.l_freq or self.h_freq:
            filters.append(self._band())
        filtered = "left unfiltered"
        if filters:
            design = "zero-phase FIR, Hamming window, MNE's default length and transition bands"
            filtered = f"{' and then '.join(filters)} ({design})"
        names = self._reference_names()
        if self._is_average:
            referenced = "re-referenced to the average of all good EEG channels"
        elif len(names) > 1:
            referenced = f"re-referenced to the mean of {_joined(names)}"
        elif names:
            referenced = f"re-referenced to {names[0]}"
        else:
            referenced = "kept at their recorded reference"
        rate = "analysed at the sampling rate of the first file"
        if self.resample:
            rate = f"resampled to {self.resample:g} Hz"
        return (
            f"The {recordings} were read with MNE-Python {metadata.version('mne')}, "
            f"{filtered}, {referenced}, and {rate}."
        )


class Cuts(NamedTuple):
    kept: np.ndarray  # a mask of the trials that could be cut; the rest describes those
    signals: np.ndarray
    channel_types: list[str]
    eyes: dict[str, np.ndarray]  # (trials, samples) of each other EOG channel
    spans: np.ndarray  # each trial's largest peak-to-peak amplitude on an EEG channel


def chosen_channels(opened: Opened, wanted: Sequence[str], unwanted: Collection[str]) -> list[str]:
    """The wanted channels as this recording spells them, or else its other good EEG channels."""
    data, name = opened.data, opened.file.name
    if wanted:
        try:
            chosen = [data.ch_names[index] for index in channel_indexes(data.ch_names, wanted)]
        except InputError as error:
            raise InputError(f"{name}: {error} Name common ones in `channels`.") from None
        if bad := [channel for channel in chosen if channel in data.info["bads"]]:
            opened.notes.append(f"marks {listing(bad, 12)} as bad, but `channels` asks for it.")
        return chosen
    if not set(BRAIN) & set(data.get_channel_types()):
        raise InputError(
            f"{name} has no EEG channel. Name some of {listing(data.ch_names)} in `channels`."
        )
    chosen = [channel for channel in good(data, *BRAIN) if channel_key(channel) not in unwanted]
    if not chosen:
        raise InputError(
            f"Each EEG channel of {name} is marked bad in some file. Repair them with MNE's "
            "interpolate_bads, or name some in `channels`."
        )
    return chosen


def load(opened: Opened, channels: Collection[str], project: bool = False) -> None:
    """Bring these channels into memory, and drop the others. mne.Epochs would ``project``."""
    data = opened.data
    check_samples(opened.file, len(channels), opened.n_samples)
    picks = [index for index, name in enumerate(data.ch_names) if name in channels]
    with parsing(opened.file, "a recording"):
        if opened.is_epoched or data.info["projs"]:  # then MNE loads all the channels, or none
            check_samples(opened.file, len(data.ch_names), opened.n_samples)
            data.load_data()
        if project and data.info["projs"]:
            names = listing((projector["desc"] for projector in data.info["projs"]), 4)
            opened.notes.append(f"its projectors were applied: {names}.")
            data.apply_proj()
        if len(picks) < len(data.ch_names):
            data.pick(picks)
        data.load_data()


def _spoilt(
    bad: list[Marker], sfreq: float, cues: np.ndarray, starts: np.ndarray, length: int
) -> np.ndarray:
    """Which trials overlap a bad span, or are parted by a cut from their cue or their end."""
    spoilt = np.zeros(len(starts), dtype=bool)
    for marker in bad:
        times = np.array([marker.onset, marker.onset + marker.duration])
        first, last = np.ceil(times * sfreq - _ROUNDING)
        since = np.minimum(cues, starts) if marker.is_cut else starts
        spoilt |= (first < starts + length) & (last > since)
    return spoilt


@dataclass(frozen=True)
class Cutter:
    """Cuts trials of ``seconds`` that start ``tmin`` after their cues, at the rate ``sfreq``.

    ``classes`` are events that were asked for, and so mark nothing as bad whatever their names.
    """

    tmin: float
    seconds: float
    sfreq: float
    preprocessing: Preprocessing
    classes: Collection[str]
    unit: FolderUnit

    @property
    def length(self) -> int:
        return round(self.seconds * self.sfreq)

    def _prepare(self, opened: Opened, name: str, channels: list[str]) -> None:
        data = opened.data
        reference = self.preprocessing.reference_channels(data, name)
        needed = list({*channels, *reference, *good(data, "eog")})
        check_samples(opened.file, len(needed), opened.n_samples * self.sfreq / data.info["sfreq"])
        load(opened, needed, project=True)
        # Any other channel that the user names is scaled and filtered too, but is no reference.
        others = [each for each in channels if types_of(data)[each] not in IN_VOLTS]
        set_types(data, dict.fromkeys(others, "bio"))
        self.unit.to_volts(opened)
        self.preprocessing.apply(data, channels, name)
        if data.info["sfreq"] != self.sfreq:
            opened.notes.append(f"resampled from {data.info['sfreq']:g} to {self.sfreq:g} Hz.")
            data.resample(self.sfreq)

    def _starts(self, onsets: np.ndarray) -> np.ndarray:
        if self.preprocessing.is_on:  # as mne.Epochs does, which rounds the cue and tmin apart
            return np.round(onsets * self.sfreq).astype(int) + round(self.tmin * self.sfreq)
        return np.round((onsets + self.tmin) * self.sfreq).astype(int)

    def _in_raw(
        self, opened: Opened, name: str, channels: list[str], onsets: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        raw = opened.data
        bad = [each for each in opened.markers if each.is_bad and each.name not in self.classes]
        set_markers(raw, bad)  # filters stop at cuts, and would at a class called "edges"
        first_time = raw.first_time  # resampling rounds it
        self._prepare(opened, name, channels)
        onsets = onsets + (first_time - raw.first_time)
        starts = self._starts(onsets)
        inside = (starts >= 0) & (starts + self.length <= raw.n_times)
        cues = np.round(onsets * self.sfreq)
        return starts, inside & ~_spoilt(bad, self.sfreq, cues, starts, self.length)

    def _in_epochs(self, epochs: "BaseEpochs", name: str, which: np.ndarray) -> np.ndarray:
        """Counted along the epochs, as if they lay end to end."""
        first = round((self.tmin - epochs.tmin) * self.sfreq)
        if first < 0 or first + self.length > len(epochs.times):
            end = epochs.tmin + len(epochs.times) / self.sfreq
            raise InputError(
                f"The epochs of {name} run from {epochs.tmin:g} to {end:g} s, which does not cover "
                f"{self.tmin:g} to {self.tmin + self.seconds:g} s. Give tmin and tmax inside them."
            )
        return which * len(epochs.times) + first

    def _trials(self, data: Any, channels: list[str], starts: np.ndarray) -> np.ndarray:
        """In microvolts. A channel at a time, so that the recording is never copied whole."""
        signals = np.empty((len(starts), len(channels), self.length))
        samples = starts[:, None] + np.arange(self.length)
        for index, channel in enumerate(channels):
            signals[:, index] = data.get_data([data.ch_names.index(channel)]).ravel()[samples] * 1e6
        return signals

    def cut(
        self, opened: Opened, name: str, channels: list[str], onsets: np.ndarray, which: np.ndarray
    ) -> Cuts:
        """At these ``onsets`` of a continuous recording, or from ``which`` of the epochs.

        Changes ``opened``.
        """
        data = opened.data
        if self.length < 2:
            raise InputError(
                f"Trials of {self.seconds:g} s at {self.sfreq:g} Hz have {self.length} sample(s). "
                "Make them longer, or the rate higher."
            )
        check_samples(opened.file, len(channels), len(onsets) * self.length)
        if opened.is_epoched:
            self._prepare(opened, name, channels)
            starts, kept = self._in_epochs(data, name, which), np.ones(len(which), dtype=bool)
        else:
            starts, kept = self._in_raw(opened, name, channels, onsets)

        signals = self._trials(data, channels, starts[kept])
        finite = np.array([np.isfinite(trial).all() for trial in signals], dtype=bool)
        if not finite.all():
            kept[kept], signals = finite, signals[finite]
        eyes = {}
        for eye in good(data, "eog"):
            trials = self._trials(data, [eye], starts[kept])[:, 0]
            if eye not in channels and np.isfinite(trials).all():
                eyes[eye] = trials
        is_eeg = np.isin(channels, good(data, *BRAIN))
        if self.preprocessing.reject and not is_eeg.any():
            raise InputError(
                f"reject looks at good EEG channels, and `channels` has none of {name}'s."
            )
        spans = np.ptp(signals, axis=-1)[:, is_eeg].max(axis=1, initial=0)
        types = types_of(data)
        kinds = [types[each] if types[each] in (*BRAIN, "eog") else "eeg" for each in channels]
        return Cuts(kept, signals, kinds, eyes, spans)
