"""The chapters are thin: short cells that hand one pipeline to the engine."""

import ast
import re

import pytest
from conftest import PAPERS, ROOT
from notebooks import run_cells, run_notebook

from eegbook.running import code_cells, read_notebook, tags

NOTEBOOKS = sorted(file.stem for file in (ROOT / "book").glob("*.ipynb"))
MOST_LINES = 40  # what fits on a screen
LOOPS = (ast.For, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
OVER_FOLDS = re.compile(r"\btrain\b|folds|splits|\.split\(\w")
FITS = re.compile(r"\.fit\w*\(|\b(evaluate|cross_predict)\(")
# Not the defaults, so that a cell must really pass each one on.
CHANGED = {
    "mi-extraction": {"subjects": "1", "channels": "Cz,Fz", "n_components": 2, "pairs": "all"},
    "mrmr-bci": {
        "subjects": "1",
        "classifier": "lda",
        "criterion": "mid",
        "threshold": 0.5,
        "pool": 200,
        "window_start": 2.5,
    },
    "epilepsy-experts": {"classes": "A-E", "order": 8, "power_scaled": True},
    "multitask-emotion": {"subjects": "1-3", "target": "valence", "k": 10, "classifier": "elm"},
}


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_each_cell_fits_a_screen(name):
    cells = [cell.source.splitlines() for cell in code_cells(read_notebook(name))]
    assert not [(len(lines), lines[0]) for lines in cells if len(lines) > MOST_LINES]


def fits_in_a_loop_over_folds(source):
    for loop in ast.walk(ast.parse(source)):
        if isinstance(loop, LOOPS) and FITS.search(ast.unparse(loop)):
            for head in getattr(loop, "generators", [loop]):
                if OVER_FOLDS.search(f"{ast.unparse(head.target)} in {ast.unparse(head.iter)}"):
                    return True
    return False


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_only_the_chapter_on_evaluation_writes_out_the_loop_over_folds(name):
    sources = [cell.source for cell in code_cells(read_notebook(name))]
    loops = [source for source in sources if fits_in_a_loop_over_folds(source)]
    assert bool(loops) == (name == "evaluation"), loops


def spelt_out(value):
    """An estimator as its class and all its parameters, at any depth."""
    if hasattr(value, "get_params"):
        return type(value), spelt_out(value.get_params(deep=False))
    if isinstance(value, dict):
        return spelt_out(list(value.items()))
    if isinstance(value, list | tuple):
        return [spelt_out(item) for item in value]
    return value


@pytest.mark.slow
@pytest.mark.parametrize("name", PAPERS)
def test_a_chapter_builds_its_studys_pipeline(name):
    cells = [cell for cell in code_cells(read_notebook(name)) if "remove-input" not in tags(cell)]
    (last,) = [cell for cell in cells if re.search(r"(?m)^method = ", cell.source)]
    ran = run_cells(cells[: cells.index(last) + 1], size="paper", seed=3, n_jobs=1, **CHANGED[name])
    study, settings = ran["study"], ran["settings"]
    if name == "epilepsy-experts":
        expected = study.pipeline(settings)
    elif name == "multitask-emotion":  # its features are extracted as the data are read
        expected = study.pipeline(settings, sfreq=128)[1:]
    else:
        expected = study.pipeline(settings, ran["cohort"].sfreq)
    assert spelt_out(ran["method"]) == spelt_out(expected)


@pytest.mark.slow
def test_the_rows_of_the_table_follow_a_swapped_step():
    notebook, old = read_notebook("epilepsy-experts"), '("classify", study.network(settings))'
    (cell,) = [cell for cell in code_cells(notebook) if old in cell.source]
    swapped = cell.source.replace(old, '("classify", GaussianNB())')
    cell.source = f"from sklearn.naive_bayes import GaussianNB\n{swapped}"
    ran = run_notebook(notebook, size="quick", n_jobs=1, classes="A-E", comparisons=False)
    rows = ran["results"].table.query("protocol in ['as-described', 'leak-free', 'shuffled']")
    assert rows["protocol"].nunique() == 3 and set(rows["method"]) == {"GaussianNB"}
