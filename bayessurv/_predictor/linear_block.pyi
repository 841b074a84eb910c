from .._mcmc.state import ChainState
from .coreset import Coreset
from .hamiltonian_block import HamiltonianBlock
from .whitening import Whitening

class LinearBlock(HamiltonianBlock):
    def __init__(self, state: ChainState, whitening: Whitening, coreset: Coreset) -> None: ...
