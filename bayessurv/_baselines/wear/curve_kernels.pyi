from numpy import ndarray

from ..._data.at_risk import RiskSets

class WearRebuilder:
    def __init__(self, sets: RiskSets, sigma: float) -> None: ...
    def evaluate(
        self,
        times: ndarray,
        measure_at_times: ndarray,
        measure_at_edges: ndarray,
        risk: ndarray,
        c: ndarray,
        seeds: ndarray,
        out: ndarray,
    ) -> None: ...
    def log_likelihoods(self, shapes: ndarray, risk: ndarray, c: ndarray) -> ndarray: ...
