"""Who is who and what is the class: from names, patterns, tables and columns, or else asked."""

import shlex

import format_writers as w
import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyClassifier

from eegbook import InputError, audit
from eegbook.cli import main
from eegbook.reading import read_trials
from eegbook.studies.own_data import Settings, load

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STATES = "subjecta-calm-1 subjecta-busy-1 subjectb-calm-1 subjectb-busy-2"


def folder_of(path, names, **options):
    """Returns the trials, and the metadata of each file in the order of ``names``."""
    for seed, name in enumerate(names.split()):
        w.saved(w.as_raw(w.take(seed)), path / "in" / f"{name}.fif", overwrite=True)
    trials = read_trials(path / "in", tmax=1, **options)
    files = trials.metadata.assign(label=trials.labels).groupby("file").first()
    return trials, files.reindex([f"{name}.fif" for name in names.split()])


@pytest.mark.parametrize(
    ("names", "people"),
    [
        ("P300/S01/r1 P300/S01/r2 P300/S02/r1", ["s01", "s01", "s02"]),
        ("s1/sub-03 s2/sub-03 s1/sub-04", ["sub-03", "sub-03", "sub-04"]),
        ("S001/S001R04 S002/S002R04", ["s001", "s002"]),
        ("sub-01_a sub-1_b sub-10_a", ["sub-01", "sub-01", "sub-10"]),
        ("day1/Subject3 day2/Subject3", ["subject3", "subject3"]),
        ("sub-a+b sub-a+c", ["sub-a+b", "sub-a+c"]),
        ("P01_s1 P01_s2", ["", ""]),
        ("ann/a ann/b bo/a", ["", "", ""]),
    ],
)
def test_names_give_the_person_only_if_they_are_clear(tmp_path, names, people):
    assert list(folder_of(tmp_path, names)[1]["subject"]) == people


def test_people_are_never_guessed(tmp_path):
    trials, _ = folder_of(tmp_path, STATES)
    for claim in (
        lambda: read_trials(tmp_path / "in", group="subject"),
        lambda: load(Settings(data_path=tmp_path / "in")),
        lambda: load(Settings(data_path=tmp_path / "in", within="subject")),
        lambda: audit(DummyClassifier(), trials),
        lambda: audit(DummyClassifier(), trials, within="subject", groups="file"),
    ):
        with pytest.raises(InputError, match=r"whose recordings.*subject\{subject\}-"):
            claim()
    assert len(set(load(Settings(data_path=tmp_path / "in", group="file")).groups)) == 4


@pytest.mark.parametrize(
    ("names", "pattern", "people"),
    [
        (STATES, "subject{subject}-{label}-{run}.fif", "a a b b"),
        ("ann/day1/a ann/b bo/a", "{subject}/*", "ann ann bo"),
        ("ill/s1 well/s1", "{subject}/{subject}", "ill/s1 well/s1"),
        ("x/P01_s1 x/P01_s2 x/P2_s1", "p{participant}_s{session}", "01 01 2"),
        ("007_a_b 7_c", "{subject}_*", "007 007"),
    ],
)
def test_a_pattern_says_which_part_is_the_person(tmp_path, names, pattern, people):
    assert list(folder_of(tmp_path, names, pattern=pattern)[1]["subject"]) == people.split()


def test_a_pattern_gives_the_class_and_columns_that_the_audit_can_name(tmp_path):
    pattern = "subject{subject}-{label}-{run}"
    trials, files = folder_of(tmp_path, f"{STATES} subjectc-very-calm-1", pattern=pattern)
    assert list(files["label"][:4]) == ["calm", "busy"] * 2 and list(files["run"][:4]) == [
        1,
        1,
        1,
        2,
    ]
    assert len(trials) == 4 * 18 and "very-calm-1.fif: left out" in trials.notes[0]
    assert list(trials.windows(125).take([3]).metadata["onset"]) == [1.5]
    report = audit(DummyClassifier(), trials, confounds=["onset"], blocks="file", permutations=1)
    assert "onset" in report.probes.index and "very-calm-1.fif: left out" in report.html()


