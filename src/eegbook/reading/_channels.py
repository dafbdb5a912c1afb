"""Which channels are EEG, and in which unit."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegbook._core.channels import channel_key, has_position, type_by_name
from eegbook._core.errors import InputError, unknown
from eegbook.reading._opened import Opened

BRAIN = ("eeg", "seeg", "ecog", "dbs")  # the types that give features
IN_VOLTS = (*BRAIN, "eog", "ecg", "emg", "bio")
MOST_VOLTS = 0.05  # no EEG varies by this much, so a signal that does is not in volts
_VOLTS = {"volts": 1.0, "millivolts": 1e-3, "microvolts": 1e-6, "nanovolts": 1e-9}
_SYMBOLS = {"v": "volts", "mv": "millivolts", "nv": "nanovolts"}
_SYMBOLS |= dict.fromkeys(["uv", "µv", "μv"], "microvolts")
_MOST_RATIO = 300  # between the spreads of two files that are in one unit
# Electrodes that the 10-05 system lacks, and the names of those that are only numbered.
_OTHER_ELECTRODES = {"t1", "t2", "cb1", "cb2", "sp1", "sp2"}
_NUMBERED = re.compile(r"(eeg|exg channel|ch|chan|channel|electrode|[a-h])?[ _#-]*\d+|\d+[lrz]\w?")
_MOST_CODES = 32  # a column with no more different values holds codes, and not a signal
_MOST_CHANGES = 0.25  # of a column of codes, as a share of its samples
_STEADY_SHARE = 0.9  # a counter takes the same step at least this often; it may wrap round
_LEAST_SAMPLES = 50  # fewer do not show what a column is


def types_of(data: Any) -> dict[str, str]:
    return dict(zip(data.ch_names, data.get_channel_types(), strict=True))


def good(data: Any, *kinds: str) -> list[str]:
    """The channels of these types that are not marked bad."""
    types = types_of(data)
    return [name for name in types if types[name] in kinds and name not in data.info["bads"]]


def set_types(data: Any, types: dict[str, str]) -> None:
    changed = {
        name: types[name] for name, was in types_of(data).items() if types.get(name, was) != was
    }
    if not changed:
        return
    # MNE refuses to change a channel that a projector covers, though the projector is unaffected.
    projectors = list(data.info["projs"])
    data.info["projs"].clear()
    data.set_channel_types(changed, on_unit_change="ignore", verbose="error")
    data.info["projs"].extend(projectors)


def is_electrode(name: str) -> bool:
    """Such as C3, or the difference Fpz-Cz. That between the ears only checks the reference."""
    parts = [channel_key(part) for part in channel_key(name).split("-")]
    is_known = all(has_position(part) or part in _OTHER_ELECTRODES for part in parts)
    return is_known and not re.search(r"(?i)a2-a1|a1-a2", name)


def column_type(name: str, values: np.ndarray) -> str:
    """Of a bare column of numbers. Counters, clocks and codes can give the class away."""
    if kind := type_by_name(name):
        return kind
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    if is_electrode(name) or len(values) < _LEAST_SAMPLES:
        return "eeg"
    is_counter = np.median(steps) != 0 and np.mean(steps == np.median(steps)) > _STEADY_SHARE
    if is_counter or not steps.any():
        return "misc"
    if np.mean(steps != 0) < _MOST_CHANGES and len(np.unique(values)) <= _MOST_CODES:
        is_pulses = np.mean(values == 0) > 1 - _MOST_CHANGES and not (values % 1).any()
        return "stim" if is_pulses else "misc"
    return "misc" if (steps >= 0).all() else "eeg"


def settle_types(opened: Opened) -> None:
    """Most formats call every channel EEG, so only those that are named as EEG stay so."""
    types = types_of(opened.data)
    for name, kind in types.items():
        if kind == "eeg" or (kind == "misc" and name not in opened.typed):
            types[name] = type_by_name(name) or kind
    claimed = [name for name, kind in types.items() if kind == "eeg" and name not in opened.typed]
    known = set(filter(is_electrode, claimed))
    numbered = {name for name in claimed if _NUMBERED.fullmatch(channel_key(name))} - known
    if len(numbered) >= len(known):  # then C3 may only be the third of the bundle C
        known |= numbered
    if known:
        types |= dict.fromkeys(set(claimed) - known, "misc")
    elif claimed:
        opened.notes.append("names no electrode, so all its other signals count as EEG.")
    set_types(opened.data, types)


def volts_in(unit: str) -> float | None:
    """Of one such unit; None if it is no known unit of voltage."""
    word = unit.strip().lower()
    return _VOLTS.get(_SYMBOLS.get(word, word.removesuffix("s") + "s"))


def spread_of(signals: Iterable[np.ndarray]) -> float:
    """How far a typical channel typically is from its own level; 0 if all are flat."""
    rows = (row.ravel()[:: row.size // 10_000 + 1] for row in signals)
    finite = (row[np.isfinite(row)] for row in rows)
    spreads = [np.median(np.abs(row - np.median(row))) for row in finite if len(row)]
    return float(np.median([each for each in spreads if each > 0] or [0]))


def _likeliest_unit(spread: float) -> str:
    """EEG lies some microvolts from its level, or with drift up to some thousands."""
    if spread < 0.003:
        return "volts"
    return "millivolts" if spread < 0.3 else "microvolts"


@dataclass
class FolderUnit:
    """The one unit of all channels that state none. The first such file decides, unless given."""

    name: str = ""
    _spread: float = 0.0  # of that file

    def __post_init__(self) -> None:
        if self.name and not volts_in(self.name):
            raise unknown("unit", self.name, ["V", "mV", "uV", "nV"])

    def to_volts(self, opened: Opened) -> None:
        """Scale the loaded channels that are not in volts yet."""
        data, types = opened.data, types_of(opened.data)
        signals = [at for at, kind in enumerate(types.values()) if kind in IN_VOLTS]
        unscaled = [at for at in signals if data.ch_names[at] in opened.without_unit]
        brain = [at for at in unscaled or signals if types[data.ch_names[at]] in BRAIN]
        spread = spread_of(data.get_data([at]) for at in brain or unscaled or signals)
        if not unscaled and spread > MOST_VOLTS:  # MNE did not know its unit, or was given none
            unscaled = signals
        if not unscaled or not spread:
            return
        if not self.name:
            self.name, self._spread = _likeliest_unit(spread), spread
        if self._spread:
            is_far = max(spread / self._spread, self._spread / spread) > _MOST_RATIO
            if is_far and _likeliest_unit(spread) != self.name:
                raise InputError(
                    f"{opened.file} seems to be in {_likeliest_unit(spread)}, and the files before "
                    f"it in {self.name}. Save all in one unit, or if they are, give it as `unit`."
                )
            opened.notes.append(f"states no unit; by its values, read as {self.name}. See `unit`.")
        factor = volts_in(self.name)
        data.apply_function(lambda values: values * factor, unscaled, verbose="error")
