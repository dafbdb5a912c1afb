"""What every estimator promises."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.utils.estimator_checks import check_estimator

from eegbook import InputError
from eegbook import classifiers as c
from eegbook import selection as s

SELECTORS = [
    s.MRMR(3),
    s.MRMR(3, "miq"),
    s.MultiTaskL21(k=3),
    s.ReliefF(3),
    s.ForwardSelection(3),
    *(s.UnivariateFilter(3, measure) for measure in ("fisher", "pearson", "spearman", "mi")),
]
CLASSIFIERS = [
    *(c.ELM(), c.LMS(), c.DiagonalLDA(), c.ProximalSVM(), c.WienerHopf(), c.Winnow()),
    *(c.ChannelVote(c.DiagonalLDA()), c.TwoStage(c.DiagonalLDA())),
    c.MixtureOfExperts(max_iter=10, random_state=0),
]
ALL = [*SELECTORS, s.MRMI(2), s.MRMI(1, pairs="all"), *CLASSIFIERS]


def answer(estimator, X, y):
    fitted = clone(estimator).fit(X, y)
    if hasattr(fitted, "predict"):
        return fitted.predict(X) == y
    return fitted.selected_ if hasattr(fitted, "selected_") else fitted.transform(X)


@pytest.fixture
def table(rng):
    y = rng.permutation(60) % 2
    return rng.normal(size=(60, 8)) + np.outer(y, [2, 0, 1, 0, 0, 1, 0, 0]), y


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("estimator", [*ALL, s.MultiTaskL21()], ids=repr)
def test_scikit_learns_checks(estimator):
    outcomes = check_estimator(estimator, on_fail=None)
    assert not [(o["check_name"], o["exception"]) for o in outcomes if o["status"] == "failed"]


@pytest.mark.parametrize("estimator", ALL, ids=repr)
def test_neither_units_nor_label_types_matter(estimator, table):
    X, y = table
    expected = 1.0 * answer(estimator, X, y)
    np.testing.assert_allclose(1.0 * answer(estimator, X * 1e-12, y), expected, atol=1e-5)
    for labels in (y == 1, y + 1, 2 * y - 1, np.array(["left", "right"])[y]):
        np.testing.assert_allclose(1.0 * answer(estimator, X, labels), expected, atol=1e-9)
    with pytest.raises(InputError, match="one class"):
        clone(estimator).fit(X, 0 * y)


@pytest.mark.parametrize("selector", SELECTORS, ids=repr)
def test_constant_and_duplicated_columns(selector, table):
    X, y = table
    frame = pd.DataFrame({"flat": 0.1, "a": X[:, 0], "copy": X[:, 0], "noise": X[:, 1]})
    assert list(clone(selector).fit(frame, y).get_feature_names_out()) == ["a", "copy", "noise"]
    with pytest.warns(UserWarning, match="above the number of features"):
        everything = clone(selector).set_params(k=9).fit(frame, y).selected_
    assert sorted(everything) == [0, 1, 2, 3] and everything[-1] == 0
