"""The emotion chapter: its summaries of trials, its probes, its readings and its choice of data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import writers
from notebooks import run_notebook
from sklearn.dummy import DummyClassifier
from sklearn.pipeline import Pipeline

from eegbook import InputError
from eegbook import evaluation as ev
from eegbook.auditing import Probes
from eegbook.datasets import _eegmat, _gameemo, load
from eegbook.datasets._source import EMOTIV
from eegbook.features import BANDS, band_pass
from eegbook.running import read_notebook
from eegbook.studies import multitask_emotion as study
from eegbook.studies._cohort import EYES, MUSCLES, rhythms, summarise

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LITTLE = {"size": "quick", "n_jobs": 1, "target": "valence", "k": 5}
LITTLE |= {"selectors": "fisher", "channel_sets": "picked", "classifier": "tree"}


def planted(source, subjects=(1, 2, 3, 4, 5, 6)):
    """Simulated trials with random labels, which only the eyes or a muscle give away."""
    data, rng = load("simulated-emotion", subjects=subjects), np.random.default_rng(0)
    labels = rng.permutation(data.labels)
    samples = data.signals.shape[-1]
    if source == EYES:
        field = {"F7": 1, "AF3": 0.5, "FC5": 0.2, "F8": -1, "AF4": -0.5, "FC6": -0.2}
        waves = 150 * np.tile(np.arange(samples) % 256 < 128, (len(labels), 1))
    else:
        field, waves = {"T7": 1, "FC5": 0.4}, rng.normal(0, 20, (len(labels), samples))
    pattern = np.array([field.get(channel, 0) for channel in data.channels])
    added = pattern[:, None] * (waves * (labels == "high")[:, None])[:, None]
    return replace(data, signals=data.signals + added, labels=labels)


def experiment_of(data):
    about = data.labels, data.subjects, data.groups, data.take([0]), summarise(data)
    return study.Experiment("planted", "valence", pd.DataFrame(), pd.DataFrame(), *about)


@pytest.mark.parametrize("source", [EYES, MUSCLES])
def test_a_summary_gives_what_the_audit_gets_from_the_whole_trial(source):
    data = planted(source, subjects=[1, 2])
    whole, short = Probes(data), study.SummaryProbes(data)
    summaries = summarise(data)
    np.testing.assert_allclose(
        short.models[source]["view"].transform(summaries["signals"]),
        whole.models[source]["view"].transform(data.signals),
        atol=1e-4,
    )
    theirs = whole.without([source], whole.models[source])[:2].fit(data.signals, data.labels)
    ours = short.without([source], short.models[source])[:2].fit(summaries, data.labels)
    removed = theirs["remove"].removed_
    assert removed.size
    np.testing.assert_allclose(ours["remove"].removed_, removed, atol=1e-8)

    ours["remove"].fill_ = 0  # the oracle adds no noise
    cleaned = data.signals - removed @ (removed.T @ data.signals)
    powers = [band_pass(cleaned, data.sfreq, *band).var(axis=-1) for band in BANDS.values()]
    expected = np.log(np.stack(powers, axis=-1)).reshape(len(cleaned), -1)
    found = rhythms(ours.transform(summaries))[:, : expected.shape[1]]
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_a_summary_of_a_deap_sized_trial_is_small_and_a_flat_one_stays_finite(rng):
    like = load("simulated-emotion", subjects=1).take([0, 1])
    signals = rng.normal(size=(2, 32, 60 * 128)) * [[[1]], [[0]]]
    channels = [*like.channels, *(f"E{number}" for number in range(18))]
    summaries = summarise(replace(like, signals=signals, channels=channels))
    assert summaries.nbytes < signals.nbytes / 25
    assert np.isfinite(rhythms(summaries["signals"])).all()


@pytest.mark.parametrize("source", [EYES, MUSCLES])
def test_a_probe_finds_a_planted_source_and_improved_falls_to_chance_without_it(source):
    e = experiment_of(planted(source))
    probes = study.SummaryProbes(e.example)
    models = {source: probes.without([], probes.models[source])}
    assert e.probe(models, ev.Protocol("shuffled", shuffles=19))[source].fires

    choice = ev.InnerChoice(study.candidates(e), 2, prefer_simple=True)
    plain = Pipeline([("rhythms", probes.rhythms), ("choose", choice)])
    models = {"as is": probes.without([], plain), "removed": probes.without([source], plain)}
    found = ev.evaluate(models, e.summaries, e.y, e.subjects, ev.Protocol(folds=2))
    assert found["as is"].score.value > 0.85 and found["removed"].score.value < 0.62


def test_the_candidates_can_ignore_delta_and_the_relative_ones_ignore_gain(rng):
    e = experiment_of(load("simulated-emotion", subjects=1).take([0, 1]))
    table = rhythms(e.summaries["signals"])
    slower, louder = table.copy(), table.copy()
    slower[:, :70:5] += 1
    louder[:, :70] += rng.normal(size=14).repeat(5)

    def unmoved(changed, delta):
        views = {name.split(",")[0]: each[0] for name, each in study.candidates(e, delta).items()}
        return [
            n for n, v in views.items() if np.allclose(v.transform(table), v.transform(changed))
        ]

    assert unmoved(slower, delta=True) == ["log covariances"]
    assert len(unmoved(slower, delta=False)) == 3
    assert unmoved(louder, delta=True) == ["relative band powers", "log covariances"]


def test_each_reading_changes_one_guess_and_the_inner_loop_has_them_all():
    def found(**parameters):
        return study.pipeline(study.Settings(**parameters), 128)["choose"].candidates

    guesses = {
        name: (each["select"].k, each["classify"].kernel, each["classify"].class_weight)
        for (name, _), each in found().items()
    }
    assert guesses == {
        "our guesses": (100, "rbf", "balanced"),
        "a linear kernel": (100, "linear", "balanced"),
        "unweighted classes": (100, "rbf", None),
        "200 features": (200, "rbf", "balanced"),
    }
    names = {name for name, _ in found(size="paper", classifier="tree")}
    assert names == {"our guesses", "unweighted classes"}


@pytest.mark.parametrize(
    ("claim", "reaches", "words"),
    [(0.5, True, "within reach"), (0.8, True, "only as plain"), (0.99, False, "out of reach")],
)
def test_a_claim_fails_only_if_both_accuracies_miss_it(claim, reaches, words):
    labels = np.tile([0, 0, 0, 0, 1], 40)
    table = pd.DataFrame({"label": labels, "predicted": 0, "unit": np.arange(200) // 5})
    found, text = study.judge(ev.Outcome(None, ev.Protocol(), table, [], []), claim)
    assert found == reaches and words in text


@pytest.mark.parametrize(("seconds", "late"), [(182, range(24, 36)), (80, range(8, 15))])
def test_early_and_late_rest_never_overlap_or_reach_the_flat_end(tmp_path, seconds, late):
    window_number = np.tile(np.arange(seconds * 100) // 500, (19, 1)).astype(float)
    for part in (1, 2):
        writers.write_edf(tmp_path / f"Subject00_{part}.edf", window_number, 100, _eegmat.CHANNELS)
    data = load("eegmat", tmp_path, task="early-late")
    assert data.signals[:, 0, 0].round().tolist() == [*range(len(late)), *late]
    assert data.labels.tolist() == ["early"] * len(late) + ["late"] * len(late)
    assert len(set(data.groups)) == 2


def write_games(folder, subjects, games=(1, 2, 3, 4), seconds=0):
    """Noise, with a rhythm of 16 Hz in the pleasant games. Without seconds, only the names."""
    folder.mkdir(parents=True, exist_ok=True)
    rng, time = np.random.default_rng(0), np.arange(128 * seconds) / 128
    for subject in subjects:
        for game in games:
            rhythm = 15 * (game in (2, 4)) * np.sin(2 * np.pi * 16 * time)
            values = 4200 + rng.normal(0, 10, (len(time), 14)) + rhythm[:, None]
            file = folder / f"S{subject:02}G{game}AllRawChannels.csv"
            np.savetxt(file, values, "%d", ",", header=",".join(EMOTIV), comments="")


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGBOOK_DATA", str(tmp_path))
    return tmp_path


def test_auto_takes_the_whole_subjects_of_gameemo_after_the_licensed_sets(data):
    write_games(data / "gameemo", range(1, 20))
    write_games(data / "gameemo", range(20, 29), games=[1, 2, 3])
    assert study.Settings()._sources == ["simulated-emotion"]
    with pytest.raises(InputError, match="too few for a result"):
        study.Settings(data_path=str(data / "gameemo"))._prepare()

    write_games(data / "gameemo", [25])
    assert study.Settings()._sources == ["simulated-emotion", "gameemo"]
    assert study.Settings()._subjects("gameemo") == [*range(1, 20), 25]
    assert study.Settings(subjects="0-3")._subjects("gameemo") == [1, 2, 3]
    (data / "dasps").mkdir()
    (data / "dasps" / "S01.mat").touch()
    assert study.Settings()._sources == ["simulated-emotion", "dasps"]


@pytest.mark.parametrize("here", [[], [13]])
def test_auto_fetches_gameemo_if_it_is_missing_or_partial(data, monkeypatch, here):
    write_games(data / "gameemo", here)
    asked = []

    def download(url, file, **limits):
        asked.append(url)
        write_games(file.parent, range(1, 29))

    monkeypatch.setattr(_gameemo, "download", download)
    assert study.Settings()._sources[-1] == "gameemo" and len(asked) == 1


def run_chapter(monkeypatch, **parameters):
    said = []
    monkeypatch.setattr("eegbook.figures._page._markdown", lambda text, **_: said.append(text))
    monkeypatch.setattr("eegbook.figures._page._display", lambda *_: None)
    monkeypatch.setattr("eegbook.running._record.display", lambda *_, **__: None)
    ran = run_notebook(read_notebook("multitask-emotion"), **LITTLE | parameters)
    return ran["results"].table, "\n".join(said)


@pytest.mark.slow
def test_the_chapter_gives_and_probes_a_result_on_a_whole_gameemo(data, monkeypatch):
    write_games(data / "gameemo", range(4, 29))
    write_games(data / "gameemo", [1, 2, 3], seconds=60)
    table, said = run_chapter(monkeypatch, data_path=str(data / "gameemo"), subjects="1-3")
    quoted = table.query("headline and question == 'high or low valence'")
    assert not quoted.duplicated(["protocol", "calibrated"]).any()
    protocols = {"published", "as-described", "leak-free", "improved", "probe"}
    assert set(quoted.query("calibrated")["protocol"]) == protocols
    assert quoted.query("protocol == 'improved'")["value"].min() > 0.85
    assert "the label is the game" in said


@pytest.mark.slow
def test_the_partial_real_gameemo_runs_but_gives_no_result(real, monkeypatch):
    folder = real("gameemo")
    if not study.is_partial("gameemo", str(folder)):
        pytest.skip("this copy of gameemo is whole")
    table, said = run_chapter(monkeypatch, dataset="gameemo", data_path=str(folder))
    assert table["question"].isna().all() and "only that the code runs" in said
    assert table.query("protocol != 'published'")["note"].str.contains("not a result").all()


class Parrot(DummyClassifier):
    def predict(self, X):
        return X[:, 0]


def right_for(people):
    """An outcome in which these of four people get every row right, and the others none."""
    y, who = np.arange(40) % 2, np.arange(40) // 10
    return ev.evaluate(Parrot(), np.where(np.isin(who, people), y, 1 - y)[:, None], y, who)


def test_the_luckiest_model_is_taken_for_each_person_and_the_average_is_the_mean():
    outcomes = {"a": right_for([0]), "b": right_for([1, 2])}
    lucky = study.luckiest_for_each(outcomes)
    assert list(lucky.scores("unit")) == [1, 1, 1, 0] and lucky.protocol.name == "leaky"
    mean = study.averaged(list(outcomes.values()))
    assert right_for([0, 1, 2, 3]).gain_over(mean).value == pytest.approx(1 - 0.375)


def test_a_planted_effect_is_where_it_is_said_to_be_and_is_marked():
    settings = study.Settings(dataset="simulated", subjects="1-3", target="arousal", n_jobs=1)
    (plain,) = study.load(settings)
    changed = study.planted(settings, plain, 3)
    rise = changed.rhythms - plain.rhythms
    assert rise["F3:alpha"][plain.y == "high"].mean() == pytest.approx(np.log(9), abs=0.2)
    assert np.allclose(rise[plain.y == "low"], 0) and np.allclose(rise["O1:alpha"], 0, atol=1e-6)
    assert changed.example.simulated
