"""An emotion data set as tables of features, extracted one subject at a time to save memory."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold

from eegbook._core.jobs import Jobs
from eegbook.datasets import load
from eegbook.evaluation import Protocol, chance_level, evaluate, is_above_chance
from eegbook.features import BANDS, emotion_features
from eegbook.reading import Recordings
from eegbook.studies._cohort import Probed
from eegbook.studies._games import GAMES, is_partial
from eegbook.studies._summaries import rhythms, summarise

# By the number of channels. Each subset adds to the one before.
_FRONTAL = {
    32: ["Fp1 Fp2 F3 F4 F7 F8 FC5 FC6 FC1 FC2", "AF3 AF4 C3 C4", "T7 T8 Fz Cz"],
    14: ["F8 F7 AF4 AF3", "F3 F4 T7 T8", "FC5 FC6 P8 P7"],
    19: ["Fp1 Fp2 F7 F8", "F3 F4 Fz", "C3 C4 T7 T8 Cz"],
}
# The trials of one game are much alike. Every fifth leaves 24 a person, between the 18 of DREAMER
# and the 40 of DEAP, and spares the SVMs thousands of rows.
_GAME_STRIDE = 5
_PROBE_FOLDS = 5


@dataclass(frozen=True, eq=False, repr=False)
class Experiment:
    """One data set with one target.

    Attributes
    ----------
    table : DataFrame
        The 281 features a channel, unscaled.
    rhythms : DataFrame
        For :func:`candidates`: log band powers, and the matrix logarithm of each band's covariance.
    y, subjects, groups : array (trials,)
        Each trial's class, its subject, and its group within that subject.
    example : Recordings
        The first trial.
    summaries : array (trials,)
        Short stand-ins for the trials, from which the eyes and muscles can still be removed.
    partial : bool
        Whether so much of the data set is missing that its scores are no result.
    """

    dataset: str
    target: str
    table: pd.DataFrame
    rhythms: pd.DataFrame
    y: np.ndarray
    subjects: np.ndarray
    groups: np.ndarray
    example: Recordings
    summaries: np.ndarray | None = None
    partial: bool = False

    def __repr__(self) -> str:
        return f"{self.dataset}, {self.target}"

    @property
    def channel_of(self) -> np.ndarray:
        """Each column's channel."""
        return np.repeat(self.example.channels, self.table.shape[1] // len(self.example.channels))

    @property
    def frontal_sets(self) -> dict[str, list[str]]:
        """The paper's three growing sets of channels, by names such as ``frontal-4``."""
        steps = _FRONTAL[len(self.example.channels)]
        sets = [" ".join(steps[:count]).split() for count in (1, 2, 3)]
        return {f"frontal-{len(each)}": each for each in sets}

    def probe(
        self, models: Mapping[str, Any], protocol: Protocol, jobs: int | Jobs = 1
    ) -> dict[str, Probed]:
        """Test models of the ``summaries`` on new subjects, against the protocol's shuffles.

        Five folds are made without the labels. Each subject's blocks are shuffled separately, so
        that a probe also fires on what all subjects share, such as the order of the classes.
        """
        folds = GroupKFold(min(_PROBE_FOLDS, len(set(self.subjects))))
        data = self.summaries, self.y, self.subjects
        protocols = replace(protocol, name="probe", shuffles=0), replace(protocol, separately=True)
        true, luck = (
            evaluate(models, *data, replace(each, folds=folds), blocks=self.groups, jobs=jobs)
            for each in protocols
        )
        found = {}
        for name, outcome in true.items():
            p_value = outcome.p_value(luck[name])
            fires = is_above_chance(outcome.score.value, chance_level(self.y), p_value)
            found[name] = Probed(outcome, p_value, fires)
        return found


def _rhythms(summaries: np.ndarray, channels: Sequence[str]) -> pd.DataFrame:
    names = [f"{channel}:{band}" for channel in channels for band in BANDS]
    pairs = range(len(channels) * (len(channels) + 1) // 2)
    names += [f"covariance {band} {pair}" for band in list(BANDS)[1:] for pair in pairs]
    return pd.DataFrame(rhythms(summaries["signals"]), columns=names)


def _trials(name: str, path: str, subject: int, target: str) -> Recordings:
    data = load(name, path, subjects=subject, task=target)
    if name != GAMES:
        return data
    place_in_game = pd.Series(data.groups).groupby(data.groups).cumcount()
    return data.take(np.flatnonzero(place_in_game % _GAME_STRIDE == 0))


class _Subject(NamedTuple):
    table: pd.DataFrame
    summaries: np.ndarray
    about: pd.DataFrame  # each trial's labels, subject and group
    example: Recordings


def _extract(name: str, path: str, targets: Sequence[str], subject: int) -> _Subject:
    labels = {}
    for target in targets:
        data = _trials(name, path, subject, target)
        labels[target] = data.labels
    return _Subject(
        emotion_features(data.signals, data.sfreq, data.channels),
        summarise(data),
        pd.DataFrame(labels | {"subject": data.subjects, "group": data.groups}),
        data.take(np.arange(1)),
    )


def read_experiments(
    name: str, path: str, subjects: Sequence[int], targets: Sequence[str], jobs: Jobs
) -> list[Experiment]:
    """One experiment for each target. They share their tables."""
    if name == "dreamer":  # all of it is in one large file, which every job would have to read
        jobs = Jobs(1)
    parts = jobs.map(functools.partial(_extract, name, path, targets), subjects)
    table = pd.concat([part.table for part in parts], ignore_index=True)
    summaries = np.concatenate([part.summaries for part in parts])
    about = pd.concat([part.about for part in parts])
    files = {file: value for part in parts for file, value in part.example.files.items()}
    example = replace(parts[0].example, files=files)
    people, groups = about["subject"].to_numpy(), about["group"].to_numpy(str)
    powers = _rhythms(summaries, example.channels)
    shared = people, groups, example, summaries, is_partial(name, path)
    return [
        Experiment(name, target, table, powers, about[target].to_numpy(str), *shared)
        for target in targets
    ]
