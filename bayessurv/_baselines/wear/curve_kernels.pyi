from numpy import ndarray

from ..._data.risk_sums import RiskSums

class WearRebuilder:
    def __init__(self, sums: RiskSums, sigma: float, c: ndarray, risk: ndarray) -> None: ...
    def cell_states(
        self,
        measure_at_edges: ndarray,
        most_risk: ndarray,
        seeds: ndarray,
        vectorised: bool,
        cells: ndarray,
        states: ndarray,
        counters: ndarray,
    ) -> None: ...
    def log_likelihoods(self, shapes: ndarray) -> ndarray: ...
