import numpy as np

from .._data.risk_sets import RiskSets
from ..priors import Gamma
from .proportional import ProportionalChain

class PiecewiseChain(ProportionalChain):
    def __init__(self, seed: int, sets: RiskSets, *, cuts: np.ndarray, rate: float | Gamma) -> None: ...

class WearChain(PiecewiseChain):
    def __init__(
        self,
        seed: int,
        sets: RiskSets,
        *,
        cuts: np.ndarray,
        rate: float | Gamma,
        c: float | Gamma,
        rates_times_c: bool,
        clock: np.ndarray,
        power: float | Gamma = 1.0,
    ) -> None: ...
