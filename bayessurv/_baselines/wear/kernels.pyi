# Types of the compiled code for a baseline cumulative hazard that is a gamma process (the wear). Each class and
# function is documented in the .pxi file that is named above it.

import numpy as np
from numpy import ndarray

from ..._mcmc.kernels import ChainState
from ..._posterior.baseline import Interpolant, Use
from ..._risk_sets.at_risk import RiskSets
from ..._risk_sets.kernels import RiskSums
from ...priors import Gamma
from ..piecewise.kernels import PiecewiseSampler
from .paths import CellStates

# Gives the process at any time, from its values at the surrounding entry or exit times (bridge_kernels.pxi).
class Bridges:
    def __init__(self, states: CellStates, sigma: float, vectorised: bool, c: ndarray, seeds: ndarray) -> None: ...
    def wear_at(self, slots: ndarray, shape_function: ndarray, time_index: ndarray) -> ndarray: ...

# Draws the process given the data and the parameters, or integrates it out (curve_kernels.pxi).
class WearRebuilder:
    def __init__(self, sums: RiskSums, sigma: float, c: ndarray, risk: ndarray) -> None: ...
    def fill_cell_states(
        self,
        shape_at_edges: ndarray,
        most_risk: ndarray,
        seeds: ndarray,
        vectorised: bool,
        cells: ndarray,
        states: ndarray,
        counters: ndarray,
        has_jump: ndarray | None = None,
    ) -> None: ...
    def log_likelihood_terms(self, shapes: ndarray) -> tuple[ndarray, ndarray]: ...

# Simulates one study, and gives its events and the number of them that are tied (study_kernel.pxi).
def simulate_study(
    risk: ndarray,
    change_cells: ndarray,
    change_rows: ndarray,
    change_pieces: ndarray,
    last_cell: ndarray,
    shapes: ndarray,
    strata: ndarray,
    c: float,
    sigma: float,
    coupling: float,
    seed: int,
) -> tuple[int, ndarray]: ...

# Finds times between which a draw of the process is nearly a straight line (knot_kernels.pxi).
class Knots:
    def __init__(
        self, bridges: Bridges, grid: ndarray, edge_points: ndarray, n_points: int, origin_cell: int, use: Use
    ) -> None: ...
    def knots_of_draw(self, draw: int, shape_function: ndarray) -> tuple[ndarray, ndarray]: ...

# Adds the straight lines that stand for two processes (interpolant_sum.pxi).
def add_interpolants(first: Interpolant, second: Interpolant) -> Interpolant: ...

# Samples the parameters of the process by MCMC (sampler.pxi).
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

# Samples the parameters of coupled strata by MCMC (coupled_sampler.pxi).
class CoupledSampler(WearSampler):
    def __init__(
        self,
        state: ChainState,
        sets: RiskSets,
        *,
        strata: list[tuple[ndarray, RiskSets]],
        cuts: np.ndarray,
        rate: Gamma,
        c: float | Gamma,
        sigma: float,
        coupling: float | str,
    ) -> None: ...
