"""Putting figures, tables and computed sentences into a notebook."""

import base64
import inspect
import io
import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from eegbook._core.errors import InputError
from eegbook.evaluation import Outcome, Score, score_of
from eegbook.figures._comparison import comparison
from eegbook.figures._look import name_values

PLOTLY = "application/vnd.plotly.v1+json"
ARRAYS = "application/vnd.eegbook.arrays"  # an .npz file, in base 64
# For Jupyter. On the site, figures.js has controls of its own.
CONFIG = {"displaylogo": False, "showSendToCloud": False, "responsive": True}


def escape(text: object) -> str:
    """Text that Markdown will show as it is: for labels and names that come from users' files."""
    return re.sub(
        r"([\\`*_{}\[\]<>|$&#!~]|:(?=//)|(?<=www)\.|@)", r"\\\1", " ".join(str(text).split())
    )


def _display(data: Mapping[str, Any], metadata: Mapping[str, Any]) -> None:
    from IPython.display import display  # here, so that a saved report needs no notebook tools

    display(data, raw=True, metadata=metadata)


def _markdown(text: str, **metadata: Any) -> None:
    _display({"text/markdown": text, "text/plain": text}, metadata)


def markdown_table(table: pd.DataFrame, style: str = "{:.1%}") -> str:
    if any(table.index.names):
        table = table.reset_index()

    def text(cell: Any) -> str:
        if pd.isna(cell):
            return "–"
        return escape(style.format(cell) if isinstance(cell, float) else cell)

    def line(cells: Any) -> str:
        return f"| {' | '.join(map(text, cells))} |"

    lines = [line(map(str, table.columns)), "|" + " --- |" * table.shape[1]]
    lines += map(line, table.itertuples(index=False))
    return "\n".join(lines)


def scores_markdown(rows: pd.DataFrame, title: str) -> str:
    """Rows of a results table under their title."""
    remarks = pd.DataFrame({"unit": "per " + rows["unit"], "note": rows["note"]})
    reruns = remarks[rows["protocol"] != "published"]
    shared = [column.iloc[0] for _, column in reruns.items() if column.nunique() == 1]
    if any(shared):
        title += f" (reruns: {'; '.join(filter(None, shared))})"
    lines = []
    for row in rows.itertuples():
        method = "" if row.method in row.setting.split(", ") else row.method
        parts = [method, row.setting, f"per {row.unit}", row.note]
        method = "; ".join(part for part in parts if part and part not in shared)
        score = score_of(row)
        chance = None if pd.isna(row.chance) else type(score)(row.chance)
        lines.append([row.protocol, method, score, chance])
    columns = ["protocol", "method", "score (95% interval)", "chance"]
    table = pd.DataFrame(lines, rows.index, columns).rename_axis(index=None)
    if "run_confound" in rows and rows["run_confound"].notna().any():
        table["run confound"] = rows["run_confound"]
    if "audit" in rows and rows["audit"].fillna("").any():
        table["the audit's verdict"] = rows["audit"].replace("", None)
    return f"**{escape(title)}**\n\n" + markdown_table(table)


