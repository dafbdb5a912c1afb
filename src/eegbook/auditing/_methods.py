"""The paragraph for a paper that says what was done."""

import re
from importlib import metadata
from typing import Any

import numpy as np
from sklearn import config_context

from eegbook._core.errors import listing
from eegbook._core.steps import parts
from eegbook.auditing._confounds import LEAST_PERMUTATIONS, POSITION
from eegbook.auditing._evidence import Evidence
from eegbook.auditing._leaks import already_fitted
from eegbook.auditing._views import BEFORE, EYES, MUSCLES
from eegbook.auditing._words import assumptions, finding_text, p_text, with_and
from eegbook.evaluation import ALPHA, Design, InnerChoice, Test, describe, with_groups

_PROBES = {
    EYES: "slow activity near the eyes (frontal electrodes, with any EOG channel)",
    MUSCLES: "each channel's power above 45 Hz",
    BEFORE: "the signals before the cue",
}


def _data(evidence: Evidence) -> str:
    data = evidence.data.take(evidence.rows)
    sizes = []
    for label in np.unique(data.y):
        own = data.y == label
        sizes.append(f"{own.sum()} of class '{label}'")
        for noun, units in {"subjects": data.within, "groups": data.groups}.items():
            if units is not None:
                sizes[-1] += f" from {len(set(units[own]))} {noun}"
                break
    shape = f"rows of {np.prod(data.X.shape[1:])} features"
    if data.signals is not None:
        shape = f"trials of {data.X.shape[1]} channels and {data.X.shape[2]} samples"
        shape += f" at {data.signals.sfreq:g} Hz" if data.signals.sfreq else ""
        shape += (
            f", recorded or filtered to {data.band[0]:g}–{data.band[1]:g} Hz" if data.band else ""
        )
    origin = "simulated " if data.simulated else ""
    return f"The {origin}data were {len(data.y)} {shape} ({listing(sizes)})."


def _as_run(estimator: Any, design: Design) -> str:
    if isinstance(estimator, InnerChoice):
        names = [
            " + ".join(map(str, n)) if isinstance(n, tuple) else n for n in estimator.candidates
        ]
        ends = [describe(each).split(" + ")[-1] for each in estimator.candidates.values()]
        ending = f"ending in {' or '.join(dict.fromkeys(ends))}"
        if len(names) == 1:
            return f"the pipeline {names[0]}, {ending}"
        folds = (
            "one fold a group" if estimator.n_folds is None else f"up to {estimator.n_folds} folds"
        )
        rule = (
            "the first within one standard error of the best"
            if estimator.prefer_simple
            else "the best"
        )
        return (
            f"a choice among {len(names)} pipelines ({listing(names, 40)}) {ending}; each training "
            f"set chose {rule} by balanced accuracy, in an inner cross-validation with {folds}"
        )
    as_run = estimator if design.whole is None else with_groups(estimator)
    with config_context(print_changed_only=True):
        text = " ".join(as_run.__repr__(N_CHAR_MAX=10_000).split())
    # Python prints a function with its place in memory, which differs from run to run.
    return re.sub(r"<function (\S+) at 0x\w+>", r"\1", text)


def _model(evidence: Evidence) -> str:
    text = f"The model was {_as_run(evidence.estimator, evidence.design)}."
    has_inner_folds = any(
        isinstance(part, InnerChoice) or "GroupedFolds(" in text
        for part in parts(evidence.estimator)
    )
    if has_inner_folds and evidence.design.whole is not None:
        text += (
            " Inner folds kept the same units whole as the outer ones, and were no more than those "
            "units, except in a training set that had a class in only one of them."
        )
    return text


def _folds(evidence: Evidence) -> str:
    design = evidence.design
    counts = sorted({len(design.folds(subject)) for subject in design.subjects})
    folds = f"{counts[0]}" if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
    kept = "of rows, which were taken as independent"
    if design.whole is not None:
        count = sum(len(set(design.whole[rows])) for _, rows in design.subjects)
        noun = "groups" if design.groups is not None else "blocks"
        if design.randomisation.stimuli is not None and not design.crosses_stimuli:
            noun = noun if design.whole is design.groups else "sets of stimuli"
        kept = f"that kept each of the {count} {noun} whole"
    if design.crosses_stimuli:
        noun = "groups" if design.groups is not None else "blocks"
        kept = f"that each held out some {noun} and some stimuli, and tested where those met"
    text = f"It was evaluated by cross-validation in {folds} folds {kept}"
    if design.within is not None:
        text += f", with a separate model for each of {len(design.subjects)} subjects"
    if design.copies is not None:
        text += "; rows that were copies or shared samples stayed together"
    others = "other " if already_fitted(evidence.estimator) else ""
    frozen = (
        f"{with_and(already_fitted(evidence.estimator))} had been fitted before, and "
        if others
        else ""
    )
    return (
        f"{text}. Folds ignored the labels, unless a training set would then have lacked a class; "
        f"{frozen}every {others}step was fitted on the training folds alone."
    )


