from collections.abc import Iterable

import numpy as np

from .baseline_sampler import BaselineSampler
from .predictor_block import PredictorBlock
from .state import ChainState

class Chain:
    def __init__(
        self,
        state: ChainState,
        baselines: Iterable[BaselineSampler],
        blocks: Iterable[PredictorBlock],
        thin: int,
        offset: np.ndarray | None = None,
    ) -> None: ...
    def advance(self, n_iterations: int) -> None: ...
