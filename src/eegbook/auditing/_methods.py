"""The paragraph for a paper that says what was done."""

import re
from importlib import metadata

import numpy as np
from sklearn import config_context
from sklearn.base import BaseEstimator

from eegbook._core.errors import listing
from eegbook._core.steps import parts
from eegbook.auditing._confounds import LEAST_PERMUTATIONS, POSITION
from eegbook.auditing._estimators import Network
from eegbook.auditing._evidence import Evidence
from eegbook.auditing._leaks import already_fitted
from eegbook.auditing._probes import BEFORE, EYES, MUSCLES
from eegbook.auditing._testing import FIRST_LEVEL, Tested
from eegbook.auditing._words import assumptions, claims, finding_text, p_text, score_name, with_and
from eegbook.evaluation import ALPHA, Design, InnerChoice, Test, describe, with_groups

_PROBES = {
    EYES: "slow activity near the eyes (frontal electrodes, with any EOG channel)",
    MUSCLES: "each channel's power above 45 Hz",
    BEFORE: "the signals before the cue",
}


def _data(evidence: Evidence) -> str:
    data = evidence.data.take(evidence.rows)
    sizes = []
    if evidence.metric.for_numbers:
        sizes = [
            f"with a target of mean {data.y.mean():.3g} and standard deviation {data.y.std():.3g}"
        ]
    for label in [] if sizes else np.unique(data.y):
        own = data.y == label
        sizes.append(f"{own.sum()} of class '{label}'")
        for noun, units in {"subjects": data.within, "groups": data.groups}.items():
            if units is not None:
                sizes[-1] += f" from {len(set(units[own]))} {noun}"
                break
    shape = f"rows of {np.prod(data.X.shape[1:])} features"
    if evidence.estimator is None:
        shape = "rows"
    if data.signals is not None:
        shape = f"trials of {data.X.shape[1]} channels and {data.X.shape[2]} samples"
        shape += f" at {data.signals.sfreq:g} Hz" if data.signals.sfreq else ""
        shape += (
            f", recorded or filtered to {data.band[0]:g}–{data.band[1]:g} Hz" if data.band else ""
        )
    origin = "simulated " if data.simulated else ""
    return f"The {origin}data were {len(data.y)} {shape} ({listing(sizes)})."


def _in_full(estimator: BaseEstimator) -> str:
    if networks := [repr(part) for part in parts(estimator) if isinstance(part, Network)]:
        return f"{describe(estimator)}, with the network {with_and(networks)}"
    is_plain = type(estimator).__repr__ is BaseEstimator.__repr__
    return estimator.__repr__(N_CHAR_MAX=10_000) if is_plain else repr(estimator)


def _as_run(estimator: BaseEstimator, design: Design) -> str:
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
    as_run = estimator if design.cv_groups is None else with_groups(estimator)
    with config_context(print_changed_only=True):
        text = " ".join(_in_full(as_run).split())
    # Python prints a function with its place in memory, which differs from run to run.
    return re.sub(r"<function (\S+) at 0x\w+>", r"\1", text)


def _model(evidence: Evidence) -> str:
    if evidence.estimator is None:
        return "The predictions were made elsewhere."
    text = f"The model was {_as_run(evidence.estimator, evidence.design)}."
    has_inner_folds = any(
        isinstance(part, InnerChoice) or "GroupedFolds(" in text
        for part in parts(evidence.estimator)
    )
    if has_inner_folds and evidence.design.cv_groups is not None:
        text += (
            " Inner folds kept the same units whole as the outer ones, and were no more than those "
            "units, except in a training set that had a class in only one of them."
        )
    if evidence.baseline:
        text += f" The baseline was {_as_run(evidence.baseline.model, evidence.design)}."
    return text


def _folds(evidence: Evidence) -> str:
    design = evidence.design
    assert evidence.measured is not None
    counts = sorted({len(each.answers) for each in evidence.measured.found})
    folds = f"{counts[0]}" if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
    if evidence.estimator is None:
        return f"They came from {folds} fold(s)."
    kept = "of rows, which were taken as independent"
    if design.cv_groups is not None:
        count = sum(len(set(design.cv_groups[rows])) for _, rows in design.subjects)
        noun = "groups" if design.groups is not None else "blocks"
        if design.randomisation.stimuli is not None and not design.crosses_stimuli:
            noun = noun if design.cv_groups is design.groups else "sets of stimuli"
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
    part = "training set" if design.metric.pooled else "fold"
    how = f"Folds ignored the labels, unless a {part} would then have lacked a class"
    if design.metric.for_numbers:
        how = "Folds ignored the target"
    if design.cv is not None:
        tested = {
            row
            for s, answers, *_ in evidence.measured.found
            for a in answers
            for row in s.rows[a.rows]
        }
        how = f"The folds were the analyst's own, and tested {len(tested)} rows"
    return f"{text}. {how}; {frozen}every {others}step was fitted on the training folds alone."


def _interval(evidence: Evidence) -> str:
    design, is_wilsons = evidence.design, evidence.measured and evidence.measured.outcome
    how = (
        f"{'Wilson' if is_wilsons else 'Student'}'s, from the {'' if is_wilsons else 'jackknife '}"
        "variance between the units that the folds kept whole, doubled to allow for shared "
        "training sets"
    )
    score = (
        "pooled over the folds" if design.metric.pooled else "taken within each fold and averaged"
    )
    if len(design.subjects) > 1:
        score += " for each subject, and averaged over them"
        how = f"the wider of Student's over subjects and {how}"
    others = "independent rows"
    if design.randomisation.shared is not None:
        others += " or of the stimuli or parts of the schedule that were shared"
    return (
        f"The score is {design.metric.words}, {score}. Its 95% interval is {how}; it allows for a "
        f"kind of unit that was not drawn, and is no narrower than that of {others}."
    )


