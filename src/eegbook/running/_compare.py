"""``eegbook compare``: what differs between two runs, and the check of a rerun."""

import math
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from eegbook._core.errors import InputError, listing
from eegbook.evaluation import Score, Tally, paired_difference, score_of
from eegbook.running._notebooks import source_folder
from eegbook.running._run import run
from eegbook.running._run_folder import read_run, read_units
from eegbook.running._sweep_page import describe
from eegbook.studies import all_studies, study_named

# Rows are the same score if they agree in the first of these sets of columns. Top rows that are
# left over are still set side by side if another set picks out one in each run.
_SAME = ["dataset", "simulated", "protocol", "method", "setting", "unit", "task", "calibrated"]
_ALIKE = (["protocol", "setting", "unit", "task", "calibrated"], ["protocol", "unit"])

_EQUAL = 5e-5  # less than the tenth of a point that is shown
_MOST_NAMES = 8


@dataclass(frozen=True)
class Run:
    name: str
    record: dict[str, Any]
    results: pd.DataFrame
    units: dict[int, Tally]

    @property
    def scores(self) -> pd.DataFrame:
        """The computed balanced accuracies, as means or pools over subjects."""
        rows = self.results
        is_mean = (rows["subject"] == "all") & (rows["metric"] == "balanced_accuracy")
        return rows[is_mean & (rows["protocol"] != "published")]


class Difference(NamedTuple):
    """One score in two runs."""

    first: pd.Series
    second: pd.Series
    gain: Score  # of the second over the first
    pairs: int  # the units that it is paired over, or 0
    is_same_score: bool  # and not only its nearest counterpart

    @property
    def is_headline(self) -> bool:
        return bool(self.first["headline"] or self.second["headline"])

    @property
    def change(self) -> float:
        """Over all their units, shared or not. Infinite if only one has a score."""
        first, second = self.first["value"], self.second["value"]
        if math.isnan(first) or math.isnan(second):
            return 0.0 if math.isnan(first) and math.isnan(second) else math.inf
        return second - first


def reference_folder(study: str, source: Path | None = None) -> Path:
    return (source or source_folder()) / "book" / "reference" / study


def open_run(name: str) -> Run:
    """A run's folder, or else a study's name for its reference run."""
    folder = Path(name).expanduser()
    if not (folder / "run.json").is_file() and name in all_studies():
        folder = reference_folder(name)
        if not folder.is_dir():
            raise InputError(f"{name} has no reference run. Give two run folders.")
        name = f"the reference run of {name}"
    elif not folder.exists():
        studies = [study.name for study in all_studies().values() if study.paper]
        raise InputError(f"{name} is no folder, and none of the studies {listing(studies)}.")
    record, results = read_run(folder)
    if not (folder / "run.json").is_file():
        raise InputError(f"{folder} holds a sweep. Give one of the folders under its runs.")
    return Run(name, record, results, read_units(folder, results, record))


