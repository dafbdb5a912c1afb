"""``grid.yml``: a value, or a list of values, for each parameter."""

import math
import re
from itertools import product
from pathlib import Path
from typing import Any

import yaml

from eegbook._core.errors import InputError
from eegbook._core.text import read_text

MOST_RUNS = 10_000
MOST_BYTES = 1_000_000
# What editors and word processors slip in, and YAML refuses or misreads.
_AS_MEANT = str.maketrans({"\t": "  ", "\xa0": " ", "\x1a": "", "\u200b": "", "“": '"', "”": '"'})
_EXAMPLE = "Write one parameter a line, such as `seed: [0, 1, 2]` or `size: quick`."


def read_grid(file: Path) -> list[dict[str, Any]]:
    """Every combination of the values, as text, so that YAML cannot take no for false."""
    if not file.is_file():
        raise InputError(f"{file} is not a file. Give a YAML file. {_EXAMPLE}")
    if file.stat().st_size > MOST_BYTES:
        raise InputError(f"{file} is over the limit of {MOST_BYTES:,} bytes. Is it the grid?")
    text = read_text(file).translate(_AS_MEANT)
    try:
        grid = yaml.load(text, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{file} is not valid YAML ({error}). {_EXAMPLE}") from None
    if not isinstance(grid, dict) or not grid:
        raise InputError(f"{file} names no parameter. {_EXAMPLE}")
    axes = {name: each if isinstance(each, list) else [each] for name, each in grid.items()}
    room = MOST_BYTES  # aliases can make the values far longer than the file
    for name, values in axes.items():
        if len(re.findall(rf"(?m)^ *{re.escape(name)} *:", text)) > 1:
            raise InputError(f"{file} names {name} twice. Put all its values in one list.")
        words = (word for each in values for word in (each if isinstance(each, list) else [each]))
        for word in words if values else [""]:
            if not isinstance(word, str) or not (word or isinstance(grid[name], list) and values):
                raise InputError(f"{file} gives {name} no value, or a nested one. {_EXAMPLE}")
            if (room := room - len(word)) < 0:
                raise InputError(
                    f"{file} passes the limit of {MOST_BYTES:,} bytes with its aliases."
                )
    if (count := math.prod(map(len, axes.values()))) > MOST_RUNS:
        raise InputError(f"{file} makes {count:,} runs, and the limit is {MOST_RUNS:,}. Split it.")
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
