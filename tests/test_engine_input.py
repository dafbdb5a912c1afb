"""Input that the engine must refuse, with a message that names the cause."""

import numpy as np
import pandas as pd
import pytest
from engine_kit import FOLDS, GROUPS, X, Y, pipeline
from sklearn.model_selection import GridSearchCV, GroupShuffleSplit, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from eegbook import InputError
from eegbook import evaluation as ev
from eegbook.classifiers import DiagonalLDA, Subtask
from eegbook.features import ScalePerSubject

LDA, ROWS = DiagonalLDA(), np.arange(96)
CALIBRATING = pipeline(scale=ScalePerSubject())


@pytest.mark.filterwarnings("ignore:The groups parameter is ignored")
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": Y[1:]}, "96 rows, but y"),
        ({"y": np.full(96, "left")}, "only one class"),
        ({"y": pd.Series(Y).mask(ROWS == 7)}, r"y is missing \(NaN\) in row 7"),
        ({"groups": GROUPS[1:]}, "96 rows, but groups"),
        ({"groups": np.where(ROWS == 7, np.nan, GROUPS)}, "groups is missing"),
        ({"groups": pd.Series([1, "two"] * 48)}, "mixes text and numbers"),
        ({"groups": np.zeros(96)}, "fewer groups"),
        ({"blocks": [1, 2]}, "96 rows, but blocks"),
        ({"models": StandardScaler()}, "must be a classifier"),
        ({"models": [LDA]}, "must be a classifier"),
        ({"models": ev.InnerChoice({})}, "one or more models"),
        ({"models": make_pipeline(None, ev.InnerChoice([LDA]))}, "must be a dict"),
        ({"models": ev.grid(pipeline(), select__k=[-1, 3])}, "k must be a whole number"),
        ({"models": Subtask(LDA, ["left", "right"])}, "must be a dict"),
        ({"models": Subtask(LDA, {"Left": 0, "right": 1})}, "labels left, right"),
        ({"models": CALIBRATING}, "That is calibration"),
        ({"models": make_pipeline(CALIBRATING[:2], LDA)}, "That is calibration"),
        ({"models": GridSearchCV(CALIBRATING, {})}, "holds a calibration"),
        ({"protocol": ev.Protocol(folds=1)}, "at least 2"),
        ({"protocol": ev.Protocol(folds=[])}, "no fold"),
        ({"protocol": ev.Protocol(folds=[(ROWS, [])])}, "no test rows"),
        ({"protocol": ev.Protocol(folds=[([0], [96])])}, "among the 96 rows"),
        ({"protocol": ev.Protocol(folds=KFold(3))}, "group .* on both sides"),
        ({"protocol": ev.Protocol(folds=[(ROWS, [3])]), "groups": None}, "row 3 on both sides"),
        ({"protocol": ev.Protocol("leaky", outside="selct")}, "Did you mean 'select'"),
        (
            {
                "models": CALIBRATING,
                "protocol": ev.Protocol("leaky", split_groups=True, calibrated=True),
            },
            "needs the groups",
        ),
    ],
)
def test_evaluate(change, message):
    with pytest.raises(InputError, match=message):
        ev.evaluate(**{"models": pipeline(), "X": X, "y": Y, "groups": GROUPS} | change)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"name": "leakfree"}, "Did you mean 'leak-free'"),
        ({"outside": ["select"]}, "name this 'leaky'"),
        ({"name": "improved", "split_groups": True}, "name this 'leaky'"),
        ({"shuffles": 3}, "name this 'shuffled'"),
        ({"name": "shuffled"}, "at least 1"),
    ],
)
def test_a_protocols_name_must_be_true(given, message):
    with pytest.raises(InputError, match=message):
        ev.Protocol(**given)


@pytest.mark.parametrize("values", ["fisher", 3, [], {}, [["fisher"]]])
def test_a_grid_needs_a_list_of_choices(values):
    with pytest.raises(InputError, match="select__measure must be a list"):
        ev.grid(pipeline(), select__measure=values)


def test_rows_that_are_tested_twice_have_no_single_prediction():
    # These make as many predictions as there are rows, so that no length gives them away.
    folds = list(GroupShuffleSplit(4, test_size=2, random_state=0).split(X, Y, GROUPS))
    with pytest.raises(InputError, match="more than once"):
        ev.cross_predict(LDA, X, Y, GROUPS, folds)


def test_a_class_in_one_training_group_is_a_warning():
    with pytest.warns(UserWarning, match="class in only one group"):
        ev.InnerChoice({"lda": LDA}).fit(X, GROUPS == 0, GROUPS)


@pytest.mark.parametrize(("dtype", "kind"), [("Int64", "i"), ("boolean", "b"), ("category", "b")])
def test_pandas_own_types_are_not_converted(dtype, kind):
    model = make_pipeline(FunctionTransformer(pd.Series.to_frame), LDA)
    y = pd.Series(Y == "left").astype(dtype)
    assert ev.cross_predict(model, pd.Series(X[:, 0]), y, GROUPS, FOLDS).dtype.kind == kind
