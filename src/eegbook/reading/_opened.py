"""A recording as its format's reader hands it over, and the notes on how it was read."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eegbook._core.errors import listing
from eegbook.reading._clock import Clock
from eegbook.reading._events import Marker, from_annotations, from_epochs

_MOST_NAMES = 4


class Notes:
    def __init__(self) -> None:
        self._files: dict[str, dict[str, None]] = {}

    def add(self, file: str, text: str) -> None:
        """``file`` is empty for a note about all of them."""
        self._files.setdefault(text, {})[file] = None

    def extend(self, file: str, texts: Iterable[str]) -> None:
        for text in texts:
            self.add(file, text)

    def lines(self) -> tuple[str, ...]:
        return tuple(
            f"{listing(files, _MOST_NAMES)}: {text}" if any(files) else text
            for text, files in self._files.items()
        )

    def warn(self) -> None:
        for line in self.lines():
            warnings.warn(line, stacklevel=4)


class Hints(NamedTuple):
    """The options of ``read_trials`` that some formats need in order to be opened."""

    sfreq: float = 0.0
    label: str = ""
    group: str = ""
    stream: str = ""


@dataclass
class Opened:
    """``data`` is MNE's Raw or Epochs, whose samples may still be on disk."""

    data: Any
    format: str
    files: list[Path]  # all that it is read from, the one that was named first
    notes: list[str] = field(default_factory=list)  # what was assumed, mended or left out
    without_unit: set[str] = field(default_factory=set)  # channels that are not yet in volts
    typed: set[str] = field(default_factory=set)  # channels whose type the file states
    by_sample: dict[str, np.ndarray] = field(default_factory=dict)  # such as whose each one is
    clock: Clock | None = None
    markers: list[Marker] = field(init=False)  # of epochs, one for each

    def __post_init__(self) -> None:
        if self.is_epoched:
            self.markers = from_epochs(self.data)
        else:
            self.markers = from_annotations(self.data.annotations, self.data.first_time)

    @property
    def file(self) -> Path:
        return self.files[0]

    @property
    def sfreq(self) -> float:
        return float(self.data.info["sfreq"])

    @property
    def is_epoched(self) -> bool:
        return hasattr(self.data, "event_id")

    @property
    def n_samples(self) -> int:
        return len(self.markers) * len(self.data.times) if self.is_epoched else self.data.n_times
