import numpy as np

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
