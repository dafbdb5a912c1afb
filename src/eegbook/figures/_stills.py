"""Still figures for papers: one look, and SVG and PDF files."""

import base64
import copy
import html
import io
import textwrap
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import pandas as pd

from eegbook._core.channels import positions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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


def new_still(width: float, height: float, simulated: bool) -> "Figure":
    """An empty Matplotlib figure, in inches, that says so if it shows simulated data."""
    from matplotlib.figure import Figure

    figure = Figure((width, height), layout="constrained")
    if simulated:
        figure.suptitle("simulated data", x=0.01, ha="left", fontsize="small")
    return figure


def still_label(name: object) -> str:
    """On two lines at most. A longer name loses its middle, as names often differ at the end."""
    text, half = str(name), _LONGEST_LABEL - 6
    text = text if len(text) <= 2 * half else f"{text[:half]}…{text[-half:]}"
    return "\n".join(textwrap.wrap(text, _LONGEST_LABEL))


def still_scalp_map(values: pd.Series, label: str, simulated: bool) -> "Figure":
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
    """Letters that our font lacks stay text in SVG, for the viewer's fonts. PDF spells them out."""
    import matplotlib
    from matplotlib.font_manager import findfont, get_font
    from matplotlib.text import Text

    known = get_font(findfont("DejaVu Sans")).get_charmap().keys() | {ord("\n")}
    content = io.BytesIO()
    with still_style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        is_foreign = any(set(map(ord, each.get_text())) - known for each in figure.findobj(Text))
        if is_foreign and kind == "pdf":
            figure = _spelt_out(figure, known)
        with matplotlib.rc_context({"svg.fonttype": "none" if is_foreign else "path"}):
            figure.savefig(content, format=kind, metadata=_FORMATS[kind], dpi=300)
    return content.getvalue()


def _spelt_out(figure: Any, known: set[int]) -> "Figure":
    """A copy whose axes give each unknown letter's code, as in U+7532."""
    figure = copy.deepcopy(figure)
    for axis in [axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)]:
        labels = [each.get_text() for each in axis.get_ticklabels()]
        spelt = [
            "".join(c if ord(c) in known else f"U+{ord(c):X} " for c in each) for each in labels
        ]
        if spelt != labels:
            axis.set_ticks(
                axis.get_ticklocs(), [textwrap.fill(each, _LONGEST_LABEL) for each in spelt]
            )
    return figure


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
