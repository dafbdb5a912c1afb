"""Decoding text files as editors and spreadsheets save them."""

import warnings
from pathlib import Path

import chardet

from eegbook._core.errors import InputError

_UNICODE = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
# One for each script: a few accents do not tell two Latin code pages apart.
_CODE_PAGES = ["cp1252", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "gb18030"]


def decode(content: bytes, name: str) -> str:
    """A code page is a guess, and comes with a warning."""
    found = chardet.detect(
        content, max_bytes=len(content) + 1, include_encodings=_UNICODE + _CODE_PAGES
    )
    encoding = (found["encoding"] or "utf-8").lower()
    try:
        text = content.decode(encoding)
    except UnicodeError:
        raise InputError(f"{name} is not text, or is damaged. Save it as UTF-8 text.") from None
    if encoding not in _UNICODE:
        warnings.warn(
            f"{name} is not UTF-8, and was read as {encoding}. If letters look wrong, save it as "
            "UTF-8.",
            stacklevel=2,
        )
    return text


def read_text(file: Path) -> str:
    return decode(file.read_bytes(), file.name)
