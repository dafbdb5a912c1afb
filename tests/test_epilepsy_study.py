"""The epilepsy study's removal, its second data set, and the rows that its chapter records."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from notebooks import run_notebook
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

from eegbook import InputError
from eegbook.datasets._source import EMOTIV
from eegbook.evaluation import evaluate
from eegbook.features import PerTrial, waveform_features
from eegbook.publishing import _build
from eegbook.running import read_notebook
from eegbook.studies import epilepsy_experts as study
from eegbook.studies import input_digest
from eegbook.studies.epilepsy_experts import MeanOverWindows

SFREQ = 173.61
NAME = "guinea-bissau"


def tone(hertz, samples=4096):
    return np.sin(2 * np.pi * hertz * np.arange(samples) / SFREQ)


def test_the_removal_keeps_slow_waves_and_nothing_else():
    slow = 300 * tone(3) + 50 * tone(36)
    left = study.without_equipment((slow + 2000 * tone(43) + 700)[None, None], SFREQ)[0, 0]
    middle = slice(200, -200)  # the filter's own length from each end
    assert np.ptp((left - slow)[middle]) < 1.1 and abs(left.mean()) < 0.1  # 1 from rounding


def a_window(signals, sfreq):
    return waveform_features(signals[..., 256:512], sfreq)


@pytest.mark.parametrize("mark", ["hum", "hiss", "offset"])
def test_a_planted_mark_is_probed_and_removed(rng, mark):
    y = np.arange(400) % 2
    signals = 20 * rng.normal(size=(400, 1, 1024)).cumsum(axis=-1)
    signals -= signals.mean(axis=-1, keepdims=True)
    hiss = 20 * rng.normal(size=signals.shape)
    spectrum = np.fft.rfft(hiss) * (np.fft.rfftfreq(1024, 1 / SFREQ) > 50)
    marks = {"hum": 30 * tone(50, 1024), "hiss": np.fft.irfft(spectrum), "offset": 40}
    signals += y[:, None, None] * marks[mark]
    lda, remove = LinearDiscriminantAnalysis(), PerTrial(study.without_equipment, sfreq=SFREQ)
    view = PerTrial(study.fast_spectrum, sfreq=SFREQ)
    if mark == "offset":
        view = PerTrial(np.mean, axis=-1)
        signals += rng.normal(size=(400, 1, 1))
    models = {
        "before": make_pipeline(view, lda),
        "after": make_pipeline(remove, view, lda),
        "model": make_pipeline(remove, PerTrial(a_window, sfreq=SFREQ), lda),
    }
    found = {name: each.score.value for name, each in evaluate(models, signals, y).items()}
    assert found["before"] > 0.85 and max(found["after"], found["model"]) < 0.6


@pytest.mark.parametrize("classes", ["AB", "ABC"])
def test_a_recording_gets_the_class_of_its_windows_mean_score(rng, classes):
    codes = np.arange(60) % len(classes)
    X = rng.normal(size=(60, 16, 3)) + np.eye(3)[codes][:, None]
    y, lda = np.array(list(classes))[codes], LinearDiscriminantAnalysis()
    predicted = MeanOverWindows(lda).fit(X, y).predict(X)
    # A linear model's mean score is its score of the mean.
    expected = lda.fit(X.reshape(-1, 3), y.repeat(16)).predict(X.mean(axis=1))
    assert (predicted == expected).all() and np.mean(predicted == y) > 0.9


def people_files(count=24):
    """The day sets the size of the signals, and all but two people came on their class's day."""
    rng, files = np.random.default_rng(0), {}
    lines = ["subject.id,Group,Eyes.condition,startTime"]
    for subject in range(1, count + 1):
        ill = subject % 2
        day = 1 - ill if subject <= 2 else ill
        eyes = "closed-3min-then-open-2min" if subject % 6 else "open-3min-then-closed-2min"
        lines.append(f"{subject},{'Epilepsy' if ill else 'Control'},{eyes},2019-06-2{day} 10:00")
        values = rng.normal(4000, 20 + 20 * day, (20 * 128, 14)).astype(int)
        text = pd.DataFrame(values, columns=EMOTIV).to_csv()
        files[f"signal-{subject}.csv.gz"] = gzip.compress(text.encode(), 1)
    return files | {"metadata_guineabissau.csv": "\n".join(lines).encode()}


