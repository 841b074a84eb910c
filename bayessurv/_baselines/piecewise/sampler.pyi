import numpy as np

from ..._data.at_risk import RiskSets
from ..._mcmc.state import ChainState
from ...priors import Gamma
from ..hazard_rate import HazardRateSampler

class PiecewiseSampler(HazardRateSampler):
    def __init__(self, state: ChainState, sets: RiskSets, *, cuts: np.ndarray, rate: float | Gamma) -> None: ...
