"""The own-data study's input: a table, recordings or a simulation, as one table of features."""

import warnings
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegbook import datasets
from eegbook._core.errors import InputError, listing
from eegbook._core.files import sha256
from eegbook.reading import (
    FileTrials,
    Notes,
    Recordings,
    Trials,
    as_labels,
    has_column,
    holds_features,
    read_labelled,
    read_new_rows,
)
from eegbook.studies._own_trials import confounds_of, extract, fact_tables, source_of, within_of

_MOST_CLASSES, _LEAST_ROWS = 50, 4
_SIMULATION = "simulated-emotion"
# With four, the folds of the nested search share their training sets, which halves the work.
_SIMULATED_SUBJECTS = (1, 2, 3, 4)
# What is known of recordings without a table.
_WITHIN = ("subject", "file")
_CONFOUNDS = ("subject", "file", "onset", "date")


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Features ``X`` (a DataFrame), classes ``y`` and ``groups`` (or None), with their source.

    Attributes
    ----------
    recordings : Recordings or None
        Each row's trial: the channels of the features, then the EOG channels that all files
        have. None for a table, and for trials that pass 2 GB.
    about : DataFrame
        Each trial's ``file``, ``onset`` and ``subject``, or each row's ``file`` and ``row``, its
        line in that file. The simulation's ``file`` is empty and its ``onset`` NaN.
    within : array or None
        Whose model each row belongs to.
    confounds : DataFrame or None
        Numbers, dates or text, a column for each confound.
    """

    X: pd.DataFrame
    y: np.ndarray
    groups: np.ndarray | None
    name: str
    simulated: bool
    files: dict[str, str]
    recordings: Recordings | None = None
    about: pd.DataFrame = field(default_factory=pd.DataFrame)
    within: np.ndarray | None = None
    confounds: pd.DataFrame | None = None
    _trials: Trials | None = None  # cuts new recordings as these were cut


def is_table(settings: Any, path: str = "") -> bool:
    """Whether ``data_path``, or else this other path, is a table of features."""
    file = Path(path or settings.data_path).expanduser()
    label = "" if settings.labels else settings.label or "label"
    return not settings.sfreq and holds_features(file, label)


def _from_simulation(settings: Any) -> Table:
    for name in filter(None, [settings.within, *settings.confounds]):
        if not has_column(["subject"], name):
            raise InputError(
                f"data_path is missing, and the simulation has no '{name}', only subject. Give "
                "your table, or your folder of recordings."
            )
    parts = (
        FileTrials("", None, part, blocks=np.arange(len(part)), spans=np.zeros(len(part)))
        for part in datasets.load_each(_SIMULATION, subjects=_SIMULATED_SUBJECTS)
    )
    found = extract(parts, settings.features, Notes())
    subjects = found.about["subject"].to_numpy()
    recordings = found.recordings
    if recordings is not None and not settings.within:
        recordings = replace(recordings, groups=subjects)
    return Table(
        X=found.X,
        y=found.about["y"].to_numpy(str),
        groups=None if settings.within else subjects,
        name=_SIMULATION,
        simulated=True,
        files={},
        recordings=recordings,
        about=found.about[["file", "onset", "subject"]],
        within=subjects if settings.within else None,
        confounds=found.about[["subject"]] if settings.confounds else None,
    )


def _from_table(settings: Any, path: Path) -> Table:
    label = settings.label or "label"
    rows = read_labelled(path, label, settings.group, settings.within, settings.confounds)
    return Table(
        X=rows.X,
        y=rows.y,
        groups=rows.groups,
        name=path.name,
        simulated=False,
        files={path.name: sha256(path)},
        about=pd.DataFrame({"file": path.name, "row": rows.lines}),
        within=rows.within,
        confounds=rows.confounds,
    )


def _from_recordings(settings: Any, path: Path) -> Table:
    # A misspelt name is refused before any recording is read.
    named = [name for name in (settings.within, *settings.confounds) if name]
    if (settings.labels or settings.label) and has_column(named, settings.label or "label"):
        raise InputError("The label cannot also be within or a confound. Name another column.")
    tables = fact_tables(settings.labels, settings.label, [path]) if named else []
    people = source_of(settings.within, "within", tables, _WITHIN) if settings.within else None
    sources = {name: source_of(name, "confound", tables, _CONFOUNDS) for name in settings.confounds}

    trials = settings._trials()
    notes = Notes()
    found = extract(trials.read(path, settings.files, notes), settings.features, notes)
    collection = found.collection
    about = found.about
    within = None if people is None else within_of(settings.within, people, about)
    groups = about["group"].to_numpy(str) if settings.group else collection.default_groups(within)
    notes.warn()
    assert collection.first is not None
    files = dict(collection.files)
    if settings.labels:
        files[Path(settings.labels).name] = sha256(Path(settings.labels).expanduser())
    recordings = found.recordings
    if recordings is not None:
        recordings = replace(
            recordings,
            groups=about["file"].to_numpy(str) if groups is None else groups,
            name=path.absolute().name,
        )
    return Table(
        X=found.X,
        y=about["y"].to_numpy(str),
        groups=groups,
        name=path.absolute().name,
        simulated=False,
        files=files,
        recordings=recordings,
        about=about[["file", "onset", "subject"]],
        within=within,
        confounds=confounds_of(sources, about),
        _trials=trials.like(collection.first),
    )


def _check(table: Table) -> None:
    classes, counts = np.unique(table.y, return_counts=True)
    if len(classes) < 2:
        raise InputError(f"The labels hold only one class ('{classes[0]}'); give at least two.")
    if len(classes) > _MOST_CLASSES:
        raise InputError(
            f"The label has {len(classes)} different values, and the limit is {_MOST_CLASSES}. "
            "Name a column of classes, or cut this one into classes."
        )
    if counts.min() < _LEAST_ROWS:
        raise InputError(
            f"Class {listing(classes[counts < _LEAST_ROWS], 8)} has fewer than {_LEAST_ROWS} rows, "
            "too few to cross-validate. Correct, merge or remove it; for recordings, name the "
            "other classes in `events`."
        )
    if table.groups is not None and table.within is None:
        for label in classes:
            if len(set(table.groups[table.y == label])) < 2:
                raise InputError(
                    f"Class '{label}' occurs in only one group, which cannot be both trained and "
                    "tested on: there are fewer groups than folds. Add groups, or name finer ones."
                )
    if not (table.X.max() > table.X.min()).any():
        raise InputError("Every feature is constant. Give columns that vary between rows.")


def load(settings: Any) -> Table:
    """Read ``data_path``, or without it simulate emotion. Warns of all that it leaves out."""
    path = Path(settings.data_path).expanduser()
    if not settings.data_path:
        table = _from_simulation(settings)
    elif is_table(settings):
        table = _from_table(settings, path)
    else:
        table = _from_recordings(settings, path)
    _check(table)
    if table.groups is None and table.within is not None:
        warnings.warn(
            f"No group was given, so the rows of each {settings.within} are assumed to come from "
            "one sitting. If they come from several runs or days, name those with `group`.",
            stacklevel=2,
        )
    elif table.groups is None:
        warnings.warn(
            "No group was given, so every row is assumed to be independent. If several rows come "
            "from one subject or recording, the score may be far too high: name it with `group`.",
            stacklevel=2,
        )
    return table


def _known(names: list[str], table: Table, settings: Any) -> np.ndarray:
    """These values of ``within`` as the labelled data spell them."""
    assert table.within is not None
    known = {str(value).casefold(): value for value in np.unique(table.within)}
    found = {}
    for name in dict.fromkeys(names):
        spellings = [name.casefold(), str(as_labels([name], settings.within)[0])]  # 7.0 is 7
        matches = [known[spelling] for spelling in spellings if spelling in known]
        if not matches:
            raise InputError(
                f"{settings.predict} has the {settings.within} '{name}', for which there is no "
                f"model. The labelled data have {listing(known.values())}. Drop `within` to fit "
                "one model to them all."
            )
        found[name] = matches[0]
    return np.array([found[name] for name in names], dtype=table.within.dtype)


def _new_table(settings: Any, table: Table, path: Path) -> Table:
    rows = read_new_rows(path, list(table.X.columns), settings.within)
    return Table(
        X=rows.X,
        y=np.full(len(rows.X), ""),
        groups=None,
        name=path.name,
        simulated=False,
        files={path.name: sha256(path)},
        about=pd.DataFrame({"file": path.name, "row": rows.lines}),
        within=None if rows.within is None else _known(rows.within.cells, table, settings),
    )


def _new_recordings(settings: Any, table: Table, path: Path) -> Table:
    assert table._trials is not None
    notes = Notes()
    parts = table._trials.read_new(path, set(table.y), notes)
    first = next(parts, None)
    if first is None:
        raise InputError(
            f"No trial was found in {path}. Give recordings that are long enough for tmin and "
            "tmax, with annotations where trials start if the labelled ones have them."
        )
    found = extract(chain([first], parts), settings.features, notes)
    notes.warn()
    within = None
    if settings.within:
        folders = [path, Path(settings.data_path).expanduser()]
        tables = fact_tables(settings.labels, settings.label, folders)
        source = source_of(settings.within, "within", tables, _WITHIN)
        names = [str(name) for name in within_of(settings.within, source, found.about)]
        within = _known(names, table, settings)
    return Table(
        X=found.X,
        y=found.about["y"].to_numpy(str),
        groups=None,
        name=path.absolute().name,
        simulated=False,
        files=found.collection.files,
        recordings=found.recordings,
        about=found.about[["file", "onset", "subject"]],
        within=within,
    )


def load_new(settings: Any, table: Table) -> Table:
    """Read ``predict`` as ``table`` was read. Its ``y`` is empty text, and it has no groups.

    Every recording under ``predict`` is read, whatever ``files`` says. Its EOG channels are its
    own, and may differ from those of ``table``.
    """
    if not settings.predict:
        raise InputError("predict is missing. Give the table or the recordings to label.")
    path = Path(settings.predict).expanduser()
    if is_table(settings):
        new = _new_table(settings, table, path)
    else:
        new = _new_recordings(settings, table, path)
    seen = [name for name, content in new.files.items() if content in table.files.values()]
    if seen:
        warnings.warn(
            f"The model is also trained on {listing(seen, 10)}, so predictions there will look "
            "better than on new data.",
            stacklevel=2,
        )
    return new
