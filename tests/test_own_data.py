import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
import writers

from eegbook import InputError
from eegbook.publishing import read_run
from eegbook.studies.own_data import Settings, load

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
EVENTS = [(4 * n + 1, 3, ["open", "closed"][n % 2]) for n in range(10)]


def table_of(path, **given):
    return load(Settings.parse({"data_path": path, **given}))


@pytest.fixture
def folder(tmp_path, rng):
    """Four subjects with alpha on O1 when the eyes are closed; some list O1 first."""
    for subject in range(4):
        signals = rng.normal(0, 10, (3, 128 * 42))
        for at, _, _ in EVENTS[1::2]:
            signals[1, at * 128 :][:384] += 20 * np.sin(np.arange(384) * 2 * np.pi * 10 / 128)
        order, names = [[0, 1, 2], [1, 2, 0]][subject % 2], np.array(["FP1", "EEG O1-REF", "ECG"])
        file = tmp_path / "in" / f"subject{subject}_day1.edf"
        writers.write_edf(file, signals[order], 128, names[order], EVENTS)
    return tmp_path / "in"


def test_trials_from_annotations(folder):
    with pytest.warns(UserWarning, match="each subject is kept whole"):
        table = table_of(folder, events="open=a, closed=b")
    alpha = table.X["O1:alpha"]
    assert alpha[table.y == "b"].min() > alpha[table.y == "a"].max()
    assert table.X.shape == (40, 10) and len(set(table.groups)) == 4
    for study, count in [("mi-extraction", 29), ("mrmr-bci", 540), ("epilepsy-experts", 12)]:
        assert table_of(folder, features=study, channels="o1").X.shape == (40, count)
    assert set(table_of(folder, events="Stimulus/open,closed").y) == {"open", "closed"}
    with pytest.raises(InputError, match="Did you mean 'closed'"):
        table_of(folder, events="open,close")
    with pytest.warns(UserWarning, match="left out 1 of 10"):
        table_of(folder, tmin=-2)


def test_labels_from_a_table(folder, tmp_path):
    rows = [f"subject{n}_day1.edf;{'ab'[n % 2]};site{n // 2}" for n in range(4)]
    (tmp_path / "l.csv").write_text("\n".join(["File;Diagnosis;site", *rows]))
    table = table_of(folder, labels=tmp_path / "l.csv", label="diagnosis", group="site", tmax=5)
    assert "".join(table.y[::8]) == "abab" and list(table.groups[::16]) == ["site0", "site1"]


def test_bids_and_fif_give_the_same_trials(folder, tmp_path):
    for number, file in enumerate(sorted(folder.iterdir())):
        raw = mne.io.read_raw(file, verbose="error")
        path = mne_bids.BIDSPath(f"0{number}", task="eyes", root=tmp_path / "bids")
        mne_bids.write_raw_bids(raw, path, event_id={"open": 1, "closed": 2}, verbose="error")
        (tmp_path / "fif").mkdir(exist_ok=True)
        raw.crop(0.5).save(tmp_path / "fif" / f"S{number}_raw.fif", verbose="error")
    for other in ("bids", "fif"):
        np.testing.assert_allclose(table_of(tmp_path / other).X, table_of(folder).X, atol=1e-4)
    people = pd.read_csv(tmp_path / "bids/participants.tsv", sep="\t").assign(sex=list("FMFM"))
    people.to_csv(tmp_path / "bids/participants.tsv", sep="\t", index=False)
    assert "".join(table_of(tmp_path / "bids", label="sex").y[::14]) == "FMFM"


def test_the_real_gdf_sample(real):
    with pytest.warns(UserWarning, match="every row is assumed to be independent"):
        table = table_of(real("samples/graz-left-right.gdf"))
    assert table.X.shape == (40, 20) and set(table.y) == {"769", "770"}


def run(eegbook, tmp_path, frame, *more):
    frame.to_csv(tmp_path / "t.csv", index=False)
    words = ["-p", "data_path", tmp_path / "t.csv", "-p", "size", "quick", "-p", "permutations", 3]
    done = eegbook("run", "own-data", *words, *more, "--out", tmp_path / "out")
    top = read_run(tmp_path / "out")[1].query("headline")
    return done.stdout, top, (tmp_path / "out/report.html").read_text("utf-8")


@pytest.mark.slow
def test_noise_scores_only_by_leaking(eegbook, tmp_path, rng):
    frame = pd.DataFrame(rng.normal(size=(60, 5000))).add_prefix("x").copy()
    said, top, report = run(eegbook, tmp_path, frame.assign(label=np.arange(60) % 2))
    scores = top.set_index("protocol")["value"]
    assert 0.3 < scores["leak-free"] < 0.7 and scores["leaky"] > 0.8
    assert "assumed to be independent" in said and "cannot be told from chance" in report


@pytest.mark.slow
def test_a_subject_leak_is_named_and_odd_names_stay_text(eegbook, tmp_path, rng):
    subject = np.repeat(range(30), 8)
    values = rng.normal(size=(30, 40))[subject] + rng.normal(0, 0.2, (240, 40))
    values[3, 5] = np.nan
    names = [f"{['=SUM(A1)', '<script>alert(1)</script>', '$x$'][i % 3]}{i}" for i in range(40)]
    frame = pd.DataFrame(values, columns=names).assign(who=subject)
    frame["label"] = np.where(subject % 2, "<script>alert(2)</script>", "$y$")
    said, _, report = run(eegbook, tmp_path, frame, "-p", "group", "who")
    assert "inflated by <strong>splitting a subject" in report
    assert "<script>alert" not in report and "&lt;script&gt;alert(2)" in report
    chosen = pd.read_csv(tmp_path / "out/chosen_features.csv")["feature"]
    assert not chosen.str.startswith("=").any() and set(chosen.str.lstrip("'")) <= set(names)

    rebuilt = {}
    exec(said[said.index("from ") : said.index("model.fit(X, y)") + 15], rebuilt)
    assert set(rebuilt["model"].predict(rebuilt["X"])) == set(frame["label"])
