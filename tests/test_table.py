import warnings

import numpy as np
import pandas as pd
import pytest

from eegbook import InputError
from eegbook.reading import _sheet, read_features, read_table

CLEAN = pd.DataFrame(
    {
        "subject": ["s1", "s1", "s2", "s2"],
        "größe": [1.234, -0.5, 1500.25, 2e-07],
        "beta": [7.0, 3.0, 1000.0, 12.0],
        "diagnosis": ["très, malade", "None", "très, malade", "None"],
    }
)
TEXT = CLEAN.to_csv(index=False)
SEMI = CLEAN.to_csv(index=False, sep=";", decimal=",")
FORMS = {
    "clean": TEXT.encode(),
    "semicolons": SEMI.encode(),
    "thousands": SEMI.replace("1500,25", "1.500,25").replace("1000,0", "1.000").encode(),
    "quoted decimal commas": CLEAN.to_csv(index=False, decimal=",").encode(),
    "tabs": CLEAN.to_csv(index=False, sep="\t").encode(),
    "BOM and CRLF": TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": TEXT.replace("\n", "\r").encode(),
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-16 unmarked": TEXT.encode("utf-16-be"),
    "code page": TEXT.encode("cp1252"),
    "titles": f'My "study\nlabel,diagnosis\n,,,\n\n{TEXT}\nExported on Monday'.encode(),
    "sep line": f"sep=;\n{SEMI}".encode(),
    "blank rows": TEXT.replace("\n", "\n\n,,,\n").encode(),
    "header spelling": TEXT.replace("diagnosis", " DIAGNOSIS ").replace("beta", "beta ").encode(),
    "trailing commas": TEXT.replace("\n", ",\n").encode(),
    "accounts": TEXT.replace("-0.5", "(0.5)").replace("7.0", "７.0").encode(),
    "index column": CLEAN.to_csv().encode(),
    "row names from R": CLEAN.set_axis([1, 2, 3, 4]).to_csv(index_label=False).encode(),
}


def read(tmp_path, content, label="diagnosis", group="subject"):
    (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    with warnings.catch_warnings(record=True, action="always") as caught:
        X, y, groups = read_table(tmp_path / "t.csv", label, group)
    return X, y, groups, " ".join(str(warning.message) for warning in caught)


def assert_clean(X, y, groups, *_):
    pd.testing.assert_frame_equal(X, CLEAN[["größe", "beta"]])
    assert list(y) == list(CLEAN["diagnosis"]) and list(groups) == list(CLEAN["subject"])


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(tmp_path, form):
    assert_clean(*read(tmp_path, FORMS[form]))


def test_a_workbook_with_notes_on_its_first_sheet(tmp_path):
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        pd.DataFrame({"notes": ["see the next sheet"]}).to_excel(book, sheet_name="notes")
        CLEAN.to_excel(book, sheet_name="data", index=False, startrow=2, startcol=1)
    assert_clean(*read_table(tmp_path / "t.xlsx", "diagnosis", "subject"))


def test_a_cyrillic_code_page(tmp_path):
    text = "альфа,диагноз\n1.5,здоров\n2.5,болен\n"
    assert list(read(tmp_path, text.encode("cp1251"), "диагноз", None)[1]) == ["здоров", "болен"]


def test_what_is_left_out_is_named(tmp_path):
    table = CLEAN.assign(trial_id=[11, 14, 12, 19], notes="ok", code=["1_1", "1_2", "2_1", "2_2"])
    *result, said = read(tmp_path, table.to_csv())
    assert_clean(*result)
    assert all(name in said for name in ("unnamed column 1", "trial_id", "notes", "code"))


def test_empty_cells_and_rows_without_a_label(tmp_path):
    X, y, _, said = read(tmp_path, "a,b,y\n1,,1\n2,#DIV/0!,2.0\n3,4,\ninf,5,1\n", "y", None)
    np.testing.assert_array_equal(X, [[1, np.nan], [2, np.nan], [np.nan, 5]])
    assert list(y) == [1, 2, 1] and "line 4" in said and "a (1), b (2)" in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no table"),
        ("a,diagnose\n1,x\n", "Did you mean 'diagnose'"),
        ("a,b,diagnosis\n1,2,x\n1,5,2,y\n", "line 3, has 4 cells"),
        ("a,b,diagnosis\n1,2,x\n1,2\n", "line 3, has 2 cells"),
        ('a,diagnosis\n1,"x\n2,y\n', "stray or missing quote"),
        ("a\tdiagnosis\n1,234\tx\n2,345\ty\n", "1,234.*fraction or thousands"),
        ("a,diagnosis\n1,Sick\n2,sick\n", "only in case"),
        ("a,diagnosis\n1,x\n2,y\n3o,x\n", "line 4, has '3o' in 'a'"),
        ("a,diagnosis\nlow,x\nhigh,y\n", "No column of numbers"),
        ("\x89PNG\0\0\0\x01abcdefghijklmnopqrstuvwxyz", "no table"),
    ],
)
def test_a_bad_table_names_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, group=None)


