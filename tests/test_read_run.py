"""A run folder's files, cut short or saved again: read the same, or refused by name."""

import json
import shutil

import pandas as pd
import pytest
from conftest import ROOT
from sweep_kit import scores, stand_in

from eegbook import InputError
from eegbook.running import read_run, run


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    with pytest.MonkeyPatch.context() as patch:
        stand_in(patch)
        run("own-data", {}, folder)
    return folder


@pytest.fixture(params=["outline in run.json", "only the notebook"])
def folder(request, original, tmp_path):
    shutil.copytree(original, tmp_path, dirs_exist_ok=True)
    if request.param == "only the notebook":
        record = json.loads((tmp_path / "run.json").read_text("utf-8"))
        del record["results"]
        (tmp_path / "run.json").write_text(json.dumps(record))
    else:
        (tmp_path / "notebook.ipynb").unlink()
    return tmp_path


def save_again(folder, edit=lambda table: table, **options):
    """With the digits and the capitals of a spreadsheet."""
    file = folder / "results.csv"
    table = pd.read_csv(file, dtype={"subject": str})
    flags = table.select_dtypes(bool).map(lambda flag: str(flag).upper())
    options = {"index": False, "float_format": "%.9g", "lineterminator": "\r\n"} | options
    edit(table.assign(**flags)).to_csv(file, **options)


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "utf-8-sig"},
        {"sep": ";", "decimal": ",", "encoding": "cp1252"},
        {"sep": "\t", "encoding": "utf-16"},
        {"index": True},
    ],
    ids=str,
)
def test_a_table_saved_again_reads_the_same(folder, options):
    save_again(folder, **options)
    pd.testing.assert_frame_equal(read_run(folder)[1], scores(), atol=1e-8)


def test_a_column_of_ones_own_is_kept(folder):
    save_again(folder, lambda table: table.assign(remark="mine"))
    assert set(read_run(folder)[1]["remark"]) == {"mine"}


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda table: table.round(2), "value has changed"),
        (lambda table: table.assign(value=table["value"].to_numpy()[::-1]), "value has changed"),
        (lambda table: table.replace("1-2", "02-Jan"), "setting has changed"),
        (lambda table: table.replace("01", "1"), "subject has changed"),
        (lambda table: table.replace("TRUE", "WAHR"), "'WAHR', which is not True or False"),
        (lambda table: table.assign(chance="50%"), "'50%', which is not a number"),
        (lambda table: table.drop(columns="note"), "note is missing"),
        (lambda table: table[:2], "2 rows, and had 3"),
    ],
)
def test_a_changed_table_is_refused(folder, edit, cause):
    save_again(folder, edit)
    with pytest.raises(InputError, match=f"results.csv .*{cause}"):
        read_run(folder)


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize("name", ["results.csv", "run.json"])
def test_a_file_cut_anywhere_is_refused(folder, name):
    whole = (folder / name).read_bytes().rstrip()
    lengths = {*range(0, len(whole), 23), *range(len(whole) - 12, len(whole))}
    lengths.remove(len(whole) - len("False"))  # a last flag that is left empty reads the same
    for length in lengths:
        (folder / name).write_bytes(whole[:length])
        with pytest.raises(InputError, match=name):
            read_run(folder)


@pytest.mark.parametrize("name", ["results.csv", "run.json"])
def test_a_missing_file_is_named(folder, name):
    (folder / name).unlink()
    with pytest.raises(InputError, match=name):
        read_run(folder)


def test_a_stored_folder_with_nothing_to_check_against(tmp_path):
    shutil.copytree(ROOT / "tests" / "stored" / "format-1", tmp_path, dirs_exist_ok=True)
    _, before = read_run(tmp_path)
    save_again(tmp_path, sep=";", decimal=",")
    pd.testing.assert_frame_equal(read_run(tmp_path)[1], before, atol=1e-8)
    file = tmp_path / "results.csv"
    file.write_bytes(file.read_bytes().rpartition(b";all;")[0])
    with pytest.raises(InputError, match=r"results.csv .*line \d+, has 7 cells"):
        read_run(tmp_path)
