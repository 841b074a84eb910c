import numpy as np
from numpy import ndarray

from ..._mcmc.kernels import ChainState
from ..._posterior.baseline import Use
from ..._risk_sets.at_risk import RiskSets
from ..._risk_sets.kernels import RiskSums
from ...priors import Gamma
from ..piecewise.kernels import PiecewiseSampler
from .paths import CellStates

class Bridges:
    def __init__(self, states: CellStates, sigma: float, vectorised: bool, c: ndarray, seeds: ndarray) -> None: ...
    def within(self, columns: ndarray, measure: ndarray, rows: ndarray) -> ndarray: ...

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

def count_tied_events(
    risk: ndarray,
    step_cells: ndarray,
    step_rows: ndarray,
    step_pieces: ndarray,
    last_cell: ndarray,
    shapes: ndarray,
    c: float,
    sigma: float,
    seed: int,
) -> int: ...

class Knots:
    def __init__(
        self, paths: Bridges, grid: ndarray, at_edges: ndarray, n_points: int, origin: int, use: Use
    ) -> None: ...
    def of_draw(self, draw: int, measure: ndarray) -> tuple[ndarray, ndarray]: ...

class WearSampler(PiecewiseSampler):
    def __init__(
        self,
        state: ChainState,
        sets: RiskSets,
        *,
        cuts: np.ndarray,
        rate: float | Gamma,
        c: float | Gamma,
        rates_times_c: bool,
        clock: np.ndarray,
        power: float | Gamma = 1.0,
        sigma: float = 0.0,
    ) -> None: ...
