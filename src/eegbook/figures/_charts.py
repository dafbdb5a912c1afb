"""Lines, points, bars, matrices and scalp maps from tidy tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from eegbook._core.channels import positions
from eegbook._core.validation import check_choice
from eegbook.figures._look import (
    COLOURS,
    GREY,
    INK,
    PALE,
    SEQUENTIAL,
    SYMBOLS,
    assemble,
    colour,
    plain,
)

# The most that stay legible on a narrow page: markers on a line, ticks on an axis, and the rows
# and columns of a matrix with its numbers written in.
_MOST_MARKERS, _MOST_TICKS = 16, 10
_MOST_ROWS, _MOST_COLUMNS = 16, 8
_MOST_NAMED_COLUMNS = 12  # so many names fit on a phone, where Plotly would skip every other one

# Paler than the book's other scales, so that the electrodes' names stay readable on them.
_RISING = [[0, "#f7f7f7"], [1, "#f08c3c"]]
_SIGNED = [[0, "#4f9be0"], [0.5, "#f7f7f7"], [1, "#f08c3c"]]
_GRID = np.linspace(-1.04, 1.04, 53)
_RADIUS = 1.05  # of the head, whose outline hides the grid's ragged edge
_MOST_NAMES = 32  # more would overlap, and are drawn as dots
_LANDMARKS = ("Fz", "C3", "Cz", "C4", "Pz")  # these are named even among the dots
_ABOVE_DOT = 0.09


def _values(column: Any) -> Any:
    """Numbers in single precision, to keep pages small; anything else as plain text."""
    values = np.asarray(column)
    return values.astype(np.float32) if values.dtype.kind in "fiu" else list(map(plain, values))


def _trace(kind: str, x: Any, y: ArrayLike, name: object, index: int) -> Any:
    common = {"x": _values(x), "y": _values(y), "name": plain(name)}
    marker = {"color": colour(name, index)}
    if kind == "bar":
        return go.Bar(**common, marker=marker, orientation="h")
    if kind == "points":
        mode = "markers"
    else:
        mode = "lines+markers" if len(x) <= _MOST_MARKERS else "lines"
    marker["symbol"] = SYMBOLS[index % len(SYMBOLS)]
    return go.Scatter(**common, mode=mode, marker=marker, line={"width": 1.8})


def _fixed_range(column: Any) -> list[float]:
    low, high = column.min(), column.max()
    margin = 0.06 * (high - low) or 1
    return [float(low - margin), float(high + margin)]


def chart(
    table: pd.DataFrame,
    x: str,
    y: str,
    by: str | None = None,
    *,
    kind: str = "line",
    slider: str | None = None,
    menu: str | None = None,
    start: Any = None,
    percent: bool = False,
    chance: float | None = None,
    log_x: bool = False,
) -> go.Figure:
    """Column ``y`` against column ``x``, with a series for each value of column ``by``.

    Parameters
    ----------
    kind : {"line", "points", "bar"}
        Bars lie flat: ``y`` names them and ``x`` is their length.
    slider, menu : str, optional
        A column whose values the reader steps through, beginning at ``start``. A slider keeps
        the axes still; a menu rescales them.
    percent : bool
        Show the measured axis as percentages.
    chance : float, optional
        Draw a dotted line at this level.
    """
    check_choice("kind", kind, ("line", "points", "bar"))
    control = slider or menu
    series = list(table[by].unique()) if by else [y]
    views = {}
    for key, view in table.groupby(control, sort=False) if control else [(None, table)]:
        parts = view.groupby(by, sort=False) if by else [(y, view)]
        views[key] = [
            _trace(kind, part[x], part[y], name, series.index(name)) for name, part in parts
        ]
    figure = assemble(views, slider, start, showlegend=bool(by), xaxis_title=plain(x))
    measured = figure.layout.xaxis if kind == "bar" else figure.layout.yaxis
    if kind == "bar":
        rows = table.groupby(control)[y].nunique().max() if control else table[y].nunique()
        # Bars replace the usual 250 pixels of plot: 10 for each, and 12 between rows.
        figure.layout.height += int(rows * (12 + 10 * len(series))) - 250
        figure.update_yaxes(autorange="reversed", type="category", dtick=1, showgrid=False)
    else:
        figure.update_layout(yaxis_title=plain(y), xaxis_type="log" if log_x else None)
        if not pd.api.types.is_numeric_dtype(table[x]):
            figure.update_layout(xaxis_type="category", scattermode="group", scattergap=0.5)
        elif table[x].nunique() <= _MOST_TICKS:
            figure.update_xaxes(tickvals=sorted(table[x].unique()))
        if slider:
            figure.update_yaxes(range=_fixed_range(table[y]))
    if percent:
        measured.update(tickformat=".0%", hoverformat=".1%")
    if chance is not None:
        draw = figure.add_vline if kind == "bar" else figure.add_hline
        draw(chance, line={"dash": "dot", "color": GREY, "width": 1.5})
    return figure


def heatmap(
    tables: pd.DataFrame | Mapping[Any, pd.DataFrame],
    label: str,
    *,
    slider: str | None = None,
    start: Any = None,
    percent: bool = False,
) -> go.Figure:
    """A matrix, or several under a menu or a slider. Axes take the names of index and columns."""
    tables = {None: tables} if isinstance(tables, pd.DataFrame) else tables
    style = ".0%" if percent else ".2g"
    views = {}
    for key, table in tables.items():
        written = len(table) <= _MOST_ROWS and table.shape[1] <= _MOST_COLUMNS
        views[key] = [
            go.Heatmap(
                z=_values(table),
                x=[plain(name) for name in table.columns],
                y=[plain(name) for name in table.index],
                zmin=0,
                zmax=1 if percent else max(np.nanmax(each) for each in tables.values()),
                colorscale=PALE if written else SEQUENTIAL,
                showscale=not written,
                textfont={"color": INK, "size": 12},
                colorbar={"title": {"text": label, "side": "right"}, "thickness": 10},
                colorbar_tickformat=style,
                texttemplate=f"%{{z:{style}}}" if written else "",
                hovertemplate=f"%{{y}}, %{{x}}<br>{label}: %{{z:{style}}}<extra></extra>",
            )
        ]
    axis = {"type": "category", "showgrid": False}
    every_name = {"dtick": 1} if table.shape[1] <= _MOST_NAMED_COLUMNS else {}
    return assemble(
        views,
        slider,
        start,
        xaxis=axis | every_name | {"title": table.columns.name, "side": "top"},
        yaxis=axis | {"title": table.index.name, "autorange": "reversed"},
    )


def _clearance(rows: np.ndarray) -> float:
    """The spacing at which no row crosses the next, and a typical row has room to itself."""
    centred = rows - rows.mean(axis=1, keepdims=True)
    return max(np.diff(centred, axis=0).max(initial=0), np.median(np.ptp(centred, axis=1)))


def traces(
    signals: np.ndarray | Mapping[Any, np.ndarray], names: Sequence[str], sfreq: float
) -> go.Figure:
    """Signals (rows, samples) in microvolts, stacked on one scale; several sets get a menu."""
    sets = signals if isinstance(signals, Mapping) else {None: signals}
    gap = float(f"{1.05 * max(map(_clearance, sets.values())):.2g}") or 1.0
    views = {
        key: [
            go.Scatter(
                y=_values(row - row.mean() - index * gap),
                dx=1 / sfreq,
                customdata=_values(row),
                hovertemplate="%{x:.2f} s: %{customdata:.0f} µV",
                meta={"columns": {"time (s)": "x", "voltage (µV)": "customdata"}},
                name=plain(name),
                line={"width": 1, "color": COLOURS[0]},
            )
            for index, (name, row) in enumerate(zip(names, rows, strict=True))
        ]
        for key, rows in sets.items()
    }
    yaxis = {
        "title": f"rows are {gap:g} µV apart",
        "tickvals": -gap * np.arange(len(names)),
        "ticktext": [plain(name) for name in names],
        "range": _fixed_range(np.hstack([row.y for rows in views.values() for row in rows])),
    }
    height = max(260, 120 + 50 * len(names))
    return assemble(views, height=height, showlegend=False, xaxis_title="time (s)", yaxis=yaxis)


def _landmarks(channels: Sequence[str], places: np.ndarray) -> list[go.Scatter]:
    """A few names to find one's way by, where the electrodes are too many to name."""
    named = [index for index, name in enumerate(channels) if name in _LANDMARKS]
    if len(channels) <= _MOST_NAMES or not named:
        return []
    names = go.Scatter(
        x=places[named, 0],
        y=places[named, 1] + _ABOVE_DOT,
        mode="text",
        text=[channels[index] for index in named],
        textfont={"color": INK, "size": 10},
        hoverinfo="skip",
    )
    return [names]


