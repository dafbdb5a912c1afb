"""``eegbook sweep``: one run for each combination in a grid, gathered into one table and page."""

import json
import math
import os
import re
import sys
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from itertools import product
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import yaml
from joblib import cpu_count, effective_n_jobs

from eegbook._core.errors import InputError, RunError, is_full_disk
from eegbook._core.files import digest
from eegbook._core.folders import (
    RUN_FILES,
    SWEEP_FILES,
    as_csv,
    check_output,
    sole_writer,
    write_files,
)
from eegbook._core.text import read_text
from eegbook.running._notebooks import code_key, read_notebook
from eegbook.running._run import checked_parameters, run_files
from eegbook.running._run_folder import FORMAT_VERSION, outline, read_run
from eegbook.running._sweep_page import comparison_page
from eegbook.studies import PATH_PARAMETERS, input_digest, study_named

MOST_RUNS = 10_000
MOST_BYTES = 1_000_000
# What editors and word processors slip in, and YAML refuses or misreads.
_AS_MEANT = str.maketrans({"\t": "  ", "\xa0": " ", "\x1a": "", "\u200b": "", "“": '"', "”": '"'})
_EXAMPLE = "Write one parameter a line, such as `seed: [0, 1, 2]` or `size: quick`."

CONNECT_SECONDS = 15


# Why a run failed, or the text of its files: a worker needs no access to the output folder.
Outcome = dict[str, str] | str

Runs = Mapping[str, dict[str, Any]]  # each run's parameters, by its name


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


class Job(NamedTuple):
    study: str
    name: str
    parameters: dict[str, Any]
    fingerprint: str  # changes with the code and the data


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


def plan(study: str, grid: Path) -> dict[str, dict[str, Any]]:
    """Each run's checked parameters, by a name that depends on nothing else."""
    runs = {}
    defaults = study_named(study).settings()
    for given in read_grid(grid):
        parameters: dict[str, Any] = {"n_jobs": 1} | checked_parameters(study, given)
        for name in PATH_PARAMETERS:  # workers have other working folders
            if parameters.get(name):
                parameters[name] = str(Path(parameters[name]).expanduser().absolute())
        changed = []
        for name, value in sorted(parameters.items()):
            setting = tuple(value) if isinstance(value, list) else value
            if name != "n_jobs" and setting != getattr(defaults, name):
                changed.append((name, value))
        runs[digest([study, changed])[:12]] = parameters
    return runs


def _fetch(study: str, runs: Runs) -> None:
    """Get each data set once and first, so that runs do not download side by side."""
    distinct = {
        repr([parameters.get(name) for name in ("dataset", "data_path", "subjects")]): parameters
        for parameters in runs.values()
    }
    for parameters in distinct.values():
        with suppress(InputError):  # that run will report it
            study_named(study).settings.parse(parameters)._prepare()


def _jobs(study: str, runs: Runs, code: str) -> Iterator[Job]:
    inputs: dict[str, str] = {}  # by the paths, which many runs share
    for name, parameters in runs.items():
        paths = repr([parameters.get(each) for each in PATH_PARAMETERS])
        if paths not in inputs:
            inputs[paths] = input_digest(study_named(study).datasets, parameters)
        yield Job(study, name, parameters, fingerprint=digest([code, inputs[paths]]))


def _finished(folder: Path) -> str | None:
    """The fingerprint of the whole run in this folder, if there is one."""
    try:
        run, _ = read_run(folder)
    except InputError:
        return None
    return run.get("fingerprint", "")


def _check_earlier(out: Path, runs: Runs, stale: int) -> None:
    try:
        earlier = list(json.loads((out / "sweep.json").read_text("utf-8-sig"))["runs"])
    except FileNotFoundError:
        earlier = []
    except (OSError, ValueError, KeyError, TypeError):  # damaged, so any run may be in the table
        earlier = [folder.name for folder in out.glob("runs/*")]
    if any(name not in runs and _finished(out / "runs" / name) is not None for name in earlier):
        raise InputError(
            f"{out} holds a sweep with runs that this grid lacks. Give --out another folder, or "
            "--force to replace its table and page."
        )
    if stale:
        raise InputError(
            f"The code or the data have changed since {stale} run(s) in {out} were made. "
            "Give --out another folder, or --force to redo them."
        )


