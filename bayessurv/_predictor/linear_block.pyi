from .._mcmc.state import ChainState
from .hamiltonian_block import HamiltonianBlock
from .whitening import Whitening

class LinearBlock(HamiltonianBlock):
    def __init__(self, state: ChainState, whitening: Whitening) -> None: ...