def figure_output(
    figure: go.Figure, title: str, caption: str, simulated: bool
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The data and the metadata of a figure as a notebook's output."""
    content = json.loads(figure.to_json()) | {"config": CONFIG}
    name_values(content)
    if simulated:  # inside the plot too, so that a saved picture says so
        title = f"Simulated: {title}"
        content["layout"]["title"] = {
            "text": "simulated data",
            "font": {"size": 11},
            **{"x": 0, "y": 1, "yanchor": "top", "pad": {"t": 4, "l": 2}},
        }
    about = {"title": title, "caption": " ".join(caption.split())}
    return {PLOTLY: content, "text/plain": f"Figure: {title}"}, {"eegbook": about}


class Page:
    """Displays a notebook's results, and marks each one if it comes from simulated data."""

    def __init__(self, simulated: bool) -> None:
        self.simulated = bool(simulated)

    def say(self, text: str) -> None:
        """Show Markdown that holds computed numbers."""
        mark = "*Simulated data.* " if self.simulated else ""
        _markdown(mark + inspect.cleandoc(text))

    def show(self, figure: go.Figure, title: str, caption: str) -> None:
        """Show a live figure. The caption says what to see, and is also its alternative text."""
        data, about = figure_output(figure, title, caption, self.simulated)
        _display(data, about)
        title, caption = about["eegbook"].values()
        _markdown(f"**{escape(title)}.** {escape(caption)}", eegbook="caption")

    def table(self, table: pd.DataFrame, title: str, style: str = "{:.1%}") -> None:
        """Show a table, with its floats in ``style``. A named index becomes the first column."""
        mark = "Simulated: " if self.simulated else ""
        _markdown(f"**{mark}{escape(title)}**\n\n" + markdown_table(table, style))

    def share(self, **arrays: np.ndarray) -> None:
        """Hand small arrays to the next exercise, so that it can also run in the page."""
        file = io.BytesIO()
        numbers: dict[str, Any] = {name: np.asarray(each) for name, each in arrays.items()}
        if any(each.dtype == object for each in numbers.values()):
            raise InputError("Only arrays of numbers or of plain text can be shared.")
        np.savez_compressed(file, **numbers)
        listed = " and ".join(f"`{name}` of shape {np.shape(a)}" for name, a in arrays.items())
        mark = "*Simulated data.* " if self.simulated else ""
        text = f"{mark}You are given {listed}."
        content = base64.b64encode(file.getvalue()).decode()
        _display({"text/markdown": text, "text/plain": text, ARRAYS: content}, {})

    def changes(self, outcomes: Mapping[str, Outcome], title: str) -> None:
        """Show each outcome's score, and its paired difference from the first."""
        baseline = next(iter(outcomes.values()))
        rows = []
        for name, outcome in outcomes.items():
            gain = outcome.gain_over(baseline)
            points = f"{100 * gain.value:+.1f}"
            if not pd.isna(gain.low):
                points += f" ({100 * gain.low:+.1f} to {100 * gain.high:+.1f})"
            rows.append([name, outcome.score, None if outcome is baseline else points])
        columns = ["what was run", "score (95% interval)", "points above the first row"]
        self.table(pd.DataFrame(rows, columns=columns), title)

    def guesses(self, outcomes: Mapping[str, Outcome], verdicts: Mapping[str, str]) -> None:
        """Show each reading of a paper with what it says of the claim, and mark the best."""
        best = max(outcomes, key=lambda name: outcomes[name].score.value)
        rows = [
            [f"{name} (upper bound)" if name == best else name, outcome.score, verdicts[name]]
            for name, outcome in outcomes.items()
        ]
        table = pd.DataFrame(rows, columns=["reading", "score (95% interval)", "the claim"])
        self.table(table, "Our guesses against the verdict")
        self.say("The best reading is only an upper bound, because the test scores picked it.")

    def summary(self, headline: pd.DataFrame | Mapping[str, pd.DataFrame], verdict: str) -> None:
        """The top of a chapter: a banner if simulated, the verdict, the figure and its table.

        Several experiments, by name, share the figure and have a table each.
        """
        if self.simulated:
            _markdown(
                "> **These results come from simulated data.** They show how the method behaves, "
                "and say nothing about real brains or about any paper. `eegbook data` lists the "
                "real recordings and how to get them.",
                eegbook="banner",
            )
        self.say(verdict)
        self.show(
            comparison(headline),
            "One question, several protocols",
            "Each point is a score, and the thin line through it is its 95% interval. A grey tick "
            "marks what guessing would score, which is where the shuffled control belongs.",
        )
        if isinstance(headline, pd.DataFrame):
            headline = {"The same scores, with their methods": headline}
        for title, rows in headline.items():
            self.scores(rows, title)

    def scores(self, rows: pd.DataFrame, title: str) -> None:
        """Show rows of a results table. A unit or note that all reruns share is said once."""
        _markdown(scores_markdown(rows, f"Simulated: {title}" if self.simulated else title))


def _signed(share: float) -> str:
    """In percentage points. An end that would round to zero gets one more decimal."""
    points = 100 * share
    if points != 0 and round(points, 1) == 0:
        return f"{points:+.2f}"
    return f"{points:+.1f}"


def in_points(gain: Score) -> str:
    """A paired difference in percentage points, with its sign and its 95% interval."""
    interval = "" if pd.isna(gain.low) else f" ({_signed(gain.low)} to {_signed(gain.high)})"
    return f"{_signed(gain.value)} points{interval}"


def in_words(gain: Score) -> str:
    """A paired difference as a phrase that stays true whatever the numbers are."""
    size = f"{100 * abs(gain.value):.1f} points {'higher' if gain.value >= 0 else 'lower'}"
    if pd.isna(gain.low):
        return f"{size} (one subject gives no interval)"
    doubt = ", which includes zero" if gain.low <= 0 <= gain.high else ""
    return f"{size} (95% interval {_signed(gain.low)} to {_signed(gain.high)}{doubt})"
