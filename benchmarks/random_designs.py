"""Simulated experiments that nobody listed: the ingredients of a design, mixed at random.

A label never touches the features unless an effect is planted. Everything else may: the person,
the run, the block, the stimulus, a drift of their own and one that all share.
"""

import numpy as np
from sklearn.naive_bayes import GaussianNB

from eegbook.classifiers import DiagonalLDA

N_FEATURES = 6
SCHEDULES = ["own", "shared", "two lists", "fixed start", "alternating", "by run", "by person"]


def ingredients(rng):
    """One experiment's recipe."""

    def one_of(*values):
        return values[rng.integers(len(values))]

    recipe = {
        "schedule": one_of("own", *SCHEDULES),
        "people": one_of(1, 3, 6, 10, 16),
        "runs": one_of(1, 1, 2, 4),
        "trials": one_of(6, 12, 24, 60),
        "windows": one_of(1, 1, 3, 6),
        "shares": one_of((1, 1), (1, 1), (1, 1, 1), (5, 1)),
        "stimuli": one_of("none", "none", "labelled", "rated"),
        "drift": one_of("none", "own", "shared", "settling"),
        "uneven": one_of(False, True),
        "copies": one_of(False, False, False, True),
        "claim": one_of("new people", "new people", "each person"),
        "names blocks": one_of(False, True),
    }
    if recipe["schedule"] == "by person":
        recipe |= {"people": one_of(8, 14, 30), "claim": "new people", "stimuli": "none"}
    if recipe["schedule"] == "by run":
        recipe |= {"runs": one_of(4, 8, 12), "trials": 6, "stimuli": "none"}
    while recipe["people"] * recipe["runs"] * recipe["trials"] * recipe["windows"] > 1500:
        recipe["trials" if recipe["trials"] > 6 else "windows"] //= 2
    return recipe


def _classes(rng, count, shares):
    """So many labels in these proportions, in random order."""
    return rng.permutation(np.resize(np.repeat(range(len(shares)), shares)[::-1], count))


def _orders(rng, recipe, label_of):
    """For each person and run, the order in which the items come. Each item has a label."""
    count, schedule = recipe["trials"], recipe["schedule"]
    lists = [rng.permutation(count) for _ in range(2)]
    turn = np.array([np.sum(label_of[:item] == label_of[item]) for item in range(count)])
    for person in range(recipe["people"]):
        for run in range(recipe["runs"]):
            own = rng.permutation(count)
            first = np.flatnonzero(label_of == 0)[: max(1, count // 6)]
            yield (
                person,
                run,
                {
                    "shared": lists[0],
                    "two lists": lists[person % 2],
                    "fixed start": np.concatenate([first, own[~np.isin(own, first)]]),
                    "alternating": np.lexsort((label_of, turn)),
                }.get(schedule, own),
            )


def _drift(rng, kind, common, count):
    time = np.linspace(0, 1, count)[:, None]
    if kind == "own":
        return rng.normal(0, 2 / count**0.5, (count, N_FEATURES)).cumsum(axis=0)
    return {"none": 0 * time, "shared": 2 * time, "settling": 3 * np.exp(-7 * time)}[kind] * common


def experiment(rng, recipe, planted=False):
    """The arguments of ``audit``, as somebody who ran this experiment would give them."""
    people, runs, shares = recipe["people"], recipe["runs"], recipe["shares"]
    label_of = _classes(rng, recipe["trials"], shares)
    ratings = np.tile(label_of, (people, 1))
    if recipe["stimuli"] == "rated":
        differs = rng.random(ratings.shape) < 0.4
        ratings[differs] = _classes(rng, differs.sum(), shares)
    of_person = _classes(rng, people, shares)
    of_run = [_classes(rng, runs, shares) for _ in range(people)]
    marks = rng.normal(0, 0.7 * (recipe["stimuli"] != "none"), (recipe["trials"], N_FEATURES))
    common, levels = rng.normal(size=N_FEATURES), rng.normal(0, 0.7, (people, N_FEATURES))

    tables, about = [], []
    for person, run, items in _orders(rng, recipe, label_of):
        sizes = np.full(len(items), recipe["windows"])
        if recipe["uneven"]:  # rejected windows, of which some people have more
            sizes = rng.binomial(sizes, rng.uniform(0.75, 1))
        trial = np.arange(len(items)).repeat(sizes)
        y = {
            "by person": np.full(len(trial), of_person[person]),
            "by run": np.full(len(trial), of_run[person][run]),
        }.get(recipe["schedule"], ratings[person, items[trial]])
        X = rng.normal(size=(len(trial), N_FEATURES)) + marks[items[trial]]
        X += levels[person] + rng.normal(0, 0.4, N_FEATURES)
        X += rng.normal(0, 0.7, (len(items), N_FEATURES))[trial]
        X += _drift(rng, recipe["drift"], common, max(len(trial), 1))[: len(trial)]
        X[:, :3] += 2.0 * planted * (y[:, None] == np.arange(3))
        tables.append(X)
        about += [(person, run, t, items[t], label) for t, label in zip(trial, y, strict=True)]
    rows = np.arange(len(about))
    if recipe["copies"]:  # some rows were exported twice
        rows = np.concatenate([rows, rng.choice(rows, len(rows) // 5, replace=False)])
    X, (person, run, trial, item, y) = np.vstack(tables)[rows], np.array(about)[rows].T

    design = {"groups": person}
    if people == 1 or recipe["claim"] == "each person":
        design = {"within": person} | ({"groups": run} if runs > 1 else {})
    if recipe["stimuli"] != "none":
        design["stimuli"] = item
    elif recipe["names blocks"] and recipe["windows"] > 1:
        design["blocks"] = (person * runs + run) * recipe["trials"] + trial
    model = DiagonalLDA() if rng.random() < 0.7 else GaussianNB()
    return {"estimator": model, "X": X, "y": y, **design}


def mixed_at_random(rng, planted):
    return experiment(rng, ingredients(rng), planted)
