"""The tests that need few fits, the audit of predictions, and the plan."""

import designs
import numpy as np
import pandas as pd
import pytest
from audit_kit import NOISE, RUNS, X, Y
from engine_kit import FITS, LoggedClassifier
from sklearn.metrics import balanced_accuracy_score, r2_score, roc_auc_score

from eegbook import InputError, audit, audit_predictions, plan
from eegbook.classifiers import DiagonalLDA
from eegbook.cli import main

PERSON = np.arange(60) // 3
MOSTLY_RIGHT = np.where(np.arange(60) % 9 == 0, 1 - Y, Y)


def test_the_forward_test_makes_four_fits_on_ever_more_rows():
    FITS.clear()
    audit(LoggedClassifier(), np.column_stack([range(60), NOISE]), Y, blocks=False, test="forward")
    rows = [set(fit[1]) for fit in FITS[5:-1]]
    assert [len(each) for each in rows] == [12, 24, 36, 48]
    assert rows[0] < rows[1] < rows[2] < rows[3]


def test_auto_stops_at_a_clear_forward_test_and_else_pays_for_it():
    clear, noise = (audit(DiagonalLDA(), table, Y, groups=RUNS) for table in (X, NOISE))
    assert (clear.verdict, clear.p_value) == ("above chance", 0.001)
    assert "refitting the model" not in clear.methods and "forward test" in clear.methods
    (refitted,) = noise._evidence.test.refitted
    assert noise.p_value == pytest.approx(min(1, 0.01 + refitted.p_value))
    assert refitted.permutations < 100


@pytest.mark.parametrize("design", [designs.one_order_of_sixteen_blocks, designs.the_same_films])
def test_shared_labels_rule_the_forward_test_out(design):
    case = design(np.random.default_rng(1), planted=True)
    assert audit(**case, test="forward").verdict == "untestable"
    report = audit(**case, test="auto", permutations=19)
    assert (report.verdict, report.p_value) == ("above chance", 0.05)


def test_few_people_get_larger_folds():
    report = audit(**designs.few_people(np.random.default_rng(0), True, 14), test="forward")
    assert report.verdict == "above chance" and report._evidence.tester.forward.step_of.max() < 4


def test_a_score_at_chance_is_not_saved_by_its_decision_values():
    class Stubborn(DiagonalLDA):
        def predict(self, X):
            return np.r_[1, np.zeros(len(X) - 1, dtype=int)]

    report = audit(Stubborn(), X, Y, groups=RUNS, test="forward")
    assert report._evidence.test.fixed[0].p_value == 0.001
    assert report.verdict == "not shown" and report.p_value > 0.05


def test_long_work_is_announced(monkeypatch, capsys):
    monkeypatch.setattr("eegbook.auditing._testing._LONG_SECONDS", 0)
    audit(DiagonalLDA(), X, Y, permutations=19)
    assert 'test="forward"' in capsys.readouterr().err


def test_predictions_get_scikit_learns_scores():
    design = {"folds": RUNS, "groups": RUNS}
    report = audit_predictions(Y, MOSTLY_RIGHT, **design)
    assert report.score.value == pytest.approx(balanced_accuracy_score(Y, MOSTLY_RIGHT))
    assert report.verdict == "above chance" and "multiplied by the number" in report.methods
    areas = [roc_auc_score(Y[run == RUNS], X[run == RUNS, 0]) for run in range(3)]
    ranked = audit_predictions(Y, X[:, 0], **design, scoring="roc_auc")
    assert ranked.score.value == pytest.approx(np.mean(areas))
    numbers = audit_predictions(NOISE[:, 0], NOISE[:, 0] + 0.5 * NOISE[:, 1], **design)
    assert numbers.score.value == pytest.approx(
        r2_score(NOISE[:, 0], NOISE[:, 0] + 0.5 * NOISE[:, 1])
    )
    assert audit_predictions(Y, np.roll(Y, 7), **design).verdict == "not shown"


@pytest.mark.parametrize(
    ("y", "design", "words"),
    [
        (Y, {"folds": np.arange(60) % 5, "groups": RUNS}, "group 0, 1, 2 lies in several folds"),
        (PERSON % 2, {"folds": PERSON, "groups": PERSON}, "larger folds"),
        (np.arange(60) // 2 % 2, {"folds": RUNS, "groups": RUNS}, "share one order"),
    ],
)
def test_predictions_from_unsound_folds_are_untestable(y, design, words):
    report = audit_predictions(y, y, **design)
    assert report.verdict == "untestable" and words in report.summary


def test_predictions_that_follow_a_confound_are_confounded():
    report = audit_predictions(Y, MOSTLY_RIGHT, folds=RUNS, confounds={"site": MOSTLY_RIGHT})
    assert report.verdict == "confounded"


@pytest.mark.parametrize("predicted", [np.r_[np.nan, Y[1:]], Y + 1, 0.1 + 0.8 * Y, Y[1:]])
def test_predictions_that_are_missing_or_recoded_are_refused(predicted):
    with pytest.raises(InputError, match="predict"):
        audit_predictions(Y, predicted, folds=RUNS)


def test_the_command_reads_a_saved_report(tmp_path, capsys):
    report = audit(DiagonalLDA(), X, Y, groups=RUNS)
    report.save(tmp_path / "first")
    file, out = str(tmp_path / "first/predictions.csv"), tmp_path / "second"
    assert main(["audit-predictions", file, "--out", str(out)]) == 0
    assert f"is {report.score.value:.1%}" in capsys.readouterr().out
    assert "above chance" in set(pd.read_csv(out / "results.csv")["note"])
    assert main(["audit-predictions", file, "--fold", "split"]) == 2


def test_a_plan_names_its_traps():
    person = np.arange(480) // 48
    fixed = plan(np.arange(480) // 12 % 2, groups=person)
    assert (fixed.testable, fixed.least_p, fixed.power(0.99)) == (False, pytest.approx(1 / 3), 0)
    assert "Vary the order" in fixed.traps[0]
    assert plan(Y, groups=RUNS).traps == []
    assert "rare" in plan(np.arange(100) < 9, blocks=False).traps[0]


def test_power_follows_the_normal_approximation():
    from scipy.stats import norm

    trials = plan(np.arange(200) % 2)
    expected = norm.sf((0.5 + 1.645 * (0.5 / 200) ** 0.5 - 0.6) / (0.24 / 200) ** 0.5)
    assert trials.power(0.6) == pytest.approx(expected, abs=0.1)
    assert trials.power(0.5) <= 0.05 and trials.power(0.8) == 1


def test_labels_in_blocks_are_noticed_with_no_design():
    y = np.repeat([0, 1, 0, 1], 30)
    assert not plan(y).testable and plan(y, blocks=False).testable
    report = audit_predictions(y, y, folds=np.arange(120) % 5)
    assert report.verdict == "untestable" and "blocks=False" in report.summary