def _interval(design: Design) -> str:
    how = (
        "Wilson's, from the variance between the units that the folds kept whole, doubled to allow "
        "for shared training sets"
    )
    score = "pooled over the folds"
    if len(design.subjects) > 1:
        score, how = "averaged over subjects", f"the wider of Student's over subjects and {how}"
    others = "independent rows"
    if design.randomisation.shared is not None:
        others += " or of the stimuli or parts of the schedule that were shared"
    return (
        f"The score is balanced accuracy, {score}. Its 95% interval is {how}; it allows for a kind "
        f"of unit that was not drawn, and is no narrower than that of {others}."
    )


def _count(test: Test, planned: int) -> str:
    stopped = f" of {planned} planned" if test.stopped_early else ""
    return f"{len(test.null)} permutations{stopped}"


def _permutations(evidence: Evidence) -> list[str]:
    tests, planned = evidence.tests, evidence.permutations
    each = [f"{_count(test, planned)} of the labels {test.scheme.words}" for test in tests]
    sentences = [f"Significance was tested by refitting the model to {', and to '.join(each)}."]
    if len(tests) > 1:
        sentences.append("The largest of these p-values is reported.")
    if any(np.ptp(test.scheme.weights) for test in tests):
        sentences.append(
            "Permuted scores weighed rows by the mean size of their true class's units."
        )
    sentences.append(
        f"A test stopped early if p could no longer fall to {ALPHA} (Besag and Clifford 1991)."
    )
    return sentences


def _checks(evidence: Evidence) -> list[str]:
    confounds = [found for found in evidence.findings if found.kind == "confound"]
    probes = [found for found in evidence.findings if found.kind == "probe"]
    sentences = []
    names = [found.name for found in confounds]
    if evidence.design.randomisation.position is not None and POSITION not in names:
        names.append(POSITION)
    if names:
        sentences.append(
            f"The share of the labels' variance that each confound explains ({listing(names)}) was "
            f"tested with {max(evidence.permutations, LEAST_PERMUTATIONS)} permutations."
        )
    if defended := [
        f"{each.name}: {len(each.beyond.null)} permutations" for each in confounds if each.beyond
    ]:
        sentences.append(
            "For those that predicted the label, the model was tested again with labels permuted "
            "only among units of the same category or, for a number, by conditional permutation "
            f"(Spisak 2022; {'; '.join(defended)})."
        )
    if probes:
        views = [f"{_PROBES[each.name]}, with {each.permutations} permutations" for each in probes]
        sentences.append(
            f"Ridge classifiers were tested as the model was on each of these: {'; '.join(views)}."
        )
    if fired := [found for found in probes if found.above_chance]:
        tested = (
            f" and tested with {len(fired[0].beyond.null)} permutations" if fired[0].beyond else ""
        )
        sentences.append(
            "Where one was above chance, the scalp patterns of its source were estimated in each "
            "training fold and projected out (with the band above 45 Hz or the time before the "
            f"cue, if that was the source), and the model was refitted{tested}."
        )
    return sentences + evidence.unprobed


def methods(evidence: Evidence) -> str:
    """What was done, and what was found."""
    sentences = [_data(evidence), _model(evidence)]
    if left_out := len(evidence.data.y) - len(evidence.rows):
        sentences.append(
            f"Another {left_out} rows, of subjects with too few independent units, were left out."
        )
    if evidence.test is not None:
        sentences += [_folds(evidence), _interval(evidence.design)]
        result = f"Balanced accuracy was {evidence.score}, where chance is {evidence.chance:.1%}"
        if evidence.obstacle and evidence.p_value > evidence.test.p_value:
            sentences.append(f"{result}.")
        else:
            sentences += [*_permutations(evidence), f"{result} ({p_text(evidence.p_value)})."]
        sentences += _checks(evidence)
        sentences += [finding_text(found) for found in evidence.findings if found.above_chance]
    if evidence.obstacle:
        sentences.append(f"The result could not be tested, because {evidence.obstacle.reason}.")
    if assumed := assumptions(evidence):
        numbered = [f"({number}) {text}" for number, text in enumerate(assumed, 1)]
        sentences += ["The analysis assumes the following.", *numbered]
    versions = [f"{name} {metadata.version(name)}" for name in ("eegbook", "scikit-learn")]
    about = f"{', '.join(versions)}, seed {evidence.design.seed}"
    return " ".join([*sentences, f'The verdict of the audit ({about}) was "{evidence.verdict}".'])
