"""The live figures as still pictures for the PDF."""

import base64
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from nbformat.v4 import new_output
from plotly.offline import get_plotlyjs

from eegbook._core.files import digest
from eegbook.figures import PLOTLY, with_views
from eegbook.publishing._pdf import browser_path
from eegbook.running import is_figure

_LINE_PIXELS = 840  # a picture this wide fills the line, and its text is as large as a caption's
_MOST_VIEWS = 4
_DRAW = 'figure => Plotly.toImage(figure, {format: "png", scale: 2.5, width: null, height: null})'


class _Still(NamedTuple):
    label: str
    figure: dict[str, Any]

    @property
    def file(self) -> str:
        return f"still-{digest([json.dumps(self.figure, sort_keys=True)])[:16]}.png"


def _views_to_print(n_views: int, active: int, is_slider: bool) -> list[int]:
    """Places spread along a slider, or a menu's first entries. The active view is among them."""
    if n_views <= _MOST_VIEWS:
        return list(range(n_views))
    places = list(range(_MOST_VIEWS))
    if is_slider:
        places = [round(place * (n_views - 1) / (_MOST_VIEWS - 1)) for place in places]
    if active not in places:
        # The first and the last stay, since they show the range.
        nearest = min(places[1:-1], key=lambda place: abs(place - active))
        places[places.index(nearest)] = active
    return sorted(places)


def _stills(output: Any) -> tuple[list[_Still], bool]:
    """The views that are printed, and whether any is left out."""
    figure = with_views(output.data[PLOTLY])
    places = _views_to_print(len(figure["views"]), figure["active"], figure["isSlider"])
    views = [figure["views"][place] for place in places]
    layout = figure["layout"] | {"width": _LINE_PIXELS}
    if len(views) > 1:
        layout["width"] //= 2  # two views a line
    stills = []
    for view in views:
        shown = zip(figure["data"], view["shows"], strict=True)
        data = [trace | {"visible": True} for trace, visible in shown if visible]
        stills.append(_Still(view["label"], {"data": data, "layout": layout}))
    return stills, len(views) < len(figure["views"])


def draw_stills(notebooks: Iterable[Any], folder: Path) -> None:
    """Write the pictures that :func:`still_figure` names."""
    from playwright.sync_api import sync_playwright

    cells = [cell for notebook in notebooks for cell in notebook.cells]
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser_path()).new_page()
        page.add_script_tag(content=get_plotlyjs())
        for output in filter(is_figure, outputs):
            stills, _ = _stills(output)
            for still in stills:
                picture = page.evaluate(_DRAW, still.figure).removeprefix("data:image/png;base64,")
                (folder / still.file).write_bytes(base64.b64decode(picture))


def still_figure(output: Any) -> list[Any]:
    """The outputs that show a figure in print, on one page with its title and caption."""
    from sphinx.util import texescape  # here, so that notebooks do not wait for Sphinx

    def tex(text: str) -> str:
        return texescape.escape(text, "xelatex")

    texescape.init()
    title, caption = (output.metadata.eegbook[key] for key in ("title", "caption"))
    stills, more = _stills(output)
    share = 1 if len(stills) == 1 else 0.49  # of the line, with a gap between two
    pictures = " ".join(
        rf"\eegbookstill{{{share}}}{{{tex(still.label)}}}{{{still.file}}}" for still in stills
    )
    ending = r" \emph{The online book has more views.}" if more else ""
    figure = rf"\eegbookfigure{{{tex(title)}}}{{{pictures}}}{{{tex(caption)}{ending}}}"
    return [new_output("display_data", {"text/markdown": f"```{{raw}} latex\n{figure}\n```"})]
