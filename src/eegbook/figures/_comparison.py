"""The figure that opens each chapter: the claim beside the reruns."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from eegbook.evaluation import Score
from eegbook.figures._look import GREY, PROTOCOL_COLOURS, assemble, plain


def _traces(rows: pd.DataFrame, most: int) -> list[go.Scatter]:
    traces = []
    for index, row in enumerate(rows.itertuples()):
        y, score = -index * most / len(rows), Score(row.value, row.ci_low, row.ci_high)
        cited = row.protocol == "published"
        marks = [f"per {row.unit}"] if rows["unit"].nunique() > 1 else []
        marks += ["other data"] * ("other data" in row.note)
        marks += ["simulated"] * bool(row.simulated)
        label = f"<b>{row.protocol} {row.value:.1%}</b> {', '.join(marks)}"
        rule = {"width": 7, "color": "rgba(140,140,140,0.2)"}
        traces += [
            go.Scatter(x=[0, row.value], y=[y, y], mode="lines", line=rule, hoverinfo="skip"),
            go.Scatter(
                x=[0.005], y=[y + 0.42], mode="text", text=label, textposition="middle right"
            ),
            go.Scatter(
                x=[row.chance],
                y=[y],
                mode="markers",
                marker={"symbol": "line-ns-open", "size": 12, "color": GREY, "line_width": 2},
                hovertemplate="chance: %{x:.1%}<extra></extra>",
            ),
            go.Scatter(
                x=[row.value],
                y=[y],
                mode="markers",
                marker={"size": 11, "color": PROTOCOL_COLOURS[row.protocol]},
                marker_symbol="diamond" if cited else "circle",
                error_x={
                    "array": [np.nan_to_num(score.high - score.value)],
                    "arrayminus": [np.nan_to_num(score.value - score.low)],
                    "visible": not np.isnan(score.low),
                },
                cliponaxis=False,
                hovertemplate=f"{plain(row.method)}<br>{score}<extra></extra>",
            ),
        ]
        traces[-3].hoverinfo = "skip"
    return traces


def comparison(rows: pd.DataFrame | Mapping[str, pd.DataFrame]) -> go.Figure:
    """Rows of a results table as points with intervals; a grey tick marks each chance level.

    Several tables get a menu.
    """
    tables = {"": rows} if isinstance(rows, pd.DataFrame) else rows
    most = max(len(table) for table in tables.values())
    return assemble(
        {key: _traces(table, most) for key, table in tables.items()},
        height=90 + 46 * most,
        showlegend=False,
        xaxis={"range": [0, 1.03], "tickformat": ".0%", "title": "score, with its 95% interval"},
        yaxis={"visible": False, "range": [0.6 - most, 0.8], "fixedrange": True},
    )
