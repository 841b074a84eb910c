import numpy as np

from ..._mcmc.kernels import ChainState
from ..axes import Axes
from ..kernels import HamiltonianBlock
from .pilot import Proposals

class DenseApproximation:
    def __init__(self, axes: Axes, dense_curvature: np.ndarray) -> None: ...

class EffectsDesign:
    def __init__(
        self,
        constant: np.ndarray,
        varying: np.ndarray,
        piece_factors: np.ndarray,
        subjects: np.ndarray,
        pieces: np.ndarray,
    ) -> None: ...
    def term(self, position: np.ndarray, first: int, stop: int) -> np.ndarray: ...
    def transpose(self, rows: np.ndarray, first: int, stop: int) -> np.ndarray: ...

class EffectsBlock(HamiltonianBlock):
    def __init__(self, state: ChainState, proposals: Proposals) -> None: ...

def exact_period(rejection_rate: float, n_rows: int) -> int: ...
