from .._mcmc.predictor_block import PredictorBlock
from .._mcmc.state import ChainState
from .whitening import Whitening

class LinearBlock(PredictorBlock):
    def __init__(self, state: ChainState, whitening: Whitening) -> None: ...
