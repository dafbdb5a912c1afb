"""A data set's subjects, loaded one at a time where they are needed."""

import warnings
from collections.abc import Sequence
from importlib import resources

import pandas as pd

from eegbook.datasets import Recordings, load
from eegbook.datasets._catalogue import prepare, source_named


class Cohort:
    """Some subjects of one data set. It holds no signals, so it is cheap to send to a job.

    Attributes
    ----------
    name : str
    simulated : bool
    subjects : list of int
    counts : DataFrame
        Trials by subject and label.
    files : dict
        The SHA-256 of each file.
    notes : list of str
        What the loader left out.
    """

    def __init__(
        self, name: str, path: str, subjects: Sequence[int], task: str, most: int | None = None
    ) -> None:
        self.name, self.simulated = name, source_named(name).simulated
        self._path, self._task = path, task
        self.subjects = prepare(name, path, subjects, task)[: None if subjects else most]
        self.files: dict[str, str] = {}
        self.notes: list[str] = []
        counts = {}
        for subject in self.subjects:
            data = self.load(subject)
            counts[subject] = pd.Series(data.labels).value_counts()
            self.files |= data.files
            self.notes += data.notes
        self.counts = pd.DataFrame(counts).T.fillna(0).astype(int).rename_axis("subject")

    def load(self, subject: int, task: str | None = None) -> Recordings:
        """One subject's trials, labelled for the cohort's task or for another."""
        with warnings.catch_warnings(action="ignore"):  # they are in ``notes``
            return load(self.name, self._path, subjects=subject, task=task or self._task)

    def __repr__(self) -> str:
        totals = ", ".join(f"{count} {label}" for label, count in self.counts.sum().items())
        head = f"{self.name}: {len(self.subjects)} subject(s); trials: {totals}"
        return "\n".join([head, *self.notes])


def published_table(name: str) -> pd.DataFrame:
    with resources.files("eegbook.studies").joinpath(f"_published/{name}.csv").open() as file:
        return pd.read_csv(file)
