"""What ``audit`` returns, with its tables."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegbook._core.errors import InputError
from eegbook._core.folders import as_csv, write_files
from eegbook.auditing import _methods, _words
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


class Report:
    """The result of :func:`eegbook.audit`. A notebook shows it as a page, and ``print`` as text.

    Attributes
    ----------
    verdict : str
        ``"above chance"``; ``"confounded"`` (above chance, but not shown to go beyond a confound
        or a probe); ``"not shown"``; or ``"untestable"`` (the design, as it was described,
        cannot support a test).
    score : Score
        The leak-free score, with its 95% interval. NaN if nothing can be held out. For a model of
        each time, the mean over the times.
    chance, p_value : float
        Its chance level, and its test.
    gain : Score or None
    p_gain : float or None
        The score minus the ``baseline``'s, and a p-value that is 0.05 if that interval starts at 0.
    prevalence : Score or None
        With ``within``, the share of people in whom such an experiment would show the effect.
    over_time : DataFrame or None
        Each ``time``'s ``score`` and ``p_value``, which is corrected over all times.
    generalization : DataFrame or None
        The score of each training time (line) at each test time (column). It is not tested.
    pattern : Series or None
        For a linear model of signals, each electrode's covariance with the model's output.
    leaks : DataFrame
        For each mistake that this model and design allow: the ``score`` that it gives, and what it
        ``added``, with an interval.
    probes : DataFrame
        For each confound and probe: its ``score`` alone, its ``p_value``, and whether that is
        ``above_chance``. If so, the model's score without a probe's source (``model_without``),
        the model's ``p_beyond``, and whether it ``goes_beyond``.
    predictions : DataFrame
        Each row's label and out-of-fold prediction, with probabilities if the model gives them.
    by_group : DataFrame
        The score of each group; with ``within``, of each person, with an interval and a p-value.
    candidates : dict
        If the estimator is a search, the ``Score`` of each of its settings alone. Each is honest,
        but the highest is partly lucky.
    assumptions, next_steps : list of str
        What must be true for the verdict to hold, and what to do about it.
    warnings : list of str
        What looks wrong in the data or the model, and what the audit did about it.
    data_name : str
    reading_notes : list of str
        What the page calls the data, and what was assumed or left out in reading them.
    summary, methods : str
        The verdict's paragraph, and a paragraph for a paper that states what was done.
    estimator_ : estimator
        Fitted to all rows. With ``within``, a dict of one for each person.
    """

    def __init__(self, evidence: Evidence, fitted: Any) -> None:
        self._evidence = evidence
        self.verdict = evidence.verdict
        self.score = evidence.score
        self.chance = evidence.chance
        self.p_value = evidence.p_value
        self.leaks = leaks(evidence)
        self.probes = probes(evidence)
        self.predictions = predictions(evidence)
        self.by_group = by_group(evidence)
        self.gain, self.p_gain = evidence.gain, evidence.p_gain
        self.prevalence = evidence.prevalence
        self.over_time, self.generalization = evidence.over_time, evidence.generalization
        self.pattern = evidence.pattern.values if evidence.pattern else None
        self.candidates = {name: each.score for name, each in evidence.fixed.items()}
        self.warnings: list[str] = []
        self.data_name = evidence.data.name
        self.reading_notes: list[str] = []
        self.assumptions = _words.assumptions(evidence)
        self.next_steps = _words.next_steps(evidence)
        self.summary = _words.summary(evidence)
        self.methods = _methods.methods(evidence)
        self.estimator_ = fitted

    def __repr__(self) -> str:
        lists = {"Assumes": self.assumptions, "Next": self.next_steps, "Warning": self.warnings}
        lines = [f"{title}: {text}" for title, texts in lists.items() for text in texts]
        return "\n".join([f"Verdict: {self.verdict}. {self.summary}", *lines])

    def _repr_html_(self) -> str:
        from eegbook.auditing._page import fragment  # plotting libraries load only if needed

        return fragment(self, ["scores", "time"])

    def markdown(self) -> str:
        """The verdict's paragraph, its assumptions and the next steps."""
        from eegbook.auditing._page import verdict_markdown

        return verdict_markdown(self)

    def html(self, methods: str = "", more: str = "") -> str:
        """The whole page, with your own text of the ``methods`` and ``more`` HTML before them."""
        from eegbook.auditing._page import page

        return page(self, methods or self.methods, more)

    @property
    def confusion(self) -> pd.DataFrame:
        """How many rows of each class (line) got each prediction (column)."""
        if self._evidence.metric.for_numbers:
            raise InputError("A regressor has no classes to confuse. See report.predictions.")
        tested = self.predictions.dropna(subset="predicted")
        classes = sorted(set(tested["label"]))
        counts = pd.crosstab(tested["label"], tested["predicted"])
        return counts.reindex(index=classes, columns=classes, fill_value=0)

    def add_to(
        self, results: Results, method: str = "", mistakes: Mapping[str, str] | None = None
    ) -> Results:
        """Add every score to a results table, under your names for the model and the mistakes."""
        add_scores(results, self._evidence, self.by_group, method, mistakes or {})
        return results

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that the page shows, by title, with their numbers in words."""
        from eegbook.auditing._page import readable_tables

        return readable_tables(self)

    def figures(self) -> dict[str, Any]:
        """Matplotlib figures by name: ``scores``, and those of the others that apply.

        They are ``confusion``, ``predictions``, ``groups``, ``time``, ``generalization`` and
        ``pattern``.
        """
        from eegbook.auditing._page import figures_of

        return figures_of(self)

    def save(self, folder: str | os.PathLike[str], force: bool = False) -> None:
        """Write ``report.html``, ``results.csv``, ``predictions.csv``, ``methods.md`` and figures.

        An earlier report is replaced only with ``force``, and other files never are.
        """
        from eegbook.figures import escape, still_files

        data = self._evidence.data
        results = Results("audit", dataset=data.name, simulated=data.simulated)
        predictions = self.predictions.reset_index()
        if data.simulated:
            predictions["simulated"] = True
        files: dict[str, str | bytes] = {
            "report.html": self.html(),
            "results.csv": as_csv(self.add_to(results).table),
            "predictions.csv": as_csv(predictions),
            "methods.md": escape(self.methods) + "\n",
            **still_files(self.figures()),
        }
        if self.generalization is not None:
            files["generalization.csv"] = as_csv(
                self.generalization.stack().rename("score").reset_index()
            )
        write_files(files, Path(folder).expanduser(), "report", force, last="report.html")
