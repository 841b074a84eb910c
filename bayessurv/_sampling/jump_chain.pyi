from .._data.risk_sets import RiskSets
from ..priors import Gamma
from .proportional import ProportionalChain

class JumpChain(ProportionalChain):
    def __init__(
        self,
        seed: int,
        sets: RiskSets,
        *,
        mu: float | Gamma,
        calm: float | Gamma,
        trend: int,
        alpha0: float,
        beta0: float,
    ) -> None: ...
