import numpy as np

from ..._data.at_risk import RiskSets
from ..._mcmc.state import ChainState
from ...priors import Gamma
from ..collapsed_level import CollapsedLevelSampler

class StepSampler(CollapsedLevelSampler):
    def __init__(
        self,
        state: ChainState,
        sets: RiskSets,
        *,
        mu: float | Gamma,
        knots: np.ndarray,
        concentration: float | Gamma,
        trend: int,
        alpha0: float,
        beta0: float,
    ) -> None: ...
