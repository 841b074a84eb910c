"""Simulated studies of several sites whose wear is coupled, for the tests and benchmarks of `coupling`."""

import numpy as np
import pandas as pd
from sksurv.util import Surv

from bayessurv.simulate import wear_times

# The true coefficients of the columns "x0", "x1" and so on.
COEF = [0.5, -0.5, 0.3, 0.0, 0.0]


def coupled_sites(
    n: int, n_sites: int, c: float, coupling: float, seed: int = 0, n_columns: int = 1
) -> tuple[pd.DataFrame, np.ndarray]:
    """Return a table with normal covariates and the last column "site", and its outcome. A quarter are censored."""
    rng = np.random.default_rng(seed)
    X, site = rng.normal(size=(n, n_columns)), np.arange(n) % n_sites
    time = wear_times(np.exp(X @ COEF[:n_columns]), c, random_state=rng, groups=site, coupling=coupling)
    censoring = rng.exponential(3, n)
    table = pd.DataFrame(X).add_prefix("x").assign(site=site)
    return table, Surv.from_arrays(time <= censoring, np.minimum(time, censoring))
