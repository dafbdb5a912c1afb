"""What the PDF needs beyond the site: LaTeX, and a still picture of each live figure."""

import base64
import copy
import importlib.util
import json
import re
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from nbformat.v4 import new_output
from plotly.offline import get_plotlyjs

from eegbook._errors import InputError, RunError
from eegbook._files import digest
from eegbook.figures._page import PLOTLY, escape
from eegbook.publishing import _cells

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
_DRAW = """figure => Plotly.toImage(figure,
    {format: "png", width: 720, height: figure.layout.height, scale: 2})"""


def browser_path() -> str | None:
    return next(filter(None, map(shutil.which, _BROWSERS)), None)


def check_tools() -> None:
    """Say, before any work, everything that is missing."""
    missing = []
    if not all(map(shutil.which, ("xelatex", "latexmk"))):
        missing.append(
            "XeLaTeX and latexmk: install TeX Live or MacTeX, or on Debian `apt install "
            "texlive-xetex texlive-latex-extra texlive-fonts-recommended fonts-freefont-otf "
            "latexmk tex-gyre lmodern`"
        )
    if not importlib.util.find_spec("playwright"):
        missing.append("Playwright, to draw the figures: `pip install playwright`")
    elif not browser_path():
        from playwright.sync_api import sync_playwright

        with sync_playwright() as playwright:
            if not Path(playwright.chromium.executable_path).exists():
                missing.append("Chromium: `apt install chromium` or `playwright install chromium`")
    if missing:
        raise InputError("The PDF needs " + "; and ".join(missing) + ".")


def _still(output: Any) -> tuple[dict[str, Any], str]:
    """The figure without its slider or menu, and which view that leaves."""
    figure, view = copy.deepcopy(output.data[PLOTLY]), ""
    layout = figure["layout"]
    for control in (*layout.pop("sliders", []), *layout.pop("updatemenus", [])):
        steps = control.get("steps") or control["buttons"]
        view = control.get("currentvalue", {}).get("prefix", "") + steps[control["active"]]["label"]
        layout["height"] -= 70
    return figure, view


def _file(output: Any, folder: Path) -> Path:
    return folder / f"{digest([json.dumps(output.data[PLOTLY], sort_keys=True)])}.png"


def draw_stills(notebooks: Iterable[Any], folder: Path) -> None:
    from playwright.sync_api import sync_playwright

    outputs = [o for each in notebooks for cell in each.cells for o in cell.get("outputs", [])]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser_path()).new_page()
        page.add_script_tag(content=get_plotlyjs())
        for output in filter(_cells.is_figure, outputs):
            picture = page.evaluate(_DRAW, json.loads(json.dumps(_still(output)[0])))
            _file(output, folder).write_bytes(base64.b64decode(picture.partition(",")[2]))


def still_figure(folder: Path, output: Any) -> list[Any]:
    """The outputs that show a figure in print."""
    title, caption = (escape(output.metadata.eegbook[key]) for key in ("title", "caption"))
    view = _still(output)[1]
    shown = f" *Shown here: {escape(view)}. The online book has the other views.*" * bool(view)
    picture = base64.b64encode(_file(output, folder).read_bytes()).decode()
    return [
        new_output("display_data", {"image/png": picture}),
        new_output("display_data", {"text/markdown": f"**{title}.** {caption}{shown}"}),
    ]


def for_print(notebook: Any, front: bool) -> None:
    """LaTeX gathers all references at the end, and would make chapters of front-page parts."""
    notebook.cells = [cell for cell in notebook.cells if "references" not in _cells.tags(cell)]
    for cell in notebook.cells if front else []:
        cell.source = re.sub(r"(?m)^## (.*)", r"```{rubric} \1\n```", cell.source)


def typeset(folder: Path) -> Path:
    command = [
        "latexmk",
        "-pdf",
        "-dvi-",
        "-ps-",
        "-interaction=nonstopmode",
        "-halt-on-error",
        "eegbook.tex",
    ]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode:
        errors = [line for line in done.stdout.splitlines() if line.startswith(("!", "l."))]
        raise RunError("LaTeX failed:\n" + ("\n".join(errors) or done.stderr[-1500:]))
    return folder / "eegbook.pdf"
