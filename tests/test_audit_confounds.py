"""Confounds of every type, with and without a true effect beside them."""

import numpy as np
import pandas as pd
import pytest
from audit_kit import quick, warned

from eegbook import InputError
from eegbook.auditing._confounds import Confound

_rng = np.random.default_rng(1)
AGE = _rng.uniform(20, 80, 120)
SITE = _rng.integers(2, size=120)
NOISE = _rng.normal(size=(120, 4))
LUCK = _rng.logistic(size=120)
DAYS = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(120) ** 2, unit="D")


def _patients(effect, **confounds):
    strengths = np.array([(each - each.mean()) / each.std() for each in confounds.values()]).T
    y = (1.5 * strengths.sum(axis=1) > LUCK).astype(int)
    table = NOISE.copy()
    table[:, : len(confounds)] += 4 * strengths
    table[:, -1] += effect * y
    return quick(table, y, confounds=confounds, permutations=19)


@pytest.mark.parametrize(("effect", "verdict"), [(0, "confounded"), (4, "above chance")])
@pytest.mark.parametrize("confound", [{"site": SITE}, {"age": AGE}], ids=["site", "age"])
def test_a_model_must_go_beyond_a_confound(confound, effect, verdict):
    report = _patients(effect, **confound)
    (found,) = report.probes.itertuples()
    assert (report.verdict, report.p_value) == (verdict, 0.05)
    assert found.above_chance and found.goes_beyond == (verdict == "above chance")
    assert f"told from {found.Index} alone" in report.summary


def test_a_model_that_reads_two_confounds_does_not_go_beyond_both():
    report = _patients(0, site=SITE, age=AGE)
    assert report.verdict == "confounded"
    assert not report.probes.loc["site and age", "goes_beyond"]


def test_a_confound_that_does_not_predict_the_label_changes_nothing():
    y = (LUCK > 0).astype(int)
    confounds = {"age": AGE, "country": ["NZ"] * 120}
    report = quick(NOISE + 2 * y[:, None], y, confounds=confounds, permutations=19)
    assert report.verdict == "above chance"
    assert list(report.probes["above_chance"]) == [False, False]
    assert not warned(report, "not shared")


def _as_read(values):
    report = quick(NOISE, SITE, groups=SITE, confounds={"it": values})  # untestable, so instant
    return Confound.of("it", report._evidence.data.confounds["it"])


@pytest.mark.parametrize(
    "values",
    [
        np.array(["north", "south"])[SITE],
        SITE == 1,
        SITE + 101,
        pd.Categorical(np.arange(120) % 10),
        pd.Series(DAYS[SITE], index=np.arange(120)[::-1]),
    ],
    ids=["text", "bool", "codes", "category", "two dates"],
)
def test_categories_are_matched_exactly(values):
    confound = _as_read(values)
    assert confound.numbers is None
    assert list(confound.categories) == list(pd.factorize(values)[0])


@pytest.mark.parametrize(
    "values",
    [
        np.arange(120) ** 2,
        (np.arange(120.0) ** 2).astype(object),
        DAYS,
        DAYS.tz_localize("UTC"),
        DAYS - DAYS[0],
        DAYS.to_period("D"),
        list(DAYS.date),
        DAYS.astype(str),
        DAYS.strftime("%d.%m.%Y"),
        (np.arange(120) ** 2).astype(str),
    ],
    ids=[
        "integers",
        "objects",
        "dates",
        "zoned",
        "durations",
        "periods",
        "date objects",
        "text",
        "day first",
        "digits",
    ],
)
def test_numbers_and_dates_are_not_binned(values):
    confound = _as_read(values)
    assert confound.categories is None
    np.testing.assert_allclose(confound.numbers / confound.numbers[1], np.arange(120) ** 2)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([f"{age:.1f} years" for age in AGE], "row 0 .* has '50.7 years'"),
        ([*AGE[:-1], "unknown"], "row 119 .* has 'unknown'"),
        (np.array([*AGE[:-1], "n/a"], dtype=object), "row 119 .* has 'n/a'"),
        ([*DAYS[:-1].astype(str), "2021-02-30"], "row 119 .* has '2021-02-30'"),
        ([f"0{1 + row % 9}/03/2024" for row in range(120)], "'01/03/2024', could start with"),
    ],
)
def test_a_quantity_that_cannot_be_read_never_becomes_a_category(values, words):
    with pytest.raises(InputError, match=words):
        _as_read(values)


def test_a_few_names_that_start_with_a_digit_are_categories():
    assert _as_read(np.array(["1st", "2nd"])[SITE]).numbers is None


def test_a_site_is_judged_by_people_and_not_by_their_rows():
    person = np.arange(30).repeat(4)
    site = person % 2
    y = np.where(person < 4, 1 - site, site)
    table = NOISE + 4 * site[:, None]
    report = quick(table, y, groups=person, confounds=pd.Series(site, name="site"), permutations=19)
    assert report.verdict == "confounded"


def test_numbered_sites_with_effects_of_their_own_are_matched_exactly():
    site = np.arange(120) % 12  # odd sites see more patients, which no smooth curve can follow
    y = (2 * (site % 2) - 1) * 1.8 > LUCK
    table = NOISE + 3 * (site % 2)[:, None]
    assert quick(table, y, confounds={"site": site}, permutations=19).verdict == "confounded"
