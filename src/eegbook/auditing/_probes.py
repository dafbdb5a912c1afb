"""Whether the eyes, the muscles or the time before the cue carry the label, and what is left."""

from dataclasses import replace
from typing import Any

from eegbook.auditing._data import Signals
from eegbook.auditing._findings import Finding
from eegbook.auditing._removal import after_removal, records_for_removal
from eegbook.auditing._testing import Tester
from eegbook.auditing._views import EYES, available, lacks_slow_waves, probe_features
from eegbook.classifiers import ProximalSVM
from eegbook.evaluation import is_above_chance

# No removal is complete, so a model must keep this share of its margin over chance.
MUST_KEEP = 0.5
PROBE = ProximalSVM(nu=0.02, class_weight="balanced")


def run_probes(
    tester: Tester,
    signals: Signals,
    chance: float,
    model: Any,
    score: float | None,
    notes: list[str],
) -> list[Finding]:
    """``score`` is the model's, or None if it is not above chance and so has nothing to defend."""
    findings = []
    for name in available(signals, notes):
        table = probe_features(name, signals)
        alone = tester.outcome(PROBE, table).score
        test = tester.test(f"Probing {name}", PROBE, table, alone.value)
        fires = is_above_chance(alone.value, chance, test.p_value)
        findings.append(Finding(name, "probe", alone, test.p_value, len(test.null), fires))
    if EYES in [finding.name for finding in findings] and lacks_slow_waves(signals):
        notes.append("The eye probe could see little, as the slow waves seem to be filtered out.")
    fired = [finding.name for finding in findings if finding.above_chance]
    if not fired:
        return findings

    # All sources go at once, so that one cannot stand in for another.
    records, cleaned = records_for_removal(signals, fired), after_removal(model, signals)
    left = tester.outcome(cleaned, records).score
    after: dict[str, Any] = {"model_without": left}
    if score is not None:
        after["goes_beyond"] = False
        if left.value - chance >= MUST_KEEP * (score - chance):
            after["beyond"] = test = tester.test("Beyond the probes", cleaned, records, left.value)
            after["goes_beyond"] = is_above_chance(left.value, chance, test.p_value)
    return [replace(each, **after) if each.above_chance else each for each in findings]
