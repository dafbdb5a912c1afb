"""A small, seeded version of ``make calibration``, and the table that the book shows."""

import calibration
import designs
import pandas as pd
import pytest
import random_designs
from scipy.stats import binom

RECORDED = pd.read_csv(calibration.TABLE)


def most_by_luck(count, rate=0.05):
    """The share that a test with this rate of errors passes only once in 200 runs."""
    return binom.ppf(0.995, count, rate) / count


def test_the_recorded_table_has_every_design_and_keeps_the_audits_promises():
    every = [design for members in calibration.KINDS.values() for design in members]
    assert list(RECORDED["design"].unique()) == [each.__name__.replace("_", " ") for each in every]
    assert (RECORDED["data_sets"] >= 200).all()
    null = RECORDED.query("not planted")
    for test in ("above_chance", "forward", "permutation"):
        assert not (null[test] > most_by_luck(null["data_sets"])).any()
    unconfounded = null.query("kind in ['plain', 'real', 'mixed']")
    assert (1 - unconfounded["covered"] <= most_by_luck(unconfounded["data_sets"])).all()
    trials = RECORDED.query("planted and design == 'independent trials'").iloc[0]
    assert min(trials["above_chance"], trials["permutation"]) >= trials["peer"] - 0.05


@pytest.mark.slow
def test_no_effect_is_rarely_called_above_chance_and_a_planted_one_usually_is():
    def measure(planted, count):
        sound = [design for design in designs.PLAIN if "drift" not in design.__name__]
        found = [calibration.measure(each, planted, range(count), compare=False) for each in sound]
        return pd.DataFrame(found)

    null, planted = measure(False, 12), measure(True, 4)
    assert null["above_chance"].mean() <= most_by_luck(12 * len(null))
    assert null["above_chance"].max() <= most_by_luck(12)
    assert 1 - null["covered"].mean() <= most_by_luck(12 * len(null))
    assert planted["above_chance"].mean() > 0.65


@pytest.mark.slow
def test_designs_that_are_mixed_at_random():
    null = calibration.measure(random_designs.mixed_at_random, False, range(40), compare=False)
    assert null["above_chance"] <= most_by_luck(40) and null["untestable"] < 0.4
    assert (
        calibration.measure(random_designs.mixed_at_random, True, range(10), compare=False)[
            "above_chance"
        ]
        > 0.3
    )


@pytest.mark.slow
def test_shuffling_single_rows_is_fooled_by_blocks():
    """So the test above could fail."""
    assert calibration.measure(designs.drift, False, range(12))["peer_with_groups"] > most_by_luck(
        12
    )


@pytest.mark.slow
@pytest.mark.parametrize("design", designs.CONFOUNDED + [designs.glance, designs.jaw])
def test_a_confound_or_an_artefact_is_caught_and_a_true_effect_beside_it_is_found(design):
    options = {"dataset": "simulated-motor"} if design in designs.ON_RECORDINGS else {}
    null = calibration.measure(design, False, range(4), **options)
    assert null["above_chance"] <= 0.25 and null["confounded"] >= 0.75
    assert calibration.measure(design, True, range(3), **options)["above_chance"] > 0.6
