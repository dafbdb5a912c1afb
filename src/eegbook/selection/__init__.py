"""Choosing or extracting features. All are scikit-learn transformers."""

from eegbook.selection._filters import UnivariateFilter
from eegbook.selection._forward import ForwardSelection
from eegbook.selection._mrmi import MRMI
from eegbook.selection._mrmr import MRMR
from eegbook.selection._multitask import MultiTaskL21
from eegbook.selection._relief import ReliefF
from eegbook.selection._renyi import renyi_information

__all__ = [
    "MRMI",
    "MRMR",
    "ForwardSelection",
    "MultiTaskL21",
    "ReliefF",
    "UnivariateFilter",
    "renyi_information",
]
