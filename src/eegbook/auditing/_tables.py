"""The report's tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from eegbook.auditing._evidence import Evidence
from eegbook.auditing._leaks import TUNING
from eegbook.evaluation import Measured, Results, Score, describe, interval, mean_score

_NO_SCORE = Score(np.nan)


def predictions(evidence: Evidence) -> pd.DataFrame:
    """A model of each time gives those of its best time."""
    data, measured = evidence.data, evidence.measured
    table = pd.DataFrame(index=pd.RangeIndex(len(data.y), name="row"))
    for name, values in {"within": data.within, "group": data.groups, "label": data.y}.items():
        if values is not None:
            table[name] = values
    if measured is None:
        return table.assign(fold=np.nan, predicted=np.nan)
    parts, best = [], np.s_[:, measured.by_subject.mean(axis=0).argmax()]
    for subject, answers, *_ in measured.found:
        for fold, answer in enumerate(answers):
            answer = answer.indexed(best) if measured.over_time else answer
            columns = {"fold": fold, "predicted": answer.predicted}
            if answer.probabilities is not None and answer.classes is not None:
                names = [f"probability_{label}" for label in answer.classes]
                columns |= dict(zip(names, answer.probabilities.T, strict=True))
            elif (
                answer.classes is not None
                and answer.decisions is not None
                and not evidence.metric.pooled
            ):
                names = [f"decision_{label}" for label in answer.classes]
                columns |= dict(zip(names, answer.decisions.T, strict=True))
            parts.append(pd.DataFrame(columns, evidence.rows[subject.rows[answer.rows]]))
    return table.join(pd.concat(parts).fillna(0)).rename_axis("row")


def _of_groups(measured: Measured, groups: np.ndarray) -> pd.DataFrame:
    """A group with one class gets its share of right answers, or no score if that has no sense."""
    answers: dict[Any, list[Any]] = {}
    for answer in measured.found[0].answers:
        for name, places in pd.Series(answer.rows).groupby(groups[answer.rows]).indices.items():
            answers.setdefault(name, []).append(answer.take(places))
    lines = {
        name: [sum(len(each.rows) for each in own), np.mean(measured.design.metric.of(own))]
        for name, own in answers.items()
    }
    table = pd.DataFrame.from_dict(lines, "index", columns=["rows", "score"])
    return table.sort_index().rename_axis("group").dropna()


def by_group(evidence: Evidence) -> pd.DataFrame:
    measured, design = evidence.measured, evidence.design
    if not measured or not evidence.test or (design.within is None and design.groups is None):
        return pd.DataFrame(columns=["rows", "score"])
    if design.within is None:
        return _of_groups(measured, design.groups)
    lines = {}
    for number, (person, rows) in enumerate(design.subjects):
        score = measured.of_subject(number).score
        p_value = max(evidence.test.by_subject[number], evidence.least_p)
        lines[person] = [len(rows), score.value, score.low, score.high, p_value]
    columns = ["rows", "score", "ci_low", "ci_high", "p_value"]
    return pd.DataFrame.from_dict(lines, "index", columns=columns).rename_axis("within")


def leaks(evidence: Evidence) -> pd.DataFrame:
    lines = [
        [leak.mistake, leak.score.value, leak.gain.value, leak.gain.low, leak.gain.high]
        for leak in evidence.leaks
    ]
    columns = ["mistake", "score", "added", "added_low", "added_high"]
    return pd.DataFrame(lines, columns=columns).set_index("mistake")


def probes(evidence: Evidence) -> pd.DataFrame:
    lines = [
        [
            *(each.name, each.kind, each.alone.value, each.p_value, each.above_chance),
            *((each.model_without or _NO_SCORE).value, each.p_beyond, each.goes_beyond),
        ]
        for each in evidence.findings
    ]
    columns = ["name", "kind", "score", "p_value", "above_chance"]
    columns += ["model_without", "p_beyond", "goes_beyond"]
    return pd.DataFrame(lines, columns=columns).set_index("name")


def _add_claims(results: Results, evidence: Evidence, method: str, chance: dict[str, Any]) -> None:
    if evidence.baseline and evidence.gain and evidence.p_gain is not None:
        name, about = describe(evidence.baseline.model), {"setting": "gain over the baseline"}
        results.add("leak-free", name, evidence.baseline.score, setting="baseline", **chance)
        results.add("leak-free", method, evidence.gain, metric="gain", chance=0, **about)
        results.add("leak-free", method, evidence.p_gain, metric="p_value", **about)
    if evidence.prevalence:
        results.add("leak-free", method, evidence.prevalence, metric="prevalence", chance=0)
    if (table := evidence.over_time) is not None:
        for time, score, p_value in table.to_numpy():
            results.add("leak-free", method, score, setting=f"time {time:g}", **chance)
            results.add("leak-free", method, p_value, setting=f"time {time:g}", metric="p_value")
    for channel, value in evidence.pattern.values.items() if evidence.pattern else ():
        results.add("leak-free", method, value, setting=channel, metric="pattern")


def add_scores(
    results: Results,
    evidence: Evidence,
    each: pd.DataFrame,
    method: str,
    mistakes: Mapping[str, str],
) -> None:
    """Add every score to ``results``. ``each`` is the table by group."""
    method = method or describe(evidence.estimator) or "predictions made elsewhere"
    metric, measured, test = evidence.metric, evidence.measured, evidence.test
    chance: dict[str, Any] = {"chance": evidence.chance, "metric": metric.name}
    top = chance | {"headline": True}
    if measured is None or test is None:
        results.add("leak-free", method, evidence.score, note=evidence.verdict, **top)
        return
    if outcome := measured.outcome:
        columns = (outcome.table[name] for name in ("label", "predicted", "unit"))
        plain = interval(*columns, balanced=False, shared_training=True)  # type: ignore[misc]
        plain = plain if evidence.data.within is None else Score(plain.value)
        majority = outcome.table["label"].value_counts(normalize=True).max()
        results.add("leak-free", method, plain, metric="accuracy", chance=majority)
    for name, value in each["score"].items():
        results.add("leak-free", method, value, subject=name, **chance)
    if outcome:
        results._add_paired(
            "leak-free", method, outcome, evidence.score, note=evidence.verdict, **top
        )
    else:
        results.add("leak-free", method, evidence.score, note=evidence.verdict, **top)
    count = "no refitting" if test.null is None else f"{len(test.null)} permutations"
    results.add("leak-free", method, evidence.p_value, metric="p_value", setting=count)
    if test.null is not None:
        control = mean_score(test.null.mean(axis=1)).clipped(metric.least, metric.most)
        results.add("shuffled", method, control, setting=count, **top)
    _add_claims(results, evidence, method, chance)
    for leak in evidence.leaks:
        name, shown = mistakes.get(leak.mistake, leak.mistake), leak.mistake != TUNING
        results.add("leaky", method, leak.score, setting=name, headline=shown, **chance)
    for found in evidence.findings:
        about = {"setting": found.name}
        side = {"chance": found.chance, "metric": evidence.tester.for_probes.design.metric.name}
        results.add("probe", f"{found.kind} alone", found.alone, **about, **top | side)
        results.add("probe", f"{found.kind} alone", found.p_value, metric="p_value", **about)
        about = {"setting": f"beyond {found.name}"}
        if found.model_without:
            results.add("leak-free", method, found.model_without, **about, **chance)
        if not np.isnan(found.p_beyond):
            results.add("leak-free", method, found.p_beyond, metric="p_value", **about)
