"""The report as HTML, for a notebook or for a file."""

from collections.abc import Collection
from datetime import date
from typing import Any

import pandas as pd

from eegbook.auditing._figures import CAPTIONS
from eegbook.auditing._words import VERDICTS, p_text
from eegbook.figures import document, escape, in_words, markdown_html, markdown_table, still_html

_MOST_LINES = 40  # of the table by group; results.csv has them all
_TERMS = {
    "leak-free": "Tested on rows that no step of the model had seen, and whose person, block or "
    "stimulus it had not seen either, where the design names those.",
    "chance": "What a model scores that knows nothing.",
    "p": "How often labels that mean nothing, assigned as in this experiment, do as well.",
    "interval": "The range of true scores that fits the data, with 95% confidence.",
    "confound": "Something that goes with the label but should not explain it, such as the date.",
    "probe": "A model that is given only what should not carry the label: the eyes, the muscles or "
    "the time before the cue.",
    "mistake": "A common leak, made here on purpose to show what it would have added.",
}


def _beyond(found: Any) -> str:
    if not found.above_chance:
        return "no need: it is not above chance"
    parts = (
        [f"{type(found.model_without)(found.model_without.value)} without it"]
        if found.model_without
        else []
    )
    if not pd.isna(found.p_beyond):
        parts.append(p_text(found.p_beyond))
    answer = {True: "yes", False: "not shown", None: "the model is not above chance"}[
        found.goes_beyond
    ]
    return f"{answer} ({', '.join(parts)})" if parts else answer


def readable_tables(report: Any) -> dict[str, pd.DataFrame]:
    """By title: the tables that have any lines, with their numbers in words."""
    evidence = report._evidence
    leaks = [
        [leak.mistake, leak.score, in_words(leak.gain) if evidence.metric.percent else leak.gain]
        for leak in evidence.leaks
    ]
    findings = [
        [found.name, f"{found.alone}, {p_text(found.p_value)}", _beyond(found)]
        for found in evidence.findings
    ]
    each = report.by_group.head(_MOST_LINES).rename(columns={"ci_low": "from", "ci_high": "to"})
    if not evidence.metric.percent:
        numbers = each.columns.intersection(["score", "from", "to"])
        each = each.assign(**{name: each[name].map(evidence.metric.text) for name in numbers})
    if "p_value" in each:
        each["p"] = each.pop("p_value").map("{:.2g}".format)
    shown = "" if len(each) == len(report.by_group) else f" (the first {_MOST_LINES})"
    tables = {
        "What each mistake would have added": pd.DataFrame(
            leaks, columns=["mistake", "score", "against leak-free"]
        ),
        "Confounds and probes": pd.DataFrame(
            findings, columns=["what", "score alone", "does the model go beyond it?"]
        ),
        f"Each person or group{shown}": each,
    }
    return {title: table for title, table in tables.items() if len(table)}


def _listed(title: str, items: Collection[str]) -> str:
    lines = "".join(f"- {escape(item)}\n" for item in items)
    return f"**{title}**\n\n{lines}\n" if items else ""


def verdict_markdown(report: Any) -> str:
    text = f"**Verdict: {report.verdict}.** {escape(report.summary)}\n\n"
    text += _listed("This assumes", report.assumptions)
    return text + _listed("What to do next", report.next_steps)


def fragment(report: Any, figures: Collection[str]) -> str:
    """The verdict, its assumptions, the next steps, the warnings, these figures and the tables."""
    text = verdict_markdown(report)
    text += "".join(f"> **Warning.** {escape(warning)}\n\n" for warning in report.warnings)
    text += _listed("In reading the data", report.reading_notes)
    pictures = [
        still_html(figure, CAPTIONS[name])
        for name, figure in report.figures().items()
        if name in figures
    ]
    tables = [f"**{title}**\n\n{markdown_table(table)}" for title, table in report.tables().items()]
    return markdown_html(text) + "".join(pictures) + markdown_html("\n\n".join(tables))


def page(report: Any, methods: str, more: str) -> str:
    data = report._evidence.data
    title = f"Audit of {report.data_name}" if report.data_name else "Audit"
    size = f"{len(data.y):,} rows"
    for name, values in {"models": data.within, "groups": data.groups}.items():
        size += "" if values is None else f", {len(set(values))} {name}"
    top = markdown_html(f"# {escape(title)}\n\n{size}. Audited on {date.today()}.")
    terms = {report.verdict: VERDICTS[report.verdict]} | _TERMS
    words = "".join(f"- **{term}.** {meaning}\n" for term, meaning in terms.items())
    ending = markdown_html(
        f"## Methods\n\n{escape(methods)}\n\n## The words on this page\n\n{words}"
    )
    return document(title, top + fragment(report, CAPTIONS) + more + ending)