@pytest.mark.parametrize(
    ("pattern", "message"),
    [("subject", "in braces"), ("x{subject}", "No name fits"), ("{a}{b}-*", "several ways")],
)
def test_bad_patterns(tmp_path, pattern, message):
    with pytest.raises(InputError, match=message):
        folder_of(tmp_path, STATES, pattern=pattern)


@pytest.mark.parametrize(
    "table",
    [
        "No,subject,diagnosis,age\n2,sub-01,ill,31\n1,sub-02,well,40.5\n",
        "age;Subject ID;diagnosis\n40,5;2;well\n31;1;ill\n",
        "ID,file,diagnosis,age\n1,sub-01_run-1,ill,31\n2,sub-02_run-1.fif,well,40.5\n",
        "subject,run,diagnosis,age\n1,2,well,9\n1,1,ill,31\n2,1,well,40.5\n",
    ],
)
def test_a_tables_rows_find_their_files(tmp_path, table):
    (tmp_path / "l.csv").write_text(table)
    options = {"labels": tmp_path / "l.csv", "label": "diagnosis"}
    _, files = folder_of(tmp_path, "sub-01_run-1 sub-02_run-1", **options)
    assert list(files["label"]) == ["ill", "well"] and list(files["age"]) == [31, 40.5]
    assert list(files["subject"]) == ["sub-01", "sub-02"]


def test_a_table_may_give_only_the_people(tmp_path):
    (tmp_path / "l.csv").write_text("file,patient\na,NA\nb,NA\nc,JB\n")
    trials, files = folder_of(tmp_path, "a b c", labels=tmp_path / "l.csv", events="1=x,2=x")
    assert list(files["subject"]) == ["NA", "NA", "JB"] and set(trials.groups) == {"NA", "JB"}
    assert list(trials.metadata["stimulus"][:8]) == list(w.take().codes)


@pytest.mark.parametrize(
    ("table", "message"),
    [("subject,label\nP1,a\nP2,b\n", "^No row of"), ("subject,label\nS1,a\nS1,b\n", "a second")],
)
def test_a_table_about_others_is_refused(tmp_path, table, message):
    (tmp_path / "l.csv").write_text(table)
    with pytest.raises(InputError, match=message):
        folder_of(tmp_path, "S1 S2", labels=tmp_path / "l.csv")


@pytest.mark.parametrize("column", ["ID", "subject"])
def test_a_column_of_people_among_the_samples(tmp_path, column):
    people = [
        w.columns(w.take(seed)).head(625).assign(**{"Class": "ab"[seed // 2], column: f"v{seed}"})
        for seed in range(4)
    ]
    trials = read_trials(w.text_file(tmp_path / "a.csv", pd.concat(people)), sfreq=250, tmax=1)
    assert list(trials.groups) == list(trials.subjects) == [f"v{n // 2}" for n in range(8)]
    np.testing.assert_allclose(trials.signals[2], w.take(1).signals[:, :250])


def test_one_code_for_two_events_is_refused(tmp_path):
    for name, names in {"a": ["left", "right"], "b": ["right", "left"]}.items():
        epochs = w.as_epochs(w.take(ord(name)), event_id=dict(zip(names, [1, 2], strict=True)))
        w.saved(epochs, tmp_path / f"{name}-epo.fif")
    with pytest.raises(InputError, match="code 1 is left in a-epo.fif, but right in b-epo.fif"):
        read_trials(tmp_path, events="1=x")


def test_inspect_leads_from_bare_names_and_a_table_beside_them_to_the_classes(tmp_path, capsys):
    for number in range(1, 5):
        w.saved(
            w.as_raw(w.take(number)).set_annotations(None), tmp_path / f"eeg/signal-{number}.fif"
        )
    (tmp_path / "people.csv").write_text("subject.id,Group\n1,ill\n2,well\n3,ill\n4,well\n")
    assert main(["inspect", str(tmp_path)]) == 0
    said = capsys.readouterr().out
    assert "people      unknown" in said and "subject has 4 values" in said
    words = shlex.split(next(line for line in said.splitlines() if "eegbook run" in line))
    table = load(Settings.parse(dict(zip(words[4::3], words[5::3], strict=True))))
    assert "".join(table.groups[::6]) == "1234" and list(table.y[::6]) == ["ill", "well"] * 2
