"""Writes simulated files in the formats of the data sets that the tests cannot have."""

import pickle
import struct

import h5py
import numpy as np
from scipy.io import savemat

from eegbook.datasets._source import EMOTIV


def _text(values, width):
    return b"".join(str(value).encode("latin1").ljust(width) for value in values)


def write_gdf(file, signals, events):
    """GDF 1.25 at 250 Hz, in steps of 0.1 µV. ``events`` are (sample from 0, code)."""
    n, records = len(signals), signals.shape[1] // 250
    head = b"GDF 1.25" + _text(["X X", "simulated"], 80) + b"2004010112000000"
    head += struct.pack("<q44xqIII", 256 * (n + 1), records, 1, 1, n)
    head += (
        _text([f"#{i + 1:3}" for i in range(n)], 16) + _text([""] * n, 80) + _text(["uV"] * n, 8)
    )
    head += np.repeat([-3276.8, 3276.7], n).tobytes() + np.repeat([-32768, 32767], n).tobytes()
    head += _text([""] * n, 80) + np.repeat([250, 3], n).astype("<i4").tobytes() + bytes(32 * n)
    body = np.round(10 * signals[:, : 250 * records]).astype("<i2").reshape(n, records, 250)
    at, codes = np.array(sorted(events)).T
    table = struct.pack("<B3sI", 1, (250).to_bytes(3, "little"), len(at))
    table += (at + 1).astype("<u4").tobytes() + codes.astype("<u2").tobytes()
    file.write_bytes(head + body.swapaxes(0, 1).tobytes() + table)


def write_edf(file, signals, sfreq, names, events=()):
    """EDF+ in steps of 0.1 µV. ``events`` are (onset, duration, text), at most one a second."""
    n, records = len(names) + 1, signals.shape[1] // sfreq
    head = _text([0], 8) + _text(["X X X X", "Startdate 01-JAN-2009 X X X"], 80)
    head += _text(["01.01.09", "00.00.00", 256 * (n + 1)], 8) + _text(["EDF+C"], 44)
    head += _text([records, 1], 8) + _text([n], 4) + _text([*names, "EDF Annotations"], 16)
    head += _text([""] * n, 80) + _text(["uV"] * n, 8)
    head += _text(np.repeat(["-3276.8", "3276.7", "-32768", "32767"], n), 8) + _text([""] * n, 80)
    head += _text([sfreq] * (n - 1) + [40], 8) + _text([""] * n, 32)
    notes = [f"+{at}\x15{length}\x14{text}\x14\0" for at, length, text in events] + [""] * records
    for record in range(records):
        head += np.round(10 * signals[:, record * sfreq :][:, :sfreq]).astype("<i2").tobytes()
        head += f"+{record}\x14\x14\0{notes[record]}".encode().ljust(80, b"\0")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(head)


