"""Signals to named feature columns. A column is called ``channel:feature``."""

from eegbook.features._bank import feature_bank
from eegbook.features._blinks import BlinkRemover
from eegbook.features._csp import CovarianceCSP as CovarianceCSP
from eegbook.features._csp import OneVsRestCSP
from eegbook.features._csp import covariances as covariances
from eegbook.features._scaling import ScalePerSubject, scale_per_subject
from eegbook.features._signals import PerTrial, band_pass
from eegbook.features._signals import centre as centre
from eegbook.features._signals import check_signals as check_signals
from eegbook.features._spectral import BANDS as BANDS
from eegbook.features._spectral import band_powers, imagery_features
from eegbook.features._subspace import SubspaceSpectra, subspace_features, subspace_spectra
from eegbook.features._time import burg, waveform_features
from eegbook.features._wavelet import emotion_features

__all__ = [
    "BlinkRemover",
    "OneVsRestCSP",
    "PerTrial",
    "ScalePerSubject",
    "SubspaceSpectra",
    "band_pass",
    "band_powers",
    "burg",
    "emotion_features",
    "feature_bank",
    "imagery_features",
    "scale_per_subject",
    "subspace_features",
    "subspace_spectra",
    "waveform_features",
]
