"""The own-data study's call of the audit, and what goes from its report into the run folder."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eegbook.auditing import FITTING, SPLITTING, Report, audit
from eegbook.evaluation import Results
from eegbook.figures import escape, still_files, still_scalp_map
from eegbook.studies._own_input import Table
from eegbook.studies._own_settings import SPATIAL, STUDY, Settings

# What this study's results.csv calls the model and the mistakes.
_METHOD = "inner choice of selector and classifier"
_MISTAKES = {FITTING: "selecting before splitting", SPLITTING: "splitting a subject's windows"}
_ABOUT_SPATIAL = {
    "csp": "csp is the log power of two common spatial patterns for each class in 8–30 Hz",
    "fbcsp": "fbcsp is the log power of two common spatial patterns for each class in each of "
    "8–13, 13–20 and 20–30 Hz",
    "tangent": "tangent is the tangent space of the channels' covariances in 8–30 Hz",
}
MAP_LABEL = "correlation with the model's output"


def run_audit(settings: Settings, table: Table, model: Any) -> Report:
    """:func:`eegbook.audit` on the trials, or on the table if there are none."""
    data: Any = table.X
    if table.recordings is not None:
        data = replace(table.recordings, name=table.name, simulated=table.simulated)
    return audit(
        model,
        data,
        table.y,
        groups=table.groups,
        blocks=None if settings.blocks else False,
        within=table.within,
        confounds=table.confounds,
        permutations=settings.permutations or settings.sized(19, 49, 999),
        seed=settings.seed,
        n_jobs=settings.jobs,
    )


def new_warnings(report: Report) -> list[str]:
    """The audit's warnings, less scikit-learn's about a fold's classes."""
    return [text for text in report.warnings if "only one class" not in text or "Left out" in text]


def new_results(table: Table, report: Report) -> Results:
    """The audit's scores, and those of each fixed pair of a selector and a classifier."""
    results = Results(STUDY.name, dataset=table.name, simulated=table.simulated)
    report.add_to(results, _METHOD, _MISTAKES)
    for pair, score in report.candidates.items():
        about = {"setting": "one fixed pair", "chance": report.chance}
        results.add("leak-free", " + ".join(pair), score, **about)
    if not report.candidates and not np.isnan(report.score.value):  # there was only one
        name = " + ".join(next(iter(winners(report).values())).choice_)
        results.add("leak-free", name, report.score, setting="one fixed pair", chance=report.chance)
    return results


def winners(report: Report) -> dict[Any, Any]:
    """The fitted choice of each person, or under None that of everybody."""
    return report.estimator_ if isinstance(report.estimator_, dict) else {None: report.estimator_}


def verdict(report: Report) -> str:
    """The verdict's paragraph, its assumptions and the next steps, as Markdown."""
    text = escape(report.summary.removeprefix("These data are simulated. "))
    for name, ours in _MISTAKES.items():
        text = re.sub(rf"{name}(?= \(by)", f"**{ours}**", text)
    lists = {"This assumes": report.assumptions, "What to do next": report.next_steps}
    for title, items in lists.items():
        if items:
            text += f"\n\n**{title}**\n\n" + "\n".join(f"- {escape(item)}" for item in items)
    return f"**Verdict: {report.verdict}.** {text}"


def _preparation(table: Table) -> str:
    """How the trials were prepared. Empty for a table."""
    if table.simulated:
        return "The trials were simulated, and were not preprocessed."
    return table._trials.sentences() if table._trials else ""


def _methods(settings: Settings, table: Table, report: Report) -> str:
    sentences = [_preparation(table), report.methods]
    names = {name for choice in winners(report).values() for name, _ in choice.candidates}
    meanings = [text for name, text in _ABOUT_SPATIAL.items() if name in names]
    if names - set(SPATIAL):
        kind = (
            "the table's columns"
            if table.recordings is None
            else f"the {settings.features} features"
        )
        meanings.append(
            f"a selector works on {kind}, standardised in the training set, and the number after "
            "its name is how many it keeps"
        )
    if meanings:
        sentences.append(f"In the pipelines' names, {'; '.join(meanings)}.")
    return " ".join(sentences).strip()


def documents(
    settings: Settings, table: Table, report: Report, scalp: pd.Series | None
) -> dict[str, bytes]:
    """``methods.md`` and the figures as SVG and PDF, by file name. ``scalp`` is the channel map."""
    figures = report.figures()
    if scalp is not None:
        figures["scalp"] = still_scalp_map(scalp, MAP_LABEL, table.simulated)
    methods = escape(_methods(settings, table, report)) + "\n"
    return {"methods.md": methods.encode(), **still_files(figures)}
