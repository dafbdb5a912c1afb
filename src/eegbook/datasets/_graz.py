"""What the Graz competition sets share: their classes, and the layouts of their files."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.io import loadmat

from eegbook._core.errors import InputError
from eegbook._core.files import sha256
from eegbook.reading import Recordings, cut, dropped, microvolts, open_with_mne, parsing

CLASSES = np.array(["left", "right", "foot", "tongue"])
TASKS = ("four-class", "left-right")
SFREQ = 250.0
SECONDS = 4
# GDF's codes for events.
_START = 768
_CUES = (769, 770, 771, 772)
_ARTEFACT = 1023
_FIELDS = ("X", "trial", "y", "artifacts")  # of each recording in BNCI's files


class Session(NamedTuple):
    """A continuous recording. A class is 1 to 4, or NaN where the file keeps it secret."""

    signals: np.ndarray
    starts: np.ndarray
    classes: np.ndarray
    marked: np.ndarray


def read_gdf(file: Path, n_channels: int) -> Session:
    raw = open_with_mne(file)
    codes = np.array([int(code) if code.isdigit() else 0 for code in raw.annotations.description])
    at = np.round(raw.annotations.onset * raw.info["sfreq"]).astype(int)
    starts = at[codes == _START]
    if raw.info["sfreq"] != SFREQ or len(raw.ch_names) < n_channels or not len(starts):
        raise InputError(
            f"{file} has {len(raw.ch_names)} channels at {raw.info['sfreq']:g} Hz and "
            f"{len(starts)} trials; the competition's has {n_channels} at {SFREQ:g} Hz. "
            "For other recordings use the own-data study."
        )
    trial = np.searchsorted(starts, at, side="right") - 1
    cued = np.isin(codes, _CUES) & (trial >= 0)
    classes = np.full(len(starts), np.nan)
    classes[trial[cued]] = codes[cued] - _START
    marked = np.isin(np.arange(len(starts)), trial[codes == _ARTEFACT])
    return Session(microvolts(raw.get_data()[:n_channels]), starts, classes, marked)


def read_bnci(file: Path, n_channels: int) -> tuple[Session, np.ndarray]:
    """The recordings of one of BNCI's .mat files, joined, and the number of each trial's."""
    with parsing(file, "BNCI's .mat file"):
        runs = [run for run in loadmat(file, simplify_cells=True)["data"] if np.size(run["trial"])]
        if any(run["fs"] != SFREQ or run["X"].shape[1] < n_channels for run in runs):
            raise ValueError(f"it should have {n_channels} EEG channels at 250 Hz")
        offsets = np.cumsum([0] + [len(run["X"]) for run in runs[:-1]])
        counts = [len(run["trial"]) for run in runs]
        joined = {key: np.concatenate([run[key] for run in runs]) for key in _FIELDS}
        session = Session(
            joined["X"].T[:n_channels].astype(float, copy=False),
            joined["trial"].astype(int) - 1 + offsets.repeat(counts),
            joined["y"].astype(float),
            joined["artifacts"].astype(bool),
        )
    return session, np.arange(len(runs)).repeat(counts)


def with_labels(session: Session, labels: np.ndarray, file: Path) -> Session:
    """Fill in the test trials' classes from the file that was published after the contest."""
    known = ~np.isnan(session.classes)
    if labels.shape != known.shape or (labels[known] != session.classes[known]).any():
        raise InputError(
            f"The {labels.size} labels of {file} do not match the recording's {len(known)} "
            "trials. Use the label file of this subject."
        )
    return session._replace(classes=labels.astype(float))


def trials(
    session: Session, cue: float, runs: np.ndarray, channels: list[str], subject: int, *files: Path
) -> Recordings:
    """The clean, labelled trials, from the cue on. ``runs`` names each trial's run."""
    name = files[0].name
    labelled = ~np.isnan(session.classes)
    if not np.isin(session.classes[labelled], (1, 2, 3, 4)).all():
        raise InputError(f"{files[-1]} has classes other than 1 to 4. Replace it.")
    signals, whole = cut(session.signals, session.starts + cue * SFREQ, int(SECONDS * SFREQ))
    clean = whole & ~session.marked
    clean[whole] &= np.isfinite(signals).all(axis=(1, 2))
    kept = clean & labelled
    return Recordings(
        signals[kept[whole]],
        CLASSES[session.classes[kept].astype(int) - 1],
        np.full(kept.sum(), subject),
        runs[kept],
        SFREQ,
        channels,
        files={file.name: sha256(file) for file in files},
        notes=dropped(name, clean, "with an artefact mark or missing samples")
        + dropped(name, labelled, "for want of the file with their true labels"),
    )


def for_task(data: Recordings, task: str) -> Recordings:
    return data.take(np.isin(data.labels, ["left", "right"])) if task == "left-right" else data
