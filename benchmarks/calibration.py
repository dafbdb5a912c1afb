"""``make calibration``: how often the audit's verdicts are right. Writes book/calibration.csv."""

import argparse
import zlib
from pathlib import Path

import claims
import designs
import numpy as np
import pandas as pd
import random_designs
from joblib import Parallel, delayed
from sklearn.model_selection import GroupKFold, StratifiedKFold, permutation_test_score

from eegbook import __version__, audit, audit_predictions
from eegbook.evaluation import accuracy

TABLE = Path(__file__).parents[1] / "book" / "calibration.csv"
# With 39 or 99 permutations, "p is at most 0.05" happens by luck exactly one time in twenty.
FEW, MANY = 39, 99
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
_TIMES_AS_MANY = {("mixed", False): 5, ("mixed", True): 2}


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


def _reports(design, case, seed, compare):
    """By test. The first is what the call gives by default, but with fewer permutations."""
    if design is claims.predictions_made_elsewhere:
        return {"default": audit_predictions(**case, seed=seed)}
    if design is claims.a_network:
        return {"default": audit(**case, seed=seed)}
    reports = {"default": audit(**case, test="auto", permutations=MANY, seed=seed)}
    if compare and design not in designs.ON_RECORDINGS:
        reports["forward"] = audit(**case, test="forward", permutations=199, seed=seed)
    if compare and design in [*designs.PLAIN, *claims.CLAIMS]:
        count = MANY if design is designs.independent_trials else FEW
        reports["permutation"] = audit(**case, permutations=count, seed=seed)
    return reports


def one_data_set(design, planted, seed, compare=True, **options):
    """With ``compare``, also the audit's other tests and scikit-learn's."""
    rng = np.random.default_rng([zlib.crc32(design.__name__.encode()), planted, seed])
    case = design(rng, planted, **options)
    reports = _reports(design, case, seed, compare)
    report = reports.pop("default")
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
        **{test: _fires(design, each) for test, each in reports.items()},
    }
    if not planted and not np.isnan(claimed.low):
        found["covered"] = claimed.low <= nothing <= claimed.high
    if design in designs.PLAIN and not planted and compare:
        found["peer"] = peer_fires(case, False, FEW, seed)
        if "groups" in case:
            found["peer_with_groups"] = peer_fires(case, True, FEW, seed)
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
