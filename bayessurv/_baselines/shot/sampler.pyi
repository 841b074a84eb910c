from ..._data.at_risk import RiskSets
from ..._mcmc.state import ChainState
from ...priors import Gamma
from ..collapsed_level import CollapsedLevelSampler
from .known import KnownShocks
from .prior import ShockPrior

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
