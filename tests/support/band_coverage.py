"""Whether the default band of JumpHazard holds a true Weibull survival curve."""

import numpy as np
from sksurv.util import Surv

import bayessurv as bs

SHAPES, SURVIVAL, N_ROWS = [0.4, 1.0, 3.0], np.array([0.9, 0.7, 0.4]), 200


def covered(shape: float, replicate: int) -> np.ndarray:
    """Censoring is uniform up to the time at which 2% survive."""
    rng = np.random.default_rng([round(10 * shape), replicate])
    time, end = rng.weibull(shape, N_ROWS), rng.uniform(0, (-np.log(0.02)) ** (1 / shape), N_ROWS)
    model = bs.JumpHazard(random_state=rng).fit(None, Surv.from_arrays(time <= end, np.minimum(time, end)))
    band = model.predict_interval(None, (-np.log(SURVIVAL)) ** (1 / shape))
    return (band.lower[0] <= SURVIVAL) & (band.upper[0] >= SURVIVAL)
