"""The report's first screen in sentences: the verdict, what it assumes, and what to do next."""

from collections import Counter

import numpy as np

from eegbook._core.errors import listing
from eegbook.auditing._confounds import POSITION
from eegbook.auditing._evidence import Evidence
from eegbook.auditing._leaks import OWN_SPLIT, already_fitted, calibrates
from eegbook.auditing._testing import Finding
from eegbook.evaluation import ALPHA, ROC_AUC, Design, PlainScore, Score, describe

VERDICTS = {
    "above chance": "Neither luck nor a confound or probe that was tested explains the score.",
    "confounded": "The score is no luck, but something other than the brain could explain it.",
    "not shown": "Luck could explain the score. That does not show that there is no effect.",
    "untestable": "These data cannot tell an effect from luck, whatever the score.",
}
_LEAST_TURNS = 4
_SELDOM = 0.1  # a class is all but ignored if it is predicted this much less often than it occurs


def p_text(p_value: float) -> str:
    return f"p = {p_value:.2g}"


def _bare(score: Score) -> str:
    return str(type(score)(score.value))


def difference(gain: Score) -> str:
    return f"{gain.value:.3f}" if isinstance(gain, PlainScore) else f"{100 * gain.value:.0f} points"


def with_and(items: list[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def finding_text(found: Finding) -> str:
    alone = f"{_bare(found.alone)}, {p_text(found.p_value)}"
    tested = f" ({p_text(found.p_beyond)})" if found.beyond else ""
    rest = ""
    if found.model_without:
        left = f"{_bare(found.model_without)}{tested}"
        rest = f"; with what the probes found taken out, the model scores {left}"
        if found.goes_beyond is False and not tested:
            rest += ", which is less than half of its margin over chance"
    elif found.goes_beyond:
        rest = f", but the model goes beyond that{tested}"
    elif tested:
        rest = f", and the model is not shown to go beyond that{tested}"
    if found.alone.value <= found.chance:
        return f"The target goes with {found.name} ({p_text(found.p_value)}){rest}."
    return f"The label can be told from {found.name} alone ({alone}){rest}."


def _unexplained(evidence: Evidence) -> list[str]:
    """What the model is not shown to go beyond. A pair counts only if neither of the two does."""
    found = [each for each in evidence.findings if each.goes_beyond is False]
    return [a.name for a in found if not any(b.name in a.name for b in found if b is not a)] or [
        each.name for each in found
    ]


def _first_sentence(evidence: Evidence) -> str:
    if evidence.obstacle:
        text = f"{evidence.obstacle.remedy}, because {evidence.obstacle.reason}"
    elif evidence.verdict == "not shown":
        text = "Luck could explain how well the model does, though an effect is not ruled out"
    else:
        does = "predicts the target" if evidence.metric.for_numbers else "tells the classes apart"
        text = f"The model {does} in new data better than luck can explain"
        if evidence.verdict == "confounded":
            text += f", but {with_and(_unexplained(evidence))} could account for that"
    if names := already_fitted(evidence.estimator):
        text += (
            f"; {with_and(names)} was already fitted, so the result holds only if that step never "
            "saw these rows"
        )
    return f"{text}."


def _ignored_classes(evidence: Evidence) -> list[str]:
    """Those that the model all but never predicts."""
    measured = evidence.measured
    if (
        not measured
        or measured.over_time
        or evidence.metric.for_numbers
        or not evidence.metric.pooled
    ):
        return []
    answers = [answer for each in measured.found for answer in each.answers]
    occurs = Counter(np.concatenate([answer.labels for answer in answers]).tolist())
    predicted = Counter(np.concatenate([answer.predicted for answer in answers]).tolist())
    return [f"'{c}'" for c in sorted(occurs) if predicted[c] < _SELDOM * occurs[c]]


def _times(evidence: Evidence) -> list[str]:
    table = evidence.over_time
    if table is None:
        return []
    unit = " s" if evidence.data.signals and evidence.data.signals.sfreq else ""
    best, shown = table.loc[table["score"].idxmax()], table["p_value"] <= ALPHA
    spans = table["time"][shown].groupby((~shown).cumsum()).agg(["min", "max"]).to_numpy()
    words = [f"{a:.3g}{unit}" if a == b else f"{a:.3g} to {b:.3g}{unit}" for a, b in spans]
    where = f"it is significant at {listing(words, 6)}" if words else "none is significant"
    return [
        f"The best of {len(table)} times is {best['time']:.3g}{unit}, with "
        f"{evidence.metric.text(best['score'])}; corrected over all times, {where}."
    ]


def claims(evidence: Evidence) -> list[str]:
    """The findings about times, people and the baseline."""
    sentences = _times(evidence)
    if evidence.prevalence:
        sentences.append(
            f"Significant in {evidence.significant_people} of {len(evidence.design.subjects)} "
            f"people, which suggests that {evidence.prevalence} of people would show the effect; a "
            "mean above chance shows only that somebody has it."
        )
    if evidence.baseline and evidence.gain and evidence.p_gain is not None:
        beats = evidence.p_gain <= ALPHA and evidence.beats_chance
        sentences.append(
            f"The model {'beats' if beats else 'is not shown to beat'} the baseline, "
            f"{describe(evidence.baseline.model)}, which scores {_bare(evidence.baseline.score)}: "
            f"the difference is {evidence.gain}, {p_text(evidence.p_gain)}."
        )
    return sentences


def score_name(evidence: Evidence) -> str:
    over_time = evidence.measured and evidence.measured.over_time
    return f"{evidence.metric.words}{', averaged over the times,' if over_time else ''}"


def summary(evidence: Evidence) -> str:
    """The verdict's paragraph, as plain text."""
    sentences = ["These data are simulated."] if evidence.data.simulated else []
    sentences.append(_first_sentence(evidence))
    if evidence.obstacle and evidence.obstacle.otherwise:
        sentences.append(evidence.obstacle.otherwise)
    if evidence.test is None:
        return " ".join([*sentences, "Nothing can be held out, so there is no honest score."])
    chance = f"chance is {evidence.metric.text(evidence.chance)}"
    kind = "permutation " if evidence.test.refitted else ""
    test = f"({chance}; {kind}{p_text(evidence.p_value)})"
    score = f"{score_name(evidence)} is {evidence.score}"
    sound = "" if evidence.estimator is None else "leak-free "
    if evidence.obstacle:
        sentences.append(f"The {score}, where {chance}, but that is no evidence of an effect.")
    elif evidence.over_time is not None:
        sentences.append(f"The {sound}{score}, where {chance}.")
    elif evidence.beats_chance:
        sentences.append(f"The {sound}{score}, which beats chance {test}.")
    elif evidence.score.high < evidence.chance:
        sentences.append(f"The {sound}{score}, which is worse than chance {test}.")
    else:
        sentences.append(f"The {sound}{score}, which cannot be told from chance {test}.")
    sentences += claims(evidence)
    if left_out := len(evidence.data.y) - len(evidence.rows):
        kept = len(evidence.design.subjects)
        sentences.append(
            f"It rests on {kept} subject(s), as {left_out} rows of others were left out."
        )
    if ignored := _ignored_classes(evidence):
        text = f"The model never or hardly ever predicts the class {listing(ignored, 5)}"
        found = evidence.measured.found if evidence.measured else []
        auc = np.mean([ROC_AUC.of(each.answers) for each in found])
        if found[0].answers[0].classes is not None and not np.isnan(auc):
            text += f"; it ranks the rows with an AUC of {auc:.2f}, where chance is 0.5"
        sentences.append(f"{text}.")
    sentences += [finding_text(found) for found in evidence.findings if found.above_chance]
    clear = [leak for leak in evidence.leaks if leak.gain.low > 0]
    if clear:
        clear.sort(key=lambda leak: -leak.gain.value)
        mistakes = [f"{leak.mistake} (by {difference(leak.gain)})" for leak in clear]
        sentences.append(f"The score would have been inflated by {with_and(mistakes)}.")
    for leak in evidence.leaks:
        if leak.mistake == OWN_SPLIT:
            sentences.append(
                f"The split that was given scores {_bare(leak.score)}, but has a group, a block or "
                "a stimulus on both sides, so the verdict rests on sound folds instead."
            )
    return " ".join(sentences + evidence.unprobed)


def _independence(evidence: Evidence) -> str:
    design, named = evidence.design, evidence.data.inferred
    if named:
        return f"The input names {named}, so each was kept whole, and is taken as independent."
    if design.groups is not None:
        return "The groups are independent, and the claim is only about new groups of their kind."
    if design.within is not None:
        return "Each subject's rows come from one sitting, and the result holds only within it."
    if design.cv_groups is not None and design.is_described and design.blocks is not False:
        return "The blocks or stimuli are independent: no person or recording links several."
    return "Every row is independent: no two come from the same person or the same trial."


def _about_order(design: Design) -> list[str]:
    if design.blocks is False:
        return ["The classes were recorded in random order, whatever the order of the rows."]
    if not design.is_described:
        return []
    scheme, finest = design.randomisation.plain, design.randomisation.finest
    if scheme.kind == "groups":
        return [
            "The classes were not recorded one after the other: the groups' order is not tested."
        ]
    found = ["The rows are in the order in which they were recorded."]
    turns = scheme if scheme.kind == "schedule" else finest
    repeats = (np.diff(turns.labels) == 0) & (np.diff(turns.strata) == 0)
    if (
        len(turns.labels) >= _LEAST_TURNS * (turns.strata.max() + 1)
        and not repeats.any()
        and turns.numbers is None
    ):
        found.append("The classes alternated, and nothing else, such as breaks, kept that rhythm.")
    else:
        found.append(
            "No class is tied to an event that the audit was not told of, such as a break."
        )
    return found


def assumptions(evidence: Evidence) -> list[str]:
    """What must be true, and cannot be seen in the data, for the verdict to hold."""
    if evidence.test is None:
        return []
    design, found = evidence.design, [_independence(evidence)]
    kinds = {scheme.kind for scheme in design.schemes}
    found += _about_order(design)
    if design.stimuli is None and design.randomisation.shared is None and kinds != {"groups"}:
        found.append("No film, picture or other stimulus with a label of its own was shown twice.")
    named = [str(name) for name in evidence.data.confounds]
    others = f"but {with_and(named)}" if named else "else, such as the site, the date or age,"
    found.append(f"Nothing {others} goes with the classes.")
    if evidence.estimator is None:
        found.append(
            "No step of the model, and no choice about it, saw the fold that it predicted."
        )
    elif evidence.data.signals is None:
        found.append(
            "No column was chosen, or computed by a fitted step such as CSP, on all the rows. The "
            "audit saw only a table, and cannot check that."
        )
    if already_fitted(evidence.estimator):
        found.append("The steps that were already fitted never saw these rows.")
    if calibrates(evidence.estimator):
        found.append("The pipeline may be calibrated on each test group's own unlabelled rows.")
    found.append("The model was fixed beforehand, and is not the best of several that were tried.")
    if evidence.metric.for_numbers:
        return [
            text.replace("classes", "target's values").replace("class ", "value ") for text in found
        ]
    return found


def next_steps(evidence: Evidence) -> list[str]:
    """What to do about this verdict."""
    if evidence.obstacle:
        return [f"{evidence.obstacle.remedy}.", "Until then, do not report this as an effect."]
    steps = []
    if evidence.estimator is None and evidence.score.high < evidence.chance:
        steps.append("Check that the classes were not swapped: probabilities are of the second.")
    if _ignored_classes(evidence):
        steps.append(
            'Weigh the classes equally, as with class_weight="balanced", or use scoring="roc_auc".'
        )
    if evidence.verdict == "not shown":
        return [
            *steps,
            "Report the score with its interval, which says how large an effect may be hidden.",
            "To learn more, record more people or blocks. Trying models until one passes makes "
            "the p-value meaningless.",
        ]
    for found in evidence.findings:
        if found.name not in _unexplained(evidence):
            continue
        if found.kind == "probe":
            steps.append(
                f"Take {found.name} out of the experiment or the signals, and audit again."
            )
        elif found.name == POSITION:
            steps.append(
                "Record the classes in random order. If they were, and the rows were sorted "
                "afterwards, pass blocks=False."
            )
        elif found.name not in evidence.data.confounds and "(a co" in found.name:
            steps.append(f"Drop the feature {found.name}, and audit again.")
        else:
            steps.append(f"Record classes that are matched for {found.name}.")
    if evidence.verdict == "confounded":
        causes = with_and(_unexplained(evidence))
        steps.append(
            f"Until then, claim only that the label can be predicted from these data, and name "
            f"{causes} as a possible cause. Do not claim that the brain carries it."
        )
    if evidence.verdict == "above chance":
        steps.append("Check the assumptions, then report the score with its interval and methods.")
        if evidence.data.signals is None:
            steps.append(
                "Give the signals and the whole pipeline, to rule out leaks and artefacts."
            )
    return steps
