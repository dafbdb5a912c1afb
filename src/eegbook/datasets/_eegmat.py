"""PhysioNet's rest and mental arithmetic recordings (Zyma et al. 2019)."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from eegbook._core.channels import channel_indexes
from eegbook._core.errors import InputError
from eegbook._core.files import sha256
from eegbook.datasets._download import DownloadError, download
from eegbook.datasets._source import Source, find, numbered
from eegbook.reading import Recordings, join, open_with_mne

# PhysioNet's own mirror comes first, as its main site can be very slow.
URLS = (
    "https://physionet-open.s3.amazonaws.com/eegmat/1.0.0",
    "https://physionet.org/files/eegmat/1.0.0",
)
CHANNELS = "Fp1 Fp2 F3 F4 F7 F8 T7 T8 C3 C4 P7 P8 P3 P4 O1 O2 Fz Cz Pz".split()
_PARTS = {1: "rest", 2: "arithmetic"}
# The same length from both recordings, so that the classes are equal.
_SECONDS = 60
_WINDOW_SECONDS = 5
_FLAT_SECONDS = 2  # a recording can end with this much of a flat line


def _windows(path: Path, subject: int, number: int, seconds: int | None) -> Recordings:
    """The windows of a recording's first seconds, or with None of all but its end."""
    (file,) = find(path, rf"Subject{subject:02}_{number}\.edf").values()
    raw = open_with_mne(file)
    sfreq = raw.info["sfreq"]
    if raw.n_times < _SECONDS * sfreq:
        raise InputError(f"{file} is shorter than {_SECONDS} s. Use PhysioNet's own file.")
    stop = seconds * sfreq if seconds else raw.n_times - _FLAT_SECONDS * sfreq
    signals = raw.get_data(channel_indexes(raw.ch_names, CHANNELS), stop=int(stop))[None] * 1e6
    labels, subjects, groups = (np.array([each]) for each in (_PARTS[number], subject, file.stem))
    files = {file.name: sha256(file)}
    whole = Recordings(signals, labels, subjects, groups, sfreq, CHANNELS, files=files)
    return whole.windows(int(_WINDOW_SECONDS * sfreq))


def _early_and_late(rest: Recordings) -> Recordings:
    """The first and the last minute of rest, or the halves of a shorter rest."""
    rows = np.arange(len(rest.labels))
    count = min(_SECONDS // _WINDOW_SECONDS, len(rows) // 2)
    ends = rest.take(np.concatenate([rows[:count], rows[-count:]]))
    labels = np.repeat(["early", "late"], count)
    groups = np.array([f"{rest.groups[0]} {label}" for label in labels])
    return replace(ends, labels=labels, groups=groups)


def _read(path: Path, subject: int, task: str) -> Recordings:
    if task == "early-late":
        return _early_and_late(_windows(path, subject, 1, None))
    return join([_windows(path, subject, number, _SECONDS) for number in _PARTS])


def _checksum(path: Path, name: str) -> str:
    sums = path / "SHA256SUMS.txt"
    if not sums.exists():
        download([f"{url}/{sums.name}" for url in URLS], sums)
    for line in sums.read_text("utf-8", "replace").splitlines():
        if line.endswith(name):
            return line.split()[0]
    raise DownloadError(f"{sums} does not list {name}. Delete it, and try again.")


def _fetch(path: Path, subject: int, task: str) -> None:
    for name in (f"Subject{subject:02}_{number}.edf" for number in _PARTS):
        if not find(path, name):
            download([f"{url}/{name}" for url in URLS], path / name, _checksum(path, name))


def _present(path: Path) -> list[int]:
    rest, work = (set(numbered(path, rf"Subject(\d\d)_{number}\.edf")) for number in _PARTS)
    return sorted(rest & work)


SOURCE = Source(
    name="eegmat",
    title="PhysioNet mental arithmetic (Zyma et al. 2019)",
    licence="ODC-By",
    tasks=("arithmetic", "early-late"),
    subjects=range(36),
    usual=range(11),
    present=_present,
    read=_read,
    fetch=_fetch,
)