def changed(first: Mapping[str, Any], second: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
    """Both values of each name that differs, with None where it is missing."""
    pairs = {name: (first.get(name), second.get(name)) for name in {**first, **second}}
    return {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}


def unpaired_difference(first: Score, second: Score) -> Score:
    """The second minus the first, from their two intervals (Newcombe's method)."""
    value = second.value - first.value
    below = math.hypot(second.value - second.low, first.high - first.value)
    above = math.hypot(second.high - second.value, first.value - first.low)
    return Score(value, value - below, value + above)


def _difference(first: Run, second: Run, places: tuple[int, int], is_same: bool) -> Difference:
    a, b = first.results.loc[places[0]], second.results.loc[places[1]]
    ours, theirs = first.units.get(places[0]), second.units.get(places[1])
    if ours and theirs and (a["dataset"], a["simulated"]) == (b["dataset"], b["simulated"]):
        shared = len(ours.tested.index.intersection(theirs.tested.index))
        if shared > 1:
            return Difference(a, b, paired_difference(theirs, ours), shared, is_same)
    return Difference(a, b, unpaired_difference(score_of(a), score_of(b)), 0, is_same)


def _places(rows: pd.DataFrame, columns: list[str]) -> dict[tuple[Any, ...], list[int]]:
    places: dict[tuple[Any, ...], list[int]] = {}
    for place, *key in rows[columns].itertuples():
        places.setdefault(tuple(key), []).append(place)
    return places


def differences(first: Run, second: Run) -> tuple[list[Difference], pd.DataFrame, pd.DataFrame]:
    """The scores that both have, and those that only the first or only the second has."""
    found = []
    left, right = first.scores, second.scores
    for columns in (_SAME, *_ALIKE):
        is_same = columns is _SAME
        columns = [column for column in columns if column in left and column in right]
        ours, theirs = (
            _places(rows if is_same else rows[rows["headline"]], columns) for rows in (left, right)
        )
        pairs: list[tuple[int, int]] = []
        for key in ours.keys() & theirs.keys():
            if is_same or len(ours[key]) == len(theirs[key]) == 1:
                pairs += zip(ours[key], theirs[key], strict=False)
        found += [_difference(first, second, pair, is_same) for pair in pairs]
        left, right = left.drop([a for a, _ in pairs]), right.drop([b for _, b in pairs])
    return sorted(found, key=lambda each: each.first.name), left, right


def _changes(title: str, first: dict[str, Any], second: dict[str, Any]) -> str:
    pairs = changed(first, second).items()
    words = [f"{name} {a!r} -> {b!r}".replace("None", "none") for name, (a, b) in pairs]
    return f"{title:<12}{'; '.join(words) or 'the same'}"


def _data(first: Run, second: Run) -> str:
    words = []
    names = [listing(each.record.get("datasets", [])) for each in (first, second)]
    if names[0] != names[1]:
        words.append(" -> ".join(names))
    files = changed(*(each.record.get("input_files", {}) for each in (first, second)))
    kinds = {
        "changed": [name for name, (a, b) in files.items() if a and b],
        "only in A": [name for name, (_, b) in files.items() if not b],
        "only in B": [name for name, (a, _) in files.items() if not a],
    }
    words += [f"{kind}: {listing(each, _MOST_NAMES)}" for kind, each in kinds.items() if each]
    return f"{'data':<12}{'; '.join(words) or 'the same'}"


def _title(row: pd.Series) -> str:
    marks = [mark for mark in ("simulated", "calibrated") if row.get(mark)]
    return "; ".join([f"{row['protocol']}: {describe(row)[0]}", *marks])


def _lines(difference: Difference) -> Iterator[str]:
    first, second, gain = difference.first, difference.second, difference.gain
    yield f"  {_title(first)}"
    if not difference.is_same_score:
        yield f"  against {_title(second)}"
    how = f"paired over {difference.pairs} units" if difference.pairs else "unpaired"
    interval = (
        "no interval" if pd.isna(gain.low) else f"{100 * gain.low:+z.1f} to {100 * gain.high:+z.1f}"
    )
    yield (
        f"    {score_of(first)} -> {score_of(second)}: {100 * gain.value:+z.1f} points "
        f"({interval}; {how})"
    )


def comparison(first: Run, second: Run) -> str:
    found, *alone = differences(first, second)
    lines = [f"A is {first.name}, and B is {second.name}.", ""]
    if first.record.get("study") != second.record.get("study"):
        lines.append(f"{'study':<12}{first.record.get('study')} -> {second.record.get('study')}")
    about = [
        [each.record.get(key, {}) for each in (first, second)] for key in ("parameters", "versions")
    ]
    lines += [
        _changes("parameters", *about[0]),
        _data(first, second),
        _changes("versions", *about[1]),
    ]
    others = [each for each in found if not each.is_headline]
    sections = {
        "Headline scores, A -> B, with 95% intervals:": [e for e in found if e.is_headline],
        "Other scores that differ:": [each for each in others if abs(each.change) > _EQUAL],
    }
    for title, section in sections.items():
        if section:
            lines += ["", title, *(line for each in section for line in _lines(each))]
    if equal := sum(abs(each.change) <= _EQUAL for each in others):
        lines += ["", f"{equal} other score(s) are equal."]
    for name, rows in zip("AB", alone, strict=True):
        if len(rows):
            top = rows[rows["headline"]].iterrows()
            lines += ["", f"{len(rows)} score(s) are only in {name}."]
            lines += [f"  {_title(row)}: {score_of(row)}" for _, row in top]
    return "\n".join(lines)


def check(first: Run, second: Run, points: float) -> tuple[bool, str]:
    """Whether the runs agree in every headline score on the data sets that both have, and why."""
    found, *alone = differences(first, second)
    top = [each for each in found if each.is_headline]
    same = [each for each in top if each.is_same_score]
    both = {each.first["dataset"] for each in same}
    unmatched = [row for rows in alone for _, row in rows[rows["headline"]].iterrows()]
    unmatched += [row for e in top if not e.is_same_score for row in (e.first, e.second)]
    faults = [
        f"{_title(each.first)} moved by {100 * each.change:+.1f} points"
        for each in same
        if abs(each.change) > points / 100 + _EQUAL
    ]
    faults += [f"only one run has {_title(row)}" for row in unmatched if row["dataset"] in both]
    if not same:
        faults.append("the runs share no headline score; their data sets or methods differ")
    if faults:
        return False, "\n  ".join(
            [f"Check failed, with a tolerance of {points:g} points:", *faults]
        )
    text = f"Check passed: all {len(same)} headline scores agree within {points:g} points."
    if rest := sorted({row["dataset"] for row in unmatched}):
        text += f" Not checked, as only one run has it: {listing(rest)}."
    return True, text


def rerun(earlier: Run, out: Path) -> Run:
    """Run the study again with the parameters of ``earlier``."""
    study = study_named(earlier.record.get("study", ""))
    names = {field.name for field in fields(study.settings)}
    given = {name: value for name, value in earlier.record["parameters"].items() if name in names}
    print(f"Running {study.name} again, into {out}", file=sys.stderr)
    run(study.name, given, out)
    return open_run(str(out))


def compare(first: str, second: str | None, out: Path, points: float | None) -> tuple[bool, str]:
    """The text, and whether the check passed. Without ``second``, a rerun goes into ``out``."""
    if points is not None and not 0 <= points <= 100:
        raise InputError(f"--tolerance is {points:g}. Give percentage points, from 0 to 100.")
    earlier = open_run(first)
    later = open_run(second) if second else rerun(earlier, out)
    text = comparison(earlier, later)
    if points is None:
        return True, text
    passed, why = check(earlier, later, points)
    return passed, f"{text}\n\n{why}"
