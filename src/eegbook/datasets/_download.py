"""Downloads that are kept only once they are whole and verified."""

import os
import ssl
import sys
import tempfile
from collections.abc import Callable, Sequence
from http import HTTPStatus
from importlib.metadata import version
from pathlib import Path
from time import monotonic, sleep
from typing import NamedTuple

import requests
import urllib3
from tqdm import tqdm

from eegbook._core.errors import InputError
from eegbook._core.files import sha256

TIMEOUT_SECONDS = 15.0
LEAST_BYTES_A_SECOND = 5_000  # over any span of twice that time
MOST_BYTES = 500_000_000  # unless a data set is known to be larger
PAUSE_SECONDS = (1, 4)  # before the second try, and before the third
_LONGEST_PAUSE_SECONDS = 60  # however long a busy server asks us to wait
_BUSY = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
Check = Callable[[Path], object]


class DownloadError(InputError):
    """A file could not be fetched, so ``dataset="auto"`` may look elsewhere."""


class _Failure(NamedTuple):
    cause: str
    worth_retrying: bool
    wait_seconds: int = 0  # what the server asked for


_BROKEN = _Failure("the connection failed, stalled or was cut short", worth_retrying=True)


def offline() -> bool:
    return os.environ.get("EEGBOOK_OFFLINE", "").lower() not in ("", "0", "false", "no")


def download(
    url: str | Sequence[str],
    target: Path,
    checksum: str | None = None,
    check: Check | None = None,
    most_bytes: int = MOST_BYTES,
) -> Path:
    """Fetch ``url``, or the first of several that works, to ``target``.

    ``check`` vets a file for which no checksum is known.
    """
    urls = [url] if isinstance(url, str) else list(url)
    by_hand = f"Fetch {' or '.join(urls)} by hand and save it as {target}"
    if offline():
        raise DownloadError(
            f"{target.name} is missing and EEGBOOK_OFFLINE forbids downloads. {by_hand}, "
            "or unset EEGBOOK_OFFLINE."
        )
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(dir=target.parent, prefix=".part-")
    except OSError as error:
        raise DownloadError(
            f"Cannot write to {target.parent} ({error.strerror}). {by_hand}, or point "
            "EEGBOOK_DATA at a folder that you can write to."
        ) from error
    with scratch:
        part = Path(scratch.name, target.name)  # ``check`` tells the format from the name
        causes = _try_in_turn(urls, part, checksum, check, most_bytes)
        if causes:
            why = "; at the next address, ".join(causes)
            raise DownloadError(f"Could not download {target.name}: {why}. {by_hand}.")
        return part.replace(target)


def _try_in_turn(
    urls: list[str], part: Path, checksum: str | None, check: Check | None, most_bytes: int
) -> list[str]:
    """Try each address, and after a pause those that may recover. Returns why, if all fail."""
    failures: dict[str, _Failure] = {}
    for pause in (0, *PAUSE_SECONDS):
        if failures:
            asked = max(failures[url].wait_seconds for url in urls)
            sleep(max(pause, min(asked, _LONGEST_PAUSE_SECONDS)))
        for url in urls:
            if url not in failures:
                print(f"Downloading {url}", file=sys.stderr)
            failure = _fetch(url, part, most_bytes) or _verify(part, checksum, check)
            if failure is None:
                return []
            failures[url] = failure
        urls = [url for url in urls if failures[url].worth_retrying]
        if not urls:
            break
    return [failure.cause for failure in failures.values()]


def _save(response: requests.Response, part: Path, most_bytes: int) -> _Failure | None:
    """Takes whatever has arrived, so that a trickle is noticed without a full buffer."""
    stated = response.headers.get("Content-Length", "")
    total = int(stated) if stated.isdecimal() else 0
    since, size_then = monotonic(), 0
    bar = tqdm(total=total, unit="B", unit_scale=True, leave=False, disable=None)
    with part.open("wb") as file, bar:
        while max(total, file.tell()) <= most_bytes:
            if not (piece := response.raw.read1(2**16, decode_content=True)):
                return None
            bar.update(file.write(piece))
            if (seconds := monotonic() - since) > 2 * TIMEOUT_SECONDS:
                if file.tell() - size_then < LEAST_BYTES_A_SECOND * seconds:
                    cause = f"it came at less than {LEAST_BYTES_A_SECOND:,} bytes a second"
                    return _Failure(cause, worth_retrying=False)
                since, size_then = monotonic(), file.tell()
    return _Failure(f"it is larger than the limit of {most_bytes:,} bytes", worth_retrying=False)


def _fetch(url: str, part: Path, most_bytes: int) -> _Failure | None:
    headers = {"User-Agent": f"eegbook/{version('eegbook')}"}  # some refuse the default one
    try:
        with requests.get(url, headers=headers, stream=True, timeout=TIMEOUT_SECONDS) as response:
            response.raise_for_status()
            return _save(response, part, most_bytes)
    except urllib3.exceptions.HTTPError:
        return _BROKEN
    except OSError as error:
        return _diagnose(error)


def _diagnose(error: OSError) -> _Failure:
    if rejected := _certificate_error(error):
        return _Failure(
            f"the server's certificate was not accepted ({rejected.verify_message}). Check this "
            "computer's date; if your network inspects HTTPS, set REQUESTS_CA_BUNDLE to the file "
            "with its certificate",
            worth_retrying=False,
        )
    if not hasattr(error, "response"):  # not the network's doing: a full disk, say
        return _Failure(str(error).rstrip("."), worth_retrying=False)
    if error.response is None:
        return _BROKEN
    status = error.response.status_code
    wait = error.response.headers.get("Retry-After", "")
    return _Failure(
        f"the server answered {status} {error.response.reason}",
        worth_retrying=status in _BUSY or status >= HTTPStatus.INTERNAL_SERVER_ERROR,
        wait_seconds=int(wait) if wait.isdecimal() else 0,
    )


def _certificate_error(error: BaseException | None) -> ssl.SSLCertVerificationError | None:
    """Each library between us and the socket wraps this error in one of its own."""
    while error is not None and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error


def _verify(path: Path, checksum: str | None, check: Check | None) -> _Failure | None:
    with path.open("rb") as file:
        if file.read(512).lstrip().lower().startswith((b"<!doctype", b"<html")):
            return _Failure("the server sent an HTML page in its place", worth_retrying=True)
    if checksum and sha256(path) != checksum:
        cause = "its checksum is wrong, so it was cut short or has changed"
        return _Failure(cause, worth_retrying=True)
    try:
        if check:
            check(path)
    except InputError as error:
        # It arrived whole and may be large, so fetching it again would only cost time.
        cause = str(error).replace(str(path), path.name).rstrip(".")
        return _Failure(cause, worth_retrying=False)
    return None
