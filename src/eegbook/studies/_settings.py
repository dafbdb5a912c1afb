"""The parameters that every study takes."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar

from eegbook._core.errors import InputError
from eegbook._core.jobs import Jobs
from eegbook._core.validation import check_choice
from eegbook.datasets import choose, prepare
from eegbook.studies._notebook import (
    RUN_FOLDER,
    Stores,
    cells_so_far,
    expect_run_folder,
    injected_names,
)
from eegbook.studies._parameters import checked, option
from eegbook.studies._study import Study

T = TypeVar("T")


@dataclass(frozen=True)
class BaseSettings:
    """A study's parameters, converted and checked. Each study's ``Settings`` adds its own."""

    _study: ClassVar[Study] = Study()

    dataset: str = "auto"
    data_path: str = ""
    seed: int = option(0, least=0, most=2**31 - 1)
    n_jobs: int = option(2, least=-1)
    size: str = option("book", "quick", "paper")

    def __post_init__(self) -> None:
        """A study that has checks of its own extends this."""
        for field in fields(self):
            object.__setattr__(self, field.name, checked(field, getattr(self, field.name)))
        if self.n_jobs == 0:
            raise InputError("n_jobs must be 1 or more, or -1 for every core.")
        if self.data_path and not Path(self.data_path).expanduser().exists():
            raise InputError(f"data_path {self.data_path} does not exist. Check its spelling.")
        if self.data_path and self.dataset == "simulated":
            raise InputError("dataset is 'simulated', so data_path would be ignored. Drop one.")

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        """Settings from a mapping. A misspelt name is refused, with the nearest valid one."""
        if RUN_FOLDER in given:
            raise InputError(f"{RUN_FOLDER} is for plain papermill. Here, give --out instead.")
        for name in given:
            check_choice("parameter", name, [field.name for field in fields(cls)])
        return cls(**given)

    @classmethod
    def read(cls, namespace: Mapping[str, Any]) -> Self:
        """Settings from a notebook's ``globals()``. A misspelt papermill parameter is an error."""
        names = [field.name for field in fields(cls)]
        is_study = bool(cls._study.name)  # a lesson has no scores to write
        for name in injected_names():
            check_choice("parameter", name, [*names, RUN_FOLDER] if is_study else names)
        settings = cls.parse({name: namespace[name] for name in names if name in namespace})
        if is_study:
            expect_run_folder(namespace.get(RUN_FOLDER), cls._study)
        return settings

    def sized(self, quick: T, book: T, paper: T) -> T:
        """The value for this run's ``size``."""
        return {"quick": quick, "book": book, "paper": paper}[self.size]

    @cached_property
    def jobs(self) -> Jobs:
        """``n_jobs`` cores. With these, a notebook at ``size="paper"`` resumes after a kill."""
        resumes = self.size == "paper" and cells_so_far()
        return Jobs(self.n_jobs, Stores(self) if resumes else None)

    @cached_property
    def _source(self) -> str:
        """The data set that ``dataset`` stands for."""
        if self.dataset == "auto":
            return choose(self._study.datasets, self.data_path) or self._study.simulation
        return self._study.simulation if self.dataset == "simulated" else self.dataset

    def _simulates(self) -> bool:
        """Whether this machine would run the study on its simulation."""
        return bool(self._study.simulation) and self._source == self._study.simulation

    def _prepare(self) -> None:
        """Fetch the data, or fail, before a notebook starts."""
        prepare(self._source, self.data_path, getattr(self, "subjects", None))
