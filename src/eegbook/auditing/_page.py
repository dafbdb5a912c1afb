"""The report as figures and as HTML, for a notebook or for a file."""

import textwrap
from collections.abc import Collection, Iterable
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from eegbook.auditing._words import VERDICTS, p_text
from eegbook.evaluation import ALPHA, Metric, Score
from eegbook.figures import (
    PROTOCOL_COLOURS,
    document,
    escape,
    in_words,
    markdown_html,
    markdown_table,
    new_still,
    still_html,
    still_label,
    still_scalp_map,
    still_style,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from eegbook.auditing._report import Report

CAPTIONS = {
    "scores": "The score beside each mistake, confound and probe, with 95% intervals. Dotted lines "
    "mark chance. If the model was refitted to permuted labels, those scores are shown above.",
    "time": "The score at each time. Dots mark the times that are significant, corrected over all "
    "of them. Where the eyes score as early as the model, they may be what it reads.",
    "generalization": "Each line is a model that was trained at one time and tested at every "
    "time. Only the diagonal has been tested against chance.",
    "pattern": "The model's pattern: where on the scalp its output shows, seen from above with "
    "the nose up. It is fitted to all the rows, and means little unless the score beats chance.",
    "predictions": "Each row's out-of-fold prediction against its true value. Perfect ones would "
    "lie on the dotted line.",
    "confusion": "Each line is one true class, split by what was predicted. The diagonal holds "
    "the right answers.",
    "groups": "The score of each person or group. The solid line is the overall score, and the "
    "dotted line is chance.",
}
_MOST_NAMED = 40  # groups; more are drawn as a histogram
_MOST_WRITTEN = 12  # classes whose counts fit in the cells
_TWO_LINES, _LETTER = 0.36, 0.065  # inches of a label
_CHANCE: dict[str, Any] = {"color": "0.35", "linestyle": ":", "linewidth": 1.2}
_BLUE = PROTOCOL_COLOURS["leak-free"]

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


def _line_height(names: Iterable[object], least: float) -> float:
    """Inches for each name on an axis, so that those that wrap do not overlap."""
    wraps = any("\n" in still_label(name) for name in names)
    return _TWO_LINES if wraps else least


def _score_axis(axes: "Axes", metric: Metric) -> None:
    axes.set_xlabel(metric.words)
    if (metric.least, metric.most) == (0, 1):
        axes.set_xlim(-0.01, 1.01)
    if metric.percent:
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))


def _bins(metric: Metric, count: int) -> Any:
    return np.linspace(0, 1, count + 1) if (metric.least, metric.most) == (0, 1) else count // 2


def _points(axes: "Axes", rows: list[tuple[str, str, Score]], metric: Metric) -> None:
    """Rows of (name, protocol, score), from the top down."""
    for place, (_, protocol, score) in enumerate(rows):
        colour = PROTOCOL_COLOURS[protocol]
        axes.plot([score.low, score.high], [place, place], color=colour)
        sns.scatterplot(
            x=[score.value], y=[place], color=colour, s=45, ax=axes, zorder=3, clip_on=False
        )
    axes.set_yticks(range(len(rows)), [still_label(name) for name, _, _ in rows])
    axes.set_ylim(len(rows) - 0.4, -0.6)
    _score_axis(axes, metric)


def _scores(report: Any, simulated: bool) -> Figure:
    evidence = report._evidence
    rows = [("leak-free" if evidence.estimator is not None else "score", "leak-free", report.score)]
    rows += [("baseline", "shuffled", evidence.baseline.score)] if evidence.baseline else []
    rows += [
        ("probes' sources removed", "leak-free", found.model_without)
        for found in evidence.findings
        if found.model_without
    ][:1]
    rows += [(leak.mistake, "leaky", leak.score) for leak in evidence.leaks]
    if evidence.tester.for_probes is evidence.tester:  # or else they have another scale
        rows += [(f"{found.name} alone", "probe", found.alone) for found in evidence.findings]
    null = None if evidence.measured.over_time else evidence.test.null
    heights = [1.1] * (null is not None)
    heights.append(0.3 + _line_height([name for name, _, _ in rows], 0.3) * len(rows))
    figure = new_still(6, sum(heights) + 0.8, simulated)
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    if null is not None:
        bins, grey = _bins(evidence.metric, 40), PROTOCOL_COLOURS["shuffled"]
        sns.histplot(x=null.mean(axis=1), bins=bins, color=grey, ax=panels[0])
        panels[0].axvline(report.score.value, color=_BLUE)
        panels[0].set_ylabel("permutations")
        panels[0].yaxis.set_major_locator(MaxNLocator(3, integer=True))
    panels[0].set_title(f"{report.verdict} ({p_text(report.p_value)})")
    _points(panels[-1], rows, evidence.metric)
    for axes in panels:
        axes.axvline(report.chance, **_CHANCE)
    return figure


def _time_label(evidence: Any) -> str:
    return "time from the cue (s)" if evidence.data.signals.sfreq else "step"


