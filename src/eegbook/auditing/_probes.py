"""Whether the eyes, the muscles or the time before the cue carry the label, and what is left."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegbook.auditing._data import Signals
from eegbook.auditing._findings import Finding
from eegbook.auditing._removal import after_removal, records_for_removal
from eegbook.auditing._testing import Tester
from eegbook.auditing._views import EYES, available, eye_channels, lacks_slow_waves, probe_features
from eegbook.classifiers import ProximalSVM
from eegbook.evaluation import Measured, is_above_chance

# No removal is complete, so a model must keep this share of its margin over chance.
MUST_KEEP = 0.5
PROBE = ProximalSVM(nu=0.02, class_weight="balanced")
PROBE_OF_NUMBERS = make_pipeline(StandardScaler(), RidgeCV(np.logspace(0, 5, 6)))
_MOST_MOMENTS = 40  # of the eyes' time course


def _probe(tester: Tester) -> Any:
    return PROBE_OF_NUMBERS if tester.design.metric.for_numbers else PROBE


def run_probes(
    tester: Tester, signals: Signals, model: Measured, defend: bool, notes: list[str]
) -> list[Finding]:
    """``defend`` says that the model is above chance, and so has something to lose."""
    findings, side = [], tester.for_probes
    for name in available(signals, notes):
        alone = side.measure(_probe(tester), probe_features(name, signals))
        test = side.tested(f"Probing {name}", alone)
        fires = is_above_chance(alone.value, alone.chance, test.p_value)
        findings.append(
            Finding(name, "probe", alone.score, alone.chance, test.p_value, fires, test)
        )
    if EYES in [finding.name for finding in findings] and lacks_slow_waves(signals):
        notes.append("The eye probe could see little, as the slow waves seem to be filtered out.")
    fired = [finding.name for finding in findings if finding.above_chance]
    if not fired:
        return findings

    # All sources go at once, so that one cannot stand in for another.
    cleaned = after_removal(model.model, signals, tester.design.metric.for_numbers)
    left = tester.measure(cleaned, records_for_removal(signals, fired, np.float32))
    after: dict[str, Any] = {"model_without": left.score}
    if defend:
        after["goes_beyond"] = False
        if left.peak - model.chance >= MUST_KEEP * (model.peak - model.chance):
            after["beyond"] = test = tester.tested("Beyond the probes", left)
            after["goes_beyond"] = is_above_chance(left.peak, model.chance, test.p_value)
    return [replace(each, **after) if each.above_chance else each for each in findings]


def eyes_over_time(tester: Tester, signals: Signals, n_times: int) -> np.ndarray | None:
    """The score of the channels near the eyes, in equal steps through the trial."""
    channels = eye_channels(signals)[0]
    if not channels or tester.for_probes is not tester:
        return None
    count = min(n_times, _MOST_MOMENTS, signals.values.shape[-1])
    steps = np.array_split(signals.values[:, channels], count, axis=-1)
    return np.array([tester.measure(_probe(tester), step.mean(axis=-1)).value for step in steps])
