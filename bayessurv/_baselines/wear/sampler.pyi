import numpy as np

from ..._data.at_risk import RiskSets
from ..._mcmc.state import ChainState
from ...priors import Gamma
from ..piecewise.sampler import PiecewiseSampler

class WearSampler(PiecewiseSampler):
    def __init__(
        self,
        state: ChainState,
        sets: RiskSets,
        *,
        cuts: np.ndarray,
        rate: float | Gamma,
        c: float | Gamma,
        rates_times_c: bool,
        clock: np.ndarray,
        power: float | Gamma = 1.0,
        sigma: float = 0.0,
    ) -> None: ...
