"""The Python types of the compiled sampler of the piecewise exponential baseline."""

import numpy as np

from ..._mcmc.kernels import ChainState
from ..._risk_sets.at_risk import RiskSets
from ...priors import Gamma
from ..kernels import HazardRateSampler

class PiecewiseSampler(HazardRateSampler):
    """Samples a hazard that is constant between the times in `cuts`.

    `rate` is the prior of each piece's hazard. Without cuts it may be a number, which fixes the hazard.
    """

    def __init__(self, state: ChainState, sets: RiskSets, *, cuts: np.ndarray, rate: float | Gamma) -> None: ...
