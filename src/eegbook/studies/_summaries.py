"""Short stand-ins for long trials, on which the audit's probes and its removal still work.

DEAP's trials take 2.5 GB, and the engine would copy them for each fold. Removing a source only
mixes the channels, so it can as well act on a *sketch*: a few columns for each band that have the
trial's covariance in that band, and then the trial's slow waves.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.recfunctions import repack_fields
from sklearn.covariance import shrunk_covariance
from sklearn.pipeline import Pipeline

from eegbook._core.numerics import FLOOR, blocks
from eegbook.auditing import Probes
from eegbook.features import BANDS, PerTrial, band_pass, covariances
from eegbook.reading import Recordings

EYES, MUSCLES = "the eyes", "power above 45 Hz"
# What the audit's removal reads to find each source.
_FIELDS = {EYES: ["slow"], MUSCLES: ["above", "below"]}
_SLOW_HZ = 8  # at this rate, the eye probe takes each sample as one step of its slow waves
_SHRINKAGE = 0.01  # enough to give every covariance a logarithm
_VALUES_AT_ONCE = 1_000_000  # the filters make several copies of them


def _root(matrices: np.ndarray) -> np.ndarray:
    """For each covariance, a matrix R such that R @ R.T is that covariance."""
    variances, axes = np.linalg.eigh(matrices)
    return axes * np.sqrt(np.maximum(variances, 0))[:, None]


def _summaries(signals: np.ndarray, sfreq: float, sources: PerTrial) -> np.ndarray:
    records = sources.transform(signals)
    fields = {name: records[name] for names in _FIELDS.values() for name in names}
    bands = [covariances(band_pass(signals, sfreq, *band)) for band in BANDS.values()]
    roots = [_root(each) for each in [*bands, fields["above"]]]
    fields["signals"] = np.concatenate([*roots, fields["slow"]], axis=-1)
    layout = [(name, float, values.shape[1:]) for name, values in fields.items()]
    summaries = np.empty(len(signals), layout)
    for name, values in fields.items():
        summaries[name] = values
    return summaries


def summarise(data: Recordings) -> np.ndarray:
    """One record a trial: what the removal needs, and in the field ``signals`` the sketch."""
    probes = Probes(data)
    sources = probes.without(_FIELDS, probes.models[EYES])["sources"]
    runs = blocks(len(data.signals), data.signals[0].size, _VALUES_AT_ONCE)
    return np.concatenate([_summaries(data.signals[rows], data.sfreq, sources) for rows in runs])


def _parts(sketches: np.ndarray) -> list[np.ndarray]:
    """The root of each band, the root of what lies above 45 Hz, and the slow waves."""
    ends = sketches.shape[1] * np.arange(1, len(BANDS) + 2)
    return np.split(sketches, ends, axis=-1)


def _log_power(roots: np.ndarray) -> np.ndarray:
    power = np.vecdot(roots, roots)
    peak = power.max(axis=1, keepdims=True)
    return np.log(power + FLOOR * np.where(peak > 0, peak, 1))


def _log_covariance(roots: np.ndarray) -> np.ndarray:
    matrices = roots @ roots.swapaxes(1, 2)
    matrices[~matrices.any(axis=(1, 2))] = np.eye(roots.shape[1])  # a flat trial has no logarithm
    variances, axes = np.linalg.eigh(shrunk_covariance(matrices, _SHRINKAGE))
    logarithm = axes * np.log(variances)[:, None] @ axes.swapaxes(1, 2)
    rows, columns = np.triu_indices(roots.shape[1])
    return logarithm[:, rows, columns]


def rhythms(sketches: np.ndarray) -> np.ndarray:
    """Each channel's five log band powers, then the log covariance of each band above delta."""
    bands = _parts(sketches)[: len(BANDS)]
    powers = np.stack([_log_power(band) for band in bands], axis=-1)
    return np.hstack([powers.reshape(len(sketches), -1), *map(_log_covariance, bands[1:])])


def _muscles(sketches: np.ndarray) -> np.ndarray:
    return _log_power(_parts(sketches)[-2])


def _eyes(sketches: np.ndarray, view: Any) -> np.ndarray:
    return view(_parts(sketches)[-1])


def _sketches(summaries: np.ndarray) -> np.ndarray:
    return summaries["signals"]


def _for_removal(summaries: np.ndarray, fields: list[str]) -> np.ndarray:
    return repack_fields(summaries[[*fields, "signals"]])


class SummaryProbes:
    """:class:`eegbook.auditing.Probes`, for the summaries of trials such as ``like``.

    Attributes
    ----------
    models : dict
        For the eyes and for the muscles, a pipeline from sketches to classes.
    rhythms : transformer
        From sketches to the columns of ``Experiment.rhythms``.
    """

    def __init__(self, like: Recordings) -> None:
        self._probes = Probes(like)
        slow = Probes(replace(like, sfreq=_SLOW_HZ, tmin=0.0)).models[EYES]["view"]
        views = {EYES: PerTrial(_eyes, view=slow.transform), MUSCLES: PerTrial(_muscles)}
        self.models = {
            name: Pipeline([("view", view), self._probes.models[name].steps[-1]])
            for name, view in views.items()
        }
        self.rhythms = PerTrial(rhythms)

    def without(self, sources: Collection[str], model: Pipeline) -> Pipeline:
        """``model``, behind steps that turn summaries into sketches without these sources."""
        if not sources:
            return Pipeline([("sources", PerTrial(_sketches)), *model.steps])
        remover = self._probes.without(sources, model)["remove"]
        fields = [field for name in sorted(sources) for field in _FIELDS[name]]
        steps = [("sources", PerTrial(_for_removal, fields=fields)), ("remove", remover)]
        return Pipeline([*steps, *model.steps])
