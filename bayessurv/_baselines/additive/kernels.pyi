import numpy as np
from numpy import ndarray

from ..._mcmc.kernels import BaselineSampler, ChainState
from ..._risk_sets.at_risk import RiskSets
from ...priors import Gamma

def follower_slopes(weights: ndarray, first: ndarray, second: ndarray) -> ndarray: ...

LEAST_EVENTS_FOR_SURROGATE: int
MOST_TERMS_FOR_SURROGATE: int

class AdditiveSampler(BaselineSampler):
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
