"""What was assumed or left out while reading, said once for all the files that it concerns."""

import warnings
from collections.abc import Iterable

from eegbook._core.errors import listing

_MOST_NAMES = 4


class Notes:
    def __init__(self) -> None:
        self._files: dict[str, dict[str, None]] = {}

    def add(self, file: str, text: str) -> None:
        """``file`` is empty for a note about all of them."""
        self._files.setdefault(text, {})[file] = None

    def extend(self, file: str, texts: Iterable[str]) -> None:
        for text in texts:
            self.add(file, text)

    def lines(self) -> tuple[str, ...]:
        return tuple(
            f"{listing(files, _MOST_NAMES)}: {text}" if any(files) else text
            for text, files in self._files.items()
        )

    def warn(self) -> None:
        for line in self.lines():
            warnings.warn(line, stacklevel=4)
