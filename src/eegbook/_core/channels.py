"""Electrodes: their many spellings, their places on the head, and their columns in a table."""

import re
from collections.abc import Sequence
from functools import cache
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from eegbook._core.errors import InputError, listing
from eegbook._core.validation import check_count

_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
# BCI Competition IIIa numbers its electrodes along rows of these lengths, from front to back.
_GRAZ_ROWS = (1, 3, 5, 7, 9, 11, 9, 7, 5, 3)
_EAR_RADIUS = 0.85  # leaves room inside the head's outline for the electrodes below the ears

# What makers and labs call the channels that are not EEG. The first that matches counts.
_TYPES_BY_NAME = {
    "misc": r"^(cq|eq|hsi|pm|pow|mot|mc|fe)[._]|^marker ?(index|type)|^event marker$",
    "eog": r"eog|^[lr]oc\b|^[hv]eo[lrug]?$|^(left |right )?eye[ _]?([lr]|left|right|\d)?$"
    r"|^(lo|so|io)[12]$|^e[12][-:][am][12]$",
    "ecg": r"e[ck]g",
    "emg": r"emg|^chin|^subment|^[lr]?leg(\b|[_\dlr])|^[lr]at\d?$|^tib",
    "stim": r"^sti(m|[ _]?\d|$)|^ttl|^button|status|trig|^trg|marker|^mrk|^event|^din?\d",
}
_OTHER_SENSORS = re.compile(
    r"(?i)counter|interpolated|battery|^gyr|^acc(el|[ _]?[xyz\d]|$)|^mag(net\w*)?[ _]?[xyz]$"
    r"|^[xyz]_dir$|^sample[ _]?(index|number|no)?$|^index$|^packet|^time|^(right |left )?aux"
    r"|^raw_?cq|^sync$|^validation|^resp|^breath|^(air)?flow|^nasal|^thor|^abdo|^chest|^snor"
    r"|^s[ap]o2|^pleth|^plet$|^ppg|^pulse|^hr$|^heart|^temp(\b|\d|erature)|^gsr|^eda\b"
    r"|^photic|^photo|^audio|^mic\b|^light|^position|^(analog|digital) channel|^not used"
    r"|gaze|pupil|^ibi$|^bursts$|^bvp|^sc[rl]$|time_?stamp|clock|^[xyz]$"
)


class _Electrode(NamedTuple):
    name: str  # the usual spelling
    place: tuple[float, float]  # seen from above, nose up


def channel_key(name: str) -> str:
    """One spelling for 'FP1', 'Fp1.' and 'EEG Fp1-REF'; 'T5' becomes 'p7'."""
    key = re.sub(r"^eeg[\s:_-]*(?=[a-z])", "", name.strip().lower())
    key = re.sub(r"[\s_-]+(ref|le|ar|avg|av|[am][12])$", "", key).strip(". ")
    return _OLD_NAMES.get(key, key)


def channel_indexes(present: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Where each wanted channel is among those present, however either is spelt."""
    keys = [channel_key(name) for name in present]
    missing = [name for name in wanted if channel_key(name) not in keys]
    if missing:
        raise InputError(f"No channel {listing(missing)}. Present: {listing(present, 300)}.")
    exact = {name: index for index, name in enumerate(present)}
    return [exact.get(name, keys.index(channel_key(name))) for name in wanted]


@cache
def _layout() -> dict[str, _Electrode]:
    """The known electrodes, by their keys."""
    from mne.channels import get_builtin_montages, make_standard_montage

    # MNE 1.13 renamed this montage.
    name = "colin27_1005" if "colin27_1005" in get_builtin_montages() else "standard_1005"
    points = make_standard_montage(name).get_positions()["ch_pos"]
    middle = (points["T7"] + points["T8"] + points["Fpz"] + points["Oz"]) / 4
    layout = {}
    for channel, point in points.items():
        x, y, z = point - middle
        quarter_turns = np.arctan2(np.hypot(x, y), z) / (np.pi / 2)  # down from the crown
        scale = quarter_turns / np.hypot(x, y) * _EAR_RADIUS
        if channel.lower() not in _OLD_NAMES:
            layout[channel.lower()] = _Electrode(channel, (x * scale, y * scale))
    numbers = count(1)
    for row, length in enumerate(_GRAZ_ROWS):
        for column in range(length):
            name = f"#{next(numbers)}"
            layout[name] = _Electrode(name, ((column - length // 2) / 6, (5 - row) / 6))
    return layout


def type_by_name(name: str) -> str | None:
    """MNE's type for a channel whose name shows that it is not EEG, or else None."""
    name = re.sub(r"(?i)^(eeg|pol)[\s.:_-]+", "", name.strip())
    for kind, pattern in _TYPES_BY_NAME.items():
        if re.search(pattern, name, re.IGNORECASE):
            return kind
    return "misc" if _OTHER_SENSORS.search(name) else None


def usual_name(name: str) -> str:
    """The 10-05 spelling of a name, or the name itself if it is not an electrode's."""
    return _layout()[channel_key(name)].name if has_position(name) else name


def usual_names(names: Sequence[str]) -> list[str]:
    """Two that would become one, such as C3-A1 and C3-A2, stay as they are."""
    usual = [usual_name(name) for name in names]
    return [new if usual.count(new) == 1 else old for old, new in zip(names, usual, strict=True)]


def has_position(name: str) -> bool:
    return channel_key(name) in _layout()


def positions(channels: Sequence[str]) -> np.ndarray:
    """(channels, 2) places in a circle of radius 1."""
    strange = [name for name in channels if not has_position(name)]
    if strange:
        raise InputError(f"{listing(strange, 5)} has no known place; use 10-05 names such as C3.")
    return np.array([_layout()[channel_key(name)].place for name in channels])


def channel_blocks(
    X: np.ndarray, n_channels: int | None, names: Sequence[str] | None = None
) -> dict[Any, np.ndarray]:
    """The columns of each channel that is not constant, or of all if every one is.

    Channels are ``n_channels`` equal blocks, or are read from names such as ``C3:alpha``.
    """
    width = X.shape[1]
    if n_channels is None and names is not None:
        channel_of = np.array([name.rpartition(":")[0] for name in names])
    else:
        count = 1 if n_channels is None else check_count("n_channels", n_channels)
        if width % count:
            raise InputError(f"{width} columns do not make {count} equal channels.")
        channel_of = np.arange(width) // (width // count)
    varies = (X[0] != X).any(axis=0)
    live = channel_of[varies] if varies.any() else channel_of
    return {channel: np.flatnonzero(channel_of == channel) for channel in dict.fromkeys(live)}
