"""The types of the compiled classes behind the shot-noise hazard.

That hazard is a sum of shocks: sudden rises, which fade exponentially at the rate `a`. The .pxi files in this folder
have the code and the full documentation.
"""

import numpy as np
from numpy import ndarray

from ..._mcmc.kernels import ChainState
from ..._risk_sets.at_risk import RiskSets
from ...priors import Gamma
from ..kernels import CollapsedLevelSampler
from .curves import ShotBaseline
from .known import KnownShocks

class ShockPrior:
    """The prior of the shocks' times and sizes. The size of the shock at time zero is Ga(first_shape, first_rate)."""

    @property
    def first_shape(self) -> float: ...
    @property
    def first_rate(self) -> float: ...
    # Return the expected number of shocks at random times in (0, until].
    def expected_shocks(self, a: float, until: float) -> float: ...

class WeibullPrior(ShockPrior):
    """The prior whose mean hazard is (p / q) b t^(b - 1), with no shocks before the time exp(log_start)."""

    def __init__(self, p: float, q: float, b: float, log_start: float) -> None: ...

class TablePrior(ShockPrior):
    """The prior under which the hazard has this mean and variance at the times in `grid`."""

    def __init__(self, grid: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> None: ...

class ShockWalker:
    """Evaluates stored draws of the hazard. Past the time that a draw covers, its shocks come from the prior."""

    def __init__(self, baseline: ShotBaseline, prior: ShockPrior) -> None: ...
    # Return the cumulative hazard, or the hazard if `hazard` is true, of the draws first to stop - 1.
    def evaluate(self, times: ndarray, first: int, stop: int, hazard: bool) -> ndarray: ...
    def shock_times(self, draw: int, until: float) -> list[float]: ...

class ShotSampler(CollapsedLevelSampler):
    """The MCMC sampler of one shot-noise baseline hazard, which runs all its moves `n_sweeps` times in each iteration.

    A learned `a` stays above `least_a`, and among the values that expect at most `most_shocks` shocks. `known` has the
    shocks whose times the user gave. The chain starts with a further shock at `initial_shock_time`, if that is given.
    """

    def __init__(
        self,
        state: ChainState,
        sets: RiskSets,
        *,
        prior: ShockPrior,
        a: float | Gamma,
        least_a: float,
        most_shocks: float,
        known: KnownShocks,
        initial_shock_time: float | None,
        n_sweeps: int,
    ) -> None: ...
