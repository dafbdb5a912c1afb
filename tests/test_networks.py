"""Networks from skorch. These need torch."""

import numpy as np
import pandas as pd
import pytest
from audit_kit import NAMES, NOISE, RUNS, X, Y
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegbook import audit

torch = pytest.importorskip("torch")
skorch = pytest.importorskip("skorch")
SETTINGS = {"max_epochs": 20, "lr": 0.3, "train_split": None, "verbose": 0}
THREADS = []


class Line(torch.nn.Linear):
    def __init__(self, outputs=2):
        super().__init__(4, outputs)
        THREADS.append(torch.get_num_threads())


def network(module=Line):
    return skorch.NeuralNetClassifier(module, criterion=torch.nn.CrossEntropyLoss, **SETTINGS)


@pytest.mark.parametrize("model", [network(), make_pipeline(StandardScaler(), network())])
def test_a_network_takes_names_and_doubles_and_needs_few_fits(model):
    THREADS.clear()
    before = torch.get_num_threads()
    torch.set_num_threads(2)
    report = audit(model, X, NAMES, groups=np.arange(60) // 12, blocks=False)
    torch.set_num_threads(before)
    assert report.verdict == "above chance" and "NeuralNetClassifier(Line" in report.methods
    assert len(THREADS) <= 4 * 5 and set(THREADS) == {2}
    assert set(report.estimator_.predict(X)) == {"left", "right"}


def test_the_seed_decides_a_networks_report():
    first, again, other = (audit(network(), NOISE, Y, groups=RUNS, seed=s) for s in (0, 0, 1))
    pd.testing.assert_frame_equal(first.predictions, again.predictions)
    assert not np.allclose(first.predictions["probability_1"], other.predictions["probability_1"])


def test_a_search_and_a_regressor():
    search = GridSearchCV(network(), {"lr": [0.1, 0.3]}, cv=2)
    assert len(audit(search, X, Y).candidates) == 2
    line = skorch.NeuralNetRegressor(Line, module__outputs=1, **SETTINGS | {"lr": 0.1})
    assert audit(line, NOISE, NOISE @ [1, 1, 0, 0]).score.value > 0.8


class Flat(Line):
    def forward(self, X):
        return super().forward(X)[:, 0]


def test_a_regressor_may_give_a_flat_output():
    line = skorch.NeuralNetRegressor(Flat, **SETTINGS | {"lr": 0.1})
    assert audit(line, NOISE, NOISE @ [1, 1, 0, 0]).score.value > 0.8


def test_a_module_that_was_trained_before_is_named():
    trained = network(Line()).fit(X.astype(np.float32), Y)
    assert "already fitted" in audit(trained, X, Y).summary
