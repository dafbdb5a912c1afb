"""The own-data study's input: a table, recordings or a simulation, as one table of features."""

import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegbook import datasets
from eegbook._core.errors import InputError, listing
from eegbook._core.files import sha256
from eegbook.features import BANDS
from eegbook.reading import (
    Recordings,
    TrialReader,
    column_of,
    default_group,
    find_column,
    names_in,
    read_features,
    read_new_rows,
    spelling_key,
    with_eyes,
)
from eegbook.studies.own_data._settings import EXTRACTORS, Settings

MOST_CELLS = 50_000_000
MOST_BYTES = 2_000_000_000  # of the trials that are kept beside their features
_MOST_CLASSES, _LEAST_ROWS = 50, 4
_MOST_CODES = 10  # so few different numbers are classes, unless the user says otherwise
_FOR_NUMBERS = ("r2", "neg_m", "neg_root", "neg_max", "explained", "d2_a")  # how scorers begin
_SIMULATION = "simulated-emotion"
# With four, the folds of the nested search share their training sets, which halves the work.
_SIMULATED_SUBJECTS = (1, 2, 3, 4)


class _TooLarge(Exception):
    """The trials pass ``MOST_BYTES``."""


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Features ``X`` (a DataFrame), labels ``y`` and ``groups`` (or None), with their source.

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
    stimuli : array or None
        What each row was shown.
    notes : tuple of str
        What was assumed or left out in reading.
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
    stimuli: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    _people: np.ndarray | None = None  # of a table that names them
    _reader: TrialReader | None = None  # cuts new recordings as these were cut

    @property
    def has_numbers(self) -> bool:
        """Whether ``y`` is a number to predict, and not a class."""
        return self.y.dtype.kind == "f"


def _target(settings: Settings, labels: np.ndarray) -> np.ndarray:
    """Numbers if asked for, or if these are numbers that could not serve as classes."""
    numbers = pd.to_numeric(pd.Series(labels), errors="coerce").to_numpy(float)
    counts = np.unique(labels, return_counts=True)[1]
    is_too_fine = len(counts) > _MOST_CLASSES or np.median(counts) < _LEAST_ROWS
    is_asked = settings.target == "number" or settings.scoring.startswith(_FOR_NUMBERS)
    if is_asked and np.isnan(numbers).any():
        raise InputError(
            f"The label holds '{labels[np.isnan(numbers)][0]}', so it is no number to predict. "
            "Name a column of numbers, or drop target and scoring."
        )
    is_plain = len(counts) > _MOST_CODES and is_too_fine and not np.isnan(numbers).any()
    return numbers if is_asked or (is_plain and settings.target == "auto") else labels


def _from_table(settings: Settings, path: Path) -> Table:
    roles = {name: getattr(settings, name) for name in ("group", "within", "stimuli")}
    confounds = {f"confound {name}": name for name in settings.confounds}
    X, columns, lines = read_features(
        path, {"label": settings.label or "label"} | roles | confounds
    )
    names = {role: columns[role].labels() for role in [*roles, "subject"] if role in columns}
    values = {columns[role].name: columns[role].values() for role in confounds}
    label = columns["label"]
    return Table(
        X=X,
        y=_target(settings, replace(label, cells=label.with_points()).labels()),
        groups=names.get("group", None if settings.within else names.get("subject")),
        name=path.name,
        simulated=False,
        files={path.name: sha256(path)},
        about=pd.DataFrame({"file": path.name, "row": lines}),
        within=names.get("within"),
        confounds=pd.DataFrame(values) if values else None,
        stimuli=names.get("stimuli"),
        _people=names.get("subject"),
    )


