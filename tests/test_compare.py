"""``eegbook compare``, on run folders whose predictions are known."""

import json
import shutil
from dataclasses import dataclass

import numpy as np
import pytest
from conftest import ROOT
from scipy import stats
from sklearn.dummy import DummyClassifier

from eegbook import evaluation as ev
from eegbook.cli import main
from eegbook.running import _compare, _record
from eegbook.running._compare import differences, open_run, unpaired_difference
from eegbook.studies.mi_extraction import STUDY

PEOPLE = np.arange(8).repeat(20)
TRUTH = np.arange(160) % 2
ERRORS = np.array([2, 8, 4, 10, 0, 6, 12, 2])


@dataclass
class Given:
    seed: int = 0
    _study = STUDY


class Parrot(DummyClassifier):
    def predict(self, X):
        return X[:, 0]


def outcome(errors, protocol="leak-free"):
    """Person p gets ``errors[p]`` of their 20 rows wrong."""
    people = len(errors) > PEOPLE
    wrong = np.arange(160)[people] % 20 < np.asarray(errors)[PEOPLE[people]]
    answers = (TRUTH[people] ^ wrong)[:, None]
    return ev.evaluate(Parrot(), answers, TRUTH[people], PEOPLE[people], ev.Protocol(protocol, 2))


@pytest.fixture
def write(tmp_path, monkeypatch):
    def write(name, errors=ERRORS, seed=0, files=None, datasets=("here",), method="ours", aside=0):
        results = STUDY.new_results(simulated=False)
        for dataset in datasets:
            results.add_outcome(outcome(errors), headline=True, method=method, dataset=dataset)
        results.add_outcome(outcome(ERRORS + aside, "leaky"), dataset="here", method="other")
        shown = []
        monkeypatch.setattr(_record, "display", lambda data, raw: shown.append(data[_record.MIME]))
        _record.record(Given(seed), results, files or {"a.edf": "1"})
        (tmp_path / name).mkdir()
        for file, text in {**shown[0]["tables"], "run.json": json.dumps(shown[0]["run"])}.items():
            (tmp_path / name / file).write_text(text)
        return str(tmp_path / name)

    return write


def compared(capsys, *words, status=0):
    assert main(["compare", *words]) == status
    return capsys.readouterr().out


def headline(first, second):
    return differences(open_run(first), open_run(second))[0][0]


def test_a_paired_difference_is_the_paired_t_test(write, tmp_path):
    more = np.array([2, 2, 4, 2, 0, 2, 4, 2])
    first, second = write("a"), write("b", ERRORS + more)
    found = headline(first, second)
    gains = -more / 20
    gains = gains.mean() + 2**0.5 * (gains - gains.mean())  # the folds share their training rows
    low, high = stats.ttest_1samp(gains, 0).confidence_interval()
    assert (found.gain.low, found.gain.high, found.pairs) == pytest.approx((low, high, 8))
    assert headline(first, write("c", ERRORS[:5])).pairs == 5
    (tmp_path / "a/units.csv").unlink()
    older = headline(first, second)
    assert not older.pairs and older.gain.value == pytest.approx(found.gain.value)
    assert older.gain.low < found.gain.low < found.gain.high < 0 < older.gain.high


def test_the_unpaired_interval_covers_the_true_difference(rng):
    def run(rate):
        return ev.score(np.zeros(60), rng.random(60) > rate)

    gains = [unpaired_difference(run(0.6), run(0.8)) for _ in range(300)]
    assert 0.92 < np.mean([gain.low < 0.2 < gain.high for gain in gains]) < 0.99


def test_it_names_what_differs(write, capsys, tmp_path):
    first = write("a", files={"a.edf": "1", "b.edf": "2"})
    second = write("b", ERRORS + 2, 1, {"a.edf": "9", "c.edf": "3"}, method="new", aside=4)
    record = json.loads((tmp_path / "b/run.json").read_text())
    record["versions"]["numpy"] = "9.9"
    (tmp_path / "b/run.json").write_text(json.dumps(record))
    said = compared(capsys, first, second)
    facts = ["seed 0 -> 1", "changed: a.edf; only in A: b.edf; only in B: c.edf", "-> '9.9'"]
    facts += ["against leak-free: here; new", "-10.0 points (-10.0 to -10.0; paired over 8 units)"]
    assert not [fact for fact in [*facts, "-20.0 points"] if fact not in said]
    assert "1 other score(s) are equal" in compared(capsys, first, first)


def test_the_check(write, capsys):
    first = write("a", datasets=["here", "licensed"])
    near, far = write("near", ERRORS + (np.arange(8) == 0) * 2), write("far", ERRORS + 2)
    assert "only one run has it: licensed" in compared(capsys, first, near, "--check")
    assert "moved by -1.2" in compared(capsys, first, near, "--tolerance", "1", status=1)
    assert "moved by -10.0" in compared(capsys, first, far, "--check", status=1)
    compared(capsys, first, far, "--check", "--tolerance", "10")
    for other in (write("data", datasets=["elsewhere"]), write("method", method="new")):
        assert "share no headline score" in compared(capsys, first, other, "--check", status=1)


def test_the_check_does_not_hold_one_edition_against_another(write, capsys):
    first = write("a", datasets=["here", "bci4-2b (epoched edition)"])
    second = write("b", datasets=["here", "bci4-2b (publisher's edition)"])
    said = compared(capsys, first, second, "--check").splitlines()[-1]
    assert "Not checked" in said and "epoched" in said and "publisher's" in said


def test_a_control_over_groups_of_unequal_size_is_not_paired_by_group():
    people = np.arange(8).repeat(np.arange(2, 10))
    answers = (np.arange(len(people)) % 3 == 0)[:, None].astype(int)
    control = ev.Protocol("shuffled", 2, shuffles=3)
    results = STUDY.new_results()
    results.add_outcome(ev.evaluate(Parrot(), answers, people % 2, people, control))
    assert results._units.empty  # its mean over shuffles is no sum over people


def test_one_run_is_made_again_with_its_own_parameters(write, capsys, monkeypatch, tmp_path):
    first, asked = write("a", seed=7), []

    def run(study, given, out):
        asked.append((study, given))
        shutil.copytree(first, out)

    monkeypatch.setattr(_compare, "run", run)
    assert "Check passed" in compared(capsys, first, "--check", "--out", str(tmp_path / "again"))
    assert asked == [("mi-extraction", {"seed": 7})]


def test_a_folder_of_the_first_release_is_compared_unpaired(capsys):
    stored = str(ROOT / "tests/stored/format-1")
    said = compared(capsys, stored, stored, "--check")
    assert "unpaired" in said and "paired over" not in said


def test_bad_input(write, refusal, tmp_path):
    first = write("a")
    assert "none of the studies" in refusal("compare", "mrmr", first)
    assert "no reference run" in refusal("compare", "own-data", first)
    assert "percentage points" in refusal("compare", first, first, "--tolerance", "-1")
    units = tmp_path / "a/units.csv"
    units.write_text("".join(units.read_text().splitlines(keepends=True)[:-3]))
    assert "units.csv is cut short" in refusal("compare", first, first)
