"""Writes one simulated recording in each format that eegbook reads and a test can write."""

import gzip
import struct
from typing import NamedTuple

import eeglabio.raw
import mne
import mne_bids
import numpy as np
import pandas as pd
import pybv
import writers
from scipy.io import savemat

SFREQ = 250
MUSE = ["TP9", "AF7", "AF8", "TP10"]


class Take(NamedTuple):
    """Microvolts in steps of 0.1, and events as samples and codes."""

    signals: np.ndarray
    samples: np.ndarray
    codes: np.ndarray
    names: list[str] = MUSE

    @property
    def pulses(self):
        channel = np.zeros(self.signals.shape[1])
        channel[self.samples] = self.codes
        return channel

    @property
    def times(self):
        return np.arange(self.signals.shape[1]) / SFREQ

    def trials(self, tmin=0.0, tmax=1.0):
        span = np.arange(round(tmin * SFREQ), round(tmax * SFREQ))
        return np.array([self.signals[:, sample + span] for sample in self.samples])


def take(seed=0, n_trials=8):
    """Cues are at least 1.5 s apart."""
    rng = np.random.default_rng(seed)
    samples = SFREQ * (1 + 2 * np.arange(n_trials)) + rng.integers(0, SFREQ // 2, n_trials)
    signals = rng.normal(0, 20, (4, SFREQ * (2 * n_trials + 2))).round(1)
    return Take(signals, samples, rng.permutation(np.arange(n_trials) % 2 + 1))


def as_raw(take, pulses=False, first_samp=0):
    signals, names, types = take.signals * 1e-6, take.names, ["eeg"] * len(take.names)
    if pulses:
        signals = np.vstack([signals, take.pulses])
        names, types = [*names, "STI 014"], [*types, "stim"]
    info = mne.create_info(names, SFREQ, types)
    raw = mne.io.RawArray(signals, info, first_samp, verbose="error")
    if not pulses:
        raw.set_annotations(mne.Annotations(take.samples / SFREQ, 0, take.codes.astype(str)))
    return raw


def as_epochs(take, tmin=0.0, tmax=1.0, **options):
    events = np.column_stack([take.samples, 0 * take.codes, take.codes])
    info = mne.create_info(take.names, SFREQ, "eeg")
    return mne.EpochsArray(take.trials(tmin, tmax) * 1e-6, info, events, tmin, **options)


def saved(data, file, **options):
    file.parent.mkdir(parents=True, exist_ok=True)
    data.save(file, verbose="error", **options)
    return file


def exported(data, file):
    data.export(file, verbose="error")
    return file


def _text(values, width):
    return b"".join(str(value).encode("latin1").ljust(width) for value in values)


def edf_file(file, signals, names, records, units=None, sample_bytes=2):
    """In steps of one unit, or 0.1 µV. ``records`` holds each second's annotations, or is None."""
    names, units = list(names), list(units or ["uV"] * len(names))
    scales = [10 if unit == "uV" else 1 for unit in units]
    top = 2 ** (8 * sample_bytes - 1) - 8
    seconds = signals.shape[1] // SFREQ
    digital = np.round(signals * np.array(scales)[:, None]).astype("<i4")
    samples = [SFREQ] * len(names)
    if records:
        names, units, scales = [*names, "EDF Annotations"], [*units, ""], [*scales, 1]
        samples.append(60)
    n = len(names)
    content = (b"\xffBIOSEMI" if sample_bytes == 3 else _text([0], 8)) + _text(["X", "X"], 80)
    content += _text(["01.01.09", "00.00.00", 256 * (n + 1)], 8) + _text(["EDF+D"], 44)
    content += _text([seconds, 1], 8) + _text([n], 4) + _text(names, 16) + _text([""] * n, 80)
    limits = [top // scale for scale in scales]
    content += _text(units, 8) + _text([-limit for limit in limits] + limits, 8)
    content += _text([-top] * n + [top] * n, 8) + _text([""] * n, 80)
    content += _text(samples, 8) + _text([""] * n, 32)
    for second in range(seconds):
        block = np.ascontiguousarray(digital[:, second * SFREQ :][:, :SFREQ])
        content += block.view("u1").reshape(-1, 4)[:, :sample_bytes].tobytes()
        content += records[second].ljust(120, b"\0") if records else b""
    file.write_bytes(content)
    return file


def edf_records(take, pause_at=np.inf, pause=0, texts=None):
    """Each second's annotations, with ``pause`` seconds on the clock before second ``pause_at``."""
    records = []
    for second in range(take.signals.shape[1] // SFREQ):
        shift = pause if second >= pause_at else 0
        record = f"+{second + shift}\x14\x14\0".encode()
        for sample, code in zip(take.samples, take.codes, strict=True):
            if sample // SFREQ == second:
                text = texts[code] if texts else str(code).encode()
                record += f"+{sample / SFREQ + shift:.3f}\x14".encode() + text + b"\x14\0"
        records.append(record)
    return records


def edf(folder, take):
    return edf_file(folder / "a.edf", take.signals, take.names, edf_records(take))


def edf_with_pause(folder, take):
    return edf_file(folder / "a.edf", take.signals, take.names, edf_records(take, 9, 7.5))


def edf_with_trigger(folder, take):
    signals = np.vstack([take.signals, take.pulses])
    return edf_file(folder / "a.edf", signals, [*take.names, "TRIG"], None)


def bdf(folder, take, status=None):
    """Unused trigger lines float high, and the amplifier reports in the bits above them."""
    status = take.pulses + 0x10FF00 if status is None else status
    names, units = [*take.names, "Status"], ["uV"] * 4 + ["Boolean"]
    return edf_file(folder / "a.bdf", np.vstack([take.signals, status]), names, None, units, 3)


def gdf(folder, take):
    writers.write_gdf(folder / "a.gdf", take.signals, zip(take.samples, take.codes, strict=True))
    return folder / "a.gdf"


def brainvision(folder, take, name="a", more=()):
    events = [
        {"onset": int(sample), "description": str(code), "type": "Comment"}
        for sample, code in zip(take.samples, take.codes, strict=True)
    ]
    pybv.write_brainvision(
        data=take.signals * 1e-6,
        sfreq=SFREQ,
        ch_names=take.names,
        fname_base=name,
        folder_out=folder,
        events=events,
    )
    with (folder / f"{name}.vmrk").open("a") as markers:
        markers.writelines(f"Mk{100 + number}={line}\n" for number, line in enumerate(more))
    return folder / f"{name}.vhdr"


def eeglab(folder, take, version="v5"):
    events = [take.codes.astype(str), take.samples / SFREQ, np.zeros(len(take.codes))]
    file = folder / "a.set"
    eeglabio.raw.export_set(
        str(file), take.signals * 1e-6, SFREQ, take.names, annotations=events, fmt=version
    )
    return file


def eeglab_struct(file, data, names, events, fields, **more):
    """``events`` are tuples of ``fields``. ``data`` is (channels, samples[, epochs])."""
    eeg = {"data": data, "srate": float(SFREQ), "nbchan": len(names), "pnts": data.shape[1]}
    eeg |= {"trials": data.shape[2] if data.ndim == 3 else 1, "xmin": 0.0, **more}
    eeg["xmax"] = eeg["xmin"] + (data.shape[1] - 1) / SFREQ
    eeg["chanlocs"] = np.array([(name,) for name in names], [("labels", "O")])
    eeg["event"] = np.array(events, [(field, "O") for field in fields])
    if "datfile" in more:
        data.astype("<f4").ravel("F").tofile(file.with_suffix(".fdt"))
        eeg["data"] = more["datfile"]
    savemat(file, {"EEG": eeg}, do_compression=True)
    return file


def eeglab_with_fdt(folder, take):
    """With numbers as the events' types, and renamed since it was saved."""
    events = [(float(code), at + 1.0) for at, code in zip(take.samples, take.codes, strict=True)]
    fields = ["type", "latency"]
    file = folder / "a.set"
    return eeglab_struct(file, take.signals, take.names, events, fields, datfile="pilot.fdt")


def neuroscan(folder, take, bits=16, counted=True):
    n, samples = take.signals.shape
    head = bytearray(900)
    row = n * bits // 8
    table = 900 + 75 * n + row * samples
    head[:11] = b"Version 3.0"
    for at, form, value in [(370, "H", n), (376, "H", SFREQ), (864, "I", samples * counted)]:
        struct.pack_into(f"<{form}", head, at, value)
    struct.pack_into("<ifi", head, 886, table, 0.0, 1)
    for number, name in enumerate(take.names):
        channel = bytearray(name.encode().ljust(75, b"\0"))
        struct.pack_into("<ff", channel, 19, number, number % 2)
        struct.pack_into("<f", channel, 59, 204.8)
        struct.pack_into("<f", channel, 71, 0.1)
        head += channel
    content = head + np.round(10 * take.signals.T).astype(f"<i{bits // 8}").tobytes()
    content += struct.pack("<Bll", 1, 8 * len(take.codes), 0)
    for sample, code in zip(take.samples, take.codes, strict=True):
        content += struct.pack("<HBcl", code, 0, b"\0", 900 + 75 * n + row * (sample + 1))
    (folder / "a.cnt").write_bytes(content)
    return folder / "a.cnt"


def _xdf_chunk(tag, content):
    return b"\x08" + struct.pack("<QH", len(content) + 2, tag) + content


def xdf_stream(number, kind, sfreq, times, rows, channels=""):
    """``rows`` are texts, or arrays of numbers."""
    is_text = isinstance(rows[0], str)
    about = (
        f"<info><name>{kind} stream</name><type>{kind}</type><nominal_srate>{sfreq}</nominal_srate>"
        f"<channel_count>{1 if is_text else len(rows[0])}</channel_count>"
        f"<channel_format>{'string' if is_text else 'float32'}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    samples = [b"\x04" + struct.pack("<I", len(rows))]
    for time, row in zip(times, rows, strict=True):
        value = bytes([1, len(row)]) + row.encode() if is_text else row.astype("<f4").tobytes()
        samples.append(b"\x08" + struct.pack("<d", time) + value)
    start = struct.pack("<I", number)
    return _xdf_chunk(2, start + about.encode()) + _xdf_chunk(3, start + b"".join(samples))


def xdf(folder, take, more=b"", kind="EEG"):
    """Its clock is 1% slow and jitters, and it pauses for 30 s after 9."""
    times = 5000 + 1.01 * take.times + 30 * (take.times >= 9)
    jitter = np.random.default_rng(0).uniform(-0.003, 0.003, len(times))
    unit = f"<unit>microvolts</unit><type>{kind}</type>"
    channels = "".join(f"<channel><label>{name}</label>{unit}</channel>" for name in take.names)
    content = b"XDF:" + _xdf_chunk(1, b"<info><version>1.0</version></info>")
    content += xdf_stream(1, "Markers", 0, times[take.samples], [str(c) for c in take.codes])
    content += xdf_stream(2, "EEG", SFREQ, times + jitter, take.signals.T, channels)
    (folder / "a.xdf").write_bytes(content + more)
    return folder / "a.xdf"


def columns(take, names=None):
    return pd.DataFrame(take.signals.T, columns=names or take.names)


def text_file(file, table, above="", **options):
    file.write_text(above + table.to_csv(**{"index": False, "lineterminator": "\n"} | options))
    return file


def in_bursts(times, seconds=0.05):
    """As a radio link delivers samples."""
    return np.ceil(times / seconds) * seconds


def muse_table(take):
    jitter = np.random.default_rng(0).uniform(-0.01, 0.01, len(take.times))
    table = columns(take).assign(**{"Right AUX": take.signals[0, ::-1], "Marker0": take.pulses})
    table.insert(0, "timestamps", (1.6e9 + take.times + jitter).round(3))
    return table.astype({"Marker0": int})


def muse(folder, take):
    return text_file(folder / "a.csv", muse_table(take))


def mind_monitor(folder, take):
    table = columns(take, [f"RAW_{name}" for name in take.names]).assign(HSI_TP9=1.0, Battery=80)
    table.insert(0, "Alpha_TP9", take.signals[0, ::-1] / 50)
    events = {at - 0.5: f"/Marker/{take.pulses[at]:g}" for at in take.samples}
    events[300.5] = "/muse/elements/blink"
    table = pd.concat([table, pd.Series(events, name="Elements")]).sort_index()
    times = pd.Timestamp("2024-05-01 23:59:55") + pd.to_timedelta(table.index / SFREQ, "s")
    table.insert(0, "TimeStamp", times.strftime("%Y-%m-%d %H:%M:%S.%f").str[:-3])
    lines = [line.removesuffix(",") for line in table.to_csv(index=False).splitlines()]
    (folder / "a.csv").write_text("\n".join(lines) + "\n")
    return folder / "a.csv"


def openbci(folder, take):
    table = columns(take, [f" EXG Channel {number}" for number in range(4)])
    table.insert(0, "Sample Index", np.arange(len(table)) % 256)
    table[" Accel Channel 0"], table[" Other"] = take.signals[0, ::-1] / 100, take.signals[1, ::-1]
    table[" Timestamp"] = (1000 * (1.6e9 + in_bursts(take.times, 0.5))).astype(int)
    table[" Marker Channel"] = take.pulses
    above = "%OpenBCI Raw EXG Data\n%Number of channels = 4\n%Sample Rate = 250 Hz\n"
    return text_file(folder / "a.txt", table, above)


def emotiv_pro(folder, take):
    table = columns(take, ["EEG.AF3", "EEG.T7", "EEG.T8", "EEG.AF4"])
    table.insert(0, "Timestamp", 1.6e9 + take.times)
    table.insert(1, "EEG.Counter", np.arange(len(table)) % 128)
    table.insert(2, "EEG.Interpolated", 0)
    table.loc[take.samples, "MarkerIndex"] = 1 + np.arange(len(take.codes))
    table.loc[take.samples, "MarkerType"] = 1
    table.loc[take.samples, "MarkerValueInt"] = take.codes
    table["CQ.AF3"], table["POW.AF3.Theta"] = 4, take.signals[0, ::-1]
    above = "title:a, start timestamp:1600000000.0, sampling rate:eeg_250;mot_32, samples:9\n"
    return text_file(folder / "a.csv", table, above)


def emotiv_testbench(folder, take):
    table = columns(take).assign(gyro=take.signals[0, ::-1], marker=take.pulses)
    table.insert(0, "counter", np.arange(len(table)) % 128)
    table.insert(1, "interpolated", 0)
    names = "COUNTER INTERPOLATED AF3 T7 T8 AF4 GYROX MARKER"
    above = (
        f"title:a, recorded:01.02.14 10.00.00, sampling:250, subject:x, labels:{names}, chan:8\n"
    )
    return text_file(folder / "a.csv", table, above, header=False)


def brainflow(folder, take):
    """A Ganglion's: a counter, the EEG, an accelerometer, resistances, the time and the marker."""
    others = np.random.default_rng(0).normal(size=(8, len(take.times)))
    rows = [take.times * SFREQ % 200, *take.signals, *others, 1.7e9 + take.times, take.pulses]
    np.savetxt(folder / "BrainFlow-RAW_0.csv", np.transpose(rows), "%.6f", "\t")
    return folder / "BrainFlow-RAW_0.csv"


def fieldtrip(folder, take):
    def cells(items):
        array = np.empty(len(items), object)
        for place, item in enumerate(items):
            array[place] = item
        return array

    data = {"label": cells(take.names), "fsample": float(SFREQ), "trial": cells(take.trials())}
    data |= {
        "time": cells([take.times[:SFREQ]] * len(take.codes)),
        "trialinfo": take.codes[:, None],
    }
    savemat(folder / "a.mat", {"clean": data})
    return folder / "a.mat"


def plain_csv(folder, take, **options):
    return text_file(folder / "a.csv", columns(take).assign(trigger=take.pulses), **options)


def gzipped(file):
    packed = file.with_name(file.name + ".gz")
    packed.write_bytes(gzip.compress(file.read_bytes(), 1))
    file.unlink()
    return packed


def npy(folder, take):
    np.save(folder / "a.npy", np.vstack([take.signals * 1e-6, take.pulses, take.times]).T)
    return folder / "a.npy"


def mat(folder, take):
    names = np.array(take.names, dtype=object)
    savemat(folder / "a.mat", {"eeg": take.signals, "channels": names, "markers": take.pulses})
    return folder / "a.mat"


def mat_of_trials(folder, take):
    savemat(folder / "a.mat", {"X": take.trials().transpose(1, 2, 0), "y": take.codes, "fs": SFREQ})
    return folder / "a.mat"


def bids(folder, take, subject="01", raw=None):
    path = mne_bids.BIDSPath(subject, task="a", datatype="eeg", root=folder)
    options = {"allow_preload": True, "format": "BrainVision", "verbose": "error"}
    return mne_bids.write_raw_bids(raw or as_raw(take), path, **options).fpath


# Each takes a folder and a Take, and returns the file. Only the last four need to be told the rate.
WRITERS = {
    "FIF": lambda folder, take: saved(as_raw(take, first_samp=777), folder / "a_raw.fif"),
    "FIF, pulses": lambda folder, take: saved(as_raw(take, True, 777), folder / "a_raw.fif"),
    "FIF, gzip": lambda folder, take: saved(as_raw(take), folder / "a_raw.fif.gz"),
    "FIF, epochs": lambda folder, take: saved(as_epochs(take, -0.2, 1.2), folder / "a-epo.fif"),
    "EDF+": edf,
    "EDF+ by edfio": lambda folder, take: exported(as_raw(take), folder / "a.edf"),
    "EDF+D": edf_with_pause,
    "EDF, pulses": edf_with_trigger,
    "BDF": bdf,
    "GDF": gdf,
    "BrainVision": brainvision,
    "EEGLAB": eeglab,
    "EEGLAB 7.3": lambda folder, take: eeglab(folder, take, "v7.3"),
    "EEGLAB, fdt": eeglab_with_fdt,
    "EEGLAB, epochs": lambda folder, take: exported(as_epochs(take, -0.2, 1.2), folder / "a.set"),
    "Neuroscan": neuroscan,
    "XDF": xdf,
    "XDF, gzip": lambda folder, take: gzipped(xdf(folder, take)),
    "BIDS": bids,
    "Muse": muse,
    "Muse, gzip": lambda folder, take: gzipped(muse(folder, take)),
    "Mind Monitor": mind_monitor,
    "OpenBCI": openbci,
    "EmotivPRO": emotiv_pro,
    "Emotiv TestBench": emotiv_testbench,
    "BrainFlow": brainflow,
    "FieldTrip, trials": fieldtrip,
    "mat, trials": mat_of_trials,
    "CSV": plain_csv,
    "CSV, semicolons": lambda folder, take: plain_csv(folder, take, sep=";", decimal=","),
    "npy": npy,
    "mat": mat,
}
WITHOUT_RATE = list(WRITERS)[-4:]