def _count(tested: Tested) -> str:
    """How many permutations each of its tests made."""
    counts = [f"{each.permutations} permutations without refitting" for each in tested.fixed]
    counts += [f"{each.permutations} permutations" for each in tested.refitted]
    return " and ".join(dict.fromkeys(counts)) or "no test"


def _each(tests: list[Test], planned: int) -> str:
    return ", and ".join(
        f"{each.permutations} permutations"
        + (f" of {planned} planned" if each.permutations < planned else "")
        + f" of the labels {each.scheme.words}"
        for each in tests
    )


def _permutations(evidence: Evidence) -> list[str]:
    tested, planned, sentences = evidence.test, evidence.tester.permutations, []
    assert tested is not None
    if evidence.estimator is None:
        return [
            f"Each fold's predictions were tested alone against {_each(tested.fixed, 0)}, and the "
            "least p-value was multiplied by the number of folds."
        ]
    if tested.fixed:
        sentences.append(
            "In a forward test, each fold was predicted from the earlier folds only, and its "
            f"output was tested against {_each(tested.fixed, 0)}, inside that fold; the folds' "
            "p-values were combined by Stouffer's rule."
        )
        if evidence.tester.test == "auto":
            sentences.append(
                f"By a rule fixed beforehand, its p-value counted if it was at most {FIRST_LEVEL} "
                f"and the score bore it out; if not, {FIRST_LEVEL} was added to that of refitting."
            )
    if tested.refitted:
        sentences.append(
            f"Significance was tested by refitting the model to {_each(tested.refitted, planned)}."
        )
        if any(each.permutations < planned for each in tested.refitted):
            sentences.append("Refitting stopped once it was hopeless (Besag and Clifford 1991).")
    if len(tested.refitted or tested.fixed) > 1:
        sentences.append("The largest of the schemes' p-values is reported.")
    if any(np.ptp(each.scheme.weights) for each in tested.fixed + tested.refitted):
        sentences.append("The test weighed rows by the mean size of their true class's units.")
    if tested.p_value <= ALPHA < evidence.p_value:
        sentences.append("A score that was no better than chance was given p = 1.")
    if evidence.over_time is not None:
        sentences.append("Each time was compared with the best time of each permutation.")
    return sentences


def _claims(evidence: Evidence) -> list[str]:
    sentences = []
    if evidence.prevalence:
        by = (
            "forward test"
            if evidence.test and evidence.test.fixed and evidence.estimator
            else "same test"
        )
        sentences.append(
            f"Each person was tested alone by the {by}, and the prevalence has a flat prior and "
            "a 95% highest-density interval (Ince et al. 2021)."
        )
    if evidence.baseline:
        sentences.append(
            "The baseline had the same folds, and the difference has Student's interval and a "
            "doubled one-sided p-value, from the largest of its errors over those same units."
        )
    if evidence.pattern:
        sentences.append(f"The scalp map is the {evidence.pattern.words} (Haufe et al. 2014).")
    return sentences + claims(evidence)


def _checks(evidence: Evidence) -> list[str]:
    confounds = [found for found in evidence.findings if found.kind == "confound"]
    probes = [found for found in evidence.findings if found.kind == "probe"]
    sentences = []
    names = [found.name for found in confounds]
    if evidence.design.randomisation.position is not None and POSITION not in names:
        names.append(POSITION)
    if names:
        most = max(evidence.tester.permutations, LEAST_PERMUTATIONS)
        sentences.append(
            f"The share of the labels' variance that each confound explains ({listing(names)}) was "
            f"tested with up to {most} permutations."
        )
    if defended := [f"{each.name}: {_count(each.beyond)}" for each in confounds if each.beyond]:
        sentences.append(
            "For those that predicted the label, the model was tested again with labels permuted "
            "only among units of the same category or, for a number, by conditional permutation "
            f"(Spisak 2022; {'; '.join(defended)})."
        )
    if probes:
        views = [f"{_PROBES[each.name]}, with {_count(each.test)}" for each in probes if each.test]
        sentences.append(
            f"Ridge models were tested as the model was on each of these: {'; '.join(views)}."
        )
    if fired := [found for found in probes if found.above_chance]:
        tested = f" and tested with {_count(fired[0].beyond)}" if fired[0].beyond else ""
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
        sentences += [_folds(evidence), _interval(evidence)]
        chance = evidence.metric.text(evidence.chance)
        result = f"The {score_name(evidence)} was {evidence.score}, where chance is {chance}"
        if evidence.least_p > evidence.test.p_value or not (
            evidence.test.fixed or evidence.test.refitted
        ):
            sentences.append(f"{result}.")
        else:
            sentences += [*_permutations(evidence), f"{result} ({p_text(evidence.p_value)})."]
        sentences += _claims(evidence) + _checks(evidence)
        sentences += [finding_text(found) for found in evidence.findings if found.above_chance]
    if evidence.obstacle:
        sentences.append(f"The result could not be tested, because {evidence.obstacle.reason}.")
    if assumed := assumptions(evidence):
        numbered = [f"({number}) {text}" for number, text in enumerate(assumed, 1)]
        sentences += ["The analysis assumes the following.", *numbered]
    versions = [f"{name} {metadata.version(name)}" for name in ("eegbook", "scikit-learn")]
    about = f"{', '.join(versions)}, seed {evidence.design.seed}"
    return " ".join([*sentences, f'The verdict of the audit ({about}) was "{evidence.verdict}".'])
