"""The one list of selectors, by the names that the chapters' parameters use."""

from collections.abc import Callable
from typing import Any, NamedTuple

from sklearn.base import BaseEstimator
from sklearn.decomposition import PCA

from eegbook._core.validation import check_choice
from eegbook.selection._baselines import ForwardSelection, ReliefF, UnivariateFilter
from eegbook.selection._mrmi import MRMI
from eegbook.selection._mrmr import MRMR
from eegbook.selection._multitask import MultiTaskL21


class Entry(NamedTuple):
    title: str
    make: Callable[[int], Any]  # from the number of features to keep


SELECTORS = {
    # Which features have weight is settled long before the weights are, so the gap can be loose.
    "multitask": Entry("multi-task", lambda k: MultiTaskL21(k=k, tol=1e-3)),
    "spearman": Entry("Spearman", lambda k: UnivariateFilter(k, "spearman")),
    "pearson": Entry("Pearson", lambda k: UnivariateFilter(k, "pearson")),
    "fisher": Entry("Fisher score", UnivariateFilter),
    "mi": Entry("mutual information", lambda k: UnivariateFilter(k, "mi")),
    "mrmr": Entry("mRMR", MRMR),
    "relief": Entry("ReliefF", ReliefF),
    "forward": Entry("forward", ForwardSelection),
    "pca": Entry("PCA", PCA),
    "mrmi": Entry("MRMI", MRMI),
}


def make_selector(name: str, k: int, seed: int = 0) -> BaseEstimator:
    """The selector that a chapter's parameter calls ``name``, set to keep ``k`` features."""
    check_choice("selector", name, SELECTORS)
    selector = SELECTORS[name].make(k)
    if "random_state" in selector.get_params():
        selector.set_params(random_state=seed)
    return selector
