"""Continuous recordings through MNE alone, for the catalogue, and cutting trials from them."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eegbook.reading._channels import MOST_VOLTS, spread_of
from eegbook.reading._formats.edf import check_whole
from eegbook.reading._refusals import parsing

if TYPE_CHECKING:
    from mne.io import BaseRaw


def open_with_mne(file: Path) -> "BaseRaw":
    """For a public data set's files, whose channels and events its loader knows."""
    import mne

    with parsing(file, "a recording"):
        if file.suffix.lower() in (".edf", ".bdf"):
            check_whole(file)
        return mne.io.read_raw(file, preload=True, verbose="error")


def resample(raw: "BaseRaw", sfreq: float, name: str) -> tuple[str, ...]:
    """Bring a recording to this rate. Returns the note that says so, if it had another."""
    before = raw.info["sfreq"]
    if before == sfreq:
        return ()
    raw.load_data(verbose="error").resample(sfreq, verbose="error")
    return (f"{name}: resampled from {before:g} to {sfreq:g} Hz.",)


def microvolts(volts: np.ndarray) -> np.ndarray:
    """MNE leaves a file in its own unit if it does not know that unit's name."""
    return volts if spread_of(volts) > MOST_VOLTS else volts * 1e6


def cut(signals: np.ndarray, starts: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
    """The trials that lie wholly inside (channels, samples), and a mask of which those are."""
    starts = np.asarray(starts, dtype=int)
    inside = (starts >= 0) & (starts + length <= signals.shape[1])
    return signals[:, starts[inside, None] + np.arange(length)].swapaxes(0, 1), inside


def dropped(name: str, kept: np.ndarray, why: str) -> tuple[str, ...]:
    """The note that says how many trials a loader left out."""
    return () if kept.all() else (f"{name}: left out {(~kept).sum()} of {len(kept)} trials {why}.",)
