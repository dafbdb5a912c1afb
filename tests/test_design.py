"""Which permutations and folds a design gives, judged from the labels alone."""

from itertools import islice

import numpy as np
import pytest

from eegbook import InputError
from eegbook import evaluation as ev
from eegbook.classifiers import DiagonalLDA
from eegbook.evaluation import Design
from eegbook.selection import MultiTaskL21

PERSON = np.arange(12).repeat(48)


def kinds(design):
    return [scheme.kind for scheme in design.schemes]


def permuted(design, count=20):
    return design.y[np.array(list(islice(design.permutations(), count)))]


def films(rng):
    return np.repeat([rng.permutation(12) for _ in range(12)], 4)


def test_rare_targets_in_random_order_stay_as_rare(rng):
    y, run = rng.random(600) < 0.05, np.arange(600) // 200
    design = Design(y, run)
    assert kinds(design) == ["rows"]
    assert (permuted(design).reshape(20, 3, 200).sum(axis=2) == y.reshape(3, 200).sum(axis=1)).all()


@pytest.mark.parametrize(("blocks", "least_p"), [(4, 2 / 6), (16, 2 / 12870)])
def test_one_order_is_permuted_once_for_all_despite_dropped_rows(rng, blocks, least_p):
    kept = (rng.random(576) < 0.8) | (np.arange(576) % 3 == 0)
    block = (np.arange(576) % 48 * blocks // 48)[kept]
    design = Design(block % 2, PERSON[kept])
    assert set(kinds(design)) == {"schedule"} and design.least_p == pytest.approx(least_p)
    assert all(len(set(zip(block, y, strict=True))) == blocks for y in permuted(design))


def test_one_random_order_of_trials_is_recognised_despite_dropped_trials(rng):
    kept = rng.random(576) < 0.95
    assert set(kinds(Design(np.tile(rng.permutation(48) % 2, 12)[kept], PERSON[kept]))) == {
        "schedule"
    }


def test_a_shared_start_swaps_whole_sequences(rng):
    orders = np.array([[0, *rng.permutation([0, 0, 0, 1, 1, 1, 1])] for _ in range(12)])
    design = Design(orders.repeat(6), PERSON)
    assert kinds(design)[0] == "sequences"
    for y in permuted(design):
        assert sorted(map(tuple, y[::6].reshape(12, 8))) == sorted(map(tuple, orders))


def test_independent_orders_are_seldom_taken_for_shared_ones():
    orders = [
        np.random.default_rng(seed).permuted(np.tile([0, 1], (3, 15)), axis=1) for seed in range(40)
    ]
    assert sum(Design(y.ravel(), np.arange(90) // 30).least_p >= 0.05 for y in orders) <= 2


@pytest.mark.parametrize("argument", ["stimuli", "blocks"])
def test_films_are_permuted_once_for_all_and_held_out_with_the_people(rng, argument):
    film = films(rng)
    design = Design(film % 2, PERSON, **{argument: film})
    assert all(len(set(zip(film, y, strict=True))) == 12 for y in permuted(design))
    folds = design.folds()
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(576))
    for train, test in folds:
        assert not set(film[train]) & set(film[test]) and not set(PERSON[train]) & set(PERSON[test])


def test_ratings_are_swapped_between_whole_people(rng):
    film, ratings = films(rng), (np.arange(12) + (rng.random((12, 12)) < 0.2)) % 2
    for y in permuted(Design(ratings[PERSON, film], PERSON, stimuli=film)):
        table = np.zeros_like(ratings)
        table[PERSON, film] = y
        assert sorted(map(tuple, table)) == sorted(map(tuple, ratings))


def test_every_training_set_has_every_class_that_was_seen_twice(rng):
    design = Design(np.tile(rng.permutation(100), 2), within=np.zeros(200))
    for y in [design.y, *permuted(design, 5)]:
        assert all(len(set(y[train])) == 100 for train, _ in design.folds(y=y))


def test_the_weights_of_uneven_blocks_leave_the_true_score_alone(rng):
    y = np.repeat(np.arange(20) % 2, [12, 3] * 10)
    weights, predicted = (
        Design(y, within=np.zeros(150)).schemes[0].weights,
        rng.integers(2, size=150),
    )
    assert weights[y == 0].sum() == pytest.approx(weights[y == 1].sum())
    weighed = ev.BALANCED_ACCURACY.of([ev.Answer(np.arange(150), y, predicted)], weights)
    assert weighed == pytest.approx(ev.accuracy(y, predicted))


def test_evaluate_shuffles_as_the_design_says_and_warns_if_that_can_show_nothing(rng):
    y, X = np.tile(np.arange(48) // 24, 12), rng.normal(size=(576, 2))
    with pytest.warns(UserWarning, match="no p-value can fall below 1"):
        together = ev.evaluate(DiagonalLDA(), X, y, PERSON, ev.Protocol("shuffled", shuffles=1))
    apart = ev.evaluate(
        DiagonalLDA(), X, y, PERSON, ev.Protocol("shuffled", shuffles=1, separately=True)
    )
    starts = [each.table.sort_values("row")["label"][::48].nunique() for each in (together, apart)]
    assert starts == [1, 2]


@pytest.mark.parametrize(
    "predicted", [[0, 1, np.nan, 1], [0.1, 0.9, 0.2, 0.7], list("abab"), [1, 2, 1, 2]]
)
def test_predictions_that_are_not_classes_are_refused(predicted):
    with pytest.raises(InputError, match="predictions"):
        ev.score([0, 1, 0, 1], predicted)


def test_one_wrong_row_does_not_narrow_the_interval_of_six_people():
    person = np.arange(6).repeat(20)
    right = ev.score(person % 2, person % 2, person, shared_training=True)
    one_wrong = ev.score(
        person % 2, (person + (np.arange(120) == 0)) % 2, person, shared_training=True
    )
    assert one_wrong.low <= right.low == pytest.approx(0.025 ** (1 / 6))


def test_long_runs_are_read_too(rng):
    assert kinds(Design(rng.integers(4, size=1800), np.arange(1800) // 600)) == ["rows"]


def test_a_start_that_few_people_share_is_kept(rng):
    orders = np.array([[0, *rng.permutation([0, 0, 0, 1, 1, 1, 1])] for _ in range(3)])
    assert not permuted(Design(orders.repeat(6), np.arange(144) // 48))[:, ::48].any()


def test_runs_that_start_alike_are_aligned_though_people_did_unequal_numbers(rng):
    runs = rng.integers(3, 7, 10)
    y = np.ravel([[0, *rng.permutation([0, 0, 1, 1, 1])] for _ in range(runs.sum())])
    design = Design(y, np.arange(10).repeat(6 * runs))
    assert not y[next(design.permutations(design.schemes[1]))][::6].any()


def test_pictures_in_blocks_of_one_class_are_held_out_with_their_blocks(rng):
    block = np.arange(120) // 10
    picture = np.concatenate([rng.permutation(10) + 10 * (each % 2) for each in range(12)])
    for train, test in Design(block % 2, stimuli=picture).folds():
        assert not set(block[train]) & set(block[test])
        assert not set(picture[train]) & set(picture[test])


@pytest.mark.parametrize("gap", [np.nan, None])
def test_missing_groups_are_refused(rng, gap):
    y, groups = np.arange(20) % 2, np.array([gap, *range(19)])
    with pytest.raises(InputError, match="missing"):
        ev.score(y, y, groups)
    with pytest.raises(InputError, match="missing"):
        MultiTaskL21(k=1).fit(rng.normal(size=(20, 2)), y, groups)
