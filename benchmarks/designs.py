"""Data sets whose truth is known, for testing the audit's verdicts.

Each design takes a random generator and whether to plant a true effect, and returns the arguments
of ``audit``. All are simulated, except for ``muse_oddball`` and the last three, which plant their
truth in real recordings.
"""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

from eegbook._core.channels import positions
from eegbook.classifiers import DiagonalLDA, ProximalSVM
from eegbook.datasets import load
from eegbook.features import PerTrial, band_pass, band_powers

N_FEATURES = 10
CAP = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # the 10-20 system


def _table(rng, y, effect, *nuisances, **design):
    """Noise of unit variance plus the nuisances. Each class is ``effect`` higher in two columns."""
    X = rng.normal(size=(len(y), N_FEATURES)) + sum(nuisances)
    for label in range(1, y.max() + 1):
        X[y == label, 2 * label - 2 : 2 * label] += effect
    return {"estimator": DiagonalLDA(), "X": X, "y": y, **design}


def _offsets(rng, units):
    """What all rows of one person or block have in common."""
    return rng.normal(size=(units.max() + 1, N_FEATURES))[units]


def _drift(rng, people, rows):
    steps = rng.normal(0, 0.3, (people, rows, N_FEATURES))
    return steps.cumsum(axis=1).reshape(-1, N_FEATURES)


def _in_blocks(rng, people, blocks, windows, classes=2):
    """Labels, people and blocks. Each person meets the classes in a random order."""
    order = [rng.permutation(blocks) % classes for _ in range(people)]
    block = np.arange(people * blocks).repeat(windows)
    return np.concatenate(order)[block], block // blocks, block


def independent_trials(rng, planted):
    return _table(rng, rng.permutation(80) % 2, 0.8 * planted)


def unequal_classes(rng, planted):
    return _table(rng, (rng.permutation(200) < 20).astype(int), 0.9 * planted)


def three_runs(rng, planted):
    y, run, _ = _in_blocks(rng, 3, 30, 1)
    return _table(rng, y, 0.9 * planted, 0.5 * _offsets(rng, run), groups=run)


def one_label_per_person(rng, planted):
    person = np.arange(24).repeat(8)
    y = (rng.permutation(24) % 2)[person]
    return _table(rng, y, 1.6 * planted, _offsets(rng, person), groups=person)


def blocks_within_people(rng, planted, classes=2):
    y, person, block = _in_blocks(rng, 10, 8, 5, classes)
    nuisances = 0.5 * _offsets(rng, person), _offsets(rng, block)
    return _table(rng, y, 1.0 * planted, *nuisances, groups=person)


def four_classes_in_blocks(rng, planted):
    return blocks_within_people(rng, planted, classes=4)


