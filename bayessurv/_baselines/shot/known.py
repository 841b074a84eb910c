"""Known shocks: rises in a shot-noise hazard at times that the user gives, such as that of an operation.

A shot-noise hazard is a sum of shocks: sudden rises, each of which then fades as exp(-decay * elapsed time). The size
of a known shock's rise has a gamma prior. Nieto-Barajas and Walker (2004) call these shocks fixed jumps.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ... import _automatic as auto
from ..._risk_sets.training import TrainingData
from ...priors import Gamma

# `estimate_excess` divides each of these numbers by the last training time, and tries the result as the decay.
_TRIED_DECAYS = 2.0 ** np.arange(2, 11)
# For each decay, `estimate_excess` tries these values for the share of all events that the known shocks cause.
_TRIED_SHARES = np.linspace(0.02, 0.9, 23)


class Excess(NamedTuple):
    """A rough estimate of the excess of events, over a constant hazard, that follows the known shocks.

    `decay` is the rate at which the excess fades, and `share` is the fraction of all events that belong to the excess.
    Both are zero if the data show no clear excess.
    """

    decay: float = 0.0
    share: float = 0.0


class KnownShocks(NamedTuple):
    """The increasing times of the known shocks, with the shape and the rate of the gamma prior of each size."""

    times: np.ndarray
    shapes: np.ndarray
    rates: np.ndarray

    @classmethod
    def from_dict(cls, priors: Mapping[float, Gamma]) -> "KnownShocks":
        """Read the argument `known_shocks`, which maps each shock's time to the prior of its size."""
        triples = sorted((time, size.shape, size.rate) for time, size in priors.items())
        return cls(*np.array(triples, float).reshape(-1, 3).T.copy())

    def estimate_excess(self, data: TrainingData) -> Excess:
        """Estimate the excess of events after the known shocks. The default ("auto") priors are scaled to the result.

        The fitted hazard mixes a constant with the hazard of the known shocks, and ignores the covariates. The
        likelihood is maximised over a coarse grid of decays and shares. An excess counts only if it gains more than
        `auto.LEAST_GAIN_OF_KNOWN_SHOCKS` in log-likelihood over the constant alone.
        """
        # In `with_plausible_times`, an event that is known only by a censoring interval has a plausible exact time.
        y = data.with_plausible_times.y
        best = Excess()
        best_gain = auto.LEAST_GAIN_OF_KNOWN_SHOCKS
        if not (self.times < data.last_time).any():
            return best
        for decay in _TRIED_DECAYS / data.last_time:
            hazard, up_to_exit = self._hazard_and_integral(y.time, decay)
            _, up_to_entry = self._hazard_and_integral(y.entry, decay)
            # The known shocks' hazard is divided by its average over the time at risk. All the mixtures of that hazard
            # with a constant then expect the same number of events, so only the hazards at the events enter the gain in
            # log-likelihood.
            average = (y.weights * (up_to_exit - up_to_entry)).sum() / (y.weights * (y.time - y.entry)).sum()
            if average > 0:
                log_ratios = np.log1p(np.outer(_TRIED_SHARES, hazard[y.event] / average - 1))
                gains = (y.weights[y.event] * log_ratios).sum(axis=1)
                if gains.max() > best_gain:
                    best = Excess(float(decay), float(_TRIED_SHARES[gains.argmax()]))
                    best_gain = gains.max()
        return best

    def _hazard_and_integral(self, times: np.ndarray, decay: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the hazard and the cumulative hazard of the known shocks alone, with each size at its prior mean."""
        sizes = self.shapes / self.rates
        n_before = np.searchsorted(self.times, times)
        # The hazard at t is exp(-decay t) times the sum of size * exp(decay * shock time) over the shocks before t.
        # The sum over the shocks is accumulated in logs, since it could overflow.
        log_unfaded = np.logaddexp.accumulate(np.r_[-np.inf, np.log(sizes) + decay * self.times.clip(max=times.max())])
        hazard = np.exp(log_unfaded[n_before] - decay * times)
        return hazard, (np.r_[0, sizes.cumsum()][n_before] - hazard) / decay
