"""A recording as its format's reader hands it over."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eegbook.reading._clock import Clock
from eegbook.reading._events import Marker, from_annotations, from_epochs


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
