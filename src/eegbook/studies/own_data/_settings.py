"""The own-data study's parameters."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.svm import SVC

from eegbook import features as f
from eegbook._core.errors import InputError
from eegbook._core.validation import check_choice
from eegbook.classifiers import ELM, DiagonalLDA, MixtureOfExperts, ProximalSVM
from eegbook.reading import (
    USUAL_TMAX,
    USUAL_TMIN,
    Preprocessing,
    TrialReader,
    find_column,
    holds_features,
)
from eegbook.selection import SELECTORS
from eegbook.studies._settings import BaseSettings, option, step
from eegbook.studies._study import Study

_FIGURES = [
    f"{name}.{kind}"
    for name in ("scores", "confusion", "predictions", "groups", "time", "pattern", "scalp")
    for kind in ("svg", "pdf")
]
STUDY = Study(
    name="own-data",
    title="Own data",
    tables=(
        "chosen_features.csv",
        "predictions.csv",
        "new_predictions.csv",
        "methods.md",
        *_FIGURES,
    ),
)
# Methods that work on the signals, and not on features: on their rhythms, or on evoked waves.
SPATIAL, EVOKED = ("csp", "fbcsp", "tangent"), ("waveform", "xdawn")
LEAVE_ONE_OUT = "leave-one-group-out"
EXTRACTORS: dict[str, Callable[[np.ndarray, float, list[str]], pd.DataFrame]] = {
    "band-powers": f.band_powers,
    "mi-extraction": f.imagery_features,
    "mrmr-bci": f.feature_bank,
    "epilepsy-experts": lambda signals, sfreq, names: f.subspace_features(signals, channels=names),
    "multitask-emotion": f.emotion_features,
}
CLASSIFIERS = {
    "lda": DiagonalLDA(),
    "svm": SVC(class_weight="balanced"),
    "elm": ELM(class_weight="balanced"),
    "psvm": ProximalSVM(class_weight="balanced"),
    "logistic": LogisticRegression(class_weight="balanced", max_iter=500),
    "experts": MixtureOfExperts(class_weight="balanced"),
}
_STEPS = tuple(field.name for field in fields(Preprocessing))
_READING = ("events", "channels", "files", "pattern", "labels", "sfreq", "unit", "stream")
_FOR_RECORDINGS = (*_READING, *_STEPS)


@dataclass(frozen=True)
class Settings(BaseSettings):
    """The chapter's parameters; its first code cell says what each means."""

    _study = STUDY

    dataset: str = option("auto", "simulated")
    label: str = ""
    group: str = ""
    selectors: tuple[str, ...] = ("all", "fisher", "mrmr", "multitask", "mrmi", *SPATIAL, *EVOKED)
    classifiers: tuple[str, ...] = ("lda", "svm", "elm")
    k: tuple[int, ...] = (5, 20)
    permutations: int = option(0, least=0, most=100_000)
    events: tuple[str, ...] = ()
    tmin: float = USUAL_TMIN
    tmax: float = USUAL_TMAX
    features: str = option(*EXTRACTORS)
    channels: tuple[str, ...] = ()
    files: str = ""
    labels: str = ""
    within: str = ""
    confounds: tuple[str, ...] = ()
    l_freq: float = step(0.0, least=0)
    h_freq: float = step(0.0, least=0)
    notch: tuple[float, ...] = step(())
    reference: str = step("")
    resample: float = step(0.0, least=0)
    reject: float = step(0.0, least=0)
    predict: str = ""
    blocks: bool = True
    sfreq: float = step(0.0, least=0)
    pattern: str = ""
    unit: str = ""
    stream: str = ""
    target: str = option("auto", "classes", "number")
    scoring: str = ""
    stimuli: str = ""
    cv: str = step("")
    over_time: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for kind, valid in (
            ("selectors", ["all", *SELECTORS, *SPATIAL, *EVOKED]),
            ("classifiers", CLASSIFIERS),
        ):
            for name in getattr(self, kind) or [""]:
                check_choice(f"name in {kind}:", name, valid)
        if min(self.k, default=0) < 1:
            raise InputError("k must be one or more numbers of features, each at least 1.")
        if self.tmax <= self.tmin:
            raise InputError(f"tmax ({self.tmax:g} s) must be later than tmin ({self.tmin:g} s).")
        if self.labels and not Path(self.labels).expanduser().is_file():
            raise InputError(
                f"labels is '{self.labels}', which is no file. To name a column, use label."
            )
        for_recordings = [name for name in _FOR_RECORDINGS if getattr(self, name)]
        if not self.data_path and (
            self.label or self.group or self.stimuli or self.predict or for_recordings
        ):
            raise InputError("data_path is missing. Give your table, or your folder of recordings.")
        if for_recordings and self._is_table():
            raise InputError(
                f"{for_recordings[0]} is for recordings, but data_path is a table. Drop it, or if "
                "the rows are samples of a signal, give their rate as sfreq."
            )
        if (self.over_time or set(self.selectors) <= {*SPATIAL, *EVOKED}) and self._is_table():
            raise InputError(
                f"{'over_time' if self.over_time else self.selectors[0]} needs recordings, but "
                "data_path is a table. Drop it, or give the recordings."
            )
        if self.over_time and self.predict:
            raise InputError("over_time fits a model to each time, so it cannot predict. Drop one.")
        if self.cv and not self.cv.isdecimal():
            check_choice("cv, which is a number of folds or", self.cv, [LEAVE_ONE_OUT])
        if self.within and find_column([self.group], self.within):
            raise InputError(
                f"within and group are both '{self.within}'. Use within for a model per person, "
                "with the run or day as group; or group alone, to test on new people."
            )
        if self.predict:
            self._check_predict()
        self._reader()  # checks the unit and the preprocessing

    def _check_predict(self) -> None:
        if not Path(self.predict).expanduser().exists():
            raise InputError(f"predict {self.predict} does not exist. Check its spelling.")
        file = Path(self.predict).expanduser()
        # New rows have no label, by which a table with a headset's columns could be told.
        is_text = file.is_file() and file.suffix.lower() in (".csv", ".tsv", ".txt")
        if self._is_table() and not (is_text or self._is_table(self.predict)):
            raise InputError(
                f"data_path is a table, but predict ({self.predict}) is not. Give a table with "
                "the same features."
            )
        if self._is_table(self.predict) and not self._is_table():
            raise InputError(
                f"data_path holds recordings, but predict ({self.predict}) is not one. Give a "
                "recording, or a folder of them."
            )

    def _is_table(self, path: str = "") -> bool:
        """Whether ``data_path``, or else this other path, is a table of features."""
        label = "" if self.labels else self.label or "label"
        return not self.sfreq and holds_features(Path(path or self.data_path).expanduser(), label)

    def _reader(self) -> TrialReader:
        """How recordings become trials. Times that were left as they are keep epochs whole."""
        is_usual = (self.tmin, self.tmax) == (USUAL_TMIN, USUAL_TMAX)
        return TrialReader(
            tmin=None if is_usual else self.tmin,
            tmax=None if self.tmax == USUAL_TMAX else self.tmax,
            preprocessing=Preprocessing(**{name: getattr(self, name) for name in _STEPS}),
            **{name: getattr(self, name) for name in (*_READING, "label", "group", "within")},
        )

    def _prepare(self) -> None:
        """There is nothing to fetch."""
