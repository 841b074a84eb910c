from ..._mcmc.kernels import ChainState
from ..kernels import HamiltonianBlock
from .coreset import Coreset
from .whitening import Whitening

class LinearBlock(HamiltonianBlock):
    def __init__(self, state: ChainState, whitening: Whitening, coreset: Coreset) -> None: ...