def _map(channels: Sequence[str], values: np.ndarray, label: str) -> list[Any]:
    places = positions(channels)
    # An electrode low on the side of the head would fall outside, and is drawn on the outline.
    places = places / np.maximum(1, np.hypot(*places.T) / _RADIUS)[:, None]
    points = np.stack(np.meshgrid(_GRID, _GRID), axis=-1)
    # A point takes the mean of the electrodes' values, weighted steeply towards the nearest.
    weights = (((points[:, :, None] - places) ** 2).sum(axis=-1) + 0.01) ** -3
    field = weights @ values / weights.sum(axis=-1)
    field[np.hypot(*points.T) >= _RADIUS] = np.nan
    reach = float(np.abs(values).max()) or 1
    signed = values.min() < 0
    turn = np.linspace(0, 2 * np.pi, 61)
    outline = {"mode": "lines", "line": {"color": GREY, "width": 7}, "hoverinfo": "skip"}
    return [
        go.Heatmap(
            z=field.astype(np.float32),
            x=_GRID,
            y=_GRID,
            zmin=-reach if signed else 0,
            zmax=reach,
            colorscale=_SIGNED if signed else _RISING,
            colorbar={"title": {"text": label, "side": "right"}, "thickness": 10},
            hoverinfo="skip",
        ),
        go.Scatter(x=_RADIUS * np.cos(turn), y=_RADIUS * np.sin(turn), **outline),
        go.Scatter(x=[-0.12, 0, 0.12], y=[_RADIUS, 1.18, _RADIUS], **outline),  # the nose
        *_landmarks(channels, places),
        go.Scatter(
            x=places[:, 0],
            y=places[:, 1],
            mode="text" if len(channels) <= _MOST_NAMES else "markers",
            text=[plain(name) for name in channels],
            customdata=values,
            hovertemplate=f"%{{text}}<br>{label}: %{{customdata:.3g}}<extra></extra>",
            meta={"columns": {"channel": "text", label: "customdata"}},
            marker={"color": INK, "size": 4},
            textfont={"color": INK, "size": 10},
        ),
    ]


def scalp_map(values: pd.Series | Mapping[Any, pd.Series], label: str) -> go.Figure:
    """A Series indexed by channel, on a head seen from above, nose up. Several get a menu."""
    maps = {None: values} if isinstance(values, pd.Series) else values
    hidden = {"visible": False, "fixedrange": True, "constrain": "domain"}
    return assemble(
        {key: _map(list(each.index), each.to_numpy(float), label) for key, each in maps.items()},
        showlegend=False,
        xaxis=hidden | {"range": [-1.12, 1.12]},
        yaxis=hidden | {"range": [-1.12, 1.24], "scaleanchor": "x"},
    )
