"""The types of the compiled sampler of the additive hazard, a sum of terms that are step functions of time.

The .pxi files in this folder have the code and the full documentation.
"""

import numpy as np
from numpy import ndarray

from ..._mcmc.kernels import BaselineSampler, ChainState
from ..._risk_sets.at_risk import RiskSets
from ...priors import Gamma

def follower_slopes(weights: ndarray, first: ndarray, second: ndarray) -> ndarray:
    """Return an array (pairs, terms) of regression slopes, which say how each term moves with each pair of terms.

    `weights` is an array (past states of the chain, terms) of the terms' overall sizes w. `first` and `second` hold the
    two terms of each pair. Each term's log w is regressed on the pair's (w_first - w_second) / (w_first + w_second),
    and the slope is set to zero where the correlation is slight.
    """

# Surrogate transitions are MCMC moves that are proposed under a cheap approximate likelihood. They are used only if at
# least this many distinct rows have events.
LEAST_EVENTS_FOR_SURROGATE: int
# Surrogate transitions are not used with more terms than this.
MOST_TERMS_FOR_SURROGATE: int

class AdditiveSampler(BaselineSampler):
    """The MCMC sampler of all terms. `loadings` is an array (terms, rows) of each term's multiplier in each row.

    A term's first value is gamma with the shape a0 and the rate b0[term]. Its jumps come at the rate d exp(-c t), and
    each multiplies the value by a gamma factor of shape a and mean one. `knots` may list times, and equally many jumps
    are then expected from each knot to the next.
    """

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
