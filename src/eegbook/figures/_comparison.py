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
        twins = rows[(rows["protocol"] == row.protocol) & (rows["unit"] == row.unit)]
        marks += [plain(row.setting.rpartition(", ")[2])] * (len(twins) > 1)
        unlike = row.protocol == "leaky" and row.method not in list(rows["method"].drop(row.Index))
        marks += ["other method"] * unlike
        marks += ["other data"] * ("other data" in row.note)
        marks += ["simulated"] * bool(row.simulated and len(twins) == 1)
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


def claims_figure(studies: Mapping[str, pd.DataFrame]) -> go.Figure:
    """Several studies, by title, on one scale. Each has one row of results a protocol."""
    parts = []
    for index, rows in enumerate(studies.values()):
        lanes = rows["protocol"].map(list(PROTOCOL_COLOURS).index)
        parts.append(rows.assign(y=-10 * index - 2 - 1.25 * lanes))
    traces = []
    for protocol, rows in pd.concat(parts).sort_values("y")[::-1].groupby("protocol", sort=False):
        texts = [
            f"{row.dataset}: {Score(row.value, row.ci_low, row.ci_high)}<br>"
            f"{plain(row.method)}, per {row.unit}"
            for row in rows.itertuples()
        ]
        errors = {
            "array": rows["ci_high"] - rows["value"],
            "arrayminus": rows["value"] - rows["ci_low"],
        }
        symbol = ["diamond", "square", "x", "circle", "star", "triangle-up"]
        traces.append(
            go.Scatter(
                x=rows["value"],
                y=rows["y"],
                name=protocol,
                mode="markers",
                marker={"size": 10, "color": PROTOCOL_COLOURS[protocol]},
                marker_symbol=symbol[list(PROTOCOL_COLOURS).index(protocol)],
                error_x=errors | {"width": 0},
                text=texts,
                hovertemplate="%{text}",
                cliponaxis=False,
            )
        )
    figure = assemble(
        {None: traces},
        height=130 + 125 * len(studies),
        xaxis={"range": [0, 1.03], "tickformat": ".0%", "title": "score"},
        yaxis={"visible": False, "range": [0.5 - 10 * len(studies), 0.8], "fixedrange": True},
    )
    for index, (title, rows) in enumerate(studies.items()):
        rerun, top = rows[rows["protocol"] == "leak-free"].iloc[0], -10 * index
        other = " (claim: other data)" * bool(rows["note"].str.contains("other data").any())
        text = f"<b>{plain(title)}</b><br>{rerun['dataset']}{other}"
        figure.add_annotation(x=0, y=top + 0.8, text=text, showarrow=False, align="left")
        if index:
            figure.add_hline(top + 0.9, line={"color": GREY, "width": 0.7})
        line = {"color": GREY, "width": 1.5, "dash": "dot"}
        figure.add_shape(
            type="line", x0=rerun["chance"], x1=rerun["chance"], y0=top - 2.2, y1=top - 9, line=line
        )
    return figure.update_annotations(xanchor="left", yanchor="top")
