"""The report's tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from eegbook.auditing._evidence import Evidence
from eegbook.auditing._leaks import TUNING
from eegbook.evaluation import Results, Score, accuracy, describe, interval, mean_score, p_values

_NO_SCORE = Score(np.nan)


def predictions(evidence: Evidence) -> pd.DataFrame:
    data, outcome = evidence.data, evidence.outcome
    table = pd.DataFrame(index=pd.RangeIndex(len(data.y), name="row"))
    for name, values in {"within": data.within, "group": data.groups, "label": data.y}.items():
        if values is not None:
            table[name] = values
    if outcome is None:
        return table.assign(fold=np.nan, predicted=np.nan)
    tested = outcome.table[["fold", "predicted"]]
    if outcome.probabilities is not None:
        tested = tested.join(outcome.probabilities.fillna(0).add_prefix("probability_"))
    return table.join(tested.set_axis(evidence.rows[outcome.table["row"]]))


def by_group(evidence: Evidence, table: pd.DataFrame) -> pd.DataFrame:
    """``table`` is the predictions. A group with one class gets its share of right answers."""
    tested = table.dropna(subset="predicted")
    if evidence.test is None or evidence.outcome is None or not {"within", "group"} & set(table):
        return pd.DataFrame(columns=["rows", "score"])
    if "within" not in table:
        groups = tested.groupby("group")[["label", "predicted"]]
        scores = groups.apply(lambda part: accuracy(part["label"], part["predicted"]))
        return pd.DataFrame({"rows": groups.size(), "score": scores})
    lines = {}
    for number, (person, own) in enumerate(evidence.outcome.table.groupby("subject")):
        score = interval(own["label"], own["predicted"], own["unit"], True, shared_training=True)
        p_value = max(p_values(score.value, test.null[:, number]) for test in evidence.tests)
        lines[person] = [len(own), score.value, score.low, score.high, p_value]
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


def add_scores(
    results: Results,
    evidence: Evidence,
    each: pd.DataFrame,
    method: str,
    mistakes: Mapping[str, str],
) -> None:
    """Add every score to ``results``. ``each`` is the table by group."""
    method = method or describe(evidence.estimator)
    chance = {"chance": evidence.chance}
    top = chance | {"headline": True}
    if evidence.outcome is None or evidence.test is None:
        results.add("leak-free", method, evidence.score, note=evidence.verdict, **top)
        return
    tested = evidence.outcome.table
    plain = interval(
        tested["label"], tested["predicted"], tested["unit"], balanced=False, shared_training=True
    )
    if evidence.data.within is not None:
        plain = Score(plain.value)
    majority = tested["label"].value_counts(normalize=True).max()
    results.add("leak-free", method, plain, metric="accuracy", chance=majority)
    for name, value in each["score"].items():
        results.add("leak-free", method, value, subject=name, **chance)
    results._add_paired(
        "leak-free", method, evidence.outcome, evidence.score, note=evidence.verdict, **top
    )
    null = evidence.test.null.mean(axis=1)
    count = f"{len(null)} permutations"
    results.add("leak-free", method, evidence.p_value, metric="p_value", setting=count)
    results.add("shuffled", method, mean_score(null).clipped(0, 1), setting=count, **top)
    for leak in evidence.leaks:
        name, shown = mistakes.get(leak.mistake, leak.mistake), leak.mistake != TUNING
        results.add("leaky", method, leak.score, setting=name, headline=shown, **chance)
    for found in evidence.findings:
        about = {"setting": found.name}
        results.add("probe", f"{found.kind} alone", found.alone, **about, **top)
        results.add("probe", f"{found.kind} alone", found.p_value, metric="p_value", **about)
        about = {"setting": f"beyond {found.name}"}
        if found.model_without:
            results.add("leak-free", method, found.model_without, **about, **chance)
        if not np.isnan(found.p_beyond):
            results.add("leak-free", method, found.p_beyond, metric="p_value", **about)
