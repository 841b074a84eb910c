# Types of the compiled classes that Python code uses. Each is documented in the file that is named above it.

import numpy as np

from .at_risk import Intervals, RiskSets

# Imputes when the events in censoring intervals happened (imputation.pxi).
class Imputation:
    def __init__(self, intervals: Intervals, n_cells: int, n_terms: int) -> None: ...
    def cells_at(self, quantiles: np.ndarray, loadings: np.ndarray, cumulative: np.ndarray) -> np.ndarray: ...

# Sums values over the rows at risk in each stretch of time (risk_sums.pxi).
class RiskSums:
    def __init__(self, sets: RiskSets) -> None: ...
    def totals_at_risk(self, values: np.ndarray) -> np.ndarray: ...

# Imputes events in censoring intervals within which the relative risk changes (split_imputation.pxi).
class SplitImputation(Imputation):
    def __init__(self, intervals: Intervals, piece_edges: np.ndarray) -> None: ...
