"""Putting figures, tables and computed sentences into a notebook."""

import inspect
import json
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from IPython.display import display

from eegbook.evaluation import Score
from eegbook.figures._comparison import comparison

PLOTLY = "application/vnd.plotly.v1+json"
CONFIG = {"displaylogo": False, "showSendToCloud": False, "responsive": True}


def escape(text: object) -> str:
    """Text that Markdown will show as it is: for labels and names that come from users' files."""
    return re.sub(
        r"([\\`*_{}\[\]<>|$&#!~]|:(?=//)|(?<=www)\.|@)", r"\\\1", " ".join(str(text).split())
    )


def _markdown(text: str, **metadata: Any) -> None:
    display({"text/markdown": text, "text/plain": text}, raw=True, metadata=metadata)


def figure_output(
    figure: go.Figure, title: str, caption: str, simulated: bool
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The data and the metadata of a figure as a notebook's output."""
    content = json.loads(figure.to_json()) | {"config": CONFIG}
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

    def _marked(self, title: str) -> str:
        return f"Simulated: {title}" if self.simulated else title

    def say(self, text: str) -> None:
        """Show Markdown that holds computed numbers."""
        _markdown("*Simulated data.* " * self.simulated + inspect.cleandoc(text))

    def show(self, figure: go.Figure, title: str, caption: str) -> None:
        """Show a live figure. The caption says what to see, and is also its alternative text."""
        data, about = figure_output(figure, title, caption, self.simulated)
        display(data, raw=True, metadata=about)
        title, caption = about["eegbook"].values()
        _markdown(f"**{escape(title)}.** {escape(caption)}", eegbook="caption")

    def table(self, table: pd.DataFrame, title: str, style: str = "{:.1%}") -> None:
        """Show a table, with its floats in ``style``. A named index becomes the first column."""
        if any(table.index.names):
            table = table.reset_index()

        def line(cells: Any) -> str:
            texts = [
                "–" if pd.isna(cell) else style.format(cell) if isinstance(cell, float) else cell
                for cell in cells
            ]
            return f"| {' | '.join(map(escape, texts))} |"

        lines = [line(map(str, table.columns)), "|" + " --- |" * table.shape[1]]
        lines += map(line, table.itertuples(index=False))
        _markdown(f"**{escape(self._marked(title))}**\n\n" + "\n".join(lines))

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
            "Each point is a score and each bar its 95% interval. A grey tick marks what guessing "
            "would score, which is where the shuffled control belongs.",
        )
        whole = isinstance(headline, pd.DataFrame)
        for title, rows in (
            {"The same scores, with their methods": headline} if whole else headline
        ).items():
            self.scores(rows, title)

    def scores(self, rows: pd.DataFrame, title: str) -> None:
        """Show rows of a results table. A unit or note that all reruns share is said once."""
        remarks = [(f"per {row.unit}", row.note) for row in rows.itertuples()]
        reruns = [r for r, p in zip(remarks, rows["protocol"], strict=True) if p != "published"]
        shared = [
            r for r in (reruns[0] if reruns else ()) if r and all(r in each for each in reruns)
        ]
        if shared:
            title += f" (reruns: {'; '.join(shared)})"
        table = pd.DataFrame(
            {
                "protocol": rows["protocol"],
                "method": [
                    "; ".join(p for p in (row.method, row.setting, *own) if p and p not in shared)
                    for row, own in zip(rows.itertuples(), remarks, strict=True)
                ],
                "score (95% interval)": [
                    str(Score(row.value, row.ci_low, row.ci_high)) for row in rows.itertuples()
                ],
                "chance": rows["chance"],
            }
        )
        if "run_confound" in rows and rows["run_confound"].notna().any():
            table["run confound"] = rows["run_confound"]
        self.table(table, title)


def in_words(gain: Score) -> str:
    """A paired difference as a phrase that stays true whatever the numbers are."""
    size = f"{100 * abs(gain.value):.1f} points {'higher' if gain.value >= 0 else 'lower'}"
    if pd.isna(gain.low):
        return f"{size} (one subject gives no interval)"
    doubt = ", which includes zero" * bool(gain.low <= 0 <= gain.high)
    return f"{size} (95% interval {100 * gain.low:+.1f} to {100 * gain.high:+.1f}{doubt})"
