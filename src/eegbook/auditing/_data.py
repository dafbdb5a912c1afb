"""The many forms in which ``audit`` takes its data, brought to one."""

import numbers
import re
import sys
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import _safe_indexing

from eegbook._core.channels import type_by_name
from eegbook._core.errors import InputError, listing, unknown
from eegbook._core.validation import MatrixLike, check_positive, encode_labels
from eegbook.evaluation import Design, checked_column, codes_of, is_property
from eegbook.features import check_signals
from eegbook.reading import PERSON_COLUMN, Recordings, ask_for_people, date_readings, with_eyes

if TYPE_CHECKING:
    from mne import BaseEpochs

MOST_CODES = 6  # different numbers that may only be names, as of sites
_LEAST_ROWS = 12  # fewer can rise all the way by luck
_RISING = 0.9  # a counter may restart, but this share of its steps go one way
_CODE = "a code of the label"
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_LIKE_A_QUANTITY = re.compile(r"[-+<>~ ]*\.?\d|[A-Za-z]{3,9}\.? \d\d?,? \d{4}")

_BRAIN_TYPES = ("eeg", "csd", "ecog", "seeg", "dbs", "mag", "grad")


def as_quantity(name: str, column: pd.Series) -> pd.Series:
    """Text read as numbers or dates, if that is what it holds.

    As categories they would seldom be shared by two people, and the confound would go unseen.
    """
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind != "O":
        return column
    cells = column.astype(str).str.strip()
    words = cells.unique().tolist()
    if all(map(_NUMBER.fullmatch, words)):
        return cells.astype(float)
    alike = [word for word in words if _LIKE_A_QUANTITY.match(word)]
    if 2 * len(alike) <= len(words) and cells.isin(alike).mean() <= 0.5:
        return column
    readings = date_readings(words)
    if len(readings) == 1:
        return cells.map(dict(zip(words, readings[0], strict=True)))
    if readings:
        unclear = words[np.argmax(readings[0] != readings[1])]
        raise InputError(
            f"The dates of the confound {name}, such as '{unclear}', could start with the day or "
            "the month. Write them as 2024-01-31."
        )
    bad = next((w for w in words if not (_NUMBER.fullmatch(w) or date_readings([w]))), words[-1])
    readable = any(_NUMBER.fullmatch(word) or date_readings([word]) for word in alike[:MOST_CODES])
    if not readable and len(words) <= MOST_CODES:  # such as 1st and 2nd
        return column
    raise InputError(
        f"The confound {name} holds numbers or dates, but row {np.argmax(cells == bad)} (counted "
        f"from 0) has '{bad:.40}'. Write plain numbers with a decimal point, or dates as "
        "2024-01-31, and drop rows that have none. If these are names, start each with a letter."
    )


def _what_it_is(values: np.ndarray, codes: np.ndarray, members: np.ndarray, n_units: int) -> str:
    firsts = np.sort(np.unique(members, return_index=True)[1])
    if len(firsts) > 1 and codes_of(members, values, codes).max() == members.max():
        # It describes the group, as a patient's number does, so one row of each will do.
        values, codes, members = values[firsts], codes[firsts], np.zeros_like(firsts)
    distinct = len(np.unique(values))
    if (
        1 < distinct <= max(n_units / 2, codes.max() + 1)
        and codes_of(values, codes).max() + 1 == distinct
    ):
        return _CODE
    order = np.argsort(members, kind="stable")
    for steps in (np.diff(values[order])[np.diff(members[order]) == 0], np.diff(values)):
        if len(steps) >= _LEAST_ROWS and max(np.mean(steps > 0), np.mean(steps < 0)) >= _RISING:
            return "a counter or a clock"
    numbers_the_rows = distinct == len(values) >= _LEAST_ROWS and not (values % 1).any()
    return "a counter" if numbers_the_rows and np.ptp(values) == distinct - 1 else ""


def telltale_features(X: MatrixLike, design: Design) -> pd.DataFrame:
    """The columns that count, tell the time or spell the label, under names that say which."""
    y, groups, n_units = design.y, design.groups, len(design.randomisation.plain.strata)
    if sparse.issparse(X) or X.ndim != 2 or not X.shape[1]:
        return pd.DataFrame(index=range(len(y)))
    table = X if isinstance(X, pd.DataFrame) else pd.DataFrame(X).add_prefix("column ")
    codes = codes_of(y)
    members = np.zeros_like(codes) if groups is None else codes_of(groups)
    found = {}
    for name, column in table.items():
        is_number = column.dtype.kind in "fiub"
        values = column.to_numpy(float, na_value=0) if is_number else pd.factorize(column)[0]
        kind = _what_it_is(values, codes, members, n_units)
        if kind == _CODE and design.metric.for_numbers:  # any measurement tells the rows apart
            order = codes_of(values)
            kind = _CODE if (order == codes).all() or (order.max() - order == codes).all() else ""
        if kind and (is_number or kind == _CODE):
            found[f"{name} ({kind})"] = np.nan_to_num(values)
    return pd.DataFrame(found, index=range(len(y)))


