import numpy as np

from ..._data.at_risk import RiskSets
from ..._mcmc.baseline_sampler import BaselineSampler
from ..._mcmc.state import ChainState
from ...priors import Gamma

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
