"""Signals in text files and arrays: their layouts, their clocks and their faults."""

import format_writers as w
import numpy as np
import pytest
from scipy.io import savemat

from eegbook import InputError
from eegbook.reading import read_raw, read_trials
from eegbook.reading._clock import nominal, read_clock
from eegbook.studies.own_data import Settings, load

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TAKE = w.take()
TABLE = w.muse_table(TAKE)
CSV = TABLE.to_csv(index=False, lineterminator="\n")
HEADER, BODY = CSV.split("\n", 1)


def assert_signals(raw, signals=TAKE.signals):
    assert raw.info["sfreq"] == w.SFREQ
    np.testing.assert_allclose(raw.get_data("eeg") * 1e6, signals, atol=1e-6)


FORMS = {
    "semicolons and decimal commas": CSV.replace(",", ";").replace(".", ",").encode(),
    "quoted decimal commas": TABLE.to_csv(index=False, decimal=",").encode(),
    "tabs in UTF-16": CSV.replace(",", "\t").encode("utf-16"),
    "spaces": CSV.replace("Right AUX", "AUX").replace(",", "   ").encode(),
    "BOM and CRLF": CSV.replace("\n", "\r\n").encode("utf-8-sig"),
    "titles and blank lines": f"Anna, day 2\n\n{HEADER}\n\n{BODY}\n\n".encode(),
    "a row of units": f"{HEADER}\ns,µV,µV,µV,µV,µV,code\n{BODY}".encode("cp1252"),
    "some units": f"{HEADER}\n,µV,µV,,,,\n{BODY}".encode(),
    "a delimiter after each line": CSV.replace("\n", ",\n").encode(),
    "an index": TABLE.to_csv().encode(),
    "no newline at the end": CSV.strip().encode(),
    "a last line cut short": f"{CSV}1600000018.0,12.5,-3".encode(),
    "markers in words": CSV.replace(",0\n", ",\n").replace(",1\n", ",one\n").encode(),
    "milliseconds": TABLE.assign(timestamps=TABLE["timestamps"] * 1000).to_csv().encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(tmp_path, form):
    (tmp_path / "a.csv").write_bytes(FORMS[form])
    raw = read_raw(tmp_path / "a.csv")
    assert_signals(raw)
    assert list(np.round(raw.annotations.onset * w.SFREQ)) == list(TAKE.samples)
    assert load(Settings(data_path=tmp_path / "a.csv", tmax=1)).X.shape == (8, 20)


@pytest.mark.parametrize("count", [4, 8, 16])
@pytest.mark.parametrize("end", ["", ", 12:00:01.500", ", 12:00:01.500, 1557936053329"])
@pytest.mark.parametrize("mark", ".,")
def test_old_openbci_files_state_no_channels(tmp_path, rng, count, end, mark):
    signals = rng.normal(5000, 20, (count, 300)).round(2)
    lines = ["%OpenBCI Raw EEG Data", "%", "%Sample Rate = 250.0 Hz", "%First Column = SampleIndex"]
    for index, row in enumerate(signals.T):
        cells = [f"{value:.2f}".replace(".", mark) for value in (*row, *rng.normal(size=3))]
        lines.append(", ".join([str(index % 256), *cells]) + end)
    (tmp_path / "a.txt").write_text("\n".join(lines) + "\n")
    assert_signals(read_raw(tmp_path / "a.txt"), signals)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("burst", [0.001, 0.05, 0.5])
def test_a_clock_gives_its_rate_and_only_its_true_pauses(seed, burst):
    rng = np.random.default_rng(seed)
    rate = rng.choice([128, 250, 256, 500])
    samples = np.arange(90 * rate)
    pauses = np.sort(rng.choice(np.arange(5, 85, 5), seed, replace=False)) * rate + 1
    lost = rng.uniform(1, 60, seed) @ (samples >= pauses[:, None])
    times = 1e9 + w.in_bursts(samples / rate, burst) + lost + rng.uniform(0, 0.02, len(samples))
    times[1000] -= 0.5  # one stamp that is simply wrong
    times[2000:2050] = times[2050]  # a delivery that is late
    clock = read_clock(times)
    assert nominal(clock.rate) == rate and list(clock.pauses) == list(pauses)


def test_a_clock_that_is_set_back_loses_nothing():
    clock = read_clock(np.arange(9000) / 173.61 - 3600 * (np.arange(9000) > 4000))
    assert nominal(clock.rate) == 173.61 and not len(clock.pauses)


def test_the_rate_and_a_pause_are_reported(tmp_path):
    table = TABLE.assign(timestamps=TABLE["timestamps"] + 5 * (TAKE.times > TAKE.times[-200]))
    file = w.text_file(tmp_path / "a.csv", table)
    notes = read_trials(file, tmax=2).notes
    assert "its clock shows 250 Hz" in notes[0] and "1 pause(s) of 5 s" in notes[1]
    assert "read at 256 Hz, but its clock shows 250.0" in read_trials(file, sfreq=256).notes[0]
    with pytest.warns(UserWarning, match=r"states a rate of 250 Hz, so sfreq \(128 Hz\) was not"):
        assert_signals(read_raw(w.openbci(tmp_path, TAKE), sfreq=128))


def test_an_interval_in_emotivpro_is_one_event(tmp_path):
    table = w.columns(TAKE).assign(MarkerIndex=np.nan, MarkerType=np.nan, MarkerValueInt=np.nan)
    table.iloc[[250, 750], 4:] = [[1, 2, 7], [-1, 3, 7]]
    (event,) = read_raw(w.text_file(tmp_path / "a.csv", table), sfreq=250).annotations
    assert (event["onset"], event["duration"], event["description"]) == (1, 2, "7")


def test_empty_cells_lose_only_their_trial(tmp_path):
    table = TABLE.copy()
    table.loc[TAKE.samples[0] + 5, "AF7"] = np.nan
    trials = read_trials(w.text_file(tmp_path / "a.csv", table), tmax=1)
    np.testing.assert_allclose(trials.signals, TAKE.trials()[1:])


def test_counters_clocks_and_codes_never_pass_for_eeg(tmp_path):
    samples = np.arange(len(TAKE.times))
    extra = [samples % 128, w.in_bursts(TAKE.times), samples // 1000 % 2 + 1, 0 * samples + 67]
    np.savetxt(tmp_path / "a.txt", np.vstack([TAKE.signals, *extra]).T)
    assert_signals(read_raw(tmp_path / "a.txt", sfreq=250))


@pytest.mark.parametrize("name", ["label", "Marker0"])
def test_pulses_in_a_column_that_is_named_as_the_label(tmp_path, name):
    file = w.text_file(tmp_path / "a.csv", TABLE.rename(columns={"Marker0": name}))
    np.testing.assert_allclose(read_trials(file, label=name, tmax=1).signals, TAKE.trials())


def test_zero_is_a_code_where_empty_cells_lie_between(tmp_path):
    file = w.text_file(tmp_path / "a.csv", TABLE.assign(Marker0=TABLE["Marker0"].map({1: 0, 2: 1})))
    assert list(read_trials(file, tmax=1).labels) == list((TAKE.codes - 1).astype(str))


def test_mnes_table_of_epochs(tmp_path):
    file = w.text_file(tmp_path / "a.csv", w.as_epochs(TAKE, 0, 1.2).to_data_frame())
    trials = read_trials(file, tmax=1)
    np.testing.assert_allclose(trials.signals, TAKE.trials(), atol=1e-6)
    assert list(trials.labels) == list(TAKE.codes.astype(str))


def test_arrays_that_name_their_channels_and_their_subjects(tmp_path, rng):
    signals, names = rng.normal(0, 10, (6, 30, 20)), [f"E{number}" for number in range(30)]
    np.savez(tmp_path / "a.npz", X=signals, ch_names=names, y=[1, 2] * 3, subject=list("aaabbb"))
    trials = read_trials(tmp_path / "a.npz", sfreq=250)
    np.testing.assert_allclose(trials.signals, signals)
    assert "".join(trials.groups) == "aaabbb"
    variables = {"X": TAKE.trials(), "labels": np.array(w.MUSE, object), "y": TAKE.codes}
    savemat(tmp_path / "a.mat", variables)
    np.testing.assert_allclose(read_trials(tmp_path / "a.mat", sfreq=250).signals, TAKE.trials())


def test_one_column_and_a_header_of_numbers(tmp_path):
    np.savetxt(tmp_path / "a.txt", TAKE.signals[0])
    assert_signals(read_raw(tmp_path / "a.txt", sfreq=250), TAKE.signals[:1])
    file = w.text_file(tmp_path / "a.csv", w.columns(TAKE, [0, 1, 2, 3]), index=True)
    assert_signals(read_raw(file, sfreq=250))


def test_a_table_of_features_with_a_headsets_columns_stays_a_table(tmp_path):
    table = w.columns(TAKE).head(20).assign(label=["a", "b"] * 10)
    file = w.text_file(tmp_path / "a.csv", table)
    new = w.text_file(tmp_path / "new.csv", table[w.MUSE])
    assert load(Settings(data_path=file, predict=new)).X.shape == (20, 4)


LINES = CSV.splitlines(keepends=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("Recorded on Tuesday.\nEyes closed.\n", "no columns of numbers"),
        (CSV.replace(LINES[900], "1600000003.6,1,x2,3,4,5,0\n"), "line 901, has 'x2' in .*AF7"),
        (
            CSV.replace(LINES[900], "1600000003.6,1,2,5,3,4,5,0\n"),
            r"line 901, has \d cells but the others have 7",
        ),
        (
            CSV.replace(LINES[900], "1600000003.6,1,2,5,3,5,4,5,0\n"),
            r"line 901, has \d cells but the others have 7",
        ),
        ("1,5\n2,25\n" * 50, "one column or two"),
        ("".join(LINES[::250]), "1 rows a second.*raw signal"),
        (w.columns(TAKE).T.to_csv(header=False), "4 rows and 4501 columns. Turn it"),
    ],
    ids=range(8),
)
def test_bad_text_names_the_cause(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_raw(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"left": TAKE.signals, "right": TAKE.signals}, "any of left, right could be"),
        ({"note": "nothing"}, "no array of signals"),
        ({"X": TAKE.trials()}, "which axis holds the trials"),
    ],
)
def test_unclear_matlab_files(tmp_path, variables, message):
    savemat(tmp_path / "a.mat", variables)
    with pytest.raises(InputError, match=message):
        read_trials(tmp_path / "a.mat", sfreq=250)


