import numpy as np

from .._data.at_risk import RiskSets
from .state import ChainState

class BaselineSampler:
    @property
    def event_weights(self) -> np.ndarray: ...
    def __init__(self, state: ChainState, sets: RiskSets) -> None: ...
    def draws(self) -> dict[str, np.ndarray]: ...
