import numpy as np

from .at_risk import Intervals

class Imputation:
    def __init__(self, intervals: Intervals, n_cells: int, n_terms: int) -> None: ...
    def cells_at(self, quantiles: np.ndarray, loadings: np.ndarray, cumulative: np.ndarray) -> np.ndarray: ...
