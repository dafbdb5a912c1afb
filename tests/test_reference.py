"""The recorded reference runs, and the tables that are made from them."""

import pandas as pd
import pytest
import reference
from conftest import PAPERS, ROOT

from eegbook.publishing._reference import (
    lines_of,
    lines_to_show,
    read_reference,
    recorded_outputs,
    verdict_to_show,
)
from eegbook.running._compare import open_run
from eegbook.studies import study_named


def test_the_readmes_table_is_that_of_the_reference_runs():
    readme = (ROOT / "README.md").read_text("utf-8")
    rows = reference.TABLE.search(readme)[0].splitlines()[2:]
    assert len(rows) == len(PAPERS) and all("% to " in row and "audit: " in row for row in rows)
    assert reference.readme() == readme, "run make reference"


@pytest.mark.parametrize("name", PAPERS)
def test_a_reference_run_has_todays_defaults_on_real_data(name):
    run, study = open_run(name), study_named(name)
    assert study.settings.parse(run.record["parameters"]) == study.settings()
    assert set(run.scores.query("not simulated")["dataset"]) == reference.DATA[name]
    assert set(run.scores.query("headline and protocol == 'improved'").index) & set(run.units)


@pytest.mark.parametrize("name", PAPERS)
def test_a_line_sets_like_beside_like(name):
    lines = list(lines_of(study_named(name), open_run(name).results))
    assert any(len(line.rows) == 5 and not line.simulated for line in lines)
    for line in lines:
        reruns = line.rows.query("protocol != 'published'")
        assert line.rows["protocol"].is_unique and line.rows["unit"].nunique() == 1
        assert line.rows["calibrated"].nunique() == 1
        assert (reruns[["dataset", "chance"]].nunique() == 1).all()


def test_a_reference_runs_simulation_is_never_shown_as_a_real_recording():
    study = study_named("multitask-emotion")
    simulated = read_reference(study, ROOT)[0].query("simulated")
    text = " ".join(each.data["text/markdown"] for each in recorded_outputs(study, simulated, ROOT))
    assert len(simulated) and "dasps" in text and "simulated" not in text


def test_recorded_scores_stand_in_only_for_the_data_that_a_build_lacks():
    study = study_named("epilepsy-experts")
    recorded, when = read_reference(study, ROOT)
    assert not recorded_outputs(study, recorded, ROOT)
    assert not any(line.recorded for line in lines_to_show(study, recorded, ROOT))

    partly = recorded.query("dataset == 'bonn'").assign(value=0.123)
    made_up = recorded.assign(dataset="simulated-epilepsy", simulated=True, value=0.456)
    computed = pd.concat([partly, made_up], ignore_index=True)
    shown = {(line.dataset, line.recorded) for line in lines_to_show(study, computed, ROOT)}
    assert shown == {("bonn", ""), ("guinea-bissau", when)}
    text = " ".join(each.data["text/markdown"] for each in recorded_outputs(study, computed, ROOT))
    value = recorded.query("dataset == 'guinea-bissau' and headline")["value"].iloc[-1]
    assert "without guinea-bissau." in text and when in text and f"{value:.1%}" in text


@pytest.mark.parametrize("name", PAPERS)
def test_a_verdict_from_a_simulation_gives_way_to_the_recorded_one(name):
    study, recorded = study_named(name), open_run(name).results
    assert not verdict_to_show(study, recorded, ROOT).recorded
    made_up = recorded.assign(dataset="simulated", simulated=True, other_data=True, result="x")
    shown = verdict_to_show(study, made_up, ROOT).cells
    assert "recorded" in shown["study"] and "%" in shown["our result"]
