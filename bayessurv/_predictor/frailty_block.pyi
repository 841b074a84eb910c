import numpy as np

from .._mcmc.state import ChainState
from .axes import Axes
from .frailty_pilot import Shifts
from .hamiltonian_block import HamiltonianBlock

class FrailtyBlock(HamiltonianBlock):
    def __init__(self, state: ChainState, n_rows: int, groups: np.ndarray, axes: Axes, shifts: Shifts) -> None: ...
