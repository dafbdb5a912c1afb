"""``make calibration``: how often the audit's verdicts are right. Writes book/calibration.csv."""

import argparse
import zlib
from dataclasses import replace
from pathlib import Path

import claims
import designs
import numpy as np
import pandas as pd
import random_designs
from joblib import Parallel, delayed
from sklearn.model_selection import GroupKFold, StratifiedKFold, permutation_test_score

from eegbook import __version__, audit, audit_predictions
from eegbook._core.jobs import Jobs
from eegbook.auditing._testing import Tester
from eegbook.evaluation import accuracy

TABLE = Path(__file__).parents[1] / "book" / "calibration.csv"
# With these numbers of permutations, luck passes each test exactly one time in twenty.
FOR_PEER, FEW, FOR_AUTO, MANY = 19, 39, 49, 99
KINDS = {
    "plain": designs.PLAIN,
    "schedule": designs.SCHEDULES,
    "unsaid": designs.UNSAID,
    "mixed": [random_designs.mixed_at_random],
    "real": [designs.muse_oddball],
    "claim": claims.CLAIMS,
    "confound": designs.CONFOUNDED,
    "probe": designs.ON_RECORDINGS,
}
_TIMES_AS_MANY = {("mixed", False): 5}
# For the other claims, one test or none decides.
COMPARED = [*designs.PLAIN, designs.one_target_in_twenty, designs.few_people, *claims.CLAIMS[:-4]]


def _balanced(model, X, y):
    return accuracy(y, model.predict(X))


def peer_fires(case, use_groups, permutations, seed):
    """``permutation_test_score``, told the groups or not; of one person if each has a model."""
    X, y, groups = case["X"], case["y"], case.get("groups") if use_groups else None
    if "within" in case:
        X, y = X[case["within"] == 0], y[case["within"] == 0]
    folds = StratifiedKFold(5, shuffle=True, random_state=seed)
    if groups is not None:
        folds = GroupKFold(min(5, len(set(groups))))
    options = {"cv": folds, "n_permutations": permutations, "scoring": _balanced}
    *_, p_value = permutation_test_score(
        case["estimator"], X, y, groups=groups, random_state=seed, **options
    )
    return p_value <= 0.05


def _fires(design, report):
    """Whether the report bears out the design's claim."""
    if design is claims.a_lead_over_a_baseline:
        return report.p_gain <= 0.05
    if design is claims.prevalence:
        return report.prevalence.low > 0
    return report.verdict == "above chance"


def _report(design, case, seed):
    """What the call gives by default, but with fewer permutations."""
    if design is claims.predictions_made_elsewhere:
        return audit_predictions(**case, seed=seed)
    if design is claims.a_network:
        return audit(**case, seed=seed)
    count = MANY if design is designs.independent_trials else FOR_AUTO
    return audit(**case, test="auto", permutations=count, seed=seed)


def _each_test_alone(design, report):
    """Whether each test fires on the report's own model and folds, before any confound is tried."""
    evidence, found = report._evidence, {}
    tests = {"forward": 199, "permutation": MANY if design is designs.independent_trials else FEW}
    for test, count in tests.items() if design in COMPARED else ():
        found[test] = False
        tester = Tester(evidence.design, test, count, Jobs())
        too_few = test == "forward" and (
            not tester.forward or tester.forward.least_p(evidence.design.schemes) >= 0.05
        )
        if report.verdict != "untestable" and not too_few:
            other = replace(evidence, test=tester.tested("", evidence.measured))
            found[test] = other.beats_chance
            if design is claims.prevalence:
                found[test] = other.prevalence.low > 0
    return found


def one_data_set(design, planted, seed, compare=True, **options):
    """With ``compare``, also the audit's other tests and scikit-learn's."""
    rng = np.random.default_rng([zlib.crc32(design.__name__.encode()), planted, seed])
    case = design(rng, planted, **options)
    report = _report(design, case, seed)
    claimed, nothing = report.score, report.chance
    if design in (claims.a_lead_over_a_baseline, claims.prevalence):
        claimed, nothing = report.gain or report.prevalence, 0
    found = {
        "score": claimed.value,
        "low": claimed.low,
        "high": claimed.high,
        "above_chance": _fires(design, report),
        "confounded": report.verdict == "confounded",
        "untestable": report.verdict == "untestable",
        **(_each_test_alone(design, report) if compare else {}),
    }
    if not planted and not np.isnan(claimed.low):
        found["covered"] = claimed.low <= nothing <= claimed.high
    if design in designs.PLAIN and not planted and compare:
        found["peer"] = peer_fires(case, False, FOR_PEER, seed)
        if "groups" in case:
            found["peer_with_groups"] = peer_fires(case, True, FOR_PEER, seed)
    if design is designs.independent_trials and planted and compare:
        found["peer"] = peer_fires(case, False, MANY, seed)
    return found


def measure(design, planted, seeds, n_jobs=1, **options):
    """The means over one data set for each seed."""
    jobs = (delayed(one_data_set)(design, planted, seed, **options) for seed in seeds)
    table = pd.DataFrame(Parallel(n_jobs)(jobs)).astype(float)
    low, high, mean = table.pop("low"), table.pop("high"), table["score"].mean()
    return (
        table.assign(covers_mean=((low <= mean) & (mean <= high)).where(low.notna()))
        .astype(float)
        .mean()
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=200, help="for each line of the table")
    parser.add_argument("--out", type=Path, default=TABLE)
    arguments = parser.parse_args()
    lines = []
    for kind, members in KINDS.items():
        for design in members:
            for planted in (False, True):
                about = {"design": design.__name__.replace("_", " "), "kind": kind}
                count = arguments.data_sets * _TIMES_AS_MANY.get((kind, planted), 1)
                about |= {"planted": planted, "data_sets": count}
                found = measure(design, planted, range(count), n_jobs=-1)
                lines.append(about | found.round(4).to_dict() | {"version": __version__})
                print(lines[-1], flush=True)
    pd.DataFrame(lines).to_csv(arguments.out, index=False)


if __name__ == "__main__":
    main()
