"""Class lists and a run folder's side files, as editors and spreadsheets save them."""

import json
import unicodedata

import pandas as pd
import pytest

from eegbook import InputError
from eegbook.course._students import read_class
from eegbook.running import read_run
from eegbook.running._run_folder import names_check, read_units

UNITS = "row,unit,class,tested,right\n0,007,0,1,0.5\n0,008,0,1,0.75\n"


def units_in(folder, text):
    (folder / "units.csv").write_text(text)
    record = {"unit_rows": 2, "unit_names": names_check(UNITS)}
    return read_units(folder, pd.DataFrame({"value": [0.625]}), record)


def test_units_with_semicolons_and_decimal_commas(tmp_path):
    (tally,) = units_in(tmp_path, UNITS.replace(",", ";").replace(".", ",") + ";;;;\n").values()
    assert list(tally.tested.index) == ["007", "008"]
    assert tally.mean_and_deviations()[0] == 0.625


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("00", "", "names of its units differ"), ("0.75", "n/a", "right holds 'n/a'")],
)
def test_changed_units_are_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        units_in(tmp_path, UNITS.replace(old, new))


def test_a_record_with_a_part_emptied(tmp_path):
    (tmp_path / "run.json").write_text(json.dumps({"format_version": 1, "parameters": None}))
    with pytest.raises(InputError, match='"parameters" is damaged'):
        read_run(tmp_path)


@pytest.mark.parametrize("heading", ["Name", "Last name;First name", '"Full name","E-mail"'])
def test_a_heading_is_no_student(tmp_path, heading):
    (tmp_path / "class.csv").write_text(f"{heading}\nAnn Lee\n")
    with pytest.raises(InputError, match="has the heading"):
        read_class(str(tmp_path / "class.csv"))


def test_a_seed_does_not_depend_on_how_an_accent_is_stored(tmp_path):
    found = []
    for form in ("NFC", "NFD"):
        (tmp_path / form).write_text(unicodedata.normalize(form, "Zoë Müller\nStudent 2"), "utf-8")
        found.append(read_class(str(tmp_path / form)))
    assert found[0] == found[1] and list(found[0]) == ["zoë-müller", "student-2"]


def test_names_that_differ_in_a_vowel_sign_or_at_the_end_get_folders_of_their_own(tmp_path):
    names = ["मीना शर्मा", "मोना शर्मा", "a" * 70 + "b", "a" * 70 + "c"]
    (tmp_path / "class.txt").write_text("\n".join(names), "utf-8")
    assert [student.name for student in read_class(str(tmp_path / "class.txt")).values()] == names