def write(folder, files):
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return str(folder)


@pytest.fixture(scope="module")
def files():
    return people_files()


@pytest.fixture
def data_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGBOOK_DATA", str(tmp_path / "data"))
    return tmp_path / "data"


@pytest.mark.parametrize(
    ("dataset", "has_people"), [("auto", True), (NAME, True), ("bonn", False), ("simulated", False)]
)
def test_which_runs_take_the_second_set(data_folder, files, dataset, has_people):
    write(data_folder / NAME, files)
    settings = study.Settings(dataset=dataset)
    assert (settings._people is not None) == has_people
    assert settings._source == ("bonn" if dataset == "bonn" else "simulated-epilepsy")


def test_auto_does_without_it_but_a_request_by_name_does_not(data_folder):
    assert study.load_people(study.Settings()) == (None, None)
    with pytest.raises(InputError, match="guineabissau"):
        study.Settings(dataset=NAME)._prepare()


def test_a_data_path_is_all_that_is_read(data_folder, tmp_path, files, real):
    write(data_folder / NAME, files)
    (data_folder / "bonn").symlink_to(real("bonn"))
    only_bonn = study.Settings(data_path=str(real("bonn")))
    assert only_bonn._source == "bonn" and only_bonn._people is None
    only_people = study.Settings(data_path=write(tmp_path / "own", files))
    assert only_people._source == "simulated-epilepsy" and len(only_people._people) == 24
    both = study.Settings(data_path=str(data_folder))
    assert both._source == "bonn" and len(both._people) == 24


@pytest.mark.parametrize(
    ("count", "message"), [(0, "holds no whole copy of"), (9, r"5 patient\(s\) and 4 control")]
)
def test_a_folder_with_too_little_is_refused(tmp_path, count, message):
    with pytest.raises(InputError, match=message):
        study.Settings(data_path=write(tmp_path, people_files(count)))._prepare()


def test_the_key_covers_the_second_set(data_folder, files):
    before = input_digest(study.STUDY.datasets, {})
    write(data_folder / NAME, files)
    assert input_digest(study.STUDY.datasets, {}) != before


@pytest.mark.parametrize("by", ["a run", "a build"])
def test_it_is_fetched_when_missing(server, data_folder, files, by, monkeypatch):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    server.files = files | {"EEGs_Guinea-Bissau.zip": stream.getvalue()}
    if by == "a run":
        study.Settings()._prepare()
    else:
        monkeypatch.setattr(_build, "notebook_names", lambda source: [study.STUDY.name])
        _build._stand_ins(ROOT, {"dataset": "simulated"})
        assert not server.asked
        # The server has no Bonn, and the second set does not stand in for it.
        assert _build._stand_ins(ROOT, {}) == [study.STUDY.name]
    assert (data_folder / NAME / "EEGs_Guinea-Bissau.zip").exists()


def test_require_real_does_not_insist_on_it(data_folder, real, monkeypatch):
    data_folder.mkdir()
    (data_folder / "bonn").symlink_to(real("bonn"))
    monkeypatch.setattr(_build, "notebook_names", lambda source: [study.STUDY.name])
    assert _build._stand_ins(ROOT, {}) == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*past the end of the file")
def test_the_chapter_fills_its_lines_and_finds_a_planted_day(tmp_path, files, monkeypatch):
    records = []
    monkeypatch.setattr("eegbook.running.record", lambda *given: records.append(given))
    quick = {"size": "quick", "n_jobs": 1, "classes": "A-E", "comparisons": False}
    ran = run_notebook(read_notebook(study.STUDY.name), data_path=write(tmp_path, files), **quick)
    assert ran["report"].verdict == "confounded"
    assert records[0][2].keys() == files.keys()

    rows = ran["results"].headline.dropna(subset="question").query("protocol != 'published'")
    assert rows["simulated"].equals(rows["dataset"] != NAME)
    assert not rows.query("protocol != 'probe'").duplicated(["unit", "protocol"]).any()
    assert rows.groupby("unit")["protocol"].agg(set).to_dict() == {
        "window": {"as-described", "leak-free", "improved", "probe"},
        "recording": {"leak-free", "improved", "probe"},
        "subject": {"leak-free", "probe"},
    }
    assert not rows["setting"].str.contains("after removal").any()
    assert rows.query("setting == 'day'")["value"].item() == pytest.approx(22 / 24)
