"""PhysioNet's EEG Motor Movement/Imagery recordings (Schalk et al. 2004)."""

from collections import Counter
from dataclasses import replace
from functools import cache
from importlib import resources
from pathlib import Path

import numpy as np

from eegbook._core.channels import usual_name
from eegbook._core.errors import InputError
from eegbook._core.files import sha256
from eegbook.datasets._download import download
from eegbook.datasets._source import Source, find
from eegbook.reading import Recordings, cut, dropped, join, open_with_mne, resample

# PhysioNet's own mirror comes first, as its main site can be very slow.
URLS = (
    "https://physionet-open.s3.amazonaws.com/eegmmidb/1.0.0",
    "https://physionet.org/files/eegmmidb/1.0.0",
)
SFREQ = 160.0
SECONDS = 4
# The runs in which a movement is imagined.
ONE_FIST = (4, 8, 12)
TWO_LIMBS = (6, 10, 14)
# Task: the labels of T0, T1 and T2 in the one-fist runs, and in the two-limb runs.
_LABELS = {
    "rest-imagery": (("rest", "imagery", "imagery"), None),
    "left-right": (("", "left", "right"), None),
    "four-class": (("", "left", "right"), ("", "fists", "feet")),
    "run-type": (("one-fist run", "", ""), ("two-limb run", "", "")),
}


@cache
def _checksums() -> dict[str, str]:
    table = resources.files("mne").joinpath("data/eegbci_checksums.txt").read_text()
    rows = [line.split() for line in table.splitlines() if line]
    return {Path(name).stem: checksum for name, checksum in rows}


def _runs(path: Path, subject: int) -> dict[int, Path]:
    files = find(path, rf"S{subject:03}R\d\d\.edf").values()
    return {int(file.stem[-2:]): file for file in files}


def one_fist_files(path: Path, subject: int) -> list[Path]:
    runs = _runs(path, subject)
    return [runs[run] for run in ONE_FIST]


def _read_run(file: Path, subject: int, names: tuple[str, ...]) -> Recordings:
    raw = open_with_mne(file)
    run = file.stem.upper()
    checksum = sha256(file)
    notes = [] if checksum == _checksums()[run] else [f"{file.name} differs from PhysioNet's."]
    notes += resample(raw, SFREQ, file.name)
    meaning = dict(zip(("T0", "T1", "T2"), names, strict=True))
    labels = np.array([meaning.get(code, "") for code in raw.annotations.description], dtype=str)
    events, labels = raw.annotations[labels != ""], labels[labels != ""]
    if not len(labels):
        raise InputError(f"{file} has no annotations T0, T1 or T2. Use PhysioNet's own file.")
    signals, inside = cut(
        raw.get_data() * 1e6, np.round(events.onset * SFREQ), int(SECONDS * SFREQ)
    )
    kept = inside & (events.duration >= SECONDS)
    return Recordings(
        signals[kept[inside]],
        labels[kept],
        np.full(kept.sum(), subject),
        np.full(kept.sum(), run),
        SFREQ,
        [usual_name(name) for name in raw.ch_names],
        files={file.name: checksum},
        notes=(*notes, *dropped(file.name, kept, f"shorter than {SECONDS} s")),
    )


def _read(path: Path, subject: int, task: str) -> Recordings:
    files = _runs(path, subject)
    one_fist, two_limbs = _LABELS[task]
    wanted = dict.fromkeys(ONE_FIST, one_fist)
    if two_limbs:
        wanted |= {run: two_limbs for run in TWO_LIMBS if run in files}
        if len(wanted) == len(ONE_FIST):
            raise InputError(
                f"The task {task} needs run 6, 10 or 14 of subject {subject}. "
                f"Put S{subject:03}R06.edf under {path}."
            )
    data = join([_read_run(files[run], subject, wanted[run]) for run in sorted(wanted)])
    if subject == 89:
        data = replace(data, notes=(*data.notes, "Others report wrong labels for subject 89."))
    return data


def _fetch(path: Path, subject: int, task: str) -> None:

    have = set(_runs(path, subject))
    _, needs_two_limbs = _LABELS[task]
    if have >= set(ONE_FIST) and (have & set(TWO_LIMBS) or not needs_two_limbs):
        return
    for run in sorted({*ONE_FIST, TWO_LIMBS[0]} - have):
        name = f"S{subject:03}/S{subject:03}R{run:02}.edf"
        download([f"{url}/{name}" for url in URLS], path / name, _checksums()[Path(name).stem])


def _present(path: Path) -> list[int]:
    counts = Counter(int(name[1:4]) for name in find(path, r"S\d{3}R(04|08|12)\.edf"))
    return sorted(subject for subject, count in counts.items() if count == len(ONE_FIST))


SOURCE = Source(
    name="eegmmidb",
    title="PhysioNet motor movement and imagery (Schalk et al. 2004)",
    licence="ODC-By",
    tasks=tuple(_LABELS),
    subjects=range(1, 110),
    usual=range(1, 11),
    present=_present,
    read=_read,
    fetch=_fetch,
)
