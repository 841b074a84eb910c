from numpy import ndarray

def exponentiate(log_risk: ndarray) -> None: ...
def at_all_times(risk: ndarray, z: ndarray, spent: ndarray | None, values: ndarray, out: ndarray) -> None: ...
def at_own_times(risk: ndarray, z: ndarray, spent: ndarray | None, values: ndarray, own: ndarray) -> ndarray: ...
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
def first_passages(
    risk: ndarray,
    z: ndarray,
    spent: ndarray | None,
    given: ndarray,
    knots: ndarray,
    cumulative: ndarray,
    threshold: float,
) -> ndarray: ...
def areas_under_survival(
    risk: ndarray, z: ndarray, spent: ndarray | None, given: ndarray, knots: ndarray, cumulative: ndarray
) -> ndarray: ...
