"""Rerun the studies on the real recordings, and record their scores in book/reference.

With studies' names as arguments, only those run again. The README's table is always rewritten.
"""

import re
import shutil
import sys
import tempfile
from pathlib import Path

from eegbook.publishing import papers, readme_table
from eegbook.running import read_run, reference_folder, run

ROOT = Path(__file__).parents[1]
FILES = ("results.csv", "run.json", "units.csv")
TABLE = re.compile(r"(?<=<!-- make reference writes this table -->\n)(\|.*\n)*")
# What the book's scores are recorded on. A run on anything else is refused.
DATA = {
    "mi-extraction": {"eegmmidb", "bci4-2b (epoched edition)"},
    "mrmr-bci": {"eegmmidb", "bci4-2b (epoched edition)"},
    "epilepsy-experts": {"bonn", "guinea-bissau"},
    "multitask-emotion": {"dasps", "eegmat"},
}


def record(study: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        run(study, {}, Path(scratch))
        _, results = read_run(scratch)
        real = set(results.query("protocol != 'published' and not simulated")["dataset"])
        if not real or real != DATA.get(study, real):
            sys.exit(
                f"{study} ran on {sorted(real) or 'a simulation'}, so it was not recorded. Point "
                f"EEGBOOK_DATA at a folder with just {sorted(DATA.get(study, ['real data']))}."
            )
        folder = reference_folder(study, ROOT)
        folder.mkdir(parents=True, exist_ok=True)
        for name in FILES:
            shutil.copyfile(Path(scratch, name), folder / name)


def readme() -> str:
    """The README, with the table that the recorded runs give."""
    table = readme_table(papers(), ROOT) + "\n"
    return TABLE.sub(lambda _: table, (ROOT / "README.md").read_text("utf-8"))


if __name__ == "__main__":
    for name in sys.argv[1:] or [study.name for study in papers()]:
        record(name)
    (ROOT / "README.md").write_text(readme(), "utf-8")
