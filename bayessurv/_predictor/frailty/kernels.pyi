import numpy as np

from ..._mcmc.kernels import ChainState
from ..axes import Axes
from ..kernels import HamiltonianBlock
from .pilot import Shifts

class ShiftMoves: ...

class FrailtyBlock(HamiltonianBlock):
    def __init__(self, state: ChainState, n_rows: int, groups: np.ndarray, axes: Axes, shifts: Shifts) -> None: ...