def _read(
    settings: Settings, reader: TrialReader, path: Path, classes: set[str] | None = None
) -> tuple[pd.DataFrame, Recordings]:
    """The features and the trials. Those have no samples if they are too large to keep."""
    tables: list[pd.DataFrame] = []
    sizes: list[int] = []

    def with_samples(part: Recordings) -> Recordings:
        sizes.append(part.signals.nbytes + sum(eye.nbytes for eye in part.eyes.values()))
        if sum(sizes) > MOST_BYTES:
            raise _TooLarge
        without_samples(part)
        return part

    def without_samples(part: Recordings) -> Recordings:
        tables.append(EXTRACTORS[settings.features](part.signals, part.sfreq, part.channels))
        if sum(each.size for each in tables) > MOST_CELLS:
            raise InputError(
                f"The features pass the limit of {MOST_CELLS:,} cells. Name fewer channels or "
                "files, or a smaller set of features."
            )
        return replace(part, signals=part.signals[..., :0], eyes={})

    try:
        trials = reader.read(path, classes, with_samples)
    except _TooLarge:
        tables.clear()
        trials = reader.read(path, classes, without_samples)
        warnings.warn(
            f"The trials pass {MOST_BYTES:,} bytes, so only their features are kept. Methods that "
            "need the signals, such as CSP, and the probes cannot run. Name fewer channels or "
            "files, or lower the rate with resample.",
            stacklevel=4,
        )
    X = pd.concat(tables, ignore_index=True)
    lost = [band for band in BANDS if not X.columns.str.endswith(f":{band}").any()]
    if settings.features == "band-powers" and lost and {"all", "fisher"} & {*settings.selectors}:
        warnings.warn(f"The trials are too short to resolve {listing(lost)}.", stacklevel=4)
    return X, trials


def _of_trials(X: pd.DataFrame, trials: Recordings) -> Table:
    assert trials.metadata is not None
    return Table(
        X=X,
        y=trials.labels,
        groups=None,
        name=trials.name,
        simulated=trials.simulated,
        files=trials.files,
        recordings=with_eyes(trials) if trials.signals.size else None,
        about=trials.metadata[["file", "onset", "subject"]],
    )


def _with_design(settings: Settings, table: Table, metadata: pd.DataFrame) -> Table:
    """The columns that the settings name. Without a group, somebody must say who is who."""
    named = [name for name in (settings.within, settings.stimuli, *settings.confounds) if name]
    if (settings.labels or settings.label) and find_column(named, settings.label or "label"):
        raise InputError("The label cannot also be within, stimuli or a confound. Name another.")
    if not settings.group and not settings.within:
        column_of(metadata, "subject", "group")
    within = names_in(metadata, settings.within, "within") if settings.within else None
    group = settings.group or default_group(metadata, within)
    columns = [column_of(metadata, name, "confound") for name in settings.confounds]
    return replace(
        table,
        y=_target(settings, table.y),
        groups=names_in(metadata, group, "group") if group else None,
        within=within,
        stimuli=names_in(metadata, settings.stimuli, "stimuli") if settings.stimuli else None,
        confounds=pd.concat(columns, axis=1) if columns else None,
    )


def _from_recordings(settings: Settings, path: Path) -> Table:
    reader = settings._reader()
    X, trials = _read(settings, reader, path)
    assert trials.metadata is not None
    table = replace(_of_trials(X, trials), _reader=reader)
    if settings.labels:
        table.files[Path(settings.labels).name] = sha256(Path(settings.labels).expanduser())
    return _with_design(settings, table, trials.metadata)


def _from_simulation(settings: Settings) -> Table:
    for name in filter(None, [settings.within, *settings.confounds]):
        if not find_column(["subject"], name):
            raise InputError(
                f"data_path is missing, and the simulation has no '{name}', only subject. Give "
                "your table, or your folder of recordings."
            )
    trials = datasets.load(_SIMULATION, subjects=_SIMULATED_SUBJECTS)
    unknown = {"file": "", "recording": "", "onset": np.nan}
    metadata = pd.DataFrame({"subject": trials.subjects.astype(str)} | unknown)
    X = EXTRACTORS[settings.features](trials.signals, trials.sfreq, trials.channels)
    return _with_design(settings, _of_trials(X, replace(trials, metadata=metadata)), metadata)


