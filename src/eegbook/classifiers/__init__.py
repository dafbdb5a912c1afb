"""The studies' classifiers that scikit-learn lacks."""

from eegbook.classifiers._combined import ChannelVote, Subtask, TwoStage
from eegbook.classifiers._experts import MixtureOfExperts
from eegbook.classifiers._linear import ELM, LMS, DiagonalLDA, ProximalSVM, WienerHopf, Winnow

__all__ = [
    "ELM",
    "LMS",
    "ChannelVote",
    "DiagonalLDA",
    "MixtureOfExperts",
    "ProximalSVM",
    "Subtask",
    "TwoStage",
    "WienerHopf",
    "Winnow",
]