@dataclass(frozen=True, eq=False)
class Signals:
    """Trials of the brain's channels followed by any EOG channels, for the probes."""

    values: np.ndarray
    n_brain: int
    channels: list[str] | None
    sfreq: float | None
    tmin: float

    @property
    def n_before_cue(self) -> int:
        return min(max(round(-self.tmin * (self.sfreq or 0)), 0), self.values.shape[-1])


@dataclass(frozen=True, eq=False)
class Data:
    """``X`` is what the estimator gets. ``blocks`` is False if the rows are independent."""

    X: Any
    y: np.ndarray
    groups: np.ndarray | None
    blocks: np.ndarray | bool | None
    within: np.ndarray | None
    stimuli: np.ndarray | None
    confounds: pd.DataFrame
    signals: Signals | None
    name: str
    simulated: bool
    band: tuple[float, float] | None = None  # in Hz, if the input says
    inferred: str = ""  # what the groups are, if the input named them and the caller did not

    def take(self, rows: np.ndarray) -> "Data":
        if len(rows) == len(self.y):
            return self
        names = "y", "groups", "blocks", "within", "stimuli"
        columns = {name: getattr(self, name) for name in names}
        return replace(
            self,
            X=_safe_indexing(self.X, rows),
            confounds=self.confounds.iloc[rows].reset_index(drop=True),
            signals=self.signals and replace(self.signals, values=self.signals.values[rows]),
            **{name: each[rows] for name, each in columns.items() if isinstance(each, np.ndarray)},
        )


@dataclass(frozen=True, eq=False)
class _Source:
    """What the first argument says about itself."""

    X: Any
    columns: pd.DataFrame | None = None  # that the other arguments may name
    y: Any = None
    channels: Any = None
    types: list[str] | None = None
    sfreq: float | None = None
    tmin: float = 0.0
    name: str = ""
    simulated: bool = False
    band: tuple[float, float] | None = None
    has_runs: bool = False  # in its column "group"


def _from_epochs(epochs: "BaseEpochs") -> _Source:
    epochs = epochs.copy()
    epochs.drop_bad(verbose="error")
    names = {code: name for name, code in epochs.event_id.items()}
    kinds = zip(epochs.ch_names, epochs.get_channel_types(), strict=True)
    return _Source(
        epochs.get_data(picks=np.arange(len(epochs.ch_names)), verbose="error"),
        epochs.metadata,
        np.array([names[code] for code in epochs.events[:, 2]]),
        epochs.ch_names,
        ["marked bad" if name in epochs.info["bads"] else kind for name, kind in kinds],
        epochs.info["sfreq"],
        epochs.tmin,
        band=(epochs.info["highpass"], epochs.info["lowpass"]),
    )


def _source(X: MatrixLike, sfreq: float | None, channels: Any, tmin: float) -> _Source:
    if "mne" in sys.modules and isinstance(X, sys.modules["mne"].BaseEpochs):
        return _from_epochs(X)
    if "mne" in sys.modules and isinstance(X, sys.modules["mne"].io.BaseRaw):
        raise InputError("X is a continuous recording. Cut it into trials with mne.Epochs.")
    if isinstance(X, Recordings):
        X = with_eyes(X)
        columns = pd.DataFrame({"label": X.labels, "subject": X.subjects, "group": X.groups})
        if X.metadata is not None:
            columns = X.metadata.reset_index(drop=True).assign(**columns)
        about = X.channels, X.channel_types, X.sfreq, X.tmin, X.name, X.simulated
        return _Source(X.signals, columns, X.labels, *about, has_runs=True)
    if isinstance(X, pd.DataFrame):
        return _Source(X, columns=X)
    try:
        values = X.tocsr() if sparse.issparse(X) else np.asarray(X)
    except ValueError as error:
        raise InputError(f"X is not one array ({error}). Give trials of equal length.") from None
    if values.ndim < 2 and not values.dtype.names:  # a record holds a whole row
        raise InputError(
            f"X is a {type(X).__name__} of shape {values.shape}. Give a table (rows, features), an "
            "array (trials, channels, samples), Recordings or mne.Epochs."
        )
    return _Source(values, channels=channels, sfreq=sfreq, tmin=tmin)


