"""The studies' classifiers that scikit-learn lacks."""

from eegbook.classifiers._experts import MixtureOfExperts

__all__ = ["MixtureOfExperts"]
