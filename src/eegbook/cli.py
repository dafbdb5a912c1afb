"""The ``eegbook`` command. Each subcommand imports what it needs, so that help is instant."""

import argparse
import io
import logging
import sys
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from eegbook import __version__
from eegbook._core.errors import InputError, RunError, is_full_disk
from eegbook._core.processes import tidy_termination

_FULL_DISK = (
    "The disk is full; earlier results are unchanged. Free some space for the output and for "
    "temporary files, or move them with --out and the variable TMPDIR."
)

# Another processor rounds differently, which can move a network's score by about a point.
_TOLERANCE_POINTS = 2.0


# By flag: the argument of audit_predictions, and what its column holds.
_COLUMNS = {
    "label": ("y", "the true class or number; default: label"),
    "predicted": ("predicted", "the prediction, or for an AUC a probability; default: predicted"),
    "fold": ("folds", "the fold that tested the row; default: fold"),
    "group": ("groups", "what a fold must keep whole; default: group or subject, if present"),
    "block": ("blocks", "rows that got their label together; default: block, if present"),
    "within": ("within", "who has a model of their own; default: within, if present"),
    "stimulus": ("stimuli", "what was shown; default: stimulus, if present"),
}


def _say_which_book() -> None:
    from eegbook.running import packaged_source, source_folder

    if source_folder() != packaged_source():
        print(f"Following the book in {source_folder()}", file=sys.stderr)


def _new(arguments: argparse.Namespace) -> None:
    from eegbook.course import new_book

    new_book(arguments.folder)
    print(f"Your copy is in {arguments.folder}. There, `eegbook build`, `course` and `run` use it.")


def _build(arguments: argparse.Namespace) -> None:
    from eegbook.publishing import build, has_runtime

    _say_which_book()
    stand_ins = build(
        arguments.out,
        dict(arguments.parameter),
        pdf=arguments.pdf,
        require_real=arguments.require_real,
    )
    if stand_ins:
        print(f"On simulated data: {', '.join(stand_ins)}. See `eegbook data`.")
    if not has_runtime():
        print("Its exercises cannot run in the page until you call `eegbook runtime` and rebuild.")
    print(f"The book is at {arguments.out / 'index.html'}")
    if arguments.pdf:
        print(f"The PDF is at {arguments.out / 'eegbook.pdf'}")


def _runtime(arguments: argparse.Namespace) -> None:
    from eegbook.publishing import install_runtime

    print(f"Python for the browser is in {install_runtime()}. Each build now includes it.")


def _course(arguments: argparse.Namespace) -> None:
    from eegbook.course import write_course

    _say_which_book()
    given = dict(arguments.parameter)
    write_course(arguments.out, given, arguments.students, arguments.force)
    if "seed" in given and arguments.students:
        print(f"Seed {given['seed']} is everywhere but in `students`, where each has their own.")
    print(f"The course is in {arguments.out}. Keep `instructor` and `nbgrader` from the students.")


def _run(arguments: argparse.Namespace) -> None:
    from eegbook.running import describe, read_run, run

    _say_which_book()
    out = arguments.out or Path("runs", f"{arguments.study}-{datetime.now():%Y%m%d-%H%M%S}")
    print(run(arguments.study, dict(arguments.parameter), out, arguments.force))
    record, results = read_run(out)
    for row in results.query("headline").itertuples():
        method, score = describe(row)
        print(f"{row.protocol:<13}{score:<26} {method}")
    print(f"The report is at {out / 'report.html'}")
    if verdict := record.get("verdict"):
        print("", *(f"Assumes: {text}" for text in verdict["assumptions"]), sep="\n")
        print(f"Verdict: {verdict['verdict']}. {verdict['summary']}")


def _sweep(arguments: argparse.Namespace) -> None:
    from eegbook.running import sweep

    _say_which_book()
    out = arguments.out or Path("runs", f"{arguments.study}-{arguments.grid.stem}")
    sweep(
        arguments.study, arguments.grid, out, arguments.scheduler, arguments.jobs, arguments.force
    )
    print(f"The comparison is at {out / 'report.html'}, and all scores in {out / 'results.csv'}")


def _compare(arguments: argparse.Namespace) -> None:
    from eegbook.running import compare

    _say_which_book()
    out = arguments.out or Path("runs", f"rerun-{datetime.now():%Y%m%d-%H%M%S}")
    points = arguments.tolerance
    if arguments.check and points is None:
        points = _TOLERANCE_POINTS
    passed, text = compare(arguments.first, arguments.second, out, points)
    print(text)
    if not passed:
        raise RunError("the two runs do not agree.")


def _data(arguments: argparse.Namespace) -> None:
    from eegbook.datasets import inventory, verify

    print(verify(arguments.name, arguments.subjects) if arguments.name else inventory())


def _inspect(arguments: argparse.Namespace) -> None:
    from eegbook.reading import inspect

    options = {name: getattr(arguments, name) for name in ("sfreq", "files", "pattern", "stream")}
    print(inspect(arguments.path, everything=arguments.all, **options))


def _audit_predictions(arguments: argparse.Namespace) -> None:
    from eegbook import audit_predictions
    from eegbook.reading import read_predictions

    names = {argument: getattr(arguments, flag) for flag, (argument, _) in _COLUMNS.items()}
    columns, found = read_predictions(arguments.file, names, arguments.confound)
    report = audit_predictions(**columns, scoring=arguments.scoring, seed=arguments.seed)
    print(f"Columns: {', '.join(f'{name} from {column!r}' for name, column in found.items())}")
    print(report)
    if arguments.out:
        report.save(arguments.out, arguments.force)
        print(f"The report is at {arguments.out / 'report.html'}")