def _time(report: Any, simulated: bool) -> Figure:
    evidence, table = report._evidence, report.over_time
    figure = new_still(6, 3, simulated)
    axes = figure.subplots()
    sns.lineplot(table, x="time", y="score", color=_BLUE, label="model", ax=axes)
    shown = table[table["p_value"] <= ALPHA]
    axes.plot(shown["time"], shown["score"], "o", color=_BLUE, markersize=4)
    if (eyes := evidence.eyes_over_time) is not None:
        style = {"color": PROTOCOL_COLOURS["probe"], "linestyle": "--", "label": "the eyes alone"}
        sns.lineplot(x=evidence.times(len(eyes)), y=eyes, ax=axes, **style)
    axes.axhline(report.chance, **_CHANCE)
    axes.set(xlabel=_time_label(evidence), ylabel=evidence.metric.words)
    if evidence.metric.percent:
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return figure


def _generalization(report: Any, simulated: bool) -> Figure:
    table, evidence = report.generalization, report._evidence
    figure = new_still(5, 4, simulated)
    axes = figure.subplots()
    colours: dict[str, Any] = {
        "cmap": "RdBu_r",
        "norm": CenteredNorm(report.chance),
        "rasterized": True,
    }
    image = axes.pcolormesh(table.columns, table.index, table.to_numpy(), **colours)
    figure.colorbar(image, label=evidence.metric.words)
    axes.set(xlabel=f"test {_time_label(evidence)}", ylabel=f"training {_time_label(evidence)}")
    return figure


def _predictions(table: pd.DataFrame, simulated: bool) -> Figure:
    figure = new_still(4, 3.6, simulated)
    axes = figure.subplots()
    style = {"color": _BLUE, "s": 14, "alpha": 0.6, "rasterized": True}
    sns.scatterplot(x=table["label"].to_numpy(), y=table["predicted"].to_numpy(), ax=axes, **style)
    axes.axline((table["label"].mean(), table["label"].mean()), slope=1, **_CHANCE)
    axes.set(xlabel="true value", ylabel="predicted value")
    return figure


def _confusion(counts: pd.DataFrame, simulated: bool) -> Figure:
    names = [still_label(name) for name in counts.index]
    margin = _LETTER * max(len(line) for name in names for line in name.split("\n"))
    side = min(2.2 + 0.35 * len(counts), 8) + margin
    figure = new_still(side + 1, side, simulated)
    axes = figure.subplots()
    sns.heatmap(
        counts.div(counts.sum(axis=1), axis=0),
        vmin=0,
        vmax=1,
        cmap="Blues",
        annot=counts if len(counts) <= _MOST_WRITTEN else None,
        fmt="d",
        xticklabels=names,
        yticklabels=names,
        cbar_kws={"label": "share of the true class", "format": PercentFormatter(1)},
        ax=axes,
    )
    axes.set(xlabel="predicted class", ylabel="true class")
    axes.tick_params(axis="y", rotation=0)
    return figure


def _groups(report: Any, simulated: bool) -> Figure:
    table = report.by_group.reindex(columns=["score", "ci_low", "ci_high"])
    metric = report._evidence.metric
    named = len(table) <= _MOST_NAMED
    height = 1 + _line_height(table.index, 0.22) * len(table) if named else 2.5
    figure = new_still(5, height, simulated)
    axes = figure.subplots()
    if named:
        _points(axes, [(name, "leak-free", Score(*row)) for name, row in table.iterrows()], metric)
    else:
        sns.histplot(x=table["score"], bins=_bins(metric, 20), color=_BLUE, alpha=0.4, ax=axes)
        axes.set_ylabel("people or groups")
        _score_axis(axes, metric)
    axes.axvline(report.chance, **_CHANCE)
    axes.axvline(report.score.value, color=_BLUE, linewidth=1)
    return figure


def figures_of(report: "Report") -> dict[str, Figure]:
    if report._evidence.test is None:
        return {}
    simulated = report._evidence.data.simulated
    with still_style():
        figures = {"scores": _scores(report, simulated)}
        if report.over_time is not None:
            figures["time"] = _time(report, simulated)
        if report.generalization is not None:
            figures["generalization"] = _generalization(report, simulated)
        if report._evidence.metric.for_numbers:
            figures["predictions"] = _predictions(report.predictions, simulated)
        else:
            figures["confusion"] = _confusion(report.confusion, simulated)
        if len(report.by_group):
            figures["groups"] = _groups(report, simulated)
    if pattern := report._evidence.pattern:
        label = textwrap.fill(pattern.words, 36)
        figures["pattern"] = still_scalp_map(pattern.values, label, simulated)
    return figures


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


def readable_tables(report: "Report") -> dict[str, pd.DataFrame]:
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


def verdict_markdown(report: "Report") -> str:
    text = f"**Verdict: {report.verdict}.** {escape(report.summary)}\n\n"
    text += _listed("This assumes", report.assumptions)
    return text + _listed("What to do next", report.next_steps)


def fragment(report: "Report", figures: Collection[str]) -> str:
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


def page(report: "Report", methods: str, more: str) -> str:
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