def _as_text(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _titles(varied: pd.DataFrame) -> dict[str, str]:
    """What sets each run apart. Paths lose the folders that they all share."""
    for name in varied.columns.intersection(PATH_PARAMETERS):
        shared = os.path.dirname(os.path.commonprefix(varied[name].tolist()))
        varied[name] = varied[name].str.removeprefix(shared + os.sep)
    return {
        str(run): ", ".join(f"{name} {value}" for name, value in row.items())
        for run, row in varied.iterrows()
    }


def _gather(study: str, runs: Runs, failures: Mapping[str, str], out: Path) -> None:
    grid = pd.DataFrame(list(runs.values()), index=list(runs), dtype=object).map(_as_text)
    titles = _titles(grid.loc[:, grid.nunique() > 1].copy())
    titles = {name: title or study for name, title in titles.items()}
    parts, about = [], {}
    for name, parameters in runs.items():
        about[name] = {"parameters": parameters, "error": failures.get(name)}
        if name not in failures:
            _, scores = read_run(out / "runs" / name)
            parts.append(scores.assign(run=name))
    no_scores = study_named(study).new_results().table.assign(run="")
    results = pd.concat(parts or [no_scores], ignore_index=True)
    # The parameter dataset may be "auto", while the scores' own column names what that gave.
    taken = {name: f"{name}_parameter" for name in grid if name in results}
    results = results.join(grid.rename(columns=taken), on="run")
    text = as_csv(results)
    record = {
        "format_version": FORMAT_VERSION,
        "study": study,
        "runs": about,
        "results": outline(text),
    }
    files = {
        "results.csv": text,
        "report.html": comparison_page(study, results, titles, failures),
        "sweep.json": json.dumps(record, indent=2),
    }
    write_files(files, out, "sweep", force=True, last="sweep.json")


def _run_waiting(
    study: str, runs: Runs, out: Path, scheduler: str | None, jobs: int | None, force: bool
) -> dict[str, str]:
    """Write the folder of each run that is not finished. Returns the errors, by the run's name."""
    if not scheduler:
        _fetch(study, runs)
    code = code_key(read_notebook(study))
    found = {name: _finished(out / "runs" / name) for name in runs}
    waiting = [job for job in _jobs(study, runs, code) if job.fingerprint != found[job.name]]
    if not force:
        _check_earlier(out, runs, stale=sum(found[job.name] is not None for job in waiting))
    for job in waiting:
        check_output(out / "runs" / job.name, "run", RUN_FILES, force=True)

    done = len(runs) - len(waiting)
    print(f"{len(runs)} runs; {done} already finished.", file=sys.stderr)
    if scheduler and waiting:
        outcomes = on_cluster(waiting, scheduler, code)
    else:
        cores_a_run = max(effective_n_jobs(parameters["n_jobs"]) for parameters in runs.values())
        outcomes = locally(waiting, jobs or max(1, cpu_count() // cores_a_run))
    failures = {}
    with closing(outcomes):  # stops the workers, should writing fail
        for count, (job, outcome) in enumerate(outcomes, done + 1):
            if isinstance(outcome, str):
                failures[job.name] = outcome
                state = f"failed: {outcome.strip().splitlines()[-1]}"
            else:
                write_files(outcome, out / "runs" / job.name, "run", force=True, last="run.json")
                state = "done"
            shown = json.dumps(job.parameters, ensure_ascii=False)
            print(f"[{count}/{len(runs)}] {job.name} {shown} {state}", file=sys.stderr)
    return failures


def sweep(
    study: str,
    grid: Path,
    out: Path,
    scheduler: str | None = None,
    jobs: int | None = None,
    force: bool = False,
) -> None:
    """Run what is not finished yet. Raises RunError, after writing everything, if a run failed."""
    if jobs is not None and jobs < 1:
        raise InputError("--jobs must be at least 1.")
    runs = plan(study, grid)
    check_output(out, "sweep", SWEEP_FILES, force=True)
    with sole_writer(out):
        failures = _run_waiting(study, runs, out, scheduler, jobs, force)
        _gather(study, runs, failures, out)
    if failures:
        raise RunError(
            f"{len(failures)} of {len(runs)} runs failed. {out / 'report.html'} has the others "
            "and the errors; the same command tries the failed ones again."
        )