def _study_names(words: Sequence[str]) -> str:
    """Reading the studies' records takes a second or two, so only their own help does it."""
    if not {"run", "sweep"} & set(words) or not {"-h", "--help"} & set(words):
        return ""
    from eegbook.studies import all_studies

    return ", ".join(all_studies())


def _parser(studies: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="eegbook",
        description="Build the book, or rerun its studies on choosing features from EEG.",
        epilog="Exit status: 0 done, 2 bad input, 1 anything else.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"eegbook {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(action: object, name: str, about: str, out: str | None) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=about, description=about, allow_abbrev=False)
        sub.set_defaults(action=action)
        if out:
            sub.add_argument("--out", type=Path, metavar="DIR", help=f"default: {out}")
        return sub

    def parameters(sub: argparse.ArgumentParser, about: str) -> None:
        pair = ("NAME", "VALUE")
        sub.add_argument(
            "-p", "--parameter", nargs=2, action="append", default=[], metavar=pair, help=about
        )

    def force(sub: argparse.ArgumentParser) -> None:
        sub.add_argument("--force", action="store_true", help="replace earlier output in --out")

    build = command(_build, "build", "execute the chapters and build the site", "_build/site")
    build.set_defaults(out=Path("_build/site"))
    parameters(build, "size, seed, n_jobs or dataset (auto or simulated), for every chapter")
    build.add_argument("--pdf", action="store_true", help="also typeset eegbook.pdf")
    build.add_argument("--require-real", action="store_true", help="refuse simulated stand-ins")

    command(_runtime, "runtime", "fetch the Python that runs exercises in the page", None)

    new = command(_new, "new", "start your own copy of the book, to edit and teach from", None)
    new.add_argument("folder", type=Path, metavar="FOLDER", help="a new or an empty folder")

    course = command(_course, "course", "write notebooks, slides and nbgrader's course", "course")
    course.set_defaults(out=Path("course"))
    parameters(course, "as for build")
    course.add_argument(
        "--students", metavar="N|FILE", help="give each a seed: a number, or a file of names"
    )
    force(course)

    run = command(_run, "run", "rerun one study into a run folder", "runs/<study>-<time>")
    run.add_argument("study", metavar="STUDY", help=studies)
    parameters(run, "one of the chapter's parameters, such as -p size quick; repeat for more")
    force(run)

    sweep = command(_sweep, "sweep", "run a study on a grid of parameters", "runs/<study>-<grid>")
    sweep.add_argument("study", metavar="STUDY", help=studies)
    sweep.add_argument("grid", type=Path, metavar="GRID", help="YAML lines such as `seed: [0, 1]`")
    sweep.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers"
    )
    sweep.add_argument(
        "--jobs", type=int, metavar="N", help="local runs at once; default: one a core"
    )
    force(sweep)

    compare = command(
        _compare, "compare", "say what differs between two runs", "runs/rerun-<time>, without B"
    )
    compare.add_argument(
        "first", metavar="A", help="a run folder, or a study's name for its reference run"
    )
    compare.add_argument(
        "second", nargs="?", metavar="B", help="the same; by default A is run again"
    )
    compare.add_argument(
        "--check", action="store_true", help="exit with 1 unless the headline scores agree"
    )
    compare.add_argument(
        "--tolerance",
        type=float,
        metavar="POINTS",
        help=f"check with this many percentage points; default: {_TOLERANCE_POINTS:g}",
    )

    data = command(_data, "data", "list the data sets, or fetch and verify one", None)
    data.add_argument("name", nargs="?", metavar="NAME")
    data.add_argument(
        "--subjects", nargs="+", type=int, default=[], metavar="N", help="default: the book's"
    )

    inspect = command(_inspect, "inspect", "say what would be read from your recordings", None)
    inspect.add_argument("path", type=Path, metavar="PATH", help="a recording, or a folder of them")
    inspect.add_argument(
        "--sfreq", type=float, default=0.0, metavar="HZ", help="the rate of plain text or arrays"
    )
    inspect.add_argument("--files", default="", metavar="TEXT", help="only names that hold this")
    inspect.add_argument("--pattern", default="", help="what the parts of a name mean")
    inspect.add_argument("--stream", default="", metavar="NAME", help="of an XDF file")
    inspect.add_argument("--all", action="store_true", help="open every file, however many")

    check = command(
        _audit_predictions, "audit-predictions", "check predictions made elsewhere", "only print"
    )
    check.add_argument(
        "file", type=Path, metavar="FILE", help="CSV, TSV or xlsx, in recorded order"
    )
    for flag, (_, about) in _COLUMNS.items():
        check.add_argument(f"--{flag}", metavar="COLUMN", help=about)
    check.add_argument(
        "--confound", action="append", default=[], metavar="COLUMN", help="repeat for more"
    )
    check.add_argument("--scoring", metavar="NAME", help="as in scikit-learn, such as roc_auc")
    check.add_argument("--seed", type=int, default=0, help="of the permutations")
    force(check)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    words = sys.argv[1:] if argv is None else argv
    arguments = _parser(_study_names(words)).parse_args(words)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a user's labels may not fit the terminal
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with tidy_termination():
            arguments.action(arguments)
    except InputError as error:
        print(f"eegbook: {error}", file=sys.stderr)
        return 2
    except (RunError, OSError) as error:
        print(f"eegbook: {_FULL_DISK if is_full_disk(error) else error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        # After a second Ctrl-C, asyncio would print the traceback of the cell that was stopped.
        logging.getLogger("asyncio").setLevel(logging.CRITICAL)
        print("eegbook: interrupted", file=sys.stderr)
        return 1
    return 0