def test_a_pickle_in_an_array_file_is_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{"x": 1}]), allow_pickle=True)
    with pytest.raises(InputError, match="Python objects, which are never loaded"):
        read_raw(tmp_path / "a.npy", sfreq=250)


def test_rows_of_an_sd_card_have_the_accelerometer_only_sometimes(tmp_path):
    rows = [[at % 256, *row, *[0.1] * 3 * (at % 10 == 8)] for at, row in enumerate(TAKE.signals.T)]
    lines = ["%OBCI SD Convert", "%Sample Rate = 250.0 Hz", *(",".join(map(str, r)) for r in rows)]
    (tmp_path / "a.csv").write_text("\n".join(lines) + "\n")
    assert_signals(read_raw(tmp_path / "a.csv"))


def test_a_marker_column_without_a_name(tmp_path):
    early = [line.rpartition(",")[0] + "\n" for line in LINES[:13]]
    (tmp_path / "a.csv").write_text("".join(early + LINES[13:]))
    assert list(read_trials(tmp_path, tmax=1).labels) == list(TAKE.codes.astype(str))


def test_brainflow_from_an_unknown_board_asks_for_names(tmp_path):
    np.savetxt(tmp_path / "BrainFlow-RAW_0.csv", np.vstack([TAKE.signals, 1.7e9 + TAKE.times]).T)
    with pytest.raises(InputError, match="5 columns.*names them"):
        read_trials(tmp_path)
