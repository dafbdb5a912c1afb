"""Values at the electrodes, drawn on a head."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from eegbook._core.channels import positions
from eegbook.figures._look import GREY, INK, assemble, plain

# Paler than the book's other scales, so that the electrodes' names stay readable on them.
_RISING = [[0, "#f7f7f7"], [1, "#f08c3c"]]
_SIGNED = [[0, "#4f9be0"], [0.5, "#f7f7f7"], [1, "#f08c3c"]]
_GRID = np.linspace(-1.04, 1.04, 53)
_RADIUS = 1.05  # of the head, whose outline hides the grid's ragged edge
_MOST_NAMES = 32  # more would overlap, and are drawn as dots
_LANDMARKS = ("Fz", "C3", "Cz", "C4", "Pz")  # these are named even among the dots
_ABOVE_DOT = 0.09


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