def graz_session(n_trials, n_channels, cue, seed=0):
    """Noise in which class c has a 10 Hz rhythm on channel 5c from the cue on."""
    rng = np.random.default_rng(seed)
    classes = np.concatenate([rng.permutation(4) + 1 for _ in range(n_trials // 4)])
    starts = 500 + 2000 * np.arange(n_trials)
    signals = 10 * rng.standard_normal((n_channels, starts[-1] + 2500))
    for start, code in zip(starts + 250 * cue, classes, strict=True):
        wave = np.sin(2 * np.pi * (np.arange(1000) / 25 + rng.random()))
        signals[5 * code, start : start + 1000] += 8 * wave
    return signals.round(1), starts, classes


def graz_events(starts, classes, cue, secret):
    """Trial 1 (from 0) is marked as an artefact."""
    cues = zip(starts + 250 * cue, np.where(secret, 783, 768 + classes), strict=True)
    return [(0, 32766), (starts[1], 1023), *((start, 768) for start in starts), *cues]


def write_bci3a(folder, name="k3b", n_trials=16, kind="gdf"):
    signals, starts, classes = graz_session(n_trials, 60, 3, seed=ord(name[1]))
    secret = np.arange(n_trials) % 2 == 1
    np.savetxt(folder / f"true_label_{name[:2]}.txt", classes, "%d")
    if kind == "gdf":
        write_gdf(folder / f"{name}.gdf", signals, graz_events(starts, classes, 3, secret))
    else:
        header = {"TRIG": starts + 1, "Classlabel": np.where(secret, np.nan, classes)}
        header["ArtifactSelection"] = np.arange(n_trials) == 1
        s = signals.T.copy()
        s[starts[2] + 800, 7] = np.nan
        savemat(folder / f"{name}.mat", {"s": s, "HDR": header}, oned_as="column")
    return signals, starts, classes


def _felt(rng, ratings, middle, channels, samples):
    """Noise in which high valence has a 10 Hz rhythm on the first twelve channels."""
    signals = 10 * rng.standard_normal((len(ratings), channels, samples), dtype=np.float32)
    signals[ratings >= middle, :12] += 6 * np.sin(2 * np.pi * 10 / 128 * np.arange(samples))
    return signals


def write_deap(file, seed=0):
    rng = np.random.default_rng(seed)
    labels = rng.uniform(1, 9, (40, 4)).round(2)
    labels[0] = 5
    content = {"labels": labels, "data": _felt(rng, labels[:, 0], 5, 40, 8064)}
    if file.suffix == ".mat":
        savemat(file, content)
    else:
        file.write_bytes(pickle.dumps(content, protocol=2))
    return content


def write_dreamer(folder, n_subjects):
    rng, people = np.random.default_rng(0), np.empty(n_subjects, object)
    for index in range(n_subjects):
        scores = {f"Score{n}": rng.integers(1, 6, 18) for n in ("Valence", "Arousal", "Dominance")}
        films, baselines = np.empty(18, object), np.empty(18, object)
        for film, signal in enumerate(_felt(rng, scores["ScoreValence"], 3, 14, 70 * 128)):
            films[film], baselines[film] = 4300 + signal.T[film * 32 :], signal.T[:128]
        people[index] = scores | {"EEG": {"baseline": baselines, "stimuli": films}}
    about = {"Data": people, "EEG_Electrodes": np.array(EMOTIV, object), "EEG_SamplingRate": 128}
    savemat(folder / "DREAMER.mat", {"DREAMER": about}, oned_as="column")
    return people


def write_dasps(file):
    with h5py.File(file, "w", userblock_size=512) as content:
        content["data"] = np.random.default_rng(0).normal(size=(12, 1920, 14))
        content["labels"] = np.repeat([[1, 4, 5, 9, 2, 6], [9, 9, 9, 1, 1, 1]], 2, axis=1)


def _hands(rng, n_trials):
    """Trials of three channels, with a 10 Hz rhythm at C3 in class 1 and at C4 in class 2."""
    classes = rng.permutation(n_trials) % 2 + 1
    trials = 10 * rng.standard_normal((n_trials, 3, 1000))
    waves = np.sin(2 * np.pi * (np.arange(1000) / 25 + rng.random((n_trials, 1))))
    trials[np.arange(n_trials), 2 * classes - 2] += 8 * waves
    return trials, classes


def write_bci4_2b(folder, subject=1, edition="publisher", n_trials=20):
    """Both editions hold the same trials. The publisher's marks each session's second as bad."""
    rng = np.random.default_rng(subject)
    sessions = [_hands(rng, n_trials) for _ in range(5)]
    folder.mkdir(parents=True, exist_ok=True)
    entries = np.empty(5, object)
    for index, (trials, classes) in enumerate(sessions):
        if edition == "epoched":
            file = folder / f"B{subject:02}0{index + 1}{'TTTEE'[index]}.mat"
            savemat(file, {"data": trials.T, "label": classes[:, None]})
        starts = 500 + 2000 * np.arange(n_trials)
        X = np.full((starts[-1] + 2500, 6), 99.0)
        for start, trial in zip(starts + 750, trials, strict=True):
            X[start : start + 1000, :3] = trial.T
        marks = np.arange(n_trials) == 1
        entries[index] = {"X": X, "trial": starts + 1, "y": classes, "artifacts": marks, "fs": 250}
    if edition == "publisher":
        savemat(folder / f"B{subject:02}T.mat", {"data": entries[:3]}, oned_as="column")
        savemat(folder / f"B{subject:02}E.mat", {"data": entries[3:]}, oned_as="column")
    return sessions
