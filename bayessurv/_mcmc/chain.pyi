from collections.abc import Iterable

from .baseline_sampler import BaselineSampler
from .predictor_block import PredictorBlock
from .state import ChainState

class Chain:
    def __init__(
        self, state: ChainState, baselines: Iterable[BaselineSampler], blocks: Iterable[PredictorBlock], thin: int
    ) -> None: ...
    def advance(self, n_iterations: int) -> None: ...
