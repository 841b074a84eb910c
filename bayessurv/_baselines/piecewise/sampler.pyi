import numpy as np

from ..._data.at_risk import RiskSets
from ..._mcmc.baseline_sampler import BaselineSampler
from ..._mcmc.state import ChainState
from ...priors import Gamma

class PiecewiseSampler(BaselineSampler):
    def __init__(self, state: ChainState, sets: RiskSets, *, cuts: np.ndarray, rate: float | Gamma) -> None: ...
