from numpy import ndarray

from .._data.risk_sets import RiskSets

class WearRebuilder:
    def __init__(self, sets: RiskSets, columns: ndarray) -> None: ...
    def evaluate(
        self,
        times: ndarray,
        measure_at_times: ndarray,
        measure_at_edges: ndarray,
        coef: ndarray,
        c: ndarray,
        seeds: ndarray,
        out: ndarray,
    ) -> None: ...
    def log_likelihoods(self, shapes: ndarray, coef: ndarray, c: ndarray) -> ndarray: ...
