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
        """Return the cumulative hazard, or the hazard if `hazard`, in the draws first <= draw < stop.

        The axes are (times, terms, draws). The hazard is a sum of step functions, its terms, though only the additive
        model has more than one.
        """

    def jump_times(self, draw: int, term: int, until: float) -> list[float]:
        """Return the times before `until` at which one term of the hazard jumps in one draw."""

class StepSampler(CollapsedLevelSampler):
    """Samples JumpHazard's baseline hazard, a step function whose first value has the prior Ga(alpha0, beta0).

    Jumps come at the average rate `mu`. If there are `knots`, each gap between those times expects equally many. The
    larger the `concentration`, the smaller are the jumps. `trend` is the sign that every jump must have, or 0 for
    either sign.
    """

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
