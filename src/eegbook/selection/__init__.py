"""Choosing or extracting features. All are scikit-learn transformers."""

from eegbook.selection._baselines import ForwardSelection, ReliefF, UnivariateFilter
from eegbook.selection._mrmi import MRMI, PerChannel, renyi_information
from eegbook.selection._mrmr import MRMR
from eegbook.selection._multitask import MultiTaskL21
from eegbook.selection._registry import SELECTORS, make_selector

__all__ = [
    "MRMI",
    "MRMR",
    "SELECTORS",
    "ForwardSelection",
    "MultiTaskL21",
    "PerChannel",
    "ReliefF",
    "UnivariateFilter",
    "make_selector",
    "renyi_information",
]
