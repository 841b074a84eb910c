import numpy as np

from ..._mcmc.kernels import ChainState
from ..._risk_sets.at_risk import RiskSets
from ...priors import Gamma
from ..kernels import HazardRateSampler

class PiecewiseSampler(HazardRateSampler):
    def __init__(self, state: ChainState, sets: RiskSets, *, cuts: np.ndarray, rate: float | Gamma) -> None: ...
