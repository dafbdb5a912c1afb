"""From predictions to scores, comparisons and the rows of the results table."""

from functools import partial

import numpy as np
import pytest
from engine_kit import GROUPS, X, Y, pipeline
from scipy import stats
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics import accuracy_score, balanced_accuracy_score, cohen_kappa_score
from sklearn.naive_bayes import GaussianNB
from sklearn.svm import SVC

from eegbook import InputError
from eegbook import evaluation as ev
from eegbook.classifiers import ChannelVote, DiagonalLDA
from eegbook.features import PerTrial, ScalePerSubject, band_pass
from eegbook.selection import MRMR, PerChannel

# Six people of twenty rows, with both classes equally often.
PEOPLE, TRUTH = np.arange(120) // 20, np.arange(120) % 2


class Echo(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        return self

    def predict(self, X):
        return X[:, 0]


def answering(predicted, y=TRUTH, groups=PEOPLE, **conditions):
    """The outcome of a model that gives these answers."""
    return ev.evaluate(Echo(), np.c_[predicted], y, groups, ev.Protocol(**conditions))


def wrong_in(counts):
    """Answers with this many mistakes for each person."""
    return np.where(np.arange(120) % 20 < np.repeat(counts, 20), 1 - TRUTH, TRUTH)


def one_model_each(predicted, **conditions):
    own = {f"S{person}": person == PEOPLE for person in range(6)}
    runs = np.arange(20) % 4  # each has one label, and the same name for every person
    return ev.join_subjects(
        {s: answering(predicted[rows], TRUTH[rows], runs, **conditions) for s, rows in own.items()}
    )


def students(values):
    low, high = stats.ttest_1samp(values, 0).confidence_interval()
    return pytest.approx((np.mean(values), low, high))


def numbers(score):
    return score.value, score.low, score.high


GOOD, POOR = np.array([2, 4, 3, 5, 7, 4]), np.array([6, 5, 9, 4, 12, 8])


def test_a_score_counts_groups_or_else_rows():
    predicted = wrong_in(POOR)
    grouped, by_row = answering(predicted), answering(predicted, groups=None)
    assert numbers(grouped.score) == pytest.approx(
        numbers(ev.score(TRUTH, predicted, PEOPLE, shared_training=True))
    )
    assert numbers(by_row.score) == pytest.approx(
        numbers(ev.score(TRUTH, predicted, shared_training=True))
    )
    assert list(grouped.scores("unit")) == pytest.approx(1 - POOR / 20)
    assert grouped.where(grouped.table["unit"] == 4).score.value == pytest.approx(0.4)


def test_subjects_with_their_own_models_count_equally():
    parts = {0: slice(20), 1: slice(20, 55), 2: slice(55, 96)}
    outcomes = {s: ev.evaluate(DiagonalLDA(), X[rows], Y[rows]) for s, rows in parts.items()}
    joined = ev.join_subjects(outcomes)
    for name, metric in {
        "accuracy": accuracy_score,
        "kappa": cohen_kappa_score,
        "balanced_accuracy": balanced_accuracy_score,
    }.items():
        expected = [metric(Y[rows], outcomes[s].predicted) for s, rows in parts.items()]
        assert list(joined.by_subject[name]) == pytest.approx(expected)
    assert joined.score.value == pytest.approx(np.mean(expected))
    assert numbers(one_model_each(wrong_in(POOR)).score) == students(1 - POOR / 20)


@pytest.mark.parametrize("outcome_of", [answering, one_model_each])
def test_a_gain_is_paired_person_by_person(outcome_of):
    good, poor = outcome_of(wrong_in(GOOD)), outcome_of(wrong_in(POOR))

    def spread(gains):  # one model's folds share their training rows, which doubles the variance
        return gains.mean() + (gains - gains.mean()) * (2**0.5 if outcome_of is answering else 1)

    assert numbers(good.gain_over(poor)) == students(spread((POOR - GOOD) / 20))
    person = "subject" if "subject" in poor.table else "unit"
    fewer = poor.where(poor.table[person] != poor.table[person].min())
    assert numbers(good.gain_over(fewer)) == students(spread((POOR - GOOD)[1:] / 20))


def test_a_recordings_windows_vote():
    recordings = np.arange(16) // 4
    windows = [0, 0, 0, 1] + [0, 0, 1, 1] + [1, 1, 0, 1] + [1, 1, 1, 0]
    voted = answering(windows, recordings % 2, recordings).voted()
    assert voted.table.sort_values("unit")["predicted"].tolist() == [0, 0, 1, 1]
    assert voted.score.value == 0.5
    with pytest.raises(InputError, match="several classes"):
        answering(TRUTH).voted()


def test_each_subject_and_each_shuffle_has_its_own_vote():
    voted = one_model_each(wrong_in([0, 20, 0, 0, 20, 2])).voted()
    assert list(voted.by_subject["accuracy"]) == [1, 0, 1, 1, 0, 1]
    shuffled = answering(TRUTH, PEOPLE % 2, name="shuffled", shuffles=3)
    assert len(shuffled.voted().table) == 3 * 6


@pytest.mark.parametrize(("name", "renamed"), [("improved", "leaky"), ("as-described",) * 2])
def test_the_luckiest_is_chosen_for_each_subject_and_is_never_leak_free(name, renamed):
    answers = {"poor": wrong_in(POOR), "good": wrong_in(GOOD)}
    pooled = ev.luckiest({key: answering(each, name=name) for key, each in answers.items()})
    each = ev.luckiest({key: one_model_each(each, name=name) for key, each in answers.items()})
    assert list(pooled.predicted) == list(answers["good"])
    assert list(each.by_subject["accuracy"]) == pytest.approx(1 - np.minimum(GOOD, POOR) / 20)
    assert pooled.protocol.name == each.protocol.name == renamed


def test_a_row_takes_its_name_protocol_and_calibration_from_the_outcome():
    protocol = ev.Protocol("improved", calibrated=True)
    outcome = ev.evaluate(pipeline(scale=ScalePerSubject(), select=None), X, Y, GROUPS, protocol)
    results = ev.Results("example")
    results.add_outcome(outcome, "a setting", headline=True)
    (row,) = results.headline.itertuples()
    assert (row.protocol, row.method) == ("improved", "ScalePerSubject + DiagonalLDA")
    assert (row.value, row.ci_low, row.ci_high) == numbers(outcome.score)
    assert row.chance == 0.5 and "calibrated" in row.note
    (plain,) = results.table.query("metric == 'accuracy'").itertuples()
    assert (plain.value, plain.chance) == pytest.approx((np.mean(outcome.predicted == Y), 56 / 96))


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (pipeline(select=MRMR(3, "miq"), classify=SVC()), "MRMR(miq) + SVC(rbf)"),
        (pipeline(select=None), "LDA"),
        (
            pipeline(scale=PerTrial(band_pass), select="passthrough"),
            "band_pass + passthrough + LDA",
        ),
        (PerTrial(partial(band_pass, low=8)), "band_pass"),
        (pipeline(select=PerChannel(MRMR()), classify=ChannelVote(SVC())), "MRMR(mid) + SVC(rbf)"),
        (ev.InnerChoice(ev.grid(pipeline(select=MRMR()), select__k=[1, 2])), "MRMR(mid) + LDA"),
        (ev.InnerChoice({1: SVC(), 2: DiagonalLDA()}), "inner choice"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_models_name_follows_its_steps(model, name):
    assert ev.describe(model, {"StandardScaler": "", "DiagonalLDA": "LDA"}) == name


def test_a_vote_can_be_by_recording_inside_larger_groups():
    recording = np.arange(48) // 3
    y = recording % 2
    X = np.where(np.arange(48) % 3 == 0, 1 - y, y)[:, None]  # one window in three misleads
    outcome = ev.evaluate(GaussianNB(), X, y, recording // 4)
    voted = outcome.voted(by=recording)
    assert len(voted.table) == 16 and voted.score.value == 1 and voted.table["unit"].nunique() == 4
    assert list(outcome.scores("label")) == pytest.approx([2 / 3, 2 / 3])
