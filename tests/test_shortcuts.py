"""Each way of saving work gives what the plain way gives."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.metrics import mutual_info_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from eegbook._core.cache import remembered
from eegbook.evaluation._fitting import steps_of
from eegbook.features import BlinkRemover
from eegbook.selection import MRMI, PerChannel
from eegbook.selection._base import PackedColumns


@pytest.mark.parametrize(
    "options",
    [
        {"n_components": 3},
        {"n_components": 1, "sigma": 0.5},
        {"n_components": 5},  # all of a channel, so there is nothing to climb
        {"max_iter": 20},
        {"max_iter": 20, "n_init": 2},
        {"max_iter": 20, "pairs": "all"},
    ],
)
@pytest.mark.parametrize("same_rank", [True, False])
def test_channels_that_climb_together_end_where_each_would_alone(rng, options, same_rank):
    X, y = rng.normal(size=(30, 15)), np.arange(30) % 2
    X[:, 0] += 3 * y
    if not same_rank:
        X[:, 6] = X[:, 5]
    projection = MRMI(**options)
    together = PerChannel(projection, 3).fit(X, y).transformers_.values()
    for table, fitted in zip(np.split(X, 3, axis=1), together, strict=True):
        alone = clone(projection).fit(table, y)
        np.testing.assert_allclose(fitted.components_, alone.components_, atol=1e-9)
        np.testing.assert_allclose(fitted.information_, alone.information_, atol=1e-9)


def test_a_remembered_function_runs_once_for_each_content():
    calls = []

    @remembered(megabytes=1)
    def scaled(x, by=1):
        calls.append(by)
        return x * by

    x = np.zeros(4)
    scaled(x)[:] = 7  # the caller owns the result
    assert scaled(x.copy()).tolist() == [0, 0, 0, 0]
    assert len(calls) == 1
    assert scaled(x.reshape(2, 2)).shape == (2, 2)
    assert scaled(x.view(np.int64)).dtype == np.int64
    x[3] = 1
    assert [scaled(x)[3], scaled(x, by=2)[3], scaled(x, by=3)[3]] == [1, 2, 3]


def test_ica_is_repeated_only_for_other_trials_or_another_seed(monkeypatch):
    import mne.preprocessing

    calls, infomax = [], mne.preprocessing.infomax

    def counted(*arguments, **options):
        calls.append(options)
        return infomax(*arguments, **options)

    monkeypatch.setattr(mne.preprocessing, "infomax", counted)
    X = np.random.default_rng(4711).laplace(size=(4, 3, 100))
    first, again = BlinkRemover().fit(X), BlinkRemover().fit(X.copy())
    assert first.found_
    assert np.array_equal(first.cleaner_, again.cleaner_)
    assert len(calls) == 1
    BlinkRemover().fit(X[:3])
    BlinkRemover(random_state=1).fit(X)
    assert len(calls) == 3


@pytest.mark.parametrize("rows", [20, 70])  # one word of bits, and two
def test_a_wide_table_has_the_information_of_its_narrow_parts(rng, rows):
    levels = rng.integers(3, size=(rows, 5100))
    wide, narrow = PackedColumns(levels), PackedColumns(levels[:, :8])
    found = wide.information(wide, 2)[:8]
    assert np.array_equal(found, narrow.information(narrow, 2))
    nats = [mutual_info_score(column, levels[:, 2]) for column in levels.T[:8]]
    np.testing.assert_allclose(found * np.log(2), nats, atol=1e-12)


def test_models_share_only_the_steps_that_are_equal():
    known = {}
    models = [make_pipeline(StandardScaler(), SVC(C=cost)) for cost in (1, 2)]
    first, second = (steps_of(model, (), True, known) for model in models)
    assert first[0] is second[0]
    assert [first[1].estimator.C, second[1].estimator.C] == [1, 2]
    assert steps_of(models[0], ["standardscaler"], True, known)[0].outside
