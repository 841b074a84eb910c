import numpy as np
from numpy import ndarray

from ..._mcmc.kernels import ChainState
from ..._risk_sets.at_risk import RiskSets
from ...priors import Gamma
from ..kernels import CollapsedLevelSampler
from .curves import ShotBaseline
from .known import KnownShocks

class ShockPrior:
    @property
    def first_shape(self) -> float: ...
    @property
    def first_rate(self) -> float: ...
    def expected_shocks(self, a: float, until: float) -> float: ...

class WeibullPrior(ShockPrior):
    def __init__(self, p: float, q: float, b: float, log_start: float) -> None: ...

class TablePrior(ShockPrior):
    def __init__(self, grid: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> None: ...

class ShockWalker:
    def __init__(self, paths: ShotBaseline, prior: ShockPrior) -> None: ...
    def evaluate(self, times: ndarray, first: int, stop: int, hazard: bool) -> ndarray: ...
    def shock_times(self, draw: int, until: float) -> list[float]: ...

class ShotSampler(CollapsedLevelSampler):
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
        opening_time: float | None,
        n_sweeps: int,
    ) -> None: ...
