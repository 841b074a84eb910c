"""The Python types of the compiled code for step-shaped hazards."""

import numpy as np
from numpy import ndarray

from ..._mcmc.kernels import ChainState
from ..._risk_sets.at_risk import RiskSets
from ...priors import Gamma
from ..kernels import CollapsedLevelSampler
from .curves import StepBaseline

class StepWalker:
    """Evaluates stored draws of step-shaped hazards, and continues them under the prior past their stored jumps."""

    def __init__(self, paths: StepBaseline) -> None: ...
    def evaluate(self, times: ndarray, first: int, stop: int, hazard: bool) -> ndarray:
        """Return the hazard or cumulative hazard of the draws from `first` up to `stop`, as (times, terms, draws)."""

    def jump_times(self, draw: int, term: int, until: float) -> list[float]:
        """Return the times before `until` at which one term of the hazard jumps in one draw."""

class StepSampler(CollapsedLevelSampler):
    """Samples JumpHazard's baseline hazard. `JumpPrior` in prior.py explains the arguments."""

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