def _check_classes(table: Table) -> None:
    classes, counts = np.unique(table.y, return_counts=True)
    if len(classes) > _MOST_CLASSES:
        raise InputError(
            f"The label has {len(classes)} different values, and the limit is {_MOST_CLASSES}. "
            "Name a column of classes or of numbers."
        )
    if counts.min() < _LEAST_ROWS:
        raise InputError(
            f"Class {listing(classes[counts < _LEAST_ROWS], 8)} has fewer than {_LEAST_ROWS} rows, "
            "too few to cross-validate. Correct, merge or remove it; for recordings, name the "
            "other classes in `events`. If the label is a quantity, set target to number."
        )
    for label in classes if table.groups is not None and table.within is None else ():
        if table.groups is not None and len(set(table.groups[table.y == label])) < 2:
            raise InputError(
                f"Class '{label}' occurs in only one group, which cannot be both trained and "
                "tested on: there are fewer groups than folds. Add groups, or name finer ones. If "
                "the label is a quantity, set target to number."
            )


def load(settings: Settings) -> Table:
    """Read ``data_path``, or without it simulate emotion. Warns of all that it leaves out."""
    path = Path(settings.data_path).expanduser()
    with warnings.catch_warnings(record=True, action="always") as caught:
        if not settings.data_path:
            table = _from_simulation(settings)
        elif settings._is_table():
            table = _from_table(settings, path)
        else:
            table = _from_recordings(settings, path)
    notes = dict.fromkeys(str(each.message) for each in caught if each.category is UserWarning)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    if len(set(table.y)) < 2:
        raise InputError(f"The labels hold only one class ('{table.y[0]}'); give at least two.")
    if not table.has_numbers:
        _check_classes(table)
    if not (table.X.max() > table.X.min()).any():
        raise InputError("Every feature is constant. Give columns that vary between rows.")
    return replace(table, notes=tuple(notes))


def _known(names: np.ndarray, table: Table, settings: Settings) -> np.ndarray:
    """These values of ``within`` as the labelled data spell them."""
    assert table.within is not None
    known = {spelling_key(str(value)): value for value in np.unique(table.within)}
    for name in np.unique(names):
        if spelling_key(str(name)) not in known:
            raise InputError(
                f"{settings.predict} has the {settings.within} '{name}', for which there is no "
                f"model. The labelled data have {listing(known.values())}. Drop `within` to fit "
                "one model to them all."
            )
    return np.array([known[spelling_key(str(name))] for name in names], dtype=table.within.dtype)


def load_new(settings: Settings, table: Table) -> Table:
    """Read ``predict`` as ``table`` was read. Its ``y`` is empty text, and it has no groups.

    Every recording under ``predict`` is read, whatever ``files`` says. Its EOG channels are its
    own, and may differ from those of ``table``.
    """
    if not settings.predict:
        raise InputError("predict is missing. Give the table or the recordings to label.")
    path = Path(settings.predict).expanduser()
    if table._reader:
        X, trials = _read(settings, table._reader, path, set(table.y.astype(str)))
        assert trials.metadata is not None
        new = _of_trials(X, trials)
        people = names_in(trials.metadata, settings.within, "within") if settings.within else None
    else:
        X, columns, lines = read_new_rows(path, list(table.X.columns), settings.within)
        about = pd.DataFrame({"file": path.name, "row": lines})
        files = {path.name: sha256(path)}
        new = Table(X, np.full(len(X), ""), None, path.name, False, files, about=about)
        people = columns["within"].labels() if settings.within else None
    if seen := [name for name, content in new.files.items() if content in table.files.values()]:
        warnings.warn(
            f"The model is also trained on {listing(seen, 10)}, so predictions there will look "
            "better than on new data.",
            stacklevel=2,
        )
    return new if people is None else replace(new, within=_known(people, table, settings))
