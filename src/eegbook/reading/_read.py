"""The two functions with which users read their recordings: as they are, or as trials."""

import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegbook._core.errors import InputError
from eegbook.reading._channels import FolderUnit
from eegbook.reading._cutting import Preprocessing, load
from eegbook.reading._events import codes, set_markers
from eegbook.reading._folder import RecordingFolder
from eegbook.reading._opened import Hints, Notes
from eegbook.reading._recordings import Recordings
from eegbook.reading._trials import TrialReader

if TYPE_CHECKING:
    from mne.io import BaseRaw

PathLike = str | os.PathLike[str]


def checked_number(name: str, value: Any, least: float = 0) -> float:
    """None counts as 0, which turns an option off."""
    try:
        number = float(value or 0)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number) or number < least:
        limit = "" if math.isinf(least) else f" of at least {least:g}"
        raise InputError(f"{name} must be a number{limit}, not {value!r}.")
    return number


def _words(value: Any) -> list[str]:
    """From a list, or from one text with commas; a dictionary gives events their classes."""
    if isinstance(value, dict):
        return [f"{event}={label}" for event, label in value.items()]
    if isinstance(value, str) or not isinstance(value, Iterable):
        value = [] if value is None else str(value).replace(";", ",").split(",")
    return [str(word).strip() for word in value if str(word).strip()]


def read_raw(
    path: PathLike, *, sfreq: float | None = None, unit: str = "", stream: str = ""
) -> "BaseRaw":
    """Read one continuous recording as an ``mne.io.Raw``, in volts.

    Eye, heart, muscle, trigger and other channels get their types, and bad channels stay marked.
    Events become annotations, whether they were kept as annotations, as pulses in a trigger
    channel, in a marker column or in a file beside it. Each cut or pause is annotated as MNE
    marks a join. Whatever was assumed or mended is named in a warning.

    Parameters
    ----------
    path : path
        A file in any of the formats that the page "Reading recordings" lists.
    sfreq, unit, stream : optional
        As for :func:`read_trials`.
    """
    import mne

    notes, hints = Notes(), Hints(checked_number("sfreq", sfreq), stream=stream)
    if Path(path).expanduser().is_dir() and not Path(path).suffix:
        raise InputError(f"{path} is a folder. Give one recording, or use read_trials.")
    folder = RecordingFolder(Path(path).expanduser(), hints, notes)
    opened = folder.open(next(iter(folder.files)))
    if folder.is_folder or not opened or opened.is_epoched:
        raise InputError(f"{path} holds epochs, or several recordings. Use read_trials.")
    raw = opened.data
    with mne.use_log_level("error"):
        load(opened, raw.ch_names)
        FolderUnit(unit).to_volts(opened)
        if "stim" in raw.get_channel_types():
            raw.apply_function(codes, "stim")
    set_markers(raw, opened.markers)
    notes.extend(opened.file.name, opened.notes)
    notes.warn()
    return raw


def read_trials(
    path: PathLike,
    *,
    events: str | Sequence[str] = (),
    tmin: float | None = None,
    tmax: float | None = None,
    channels: str | Sequence[str] = (),
    files: str = "",
    pattern: str = "",
    labels: PathLike = "",
    label: str = "",
    group: str = "",
    sfreq: float | None = None,
    unit: str = "",
    stream: str = "",
    l_freq: float | None = None,
    h_freq: float | None = None,
    notch: float | Sequence[float] = (),
    reference: str = "",
    resample: float | None = None,
    reject: float | None = None,
) -> Recordings:
    """Read labelled trials from one recording or a folder of them, continuous or epoched.

    The result's ``metadata`` has each trial's ``subject``, ``file``, ``run``, ``onset``,
    ``stimulus`` and ``date``, the fields of ``pattern``, and the columns of the table and of the
    events. Whatever was assumed or left out is named in a warning, and in the result's ``notes``.

    Parameters
    ----------
    events : str or list of str
        Those that start trials, such as ``"T1=left,T2=right"``. The default is all of them.
    tmin, tmax : float, optional
        Seconds from each event. The default is 0 to 3, or the whole of an epoch.
    channels : str or list of str
        The default is the EEG channels that no file marks as bad.
    files : str
        Only the files whose names hold one of these, such as ``"R04,R08"``.
    pattern : str
        What the parts of a name mean, such as ``"subject{subject}-{label}-{run}.csv"``.
    labels : path
        A table that describes each file or subject; or each event, if it has a column ``onset``.
    label : str
        The column of the metadata that holds the classes. By default ``label``, if the table or
        the pattern has it, and otherwise the events' names.
    group : str
        The column that a split must keep whole. The default is subjects, or else files, or else
        the windows of one long annotation.
    sfreq, unit : optional
        Samples a second, and ``"V"``, ``"mV"``, ``"uV"`` or ``"nV"``, for files that state none.
    stream : str
        The name of the stream to read from an XDF file.
    l_freq, h_freq, notch, reference, resample, reject : optional
        Preprocessing by MNE, as the manual describes it. Each step is off by default.
    """
    reader = TrialReader(
        events=_words(events),
        tmin=None if tmin is None else checked_number("tmin", tmin, -math.inf),
        tmax=None if tmax is None else checked_number("tmax", tmax, -math.inf),
        channels=_words(channels),
        files=",".join(_words(files)),
        pattern=pattern or "",
        labels=os.fspath(labels or ""),
        label=label or "",
        group=group or "",
        sfreq=checked_number("sfreq", sfreq),
        unit=unit or "",
        stream=stream or "",
        preprocessing=Preprocessing(
            l_freq=checked_number("l_freq", l_freq),
            h_freq=checked_number("h_freq", h_freq),
            notch=tuple(filter(None, (checked_number("notch", each) for each in _words(notch)))),
            reference=",".join(_words(reference)),
            resample=checked_number("resample", resample),
            reject=checked_number("reject", reject),
        ),
    )
    return reader.read(Path(path).expanduser())
