from .._data.risk_sets import RiskSets
from ..priors import Gamma
from .proportional import ProportionalChain
from .shock_prior import ShockPrior

class ShotChain(ProportionalChain):
    def __init__(
        self,
        seed: int,
        sets: RiskSets,
        *,
        prior: ShockPrior,
        a: float | Gamma,
        least_a: float,
        opening_time: float | None,
    ) -> None: ...
