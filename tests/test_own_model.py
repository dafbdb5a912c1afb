"""The own-data study's functions, from planted data to predictions, maps and recipes."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import writers

from eegbook import InputError
from eegbook.studies import own_data as study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LEAST_WORK = {"selectors": "all", "classifiers": "lda", "k": 2, "permutations": 1, "n_jobs": 1}
CHANNELS = ["C3", "Cz", "C4", "P3", "Pz", "P4"]
RATE = 90  # enough for the band powers, and too low for the muscle probe, which takes time


def audited(data_path, **given):
    settings = study.Settings.parse({"data_path": data_path, **LEAST_WORK, **given})
    table = study.load(settings)
    report = study.run_audit(settings, table, study.pipeline(settings, table))
    return SimpleNamespace(settings=settings, table=table, report=report)


def predictions(run):
    return study.predict(run.table, study.load_new(run.settings, run.table), run.report)


def rebuilt(run):
    """The variables that the printed recipe leaves."""
    variables = {}
    exec(study.recipe_of_winner(**vars(run)), variables)
    return variables


def planted_table(rng, file, rows=120, effect=4.0, classes="ab"):
    """Each class raises a column of its own."""
    codes = rng.permutation(rows) % len(classes)
    values = rng.normal(size=(rows, len(CHANNELS))) + effect * np.eye(len(CHANNELS))[codes]
    frame = pd.DataFrame(values, columns=CHANNELS).add_suffix("_alpha")
    frame["label"] = np.array(list(classes))[codes]
    frame.to_csv(file, index=False)
    return frame


def planted_recording(rng, file, channels=CHANNELS, classes="ab"):
    """Twelve trials. Every class but the first has a 10 Hz rhythm, from the third channel on."""
    codes = rng.permutation(12) % len(classes)
    signals = rng.normal(0, 10, (len(channels), RATE * 50))
    rhythm = 30 * np.sin(2 * np.pi * 10 * np.arange(3 * RATE) / RATE)
    events = []
    for trial, code in enumerate(codes):
        start = 4 * trial + 1
        events.append((start, 3, classes[code]))
        if code:
            signals[(1 + code) % len(channels), start * RATE : (start + 3) * RATE] += rhythm
    writers.write_edf(file, signals, RATE, channels, events)
    return [classes[code] for code in codes]


@pytest.mark.parametrize("classifier", ["lda", "svm", "elm", "psvm", "logistic"])
def test_every_classifier_labels_new_rows(classifier, tmp_path, rng):
    planted_table(rng, tmp_path / "t.csv", rows=60, effect=8, classes="abc")
    truth = planted_table(rng, tmp_path / "new.csv", rows=30, effect=8, classes="abc")["label"]
    run = audited(tmp_path / "t.csv", classifiers=classifier, predict=tmp_path / "new.csv")
    found = predictions(run)
    assert list(found) == ["file", "row", "onset", "class", "probability"]
    assert np.mean(found["class"] == truth) > 0.9 and 0.8 < found["probability"].median() < 1
    recipe = rebuilt(run)
    assert recipe["model"].score(recipe["X"], recipe["y"]) > 0.9
    methods = set(study.new_results(run.table, run.report).table["method"])
    assert f"all features + {classifier}" in methods


@pytest.mark.parametrize("effect", [0, 1])
@pytest.mark.parametrize("classifier", ["lda", "svm"])
def test_probabilities_are_as_high_as_the_share_of_right_answers(classifier, effect, tmp_path, rng):
    planted_table(rng, tmp_path / "t.csv", rows=400, effect=effect)
    truth = planted_table(rng, tmp_path / "new.csv", rows=2000, effect=effect)["label"]
    found = predictions(
        audited(tmp_path / "t.csv", classifiers=classifier, predict=tmp_path / "new.csv")
    )
    surer = found["probability"].rank(method="first") > len(found) / 2
    for _, half in found.assign(right=found["class"] == truth).groupby(surer):
        assert half["probability"].mean() == pytest.approx(half["right"].mean(), abs=0.07)


@pytest.mark.parametrize("people", [["ann", "bo", "cy"], [1, 2, 3]])
@pytest.mark.slow
def test_each_person_gets_their_own_model(people, tmp_path, rng):
    """The first two have opposite effects, and the third has one class."""
    for name in ("t.csv", "new.csv"):
        frame = planted_table(rng, tmp_path / name).assign(who=np.repeat(people, 40))
        frame.loc[40:79, "label"] = frame["label"].map({"a": "b", "b": "a"})
        frame.loc[80:, "label"] = "a"
        frame.to_csv(tmp_path / name, index=False)
    given = {"within": "who", "blocks": False, "selectors": "all,fisher"}
    run = audited(tmp_path / "t.csv", predict=tmp_path / "new.csv", **given)
    with pytest.raises(InputError, match=f"No model could be tested for '?{people[2]}"):
        predictions(run)
    frame[:80].to_csv(tmp_path / "new.csv", index=False)
    assert np.mean(predictions(run)["class"] == frame["label"][:80]) > 0.95
    assert len(rebuilt(run)["models"]) == 2
    assert set(study.chosen_features(**vars(run))["feature"]) == {"C3_alpha", "Cz_alpha"}


def test_chosen_features_keep_their_released_columns(tmp_path, rng):
    planted_table(rng, tmp_path / "t.csv")
    chosen = study.chosen_features(**vars(audited(tmp_path / "t.csv", selectors="fisher")))
    columns = ["feature", "share_of_folds", "selector", "channel", "channel_share_of_folds"]
    assert list(chosen) == columns
    assert set(chosen["channel"]) == {"C3", "Cz"} and (chosen["share_of_folds"] == 1).all()


@pytest.mark.parametrize("selector", ["multitask", "pca", "mrmr"])
def test_a_recipe_gives_the_audited_model(selector, tmp_path, rng):
    frame = planted_table(rng, tmp_path / "t.csv", rows=60, effect=1)
    frame.loc[3, "Pz_alpha"] = np.nan
    frame.assign(who=np.arange(60) // 20).to_csv(tmp_path / "t.csv", index=False)
    run = audited(tmp_path / "t.csv", selectors=selector, group="who")
    recipe = rebuilt(run)
    assert list(recipe["model"].predict(recipe["X"])) == list(
        run.report.estimator_.predict(run.table.X)
    )


@pytest.mark.parametrize(
    ("selector", "within"), [("csp", ""), ("tangent", "subject"), ("fisher", "")]
)
@pytest.mark.slow
def test_recordings_give_a_map_and_new_labels(selector, within, tmp_path, rng):
    for name in ("sub1_run1", "sub1_run2", "sub2_run1", "sub2_run2"):
        planted_recording(rng, tmp_path / "in" / f"{name}.edf", [*CHANNELS, "EOG left"])
    truth = planted_recording(rng, tmp_path / "new" / "sub2_run3.edf")
    run = audited(tmp_path / "in", selectors=selector, within=within, predict=tmp_path / "new")
    scalp = study.channel_map(**vars(run))
    assert list(scalp.index) == CHANNELS and scalp.idxmax() == "C4"
    found = predictions(run)
    assert list(found["class"]) == truth and list(found["onset"]) == list(range(1, 48, 4))
    assert (found["probability"] > 0.5).all()
    recipe = rebuilt(run)
    model = recipe["model"] if not within else next(iter(recipe["models"].values()))
    assert model.score(recipe["X"], recipe["y"]) > 0.9


@pytest.mark.parametrize(
    ("channels", "classes", "has_map"),
    [
        (["C3", "C4"], "abc", False),
        (["C3", "Cz", "C4", "Pz"], "ab", True),
        (["one", "two", "three", "four"], "ab", False),
    ],
)
@pytest.mark.slow
def test_few_or_unknown_channels(channels, classes, has_map, tmp_path, rng):
    for subject in (1, 2):
        planted_recording(rng, tmp_path / f"sub{subject}.edf", channels, classes)
    run = audited(tmp_path, selectors="csp")
    assert run.report.score.value > 0.8
    assert (study.channel_map(**vars(run)) is not None) == has_map


@pytest.mark.slow
def test_unequal_classes_do_not_sink_a_classifier(tmp_path, rng):
    rare = np.arange(400) % 10 == 0
    frame = pd.DataFrame(rng.normal(size=(400, 2)) + 1.2 * rare[:, None], columns=["a", "b"])
    frame.assign(label=np.where(rare, "ill", "well")).to_csv(tmp_path / "t.csv", index=False)
    run = audited(tmp_path / "t.csv", classifiers="logistic,lda,svm,elm,psvm")
    assert min(score.value for score in run.report.candidates.values()) > 0.7


def test_one_stray_label_does_not_destroy_the_test(tmp_path, rng):
    person = np.repeat(np.arange(20), 10)
    frame = pd.DataFrame(
        rng.normal(size=(200, 2)) + 2.5 * (person % 2)[:, None], columns=["a", "b"]
    )
    frame = frame.assign(person=person, label=np.where(person % 2, "ill", "well"))
    frame.loc[0, "label"] = "ill"
    frame.to_csv(tmp_path / "t.csv", index=False)
    run = audited(tmp_path / "t.csv", group="person", permutations=39)
    top = study.new_results(run.table, run.report).headline.set_index("protocol")["value"]
    assert run.report.verdict == "above chance" and top["shuffled"] < 0.65


def test_a_site_that_explains_the_label_is_named(tmp_path, rng):
    frame = planted_table(rng, tmp_path / "t.csv").rename(columns={"label": "site"})
    swapped = frame["site"].map({"a": "b", "b": "a"})
    frame["label"] = frame["site"].where(rng.random(120) < 0.85, swapped)
    frame.to_csv(tmp_path / "t.csv", index=False)
    run = audited(tmp_path / "t.csv", confounds="site", permutations=39)
    assert run.report.verdict == "confounded"
    assert "site" in run.report.methods


def test_the_map_is_not_drawn_to_a_channel_whose_gain_differs_between_people(tmp_path, rng):
    frame = planted_table(rng, tmp_path / "t.csv", effect=0).assign(who=np.arange(120) // 20)
    frame["C4_alpha"] += 1.5 * (frame["label"] == "a") + 10 * rng.normal(size=6)[frame["who"]]
    frame["Pz_alpha"] += frame.groupby("who")["C4_alpha"].transform("mean")
    frame.to_csv(tmp_path / "t.csv", index=False)
    scalp = study.channel_map(**vars(audited(tmp_path / "t.csv", group="who", classifiers="psvm")))
    assert scalp.idxmax() == "C4"


def test_a_warning_that_came_with_the_data_is_not_repeated(tmp_path, rng):
    planted_table(rng, tmp_path / "t.csv").assign(row_id=range(120)).to_csv(
        tmp_path / "t.csv", index=False
    )
    with pytest.warns(UserWarning, match="row_id"):
        report = audited(tmp_path / "t.csv").report
    assert not study.new_warnings(report) and "Every row is independent" in report.assumptions[0]
