"""The verdict and the methods, in sentences."""

import re
from importlib import metadata

import numpy as np
from sklearn import config_context

from eegbook._core.errors import listing
from eegbook.auditing._evidence import Evidence
from eegbook.auditing._findings import Finding
from eegbook.auditing._testing import ALPHA
from eegbook.auditing._views import BEFORE, EYES, MUSCLES
from eegbook.evaluation import InnerChoice

_CANNOT_SEE = (
    "The audit saw only a table. If its columns were chosen, or computed by a fitted step such as "
    "CSP, on all the rows, the score has already leaked, and no test here can tell. To rule that "
    "out, give the signals and the whole pipeline."
)
_PROBES = {
    EYES: "slow activity near the eyes (frontal electrodes, with any EOG channel)",
    MUSCLES: "each channel's power above 45 Hz",
    BEFORE: "the signals before the cue",
}


def p_text(p_value: float) -> str:
    return f"p = {p_value:.2g}"


def _and(items: list[str]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def _finding(found: Finding) -> str:
    alone = f"{found.alone.value:.1%}, {p_text(found.p_value)}"
    tested = "" if np.isnan(found.p_beyond) else f" ({p_text(found.p_beyond)})"
    rest = ""
    if found.model_without:
        left = f"{found.model_without.value:.1%}{tested}"
        rest = f"; with what the probes found taken out, the model scores {left}"
        if found.goes_beyond is False and not tested:
            rest += ", which is less than half of its margin over chance"
    elif found.goes_beyond:
        rest = f", but the model goes beyond that{tested}"
    elif tested:
        rest = f", and the model is not shown to go beyond that{tested}"
    return f"The label can be told from {found.name} alone ({alone}){rest}."


def summary(evidence: Evidence, verdict: str) -> str:
    """The verdict's paragraph, as plain text."""
    sentences = ["These data are simulated."] if evidence.data.simulated else []
    if evidence.test is None:
        sentences.append(
            "The design has too few independent units to hold any out, so there is no honest score."
        )
    else:
        test = f"chance is {evidence.chance:.1%}; permutation {p_text(evidence.test.p_value)}"
        sentences.append(f"The leak-free balanced accuracy is {evidence.score}")
        if verdict == "untestable":
            kind = evidence.designs[0].exchange.kind
            sentences[-1] += (
                f", but with only {evidence.n_units} independent {kind} no result could have a "
                f"p-value below {min(evidence.least_p, 1):.2g}. Record more of them."
            )
        elif verdict == "not shown":
            sentences[-1] += f", which cannot be told from chance ({test})."
        else:
            sentences[-1] += f", which beats chance ({test})."
    sentences += [_finding(found) for found in evidence.findings if found.above_chance]
    clear = sorted(
        (leak for leak in evidence.leaks if leak.gain.low > 0), key=lambda leak: -leak.gain.value
    )
    if clear:
        mistakes = [f"{leak.mistake} (by {100 * leak.gain.value:.0f} points)" for leak in clear]
        sentences.append(f"The score would have been inflated by {_and(mistakes)}.")
    if evidence.data.signals is None:
        sentences.append(_CANNOT_SEE)
    return " ".join(sentences)


def _model(estimator: object) -> str:
    if isinstance(estimator, InnerChoice):
        names = [
            " + ".join(map(str, n)) if isinstance(n, tuple) else n for n in estimator.candidates
        ]
        if len(names) == 1:
            return f"the pipeline {names[0]}"
        return (
            f"a choice among {len(names)} pipelines ({listing(names, 40)}), made in each training "
            "set by the balanced accuracy of an inner cross-validation"
        )
    with config_context(print_changed_only=True):
        text = " ".join(estimator.__repr__(N_CHAR_MAX=10_000).split())  # type: ignore[call-arg]
    # Python prints a function with its place in memory, which differs from run to run.
    return re.sub(r"<function (\S+) at 0x\w+>", r"\1", text)


def _folds(evidence: Evidence) -> str:
    data, designs = evidence.data, evidence.designs
    counts = sorted({len(design.folds) for design in designs})
    folds = f"{counts[0]}" if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
    units = sum(len(set(design.whole)) for design in designs)
    if data.groups is not None:
        kept = f"that kept each of the {units} groups whole"
    elif designs[0].exchange.kind == "blocks":
        kept = f"that kept each of the {units} blocks whole"
    else:
        kept = "of rows, which were taken as independent"
    text = f"cross-validation in {folds} folds {kept}"
    if data.within is not None:
        text += f", with a separate model for each of {len(designs)} subjects"
    return (
        f"It was evaluated by {text}. The folds were not forced to hold the classes equally, "
        "and every step of the model was fitted on the training folds alone."
    )


def _interval(evidence: Evidence) -> str:
    if len(evidence.designs) > 1:
        how = "averaged over subjects; its 95% interval is Student's, over subjects"
    else:
        how = (
            "pooled over the folds; its 95% interval is Wilson's, from the variance between the "
            "units that the folds kept whole, doubled to allow for shared training sets"
        )
    return (
        f"The score is balanced accuracy, {how}, and is no narrower than that of independent rows."
    )


def _permutations(evidence: Evidence) -> str:
    assert evidence.test is not None
    data, moved = evidence.data, []
    for kind in dict.fromkeys(design.exchange.kind for design in evidence.designs):
        text = kind if kind == "rows" else f"whole {kind}"
        if kind == "blocks" and data.blocks is None:
            text += " (unbroken stretches of one label)"
        if kind != "groups" and data.groups is not None:
            text += " within each group"
        elif data.within is not None:
            text += " within each subject"
        moved.append(text)
    text = (
        f"Significance was tested by refitting the model to {len(evidence.test.null)} permutations "
        f"of the labels among {' or '.join(moved)}"
    )
    if evidence.test.stopped_early:
        text += (
            f"; the test stopped there, of {evidence.permutations} planned, as p could no longer "
            f"fall to {ALPHA} (Besag and Clifford 1991)"
        )
    return f"{text}."


def _checks(evidence: Evidence) -> list[str]:
    confounds = [found for found in evidence.findings if found.kind == "confound"]
    probes = [found for found in evidence.findings if found.kind == "probe"]
    sentences = []
    if confounds:
        names = _and([str(name) for name in evidence.data.confounds])
        sentences.append(f"Each confound ({names}) was tested alone as a predictor of the label.")
    if any(found.goes_beyond is not None for found in confounds):
        sentences.append(
            "For those that predicted it, the test was repeated with labels permuted only among "
            "units of the same category or, for a number, by conditional permutation (Spisak 2022)."
        )
    if probes:
        views = _and([_PROBES[found.name] for found in probes])
        sentences.append(
            f"Ridge classifiers were tested in the same way on each of these alone: {views}."
        )
    if any(found.above_chance for found in probes):
        sentences.append(
            "Where one was above chance, the scalp patterns of its source were estimated in each "
            "training fold and projected out (with the band above 45 Hz or the time before the "
            "cue, if that was the source), and the model was refitted."
        )
    return sentences


def methods(evidence: Evidence, verdict: str) -> str:
    """A paragraph for a paper that says what was done, and what was found."""
    data = evidence.data
    classes, counts = np.unique(data.y, return_counts=True)
    sizes = listing([f"{count} {label}" for label, count in zip(classes, counts, strict=True)])
    if data.signals is None:
        shape = f"rows of {np.prod(data.X.shape[1:])} features"
    else:
        shape = f"trials of {data.X.shape[1]} channels and {data.X.shape[2]} samples"
    origin = "simulated " if data.simulated else ""
    sentences = [
        f"The {origin}data were {len(data.y)} {shape} ({sizes}).",
        f"The model was {_model(evidence.estimator)}.",
    ]
    left_out = len(data.y) - sum(len(design.rows) for design in evidence.designs)
    if evidence.test is None:
        sentences.append("The design had too few independent units to be cross-validated.")
    else:
        if left_out:
            sentences.append(
                f"{left_out} rows, of subjects with too few independent units, were left out."
            )
        sentences += [
            _folds(evidence),
            _interval(evidence),
            _permutations(evidence),
            *_checks(evidence),
        ]
        sentences.append(
            f"Balanced accuracy was {evidence.score}, where chance is {evidence.chance:.1%} "
            f"({p_text(evidence.test.p_value)})."
        )
        sentences += [_finding(found) for found in evidence.findings if found.above_chance]
    versions = [f"{name} {metadata.version(name)}" for name in ("eegbook", "scikit-learn")]
    sentences.append(
        f'The verdict of the audit ({", ".join(versions)}, seed {evidence.seed}) was "{verdict}".'
    )
    return " ".join(sentences)
