"""The Python type of the compiled sampler for a background hazard and a cured fraction."""

from collections.abc import Sequence

from ..._mcmc.kernels import BaselineSampler, ChainState
from ..._mcmc.runner import MakeBaseline
from .cure import CureAxes
from .layout import StratumSubjects

class LifetimeSampler(BaselineSampler):
    """Updates the baselines of all strata, and any parameters of cure.

    In the result of `draws`, a stratum's arrays have names such as "0/rates", and those of cure start with "cure/".
    """

    def __init__(
        self,
        state: ChainState,
        makers: Sequence[MakeBaseline],
        strata: Sequence[StratumSubjects],
        cure: CureAxes | None,
        is_monotone: bool,
    ) -> None: ...
