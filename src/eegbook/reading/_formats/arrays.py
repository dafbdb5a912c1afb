"""Arrays of signals in NumPy's .npy and .npz or MATLAB's .mat, and FieldTrip's structures."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eegbook._core.channels import has_position
from eegbook._core.errors import InputError, listing
from eegbook.reading._channels import column_type
from eegbook.reading._clock import stated_or_given
from eegbook.reading._events import Marker, cuts_at, epoch_events, event_name, stretches
from eegbook.reading._opened import Hints, Opened
from eegbook.reading._refusals import (
    NoRecording,
    check_matlab,
    check_samples,
    check_unpacked,
    needs,
    no_rate,
    parsing,
)

if TYPE_CHECKING:
    from mne import BaseEpochs

_RATE = re.compile(r"(?i)fs|sfreq|srate|fsample|sampl(e|ing)_?(rate|freq\w*)")
_NAMES = re.compile(r"(?i)ch(an(nel)?)?s?_?(names?|labels?)?|clab|electrodes")
_CLASSES = re.compile(r"(?i)y|labels?|class(es)?|targets?")
_MARKERS = re.compile(r"(?i)(marker|trig(ger)?|stim|event)s?")
_PEOPLE = re.compile(r"(?i)(subject|subj|participant|patient)s?[ _]?(ids?)?")
_LEAST_SAMPLES = 16
_UNNAMED = "trial"
_ADVICE = "Save the signals as one array of numbers, channels by samples."


def matlab_variables(file: Path) -> dict[str, Any]:
    """Structures become dictionaries, and cells become lists or arrays."""
    import h5py
    from scipy.io import loadmat

    check_matlab(file)
    if h5py.is_hdf5(file):
        content = needs("pymatreader", file, "a MATLAB 7.3 file").read_mat(file)
    else:
        content = loadmat(file, simplify_cells=True)
    return {name: value for name, value in content.items() if not name.startswith("__")}


def _fieldtrip(file: Path, variable: str, structure: dict[str, Any]) -> Opened:
    """A trial's class is the first column of trialinfo. The others are trialinfo2 and so on."""
    import mne

    needs("pymatreader", file, "a FieldTrip file")
    info = mne.create_info([str(name) for name in np.ravel(structure["label"])], 1, "eeg")
    with parsing(file, "FieldTrip's trials", "Save trials of one length and timing, as numbers."):
        if np.isscalar(structure["time"][0]):  # there is one trial, which is the whole recording
            data = mne.io.read_raw_fieldtrip(file, info, variable)
            return Opened(data, "FieldTrip", [file], without_unit=set(data.ch_names))
        data = mne.read_epochs_fieldtrip(file, info, variable)
    if data.metadata is not None:
        data.metadata = data.metadata.rename(columns=lambda at: f"trialinfo{at + 1}")
        names = [event_name(str(value)) for value in data.metadata["trialinfo1"]]
        # MNE cuts the decimals off, which would merge classes.
        data.events, data.event_id = epoch_events(data.events[:, 0], names).values()
    return Opened(data, "FieldTrip", [file], without_unit=set(data.ch_names))


def _numpy_variables(file: Path) -> dict[str, Any]:
    check_unpacked(file)
    try:
        content = np.load(file, mmap_mode="r", allow_pickle=False)
        if isinstance(content, np.ndarray):
            return {file.stem: content}
        with content:
            return dict(content)
    except ValueError as error:
        if "object" not in str(error).lower():
            raise
        raise NoRecording(file, "holds Python objects, which are never loaded", _ADVICE) from None


def _signals(file: Path, variables: dict[str, Any]) -> str:
    """The name of the array that is by far the largest."""
    sizes = {
        name: value.size
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and 1 <= value.ndim <= 3
        if max(value.shape) >= _LEAST_SAMPLES
    }
    largest = [name for name, size in sizes.items() if size > max(sizes.values()) / 2]
    if not largest:
        raise NoRecording(file, "holds no array of signals", _ADVICE)
    if len(largest) > 1:
        raise InputError(f"In {file}, any of {listing(largest, 8)} could be the signals. {_ADVICE}")
    return largest[0]


def _vector(variables: dict[str, Any], pattern: re.Pattern[str], lengths: Any) -> np.ndarray | None:
    """The variable with such a name that has one of these lengths."""
    for name, value in variables.items():
        if pattern.fullmatch(name) and isinstance(value, list | np.ndarray):
            vector = np.squeeze(value)
            if vector.ndim == 1 and len(vector) in lengths:
                return vector
    return None