def drift(rng, planted):
    """Everybody rests first, and their electrodes drift away from the same start.

    So being far from that start does tell the class of a new person, with no help from the brain.
    One order for all was randomised once, so nothing can be shown.
    """
    y, person = np.tile(np.arange(40) // 20, 12), np.arange(12).repeat(40)
    return _table(rng, y, 1.4 * planted, _drift(rng, 12, 40), groups=person)


def drift_with_no_common_start(rng, planted):
    """The same, but each person wanders around a level of their own."""
    y, person = np.tile(np.arange(40) // 20, 12), np.arange(12).repeat(40)
    walks = _drift(rng, 12, 40).reshape(12, 40, N_FEATURES)
    wander = (walks - walks.mean(axis=1, keepdims=True)).reshape(-1, N_FEATURES)
    return _table(rng, y, 1.4 * planted, wander, _offsets(rng, person), groups=person)


def a_model_per_person(rng, planted):
    y, person, block = _in_blocks(rng, 4, 20, 4)
    nuisances = _offsets(rng, block), 0.3 * _drift(rng, 4, 80)
    return _table(rng, y, 1.4 * planted, *nuisances, within=person)


def drift_in_balanced_orders(rng, planted):
    """As ``drift``, but half of the people rest last."""
    person = np.arange(12).repeat(40)
    y = (np.tile(np.arange(40) // 20, 12) + rng.permutation(12)[person]) % 2
    return _table(rng, y, 1.4 * planted, _drift(rng, 12, 40), groups=person)


def drift_in_one_recording(rng, planted):
    y, person, _ = _in_blocks(rng, 1, 40, 5)
    return _table(rng, y, 1.4 * planted, 0.5 * _drift(rng, 1, 200), within=person)


def few_people(rng, planted, people=10):
    person = np.arange(people).repeat(20)
    y = (rng.permutation(people) % 2)[person]
    return _table(rng, y, 3.0 * planted, _offsets(rng, person), groups=person)


def six_people(rng, planted):
    return few_people(rng, planted, people=6)


def one_target_in_seven(rng, planted, share=1 / 7):
    y = (rng.random(600) < share).astype(int)
    return _table(rng, y, 0.2 / share**0.5 * planted, groups=np.arange(600) // 200)


def one_target_in_twenty(rng, planted):
    return one_target_in_seven(rng, planted, share=1 / 20)


def _settling(rng, people, rows, lasting=np.inf):
    """A change that every headset makes alike: steady, or dying away after the start."""
    time = np.tile(np.linspace(0, 1, rows), people)
    course = time if np.isinf(lasting) else np.exp(-time / lasting)
    return 1.5 * np.outer(course, rng.normal(size=N_FEATURES))


def one_order_of_sixteen_blocks(rng, planted, blocks=16):
    person, place = np.divmod(np.arange(480), 48)
    y = place * blocks // 48 % 2
    return _table(rng, y, 1.4 * planted, _settling(rng, 10, 48), groups=person)


def one_order_of_four_blocks(rng, planted):
    return one_order_of_sixteen_blocks(rng, planted, blocks=4)


def strict_alternation(rng, planted):
    run, place = np.divmod(np.arange(90), 30)
    return _table(rng, place % 2, 0.9 * planted, _settling(rng, 3, 30), groups=run)


def rest_first(rng, planted):
    """Everybody rests while the electrodes settle, and then meets five blocks in random order."""
    order = [[0, *rng.permutation([0, 0, 1, 1, 1])] for _ in range(12)]
    y, person = np.ravel(order).repeat(6), np.arange(12).repeat(36)
    return _table(rng, y, 0.7 * planted, 2 * _settling(rng, 12, 36, 0.15), groups=person)


def _films(rng):
    """Twelve people see twelve films in their own orders. Each film marks everybody alike."""
    film = np.repeat([rng.permutation(12) for _ in range(12)], 4)
    return film, np.arange(12).repeat(48), 0.6 * _offsets(rng, film)


def the_same_films(rng, planted, argument="stimuli"):
    film, person, marks = _films(rng)
    return _table(rng, film % 2, 1.8 * planted, marks, groups=person, **{argument: film})


def the_same_films_as_blocks(rng, planted):
    return the_same_films(rng, planted, "blocks")


def films_that_people_rate(rng, planted):
    """Three people in four agree with a film's usual rating."""
    film, person, marks = _films(rng)
    y = (film + (rng.random((12, 12)) < 0.25)[person, film]) % 2
    return _table(rng, y, 1.0 * planted, marks, groups=person, stimuli=film)


def fifty_classes_in_two_sessions(rng, planted):
    recording = np.arange(100).repeat(3)
    y = recording // 2
    X = rng.normal(size=(300, N_FEATURES)) + _offsets(rng, recording) + planted * _offsets(rng, y)
    return {"estimator": DiagonalLDA(), "X": X, "y": y, "groups": recording}


def people_named_in_a_column(rng, planted):
    case = one_label_per_person(rng, planted)
    X = pd.DataFrame(case["X"]).add_prefix("feature ").assign(subject=case.pop("groups"))
    return case | {"X": X}


def windows_with_no_groups(rng, planted):
    case = one_label_per_person(rng, planted)
    del case["groups"]
    return case


def copied_rows(rng, planted):
    case = independent_trials(rng, 2 * planted)
    rows = rng.permutation(160) % 80
    return {"estimator": KNeighborsClassifier(3), "X": case["X"][rows], "y": case["y"][rows]}


def _means(X):
    return X.mean(axis=-1)


def overlapping_windows(rng, planted):
    """Forty trials are cut into four windows each, and the windows are mixed."""
    labels = rng.permutation(40) % 2
    trials = rng.normal(size=(40, 4, 88)) + 0.2 * planted * labels[:, None, None]
    windows = np.concatenate([trials[..., start : start + 64] for start in range(0, 32, 8)])
    rows = rng.permutation(160)
    model = make_pipeline(PerTrial(_means), KNeighborsClassifier(3))
    return {"estimator": model, "X": windows[rows], "y": np.tile(labels, 4)[rows]}


def a_counter_among_the_features(rng, planted):
    """Patients tended to come late, and the table still holds each person's number."""
    y = (rng.random(100) < expit(np.linspace(-2, 2, 100))).astype(int)
    case = _table(rng, y, 1.5 * planted, blocks=False)
    case["X"][:, -1] = np.arange(100)
    return case


def _patients(rng, planted, **confounds):
    """One row for each person. The confounds raise the odds of illness, and show in the table."""
    strengths = [(values - values.mean()) / values.std() for values in confounds.values()]
    y = (rng.random(100) < expit(1.2 * sum(strengths))).astype(int)
    shown = np.zeros((100, N_FEATURES))
    for number, strength in enumerate(strengths, 1):
        shown[:, 3 * number : 3 * number + 3] = 1.5 * strength[:, None]
    return _table(rng, y, 1.5 * planted, shown, confounds=confounds)


def clinic(rng, planted):
    return _patients(rng, planted, clinic=rng.integers(2, size=100))


def age(rng, planted):
    return _patients(rng, planted, age=rng.uniform(20, 80, 100))


def clinic_and_age(rng, planted):
    return _patients(rng, planted, clinic=rng.integers(2, size=100), age=rng.uniform(20, 80, 100))


@cache
def _recordings(dataset, subject):
    data = load(dataset, subjects=subject, task="left-right")
    return data.pick([name for name in CAP if name in data.channels])


def _real_trials(rng, dataset):
    """Two seconds of one subject's trials, under new labels that are drawn at random."""
    data = _recordings(dataset, int(rng.integers(1, 11 if dataset == "eegmmidb" else 7)))
    X = data.signals[..., : int(2 * data.sfreq)].copy()
    about = {"groups": data.groups, "sfreq": data.sfreq, "channels": data.channels}
    return X, rng.permutation(len(X)) % 2, np.arange(X.shape[-1]) / data.sfreq, about


def _around(channels, place, width):
    distances = np.linalg.norm(positions(channels) - place, axis=1)
    return np.exp(-0.5 * (distances / width) ** 2)


def _slow_waves(X):
    means = np.stack([step.mean(axis=-1) for step in np.array_split(X, 8, axis=-1)], axis=-1)
    return (means - means.mean(axis=1, keepdims=True)).reshape(len(X), -1)


@cache
def _oddball(subject):
    """The first session of one person, filtered, from the stimulus on."""
    data = load("muse-p300", subjects=subject)
    data = data.take(np.flatnonzero(np.char.find(data.groups, "session1") > 0))
    signals = band_pass(data.signals, data.sfreq, 1, 30)[..., 48:240]
    return signals, data.labels == "target", data.groups, data.channels


def _waves(X):
    """The mean of each 47 ms, cut off where a blink begins."""
    return X.reshape(*X.shape[:2], -1, 12).mean(axis=-1).reshape(len(X), -1).clip(-20, 20)


def muse_oddball(rng, planted):
    """Real EEG. With no effect, its targets are drawn again; the effect is the real targets'."""
    X, y, run, channels = _oddball(int(rng.integers(1, 6)))
    y = y if planted else rng.random(len(y)) < y.mean()
    model = make_pipeline(PerTrial(_waves), ProximalSVM(class_weight="balanced"))
    return {"estimator": model, "X": X, "y": y, "groups": run, "sfreq": 256, "channels": channels}


def glance(rng, planted, dataset="eegmmidb", microvolts=60):
    """The eyes move to the side of the class. The true effect is a slow wave at Pz."""
    X, y, time, about = _real_trials(rng, dataset)
    side, places = 2 * y - 1, positions(about["channels"])
    left, right = (np.exp(-np.linalg.norm(places - [x, 0.8], axis=1) / 0.4) for x in (-0.6, 0.6))
    field = (left - right) / np.abs(left - right).max()
    sizes = microvolts * side * rng.normal(1, 0.2, len(y))
    X += np.einsum("n,c,t->nct", sizes, field, expit((time - 0.3) / 0.03))
    if planted:
        at_pz = _around(about["channels"], positions(["Pz"]), 0.25)
        X += np.einsum("n,c,t->nct", 40 * side, at_pz, np.exp(-0.5 * ((time - 0.6) / 0.25) ** 2))
    model = make_pipeline(PerTrial(_slow_waves), ProximalSVM(class_weight="balanced"))
    return {"estimator": model, "X": X, "y": y, **about}


def no_glance(rng, planted, dataset="eegmmidb"):
    return glance(rng, planted, dataset, microvolts=0)


def jaw(rng, planted, dataset="eegmmidb"):
    """One class clenches the jaw. The true effect is more alpha rhythm at Pz."""
    X, y, time, about = _real_trials(rng, dataset)
    for temple in positions(["T7", "T8"]):
        muscle = 20 * np.diff(rng.normal(size=(len(y), len(time) + 1))) * y[:, None]
        X += np.einsum("nt,c->nct", muscle, _around(about["channels"], temple, 0.25))
    if planted:
        alpha = 25 * np.sin(2 * np.pi * (10 * time + rng.random((len(y), 1)))) * y[:, None]
        X += np.einsum("nt,c->nct", alpha, _around(about["channels"], positions(["Pz"]), 0.25))
    model = make_pipeline(PerTrial(band_powers, sfreq=about["sfreq"]), ProximalSVM())
    return {"estimator": model, "X": X, "y": y, **about}


PLAIN = [
    independent_trials,
    unequal_classes,
    three_runs,
    one_label_per_person,
    blocks_within_people,
    four_classes_in_blocks,
    drift,
    drift_with_no_common_start,
    a_model_per_person,
]
SCHEDULES = [
    one_target_in_seven,
    one_target_in_twenty,
    one_order_of_four_blocks,
    one_order_of_sixteen_blocks,
    strict_alternation,
    rest_first,
    drift_in_balanced_orders,
    drift_in_one_recording,
    the_same_films,
    the_same_films_as_blocks,
    films_that_people_rate,
    few_people,
    six_people,
    fifty_classes_in_two_sessions,
]
UNSAID = [people_named_in_a_column, windows_with_no_groups, copied_rows, overlapping_windows]
CONFOUNDED = [clinic, age, clinic_and_age, a_counter_among_the_features]
ON_RECORDINGS = [no_glance, glance, jaw]
