"""Still figures for papers: one look, and SVG and PDF files."""

import base64
import html
import io
import textwrap
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pandas as pd

from eegbook._core.channels import positions

_LONGEST_LABEL = 34  # characters on a line
# No date, so that the same figure gives the same bytes.
_FORMATS: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
# Journals ask for TrueType fonts. A dollar sign in a user's label is not mathematics.
_SETTINGS: Any = {"pdf.fonttype": 42, "svg.hashsalt": "eegbook", "text.parse_math": False}
_SETTINGS |= {"axes.spines.top": False, "axes.spines.right": False, "font.family": "DejaVu Sans"}


@contextmanager
def still_style() -> Iterator[None]:
    """The look of every still figure. It leaves the caller's own settings as they were."""
    import matplotlib
    import seaborn as sns

    with sns.axes_style("ticks"), sns.plotting_context("paper"), matplotlib.rc_context(_SETTINGS):
        yield


def new_still(width: float, height: float, simulated: bool) -> Any:
    """An empty Matplotlib figure, in inches, that says so if it shows simulated data."""
    from matplotlib.figure import Figure

    figure = Figure((width, height), layout="constrained")
    if simulated:
        figure.suptitle("simulated data", x=0.01, ha="left", fontsize="small")
    return figure


def still_label(name: object) -> str:
    return "\n".join(textwrap.wrap(str(name), _LONGEST_LABEL, max_lines=2, placeholder="…"))


def still_scalp_map(values: pd.Series, label: str, simulated: bool) -> Any:
    """A value for each channel, on a head seen from above, nose up."""
    import mne
    import seaborn as sns

    most, is_signed = values.abs().max(), values.min() < 0
    with still_style():
        figure = new_still(4, 3.3, simulated)
        axes = figure.subplots()
        image, _ = mne.viz.plot_topomap(
            values.to_numpy(float),
            positions(list(values.index)),
            sphere=1.0,
            vlim=(-most, most) if is_signed else (0, None),
            cmap=sns.color_palette("vlag" if is_signed else "rocket_r", as_cmap=True),
            image_interp="linear",
            contours=0,
            axes=axes,
            show=False,
        )
        figure.colorbar(image, ax=axes, label=label, shrink=0.8)
    return figure


def _content(figure: Any, kind: str) -> bytes:
    content = io.BytesIO()
    with still_style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the tables beside it show such a label whole
        figure.savefig(content, format=kind, metadata=_FORMATS[kind], dpi=300)
    return content.getvalue()


def still_files(figures: Mapping[str, Any]) -> dict[str, bytes]:
    """Each figure as SVG and as PDF, by file name."""
    return {
        f"{name}.{kind}": _content(each, kind)
        for name, each in figures.items()
        for kind in _FORMATS
    }


def still_html(figure: Any, caption: str) -> str:
    picture, words = base64.b64encode(_content(figure, "svg")).decode(), html.escape(caption)
    return (
        f'<figure style="margin:1em 0"><img alt="{words}" style="max-width:100%" '
        f'src="data:image/svg+xml;base64,{picture}"><figcaption>{words}</figcaption></figure>'
    )