def _channel_type(name: str, declared: str) -> str:
    """Files often call every channel EEG, so a channel's name can overrule its type."""
    kind = type_by_name(name) if declared == "eeg" else None
    if kind is None:
        return declared
    return "eog" if kind == "eog" else "not EEG"


def brain_channels(names: list[str], types: list[str] | None) -> list[str]:
    """Those that an estimator is given."""
    kinds = map(_channel_type, names, types or ["eeg"] * len(names))
    return [name for name, kind in zip(names, kinds, strict=True) if kind in _BRAIN_TYPES]


def _signals(source: _Source, notes: list[str]) -> Signals:
    sfreq = None if source.sfreq is None else check_positive("sfreq", source.sfreq)
    if not isinstance(source.tmin, numbers.Real) or not np.isfinite(source.tmin):
        raise InputError(f"tmin must be a number of seconds, not {source.tmin!r}.")
    count = source.X.shape[1]
    if source.channels is None:
        return Signals(check_signals(source.X), count, None, sfreq, source.tmin)
    if isinstance(source.channels, str) or not isinstance(source.channels, Iterable):
        raise InputError(f"channels must be a list of names, not {source.channels!r}.")
    names = [str(name) for name in source.channels]
    if len(names) != count:
        raise InputError(f"X has {count} channels, but channels has {len(names)} names.")
    types = list(map(_channel_type, names, source.types or ["eeg"] * count))
    brain = [index for index, kind in enumerate(types) if kind in _BRAIN_TYPES]
    eyes = [index for index, kind in enumerate(types) if kind == "eog"]
    if not brain:
        raise InputError(f"None of {listing(names, 12)} is an EEG channel. Check their types.")
    if len(brain) < count:
        others = [f"{names[i]} ({types[i]})" for i in range(count) if i not in brain]
        notes.append(f"The estimator was not given these channels: {listing(others, 12)}.")
    kept = [names[index] for index in brain + eyes]
    values = source.X if kept == names else source.X[:, brain + eyes]
    return Signals(check_signals(values, kept), len(brain), kept, sfreq, source.tmin)


def _column_names(value: Any, n_rows: int) -> list[str]:
    """The columns that an argument names, if it is a name or a short list of names."""
    if isinstance(value, str):
        return [value]
    is_list = isinstance(value, list | tuple) and len(value) < n_rows
    if not is_list or not all(isinstance(item, str) for item in value):
        return []
    return list(value) if len(set(value)) == len(value) else []  # labels repeat, and names do not


def _as_table(argument: str, value: Any, source: _Source) -> pd.DataFrame:
    n_rows = source.X.shape[0]
    names = _column_names(value, n_rows)
    if names and source.columns is None:
        raise InputError(
            f"{argument} has {len(names)} name(s), but X has {n_rows} rows and no named columns. "
            "Give one value for each row, or use a DataFrame or Epochs with metadata."
        )
    if names and source.columns is not None:
        for name in names:
            if name not in source.columns:
                raise unknown(f"column for {argument}:", name, source.columns)
        return source.columns[names].reset_index(drop=True)
    if isinstance(value, Mapping):
        table = pd.DataFrame(index=range(n_rows))
        for name, each in value.items():
            is_mixed = np.asarray(each).dtype == object and not pd.isna(np.asarray(each)).any()
            values = checked_column(name, np.asarray(each, str) if is_mixed else each, n_rows)
            is_category = isinstance(getattr(each, "dtype", None), pd.CategoricalDtype)
            table[name] = pd.Categorical(values) if is_category else values
        return table
    try:
        table = pd.DataFrame(value).reset_index(drop=True)
    except (TypeError, ValueError):
        raise InputError(f"{argument} is {value!r:.40}. Give one value for each row.") from None
    if len(table) != n_rows:
        raise InputError(f"X has {n_rows} rows, but {argument} has {len(table)}; give one a row.")
    return table.rename(
        columns=lambda name: name if isinstance(name, str) else f"{argument} {name + 1}"
    )


def _as_column(argument: str, value: Any, source: _Source) -> np.ndarray | None:
    """Several columns, such as session and run, make one value for each combination."""
    if value is None:
        return None
    table = _as_table(argument, value, source)
    columns = [checked_column(argument, column, len(table)) for _, column in table.items()]
    if not columns or (len(columns) > 1 and argument == "y"):
        raise InputError(f"{argument} has {len(columns)} columns. Give one value for each row.")
    if len(columns) > 1:
        return np.array([" / ".join(map(str, row)) for row in zip(*columns, strict=True)])
    column = columns[0]
    if column.dtype == object and isinstance(next(iter(column), None), tuple):
        return np.array([" / ".join(map(str, parts)) for parts in column])
    if column.dtype == object:
        column = np.array(column.tolist())
    if column.dtype.kind == "S":  # as HDF5 and MATLAB files give text
        return np.char.decode(column, errors="replace")
    return column.astype(str) if column.dtype.kind in "mM" and argument == "within" else column


