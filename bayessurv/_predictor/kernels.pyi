from .._mcmc.kernels import ChainState, PredictorBlock
from .axes import Axes

class HamiltonianBlock(PredictorBlock):
    def __init__(self, state: ChainState, n_rows: int, axes: Axes, move: str, scale_move: str) -> None: ...
