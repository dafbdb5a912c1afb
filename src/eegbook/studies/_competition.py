"""BCI Competition IV, set 2b, in the two motor-imagery chapters: its split, and our candidates."""

from collections.abc import Iterator, Sequence

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import BaseCrossValidator
from sklearn.pipeline import Pipeline, make_pipeline, make_union

from eegbook._core.validation import MatrixLike
from eegbook.datasets import choose, present
from eegbook.evaluation import InnerChoice
from eegbook.features import PerTrial, band_pass, covariances
from eegbook.studies._cohort import Cohort
from eegbook.studies._motor import SHRINKAGE, UnitVariance, tangent_space
from eegbook.studies._settings import BaseSettings

COMPETITION = "bci4-2b"
_TEST_SESSIONS = 2
# These were settled on sessions 1 to 3, each held out in turn.
_NARROW_BANDS = ((8, 10), (10, 12), (12, 14), (14, 18), (18, 22), (22, 30))
_BROAD_BAND = (6, 30)
_START, _MIDDLE, _END = 0.5, 2, 4  # seconds after the cue
_EVERY, _COPIES = 4, 8  # of the samples that are kept, and of each channel


def has_competition(settings: BaseSettings) -> bool:
    """Whether a run includes the set. Under ``auto`` it does if the set can be had."""
    if settings.dataset != "auto":
        return settings.dataset == COMPETITION
    if settings.data_path:  # then nothing else is read
        return bool(present(COMPETITION, settings.data_path))
    return bool(choose([COMPETITION], None))


def competition_cohort(settings: BaseSettings, subjects: Sequence[int] = ()) -> Cohort | None:
    if not has_competition(settings):
        return None
    most = settings.sized(2, None, None)
    return Cohort(COMPETITION, settings.data_path, subjects, ["left-right"], most, settings.jobs)


class CompetitionSplit(BaseCrossValidator):
    """One fold, which tests on each subject's last two sessions. The groups are the sessions."""

    def split(
        self, X: MatrixLike, y: np.ndarray | None = None, groups: np.ndarray | None = None
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The training rows and the test rows."""
        sessions = np.array([int(name.split()[-1]) for name in np.asarray(groups)])
        is_test = sessions > sessions.max() - _TEST_SESSIONS
        yield np.flatnonzero(~is_test), np.flatnonzero(is_test)

    def get_n_splits(
        self,
        X: MatrixLike | None = None,
        y: np.ndarray | None = None,
        groups: np.ndarray | None = None,
    ) -> int:
        """There is one."""
        return 1


def _in_band(signals: np.ndarray, sfreq: float, band: tuple[float, float]) -> np.ndarray:
    rhythm = band_pass(signals, sfreq, *band)[..., round(_START * sfreq) :]
    return covariances(rhythm, SHRINKAGE)


def _with_delays(signals: np.ndarray, sfreq: float, seconds: tuple[float, float]) -> np.ndarray:
    """The covariances of the channels and of copies of them, each one sample later."""
    start, end = (round(each * sfreq) for each in seconds)
    rhythm = band_pass(signals, sfreq, *_BROAD_BAND)[..., start:end:_EVERY]
    length = rhythm.shape[-1] - _COPIES + 1
    copies = [rhythm[..., delay : delay + length] for delay in range(_COPIES)]
    return covariances(np.concatenate(copies, axis=1), SHRINKAGE)


def _on_tangent_vectors(steps: list[PerTrial]) -> Pipeline:
    vectors = make_union(*(make_pipeline(step, tangent_space()) for step in steps))
    logistic = LogisticRegression(class_weight="balanced", max_iter=500)
    return make_pipeline(vectors, UnitVariance(), logistic)


def improved_for_few_channels(sfreq: float, seed: int = 0) -> InnerChoice:
    """The choice between two tangent spaces: of delayed copies, and of six narrow bands."""
    halves = (_START, _MIDDLE), (_MIDDLE, _END)
    steps = {
        "delayed copies": [PerTrial(_with_delays, sfreq=sfreq, seconds=half) for half in halves],
        "narrow bands": [PerTrial(_in_band, sfreq=sfreq, band=band) for band in _NARROW_BANDS],
    }
    candidates = {name: _on_tangent_vectors(each) for name, each in steps.items()}
    return InnerChoice(candidates, seed=seed, prefer_simple=True)
