"""Shocks at times that the user knows, each with a gamma prior of its size: the paper's fixed jumps."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ... import _automatic as auto
from ..._risk_sets.training import TrainingData
from ...priors import Gamma

_DECAYS = 2.0 ** np.arange(2, 11)  # that are tried, over the last training time
_SHARES = np.linspace(0.02, 0.9, 23)


class Excess(NamedTuple):
    """Of events after the known shocks: roughly how fast it fades, and its share of all events. Zeros for none."""

    decay: float = 0.0
    share: float = 0.0


class KnownShocks(NamedTuple):
    """In order of time."""

    times: np.ndarray
    shapes: np.ndarray
    rates: np.ndarray

    @classmethod
    def of(cls, priors: Mapping[float, Gamma]) -> "KnownShocks":
        rows = sorted((time, size.shape, size.rate) for time, size in priors.items())
        return cls(*np.array(rows, float).reshape(-1, 3).T.copy())

    def excess(self, data: TrainingData) -> Excess:
        """For the scale of "auto" priors: the likeliest constant hazard plus these shocks, on a coarse grid."""
        y, best, most_gain = data.placed.y, Excess(), auto.LEAST_GAIN_OF_KNOWN_SHOCKS
        for decay in _DECAYS / data.last_time if (self.times < data.last_time).any() else ():
            (hazard, reached), (_, entered) = self._at_prior_means(y.time, decay), self._at_prior_means(y.entry, decay)
            average = (y.weights * (reached - entered)).sum() / (y.weights * (y.time - y.entry)).sum()
            if average > 0:
                gains = (y.weights[y.event] * np.log1p(np.outer(_SHARES, hazard[y.event] / average - 1))).sum(axis=1)
                if gains.max() > most_gain:
                    best, most_gain = Excess(float(decay), float(_SHARES[gains.argmax()])), gains.max()
        return best

    def _at_prior_means(self, times: np.ndarray, decay: float) -> tuple[np.ndarray, np.ndarray]:
        """The hazard of these shocks alone, and its integral."""
        sizes, n_before = self.shapes / self.rates, np.searchsorted(self.times, times)
        log_unfaded = np.logaddexp.accumulate(np.r_[-np.inf, np.log(sizes) + decay * self.times.clip(max=times.max())])
        hazard = np.exp(log_unfaded[n_before] - decay * times)
        return hazard, (np.r_[0, sizes.cumsum()][n_before] - hazard) / decay