def _is_empty(value: Any) -> bool:
    return isinstance(value, Sized) and len(value) == 0


def _labels(value: Any, source: _Source, for_numbers: bool) -> np.ndarray:
    y = _as_column("y", source.y if value is None else value, source)
    if y is None:
        raise InputError("y is missing. Give each row's class, or the name of its column.")
    if for_numbers:
        if y.dtype.kind not in "fiub" or not np.isfinite(y).all() or len(set(y)) < 2:
            raise InputError(
                "A regressor needs a y of finite numbers that vary. For classes, give a classifier."
            )
        return y.astype(float)
    if y.dtype.kind == "f" and (y % 1).any():
        raise InputError("y holds continuous numbers. Give classes, or a regressor.")
    encode_labels(y)
    return y


def _with_people_whole(data: Data, source: _Source, names: list[str]) -> Data:
    """Groups from the input's own columns, if none were given or the label is the person's."""
    if data.within is not None or not names:
        return data
    name = max(names, key=lambda each: source.columns[each].nunique())  # type: ignore[index]
    people = _as_column(f"The column {name}", name, source)
    assert people is not None
    what = f"{len(set(people))} people in its column '{name}'"
    if len(set(people)) == 1 and data.groups is None and source.has_runs:
        people = source.columns["group"].to_numpy(str)  # type: ignore[index]
        what = f"{len(set(people))} runs or recordings"
    if len(set(people)) == 1:
        return data
    if data.groups is not None:
        is_split = codes_of(people, data.groups).max() > codes_of(people).max()
        if not (is_split and is_property(codes_of(data.y), codes_of(people))):
            return data
    return replace(data, groups=people, inferred=what)


def read_data(
    X: MatrixLike,
    arguments: Mapping[str, Any],
    for_numbers: bool,
    sfreq: float | None = None,
    channels: Any = None,
    tmin: float = 0.0,
    notes: list[str] | None = None,
) -> Data:
    """``arguments`` holds y, the design and the confounds, as the caller gave them."""
    source = _source(X, sfreq, channels, tmin)
    n_rows = source.X.shape[0]
    blocks = arguments["blocks"]
    if blocks is True:
        raise InputError("blocks is True. Give each row's block, or False for independent trials.")
    confounds = pd.DataFrame(index=range(n_rows))
    given = arguments["confounds"]
    if given is not None and not _is_empty(given):
        confounds = _as_table("confounds", given, source).infer_objects()
    for name, column in confounds.items():
        if column.notna().all():
            confounds[name] = column = as_quantity(str(name), column)
        values = checked_column(f"The confound {name}", column, n_rows)
        if values.dtype.kind == "f" and np.isinf(values).any():
            raise InputError(f"The confound {name} holds infinity. Correct it, or drop the row.")
    data = Data(
        X=source.X,
        y=_labels(arguments["y"], source, for_numbers),
        groups=_as_column("groups", arguments["groups"], source),
        blocks=False if blocks is False else _as_column("blocks", blocks, source),
        within=_as_column("within", arguments["within"], source),
        stimuli=_as_column("stimuli", arguments["stimuli"], source),
        confounds=confounds,
        signals=None,
        name=source.name,
        simulated=source.simulated,
        band=source.band,
    )
    named = {name for value in arguments.values() for name in _column_names(value, n_rows)}
    taken = _column_names(arguments["y"], n_rows)
    columns = [] if source.columns is None else [n for n in source.columns if n not in taken]
    # A bare ID may be that of a row or an event.
    people = [
        n for n in columns if PERSON_COLUMN.fullmatch(str(n).strip()) and str(n).lower() != "id"
    ]
    if isinstance(X, Recordings):
        is_unknown, people = X.subjects.astype(str) == "", ["subject"]
        if is_unknown.any() and (
            "subject" in named or (data.groups is None and data.within is None)
        ):
            raise ask_for_people(list(X.files))
        people *= not is_unknown.any()
    data = _with_people_whole(data, source, people)
    if isinstance(X, pd.DataFrame):
        named |= set(people)
        if named >= set(X.columns):
            raise InputError("Every column of X is named in another argument. Add features.")
        return replace(data, X=X.drop(columns=list(named)))
    if source.X.ndim == 3:
        signals = _signals(source, [] if notes is None else notes)
        return replace(data, X=signals.values[:, : signals.n_brain], signals=signals)
    return data
