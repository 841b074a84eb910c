"""The types of the compiled sampler of the additive hazard, a sum of terms that are step functions of time.

The .pxi files in this folder have the code and the full documentation.
"""

import numpy as np
from numpy import ndarray

from ..._mcmc.kernels import BaselineSampler, ChainState
from ..._risk_sets.at_risk import RiskSets
from ...priors import Gamma

def follower_slopes(weights: ndarray, first: ndarray, second: ndarray) -> ndarray:
    """Return an array (pairs, terms) of how each term changed with the balance between a pair of terms in warm-up."""

# The surrogate moves, which a cheap approximate likelihood proposes, need this many distinct rows with events.
LEAST_EVENTS_FOR_SURROGATE: int
# The surrogate moves are not used with more terms than this.
MOST_TERMS_FOR_SURROGATE: int

class AdditiveSampler(BaselineSampler):
    """The MCMC sampler of all terms. `loadings` is an array (terms, rows) of each term's multiplier in each row."""

    def __init__(
        self,
        state: ChainState,
        sets: RiskSets,
        loadings: np.ndarray,
        *,
        a0: float,
        b0: np.ndarray,
        a: float | Gamma,
        c: float,
        d: float | Gamma,
        knots: np.ndarray,
    ) -> None: ...
