"""The own-data study's call of the audit, and what goes from its report into the run folder."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.model_selection import LeaveOneGroupOut

from eegbook.auditing import Report, audit
from eegbook.evaluation import InnerChoice, Results
from eegbook.figures import (
    escape,
    markdown_html,
    markdown_table,
    still_files,
    still_html,
    still_scalp_map,
)
from eegbook.studies.own_data._data import Table
from eegbook.studies.own_data._settings import EVOKED, LEAVE_ONE_OUT, SPATIAL, STUDY, Settings

_METHOD = "inner choice of selector and classifier"
_MEANINGS = {
    "csp": "csp is the log power of two common spatial patterns for each class in 8–30 Hz",
    "fbcsp": "fbcsp is the log power of two common spatial patterns for each class in each of "
    "8–13, 13–20 and 20–30 Hz",
    "tangent": "tangent is the tangent space of the channels' covariances in 8–30 Hz",
    "waveform": "waveform is every channel's wave in 1–20 Hz, averaged in up to 48 steps of time",
    "xdawn": "xdawn is the tangent space of the covariances of two xDAWN components for each "
    "class with the classes' mean waves, in 1–20 Hz",
    "lda": "lda is linear discriminant analysis with a diagonal covariance",
    "svm": "svm is a support vector machine with a Gaussian kernel",
    "elm": "elm is an extreme learning machine with 50 hidden units",
    "psvm": "psvm is a proximal support vector machine",
    "experts": "experts is a mixture of experts",
}
MAP_LABEL = "correlation with the model's output"


def run_audit(settings: Settings, table: Table, model: BaseEstimator) -> Report:
    """:func:`eegbook.audit` on the trials, or on the table if there are none."""
    data: Any = table.X
    if table.recordings is not None:
        groups = table.recordings.subjects if table.groups is None else table.groups
        data = replace(table.recordings, groups=groups, metadata=None, notes=())
    elif table._people is not None:
        data = data.assign(subject=table._people)  # so that nobody with a label is split
    cv = LeaveOneGroupOut() if settings.cv == LEAVE_ONE_OUT else int(settings.cv or 0) or None
    run = partial(
        audit,
        model,
        data,
        table.y,
        groups=table.groups,
        blocks=None if settings.blocks else False,
        within=table.within,
        stimuli=table.stimuli,
        cv=cv,
        scoring=settings.scoring or None,
        confounds=table.confounds,
        seed=settings.seed,
        n_jobs=settings.jobs,
    )
    if settings.permutations or settings.size == "quick":
        report = run(permutations=settings.permutations or 19)
    elif settings.size == "paper" or table.within is not None:  # where refitting adds most power
        report = run(test="auto", permutations=settings.sized(0, 49, 999))
    else:
        report = run(test="forward")
        if report.verdict == "untestable":  # which the design decides, and never the score
            report = run(test="auto", permutations=49)
    report.data_name, report.reading_notes = table.name, list(table.notes)
    return report


def new_warnings(report: Report) -> list[str]:
    """The audit's warnings, less those that reading the data has given."""
    return [text for text in report.warnings if text not in report.reading_notes]


def new_results(table: Table, report: Report) -> Results:
    """The audit's scores, and those of each fixed pair of a selector and a classifier."""
    results = Results(STUDY.name, dataset=table.name, simulated=table.simulated)
    choices = winners(report)
    report.add_to(results, _METHOD if choices else "")
    fixed = report.candidates or {each.choice_: report.score for each in choices.values()}
    about = {"setting": "one fixed pair", "chance": report.chance}
    about["metric"] = results.headline["metric"].iloc[0]
    for pair, score in fixed.items() if choices and not np.isnan(report.score.value) else ():
        results.add("leak-free", " + ".join(pair), score, **about)
    return results


def fitted_models(report: Report) -> dict[Any, Any]:
    """That of each person, or under None that of everybody."""
    return report.estimator_ if isinstance(report.estimator_, dict) else {None: report.estimator_}


def winners(report: Report) -> dict[Any, InnerChoice]:
    """The fitted models, if they are choices among methods."""
    return {
        who: each for who, each in fitted_models(report).items() if isinstance(each, InnerChoice)
    }


def verdict(report: Report) -> str:
    """The verdict's paragraph, its assumptions and the next steps, as Markdown."""
    return report.markdown().replace("These data are simulated. ", "", 1)


def _methods(settings: Settings, table: Table, report: Report) -> str:
    sentences = [table._reader.sentences()] if table._reader else []
    if table.simulated:
        sentences.append("The trials were simulated, and were not preprocessed.")
    sentences.append(report.methods)
    pairs = [pair for choice in winners(report).values() for pair in choice.candidates]
    meanings = [text for name, text in _MEANINGS.items() if any(name in pair for pair in pairs)]
    kind = "the table's columns" if table._reader is None else f"the {settings.features} features"
    if any(selector not in (*SPATIAL, *EVOKED) for selector, _ in pairs):
        meanings.append(
            f"a selector works on {kind}, standardised in the training set, and the number after "
            "its name is how many it keeps"
        )
    if meanings:
        sentences.append(f"In the pipelines' names, {'; '.join(meanings)}.")
    elif settings.over_time:
        sentences.append(
            "Each time's model saw the channels' means over that step, less their means before "
            "the event if the trials began before it."
        )
    elif table.has_numbers:
        sentences.append(
            f"The input of the regression: {_MEANINGS.get(settings.selectors[0], kind)}."
        )
    return " ".join(sentences)


def _about_the_model(report: Report, scalp_map: Any) -> str:
    """The part of the report's page that is about our own methods."""
    text = ""
    if winners(report) and report.candidates:
        scores = {" + ".join(pair): str(score) for pair, score in report.candidates.items()}
        table = pd.Series(scores).rename_axis("method").to_frame("score (95% interval)")
        text = (
            "## Each method alone\n\nEach score is honest, but the largest is partly lucky. Quote "
            f"the one at the top of this page.\n\n{markdown_table(table)}"
        )
    caption = "How closely each channel follows the model's output on held-out rows, nose up."
    return markdown_html(text) + (still_html(scalp_map, caption) if scalp_map else "")


def documents(
    settings: Settings, table: Table, report: Report, scalp: pd.Series | None
) -> dict[str, bytes]:
    """``report.html``, ``methods.md`` and the figures, by file name. ``scalp`` is the map."""
    figures = report.figures()
    if scalp is not None:
        figures["scalp"] = still_scalp_map(scalp, MAP_LABEL, table.simulated)
    methods = _methods(settings, table, report)
    page = report.html(methods, _about_the_model(report, figures.get("scalp")))
    texts = {"report.html": page, "methods.md": escape(methods) + "\n"}
    return {name: text.encode() for name, text in texts.items()} | still_files(figures)
