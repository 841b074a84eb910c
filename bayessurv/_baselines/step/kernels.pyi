import numpy as np
from numpy import ndarray

from ..._mcmc.kernels import ChainState
from ..._risk_sets.at_risk import RiskSets
from ...priors import Gamma
from ..kernels import CollapsedLevelSampler
from .curves import StepBaseline

class StepWalker:
    def __init__(self, paths: StepBaseline) -> None: ...
    def evaluate(self, times: ndarray, first: int, stop: int, hazard: bool) -> ndarray: ...
    def jump_times(self, draw: int, term: int, until: float) -> list[float]: ...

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
