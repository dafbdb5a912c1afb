"""The record of a study's facts, which the command line, the site and the course all read."""

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from eegbook._core.validation import check_choice
from eegbook.evaluation import Results, Score

_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Study:
    """Each study's module holds one of these as ``STUDY``."""

    name: str = ""  # of its notebook and its command
    title: str = ""  # on the front page
    paper: str = ""  # whose claims it tests
    datasets: tuple[str, ...] = ()  # in order of preference; the last is open
    simulation: str = ""  # runs if none of those can be had
    needs: tuple[str, ...] = ()  # a published book must have one of these; by default any above
    beside: tuple[str, ...] = ()  # open sets among those that add a result; a build fetches each
    tables: tuple[str, ...] = ()  # files that its run folder holds beyond the usual
    words: Mapping[str, str] = field(default_factory=dict)  # its names for steps; see describe

    @property
    def settings(self) -> Any:
        """The class that holds its parameters."""
        return import_module(f"{__package__}.{self.name.replace('-', '_')}").Settings

    def claims(self, table: str = "") -> pd.DataFrame:
        """The paper's scores, or another of its tables."""
        name = f"{self.name}-{table}" if table else self.name
        return pd.read_csv(_FOLDER / "_published" / f"{name}.csv")

    def new_results(self, **defaults: Any) -> Results:
        """An empty results table. ``other_data`` marks a claim that was made on other data."""
        results = Results(self.name, other_data=False, calibrated=False, **defaults)
        results.words = self.words
        return results


def cited(dataset: str, other_data: bool, note: str) -> dict[str, Any]:
    """The columns of a published figure."""
    about = {"dataset": dataset, "other_data": other_data, "note": note}
    return about | {"simulated": False, "metric": "accuracy"}


def add_verdict(
    results: Results,
    method: str,
    gain: Score,
    *,
    claim: str,
    result: str,
    verdict: str,
    **columns: Any,
) -> None:
    """Record a study's row of the front page: the ``claim``, our ``result`` and our ``verdict``.

    Those three are sentences, and ``gain`` is the difference on which they rest.
    """
    words = {"claim": claim, "result": result, "verdict": verdict}
    columns |= {name: " ".join(text.split()) for name, text in words.items()}
    results.add("leak-free", method, gain, setting="the claim", metric="gain", chance=0, **columns)


def all_studies() -> dict[str, Study]:
    """Every study that ``eegbook run`` takes, by name."""
    names = [module.name for module in pkgutil.iter_modules([str(_FOLDER)])]
    modules = [import_module(f"{__package__}.{name}") for name in names if name[0] != "_"]
    return {module.STUDY.name: module.STUDY for module in modules if hasattr(module, "STUDY")}


def study_named(name: str) -> Study:
    studies = all_studies()
    check_choice("study", name, studies)
    return studies[name]