def _channel_names(variables: dict[str, Any], shape: tuple[int, ...]) -> list[str]:
    """Takes them out of ``variables``. One called "labels" may hold these, or the classes."""
    for name, value in variables.items():
        words = np.ravel(value if isinstance(value, list | np.ndarray) else [])
        if len(words) in shape and all(isinstance(word, str) for word in words):
            names = [str(word).strip() for word in words]
            if _NAMES.fullmatch(name) or np.mean([has_position(each) for each in names]) > 0.5:
                del variables[name]
                return names
    return []


def _in_order(
    file: Path, array: np.ndarray, classes: np.ndarray | None, n_channels: int
) -> np.ndarray:
    """(channels, samples) or (trials, channels, samples).

    If ``n_channels`` is 0, there are taken to be more samples than channels.
    """
    if array.ndim == 3:
        trials = 0 if classes is None else len(classes)
        axes = [axis for axis, length in enumerate(array.shape) if length == trials]
        if len(axes) != 1 and file.suffix.lower() == ".mat":
            raise InputError(
                f"{file} has signals of shape {array.shape}, and does not show which axis holds "
                "the trials. Add a variable y with one class a trial."
            )
        array = np.moveaxis(array, axes[0] if len(axes) == 1 else 0, 0)
    array = np.atleast_2d(array)
    check_samples(file, 1, array.size)
    if array.shape[-2] != (n_channels or min(array.shape[-2:])):
        array = array.swapaxes(-1, -2)
    return np.array(array, dtype=float, order="C")


def _epochs(
    signals: np.ndarray, info: Any, classes: np.ndarray | None, subjects: np.ndarray | None
) -> "BaseEpochs":
    import mne

    count, _, length = signals.shape
    names = [_UNNAMED] * count if classes is None else [event_name(str(each)) for each in classes]
    events = epoch_events(length * np.arange(count), names)
    metadata = None if subjects is None else pd.DataFrame({"subject": subjects})
    return mne.EpochsArray(signals, info, **events, metadata=metadata, verbose="error")


def _markers(
    variables: dict[str, Any], samples: int, sfreq: float, cuts: np.ndarray
) -> list[Marker]:
    """From a class for each sample, or a code that is 0 between events."""
    classes = _vector(variables, _CLASSES, [samples])
    values = _vector(variables, _MARKERS, [samples]) if classes is None else classes
    if values is None:
        return []
    starts = np.union1d(stretches(values)[0], cuts).astype(int)
    is_state = classes is not None
    return [
        Marker(start / sfreq, length / sfreq, event_name(str(values[start])), is_state=is_state)
        for start, length in zip(starts, np.diff(starts, append=samples), strict=True)
        if is_state or values[start]
    ]


def read(file: Path, hints: Hints) -> Opened:
    import mne

    variables = matlab_variables(file) if file.suffix.lower() == ".mat" else _numpy_variables(file)
    structures = {name: each for name, each in variables.items() if isinstance(each, dict)}
    fieldtrip = [name for name in structures if {"trial", "label", "time"} <= set(structures[name])]
    if len(fieldtrip) > 1:
        raise InputError(f"{file} has FieldTrip's trials in {listing(fieldtrip)}. Save only one.")
    if fieldtrip:
        return _fieldtrip(file, fieldtrip[0], structures[fieldtrip[0]])
    for structure in structures.values():
        variables = structure | variables
    array = variables.pop(_signals(file, variables))
    notes: list[str] = []
    rates = [v for name, v in variables.items() if _RATE.fullmatch(name) and np.size(v) == 1]
    sfreq = stated_or_given(float(np.squeeze(rates[0])) if rates else 0, hints.sfreq, notes)
    if not sfreq:
        raise no_rate(file)
    names = _channel_names(variables, array.shape)
    classes = _vector(variables, _CLASSES, array.shape) if array.ndim == 3 else None
    signals = _in_order(file, array, classes, len(names))
    count, samples = signals.shape[-2:]
    names = names or [f"ch{number + 1}" for number in range(count)]
    types = [column_type(name, signals[..., at, :].ravel()) for at, name in enumerate(names)]
    info = mne.create_info(names, sfreq, types)
    trials = f"{len(signals)} trials of " if signals.ndim == 3 else ""
    notes.append(f"read as {trials}{count} channel(s) by {samples} samples, at {sfreq:g} Hz.")
    people = _vector(variables, _PEOPLE, [len(signals) if signals.ndim == 3 else samples])
    if signals.ndim == 3:
        return Opened(_epochs(signals, info, classes, people), "array", [file], notes, set(names))
    opened = Opened(mne.io.RawArray(signals, info), "array", [file], notes, set(names))
    cuts = np.arange(0)
    if people is not None:
        opened.by_sample["subject"], cuts = people, stretches(people)[0]
    opened.markers = _markers(variables, samples, sfreq, cuts) + cuts_at(cuts / sfreq)
    return opened
