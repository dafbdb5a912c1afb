"""A filter or a bank of features as a step of a pipeline."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from eegbook._core.errors import InputError
from eegbook._core.steps import Stateless


class PerTrial(Stateless):
    """Call ``function`` on ``X`` with ``options`` as keywords. It must treat each trial alone.

    ``PerTrial(band_pass, sfreq=160, low=8, high=30)`` is a filter, and
    ``PerTrial(band_powers, sfreq=160)`` gives an array of features. The options are parameters
    like any estimator's. The engine runs it once for all folds, unless it finds that the function
    mixes trials, as one does that subtracts their mean.
    """

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self.function = function
        self.options = options

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The function and its options."""
        return {"function": self.function, **self.options}

    def set_params(self, **parameters: Any) -> Self:
        """Change the function or an option."""
        self.function = parameters.pop("function", self.function)
        self.options = self.options | parameters
        return self

    def transform(self, X: Any) -> np.ndarray:
        """The function's output, as an array."""
        output = np.asarray(self.function(X, **self.options))
        if output.shape[:1] != np.shape(X)[:1]:
            raise InputError(
                f"PerTrial's function turned {np.shape(X)[0]} trials into the shape "
                f"{output.shape}. It must give one row a trial, so cut any windows beforehand."
            )
        return output
