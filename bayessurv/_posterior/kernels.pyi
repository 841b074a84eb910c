"""The types of the compiled functions in kernels.pyx. The .pxi files of this folder describe each function."""

from collections.abc import Iterable

import numpy as np
from numpy import ndarray

from .baseline import Interpolant

def exponentiate(log_risk: ndarray, most: float = ...) -> None: ...
def at_all_times(risk: ndarray, z: ndarray, spent: ndarray | None, values: ndarray, out: ndarray) -> None: ...
def at_row_times(risk: ndarray, z: ndarray, spent: ndarray | None, values: ndarray, time_index: ndarray) -> ndarray: ...
def add_survival(risk: ndarray, z: ndarray, spent: ndarray | None, cumulative: ndarray, total: ndarray) -> None: ...
def add_scaled_survival(
    risk: ndarray, z: ndarray, spent: ndarray | None, cumulative: ndarray, hazard: ndarray, sums: ndarray
) -> None: ...
def add_over_rows(
    risk: ndarray,
    z: ndarray,
    spent: ndarray | None,
    weights: ndarray,
    cumulative: ndarray,
    hazard: ndarray | None,
    first_time: ndarray,
    sums: ndarray,
) -> None: ...
def sum_over_rows(
    risk: ndarray, z: ndarray, spent: ndarray | None, weights: ndarray, cumulative: ndarray
) -> ndarray: ...
def sum_survival(risk: ndarray, weights: ndarray, cumulative: ndarray) -> ndarray: ...
def share_failures(
    cumulative: np.ndarray,
    first_term: np.ndarray,
    z: np.ndarray,
    risk: np.ndarray,
    spent: np.ndarray,
    total: np.ndarray,
    last_knot: np.ndarray,
    out: np.ndarray,
) -> None: ...
def first_passages(
    risk: ndarray,
    z: ndarray,
    spent: ndarray | None,
    given: ndarray,
    interpolants: Iterable[Interpolant],
    thresholds: ndarray,
) -> ndarray: ...
def areas_under_survival(
    risk: ndarray,
    z: ndarray,
    spent: ndarray | None,
    given: ndarray,
    interpolants: Iterable[Interpolant],
    discount: float,
) -> ndarray: ...
