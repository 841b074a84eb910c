import numpy as np

from .._data.risk_sets import RiskSets
from ..priors import Gamma
from .chain import Chain

class AalenChain(Chain):
    def __init__(
        self,
        seed: int,
        sets: RiskSets,
        loadings: np.ndarray,
        *,
        a0: float,
        b0: np.ndarray,
        a: float | Gamma,
        c: float,
        d: float | Gamma,
    ) -> None: ...
