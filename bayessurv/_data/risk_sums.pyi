import numpy as np

from .at_risk import RiskSets

class RiskSums:
    def __init__(self, sets: RiskSets) -> None: ...
    def totals_at_risk(self, values: np.ndarray) -> np.ndarray: ...