@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_CELLS"])
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(_sheet, limit, 15)
    with pytest.raises(InputError, match="the limit is 15"):
        read(tmp_path, TEXT)


def confound(tmp_path, cells):
    rows = [f"{number},5;{cell};x" for number, cell in enumerate(cells)]
    (tmp_path / "t.csv").write_text("\n".join(["a;The Fact;label", *rows]))
    table = read_features(tmp_path / "t.csv", {"label": "label", "confound": "the_fact"})
    assert list(table.X) == ["a"]
    return list(pd.Series(table.columns["confound"].values()))


@pytest.mark.parametrize(
    "cells",
    [
        ["2024-02-01", "2024-02-13 00:00:00"],
        ["2024/2/1", "2024/2/13"],
        ["01.02.2024", "13.02.2024"],
        ["2/1/2024 0:00", "2/13/2024 0:00"],
        ["1 Feb 2024", "13-Feb-2024"],
        ["01-Feb-24", "13-Feb-24"],
        ["02/01/24", "02/13/24"],
    ],
)
def test_a_confound_of_dates(tmp_path, cells):
    assert confound(tmp_path, cells) == [pd.Timestamp("2024-02-01"), pd.Timestamp("2024-02-13")]


def test_a_confound_of_numbers_or_text(tmp_path):
    assert confound(tmp_path, ["31,5", "1.200"]) == [31.5, 1200]
    assert confound(tmp_path, ["None", "lithium"]) == ["None", "lithium"]
    for unclear in (["01/02/2024", "03/02/2024"], ["31", "52", "4O"]):  # the audit refuses these
        assert confound(tmp_path, unclear) == unclear
    for slip in ("Oslo.", "Ｏslo"):
        with pytest.raises(InputError, match="Spell each value in one way"):
            confound(tmp_path, ["Oslo", slip])
    for cells in (["a", ""], ["1", "n/a"], ["1", "#DIV/0!"]):
        with pytest.raises(InputError, match="line 3, has no value in 'The Fact'"):
            confound(tmp_path, cells)


@pytest.mark.parametrize("name", ["subject", "Participant ID", "patient_no", "ID"])
def test_a_column_of_people_gives_the_groups(tmp_path, name):
    X, _, groups, _ = read(tmp_path, f"{name},a,y\n007,1.5,x\n7,2,y\n8,4,x\n8.0,3,y\n", "y", None)
    assert list(X) == ["a"] and list(groups) == ["007", "007", "8", "8"]
    assert read(tmp_path, f"{name},a,y\n7,1.5,x\n9,2,y\n", "y", None)[2] is None


def test_na_is_a_name(tmp_path):
    _, y, groups, said = read(tmp_path, "subject,a,diagnosis\nNA,1,EU\nJB,NA,NA\n")
    assert list(y) == ["EU", "NA"] and list(groups) == ["NA", "JB"] and "is a name" in said
