import numpy as np

from .state import ChainState

class PredictorBlock:
    def __init__(self, state: ChainState, n_rows: int) -> None: ...
    def draws(self) -> dict[str, np.ndarray]: ...
