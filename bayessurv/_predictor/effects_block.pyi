from .._mcmc.state import ChainState
from .effects_pilot import Proposals
from .hamiltonian_block import HamiltonianBlock

class EffectsBlock(HamiltonianBlock):
    def __init__(self, state: ChainState, proposals: Proposals) -> None: ...

def exact_period(rejection_rate: float, n_rows: int) -> int: ...
