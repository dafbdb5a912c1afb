"""The audit's probes, intervals and test, as the chapters use them through the engine."""

import numpy as np
import pytest
from audit_kit import EYES, RUNS, Y, quick, trial_model
from test_audit_probes import CHANNELS, TIME, _trials

from eegbook import InputError
from eegbook import evaluation as ev
from eegbook.auditing import Probes
from eegbook.classifiers import DiagonalLDA
from eegbook.reading import Recordings

BY_RUN = ev.Protocol(folds=None)


def test_the_probes_and_the_removal_score_as_in_the_audit():
    runs = RUNS % 3
    trials = Recordings(_trials([EYES], True), Y, runs, runs, 128, CHANNELS, tmin=TIME[0])
    report = quick(trials, model=trial_model(), groups=runs, blocks=False, permutations=19)
    probes = Probes(trials)
    models = probes.models | {"rest": probes.without([EYES], trial_model())}
    found = ev.evaluate(models, trials.signals, Y, runs, BY_RUN)
    assert {n: found[n].score.value for n in probes.models} == report.probes["score"].to_dict()
    assert found["rest"].score.value == report.probes.loc[EYES, "model_without"]
    assert ev.evaluate(trial_model(), trials.signals, Y, runs, BY_RUN).score == report.score
    with pytest.raises(InputError, match="Did you mean 'the eyes'"):
        probes.without(["eyes"], trial_model())


@pytest.mark.parametrize(("effect", "least", "most"), [(0, 0, 0.12), (1.5, 0.9, 1)])
def test_the_p_value_with_and_without_an_effect(effect, least, most):
    significant = []
    for seed in range(40):
        X = np.random.default_rng(seed).normal(size=(len(Y), 2)) + effect * Y[:, None]
        true = ev.evaluate(DiagonalLDA(), X, Y, None, ev.Protocol(folds=2))
        luck = ev.evaluate(DiagonalLDA(), X, Y, None, ev.Protocol("shuffled", 2, shuffles=19))
        significant.append(true.p_value(luck) <= 0.05)
    assert least <= np.mean(significant) <= most
    assert luck.score == ev.mean_score(luck.scores("repeat"))
    with pytest.raises(InputError, match="true.p_value"):
        luck.p_value(true)
