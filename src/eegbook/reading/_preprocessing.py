"""What MNE does to a recording before trials are cut from it."""

from dataclasses import dataclass
from importlib import metadata
from typing import Any

from eegbook._core.channels import channel_indexes
from eegbook._core.errors import InputError

_LEAST_MICROVOLTS = 1  # every EEG spans more, so a smaller threshold is in another unit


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

    def reference_channels(self, raw: Any, name: str) -> list[str]:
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

    def apply(self, raw: Any, channels: list[str], name: str) -> None:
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
