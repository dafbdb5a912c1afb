"""Where a sweep's runs execute: in local processes, or on Dask workers."""

import sys
from collections.abc import Generator, Sequence
from multiprocessing.pool import ThreadPool
from typing import Any, NamedTuple

from eegbook._core.errors import InputError, RunError, is_full_disk
from eegbook.running._cells import code_key
from eegbook.running._run import run_files
from eegbook.running._source import read_notebook
from eegbook.studies import study_named

CONNECT_SECONDS = 15


class Job(NamedTuple):
    study: str
    name: str
    parameters: dict[str, Any]
    fingerprint: str  # changes with the code and the data


# Why a run failed, or the text of its files: a worker needs no access to the output folder.
Outcome = dict[str, str] | str


def _simulates(job: Job) -> bool:
    try:
        return study_named(job.study).settings.parse(job.parameters)._simulates()
    except InputError:  # the run will report it
        return False


def _attempt(job: Job, client_code: str = "", may_simulate: bool = True) -> Outcome:
    if client_code and client_code != code_key(read_notebook(job.study)):
        return (
            "This worker has another version of eegbook, of its packages or of the chapter than "
            "the client. To sweep an edited book, start the workers in a copy of its folder."
        )
    if not may_simulate and _simulates(job):
        return "This worker lacks the data that the client has. Copy them to its EEGBOOK_DATA."
    try:
        return run_files(job.study, job.parameters, progress=False, fingerprint=job.fingerprint)
    except Exception as error:  # one run's failure must not end the others
        if is_full_disk(error) and not client_code:  # here they would all fail alike
            raise
        return str(error) or repr(error)


def locally(jobs: Sequence[Job], at_once: int) -> Generator[tuple[Job, Outcome]]:
    """Each run is a kernel in a process of its own; a thread only waits for it."""
    with ThreadPool(at_once) as pool:
        yield from pool.imap_unordered(lambda job: (job, _attempt(job)), jobs)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None


def on_cluster(jobs: Sequence[Job], address: str, code: str) -> Generator[tuple[Job, Outcome]]:
    """Dask gives the run of a worker that dies to another worker."""
    with _connect(address) as client:
        from distributed import as_completed

        if not client.nthreads():
            print("Waiting for workers: start them with `dask worker`.", file=sys.stderr)
        submitted = {
            client.submit(_attempt, job, code, _simulates(job), pure=False): job for job in jobs
        }
        for future in as_completed(list(submitted), loop=client.loop):
            job = submitted.pop(future)
            if future.status == "cancelled":
                raise RunError(
                    "The scheduler was lost. Finished runs are kept; the same command resumes."
                )
            yield job, future.result() if future.status == "finished" else repr(future.exception())
            future.release()
