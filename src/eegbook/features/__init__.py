"""Signals to named feature columns. A column is called ``channel:feature``."""

from eegbook.features._signals import band_pass
from eegbook.features._subspace import SubspaceSpectra, subspace_features, subspace_spectra
from eegbook.features._time import burg
from eegbook.features._waveform import waveform_features

__all__ = [
    "SubspaceSpectra",
    "band_pass",
    "burg",
    "subspace_features",
    "subspace_spectra",
    "waveform_features",
]
