"""NeuroTechX's visual oddball recordings from a Muse headband."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from eegbook._core.errors import InputError
from eegbook._core.files import sha256
from eegbook.datasets._download import download
from eegbook.datasets._source import Source, find_all
from eegbook.reading import Recordings, join

URL = (
    "https://raw.githubusercontent.com/NeuroTechX/eeg-notebooks_v0.1/"
    "5ee39e4f91080937ead13c208a65089cbb13b7f6/data/visual/P300"
)
CHECKSUMS = Path(__file__).with_name("muse-p300.sha256")
CHANNELS, SFREQ = ["TP9", "AF7", "AF8", "TP10"], 256
_BEFORE, _AFTER = 48, 208  # samples around a stimulus
_LABELS = {1: "other", 2: "target"}


def _files(path: Path) -> dict[int, list[Path]]:
    """By subject: their runs in order, whether or not those are compressed."""
    runs = {str(file).removesuffix(".gz"): file for file in find_all(path, r"data_.*\.csv(\.gz)?")}
    found: dict[int, list[Path]] = {}
    for _, file in sorted(runs.items()):
        if number := re.fullmatch(r"subject(\d)", file.parent.parent.name):
            found.setdefault(int(number[1]), []).append(file)
    return found


def _run(file: Path, subject: int, number: int) -> Recordings:
    try:
        table = pd.read_csv(file)
        signals, markers = table[CHANNELS].to_numpy(float).T, table.filter(like="Marker").iloc[:, 0]
    except (KeyError, IndexError, ValueError, EOFError, OSError) as error:
        raise InputError(
            f"{file} is not a whole Muse recording ({error}). Fetch it again."
        ) from None
    onsets = np.flatnonzero(markers.isin(_LABELS))
    onsets = onsets[(onsets >= _BEFORE) & (onsets + _AFTER <= len(table))]
    trials = signals[:, onsets[:, None] + np.arange(-_BEFORE, _AFTER)].swapaxes(0, 1)
    labels = markers.iloc[onsets].map(_LABELS).to_numpy(str)
    run = np.full(len(onsets), f"S{subject} {file.parent.name} run {number:02}")
    files = {f"subject{subject}/{file.parent.name}/{file.name}": sha256(file)}
    about = np.full(len(onsets), subject), run, SFREQ, CHANNELS
    return Recordings(trials, labels, *about, tmin=-_BEFORE / SFREQ, files=files)


def _read(path: Path, subject: int, task: str) -> Recordings:
    return join([_run(file, subject, n) for n, file in enumerate(_files(path)[subject], 1)])


def _fetch(path: Path, subject: int, task: str) -> None:
    for checksum, name in map(str.split, CHECKSUMS.read_text("utf-8").splitlines()):
        is_here = (path / name).exists() or (path / f"{name}.gz").exists()
        if name.startswith(f"subject{subject}/") and not is_here:
            download(f"{URL}/{name}", path / name, checksum)


SOURCE = Source(
    name="muse-p300",
    title="Visual oddball on a Muse headband (NeuroTechX)",
    licence="BSD-3-Clause",
    tasks=("oddball",),
    subjects=range(1, 6),
    present=lambda path: sorted(_files(path)),
    read=_read,
    fetch=_fetch,
)
