"""A temporary folder of recordings, which stands for the reader's own in the tutorial."""

import atexit
import shutil
import tempfile
from pathlib import Path

import mne
import numpy as np

from eegbook.datasets import choose, eegmmidb_one_fist_files, load
from eegbook.reading import Recordings
from eegbook.studies._settings import BaseSettings

_PEOPLE = 4  # enough for an interval over people, and few enough for a quick audit
_REAL, _SIMULATED = "recordings", "simulated-recordings"
_TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()
_EVENTS = {"left": "T1", "right": "T2"}  # as in eegmmidb
_VOLTS_PER_MICROVOLT = 1e-6


def _write_run(run: Recordings, file: Path) -> None:
    """Write simulated trials end to end, with an annotation at the start of each."""
    info = mne.create_info(run.channels, run.sfreq, "eeg")
    raw = mne.io.RawArray(np.hstack(list(run.signals)) * _VOLTS_PER_MICROVOLT, info, verbose=False)
    seconds = run.signals.shape[-1] / run.sfreq
    names = [_EVENTS[label] for label in run.labels]
    raw.set_annotations(mne.Annotations(seconds * np.arange(len(run)), seconds, names))
    raw.save(file, verbose=False)


def _simulate(folder: Path) -> None:
    for subject in range(1, _PEOPLE + 1):
        trials = load("simulated-motor", subjects=subject, task="left-right")
        for number, run in enumerate(np.unique(trials.groups), start=1):
            file = folder / f"S{subject:03}R{number:02}_simulated_raw.fif"
            _write_run(trials.take(trials.groups == run), file)


def example_folder(settings: BaseSettings) -> Path:
    """Copies of a few people's ``eegmmidb`` files, or else simulated recordings.

    The folder, and whatever is saved beside it, is removed when Python ends.
    """
    is_real = settings.dataset == "auto" and choose(["eegmmidb"], settings.data_path)
    scratch = Path(tempfile.mkdtemp(prefix="eegbook-tutorial-"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    folder = scratch / (_REAL if is_real else _SIMULATED)
    folder.mkdir()
    if is_real:
        for file in eegmmidb_one_fist_files(settings.data_path, _PEOPLE):
            shutil.copyfile(file, folder / file.name)
    else:
        _simulate(folder)
    return folder


def is_simulated(folder: Path) -> bool:
    """Whether this is the folder of simulated recordings. No reader can tell that from a file."""
    return folder.name == _SIMULATED


def example_channels(folder: Path) -> list[str]:
    """The 10-20 electrodes. The simulation has few, so there the list is empty, meaning all."""
    return [] if is_simulated(folder) else list(_TEN_TWENTY)
