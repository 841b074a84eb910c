"""A simulation of whether the default 95% credible band of JumpHazard holds a true Weibull survival curve."""

import numpy as np
from sksurv.util import Surv

import bayessurv as bs

# These Weibull shapes give a falling, a constant and a rising hazard.
SHAPES = [0.4, 1.0, 3.0]
# The band is checked at the times at which the true survival has these values.
SURVIVAL = np.array([0.9, 0.7, 0.4])
N_ROWS = 200


def covered(shape: float, replicate: int) -> np.ndarray:
    """Fit one simulated sample, and return whether the band holds each true value in SURVIVAL.

    Censoring is uniform up to the time at which 2% survive.
    """
    rng = np.random.default_rng([round(10 * shape), replicate])
    time, censoring = rng.weibull(shape, N_ROWS), rng.uniform(0, (-np.log(0.02)) ** (1 / shape), N_ROWS)
    model = bs.JumpHazard(random_state=rng).fit(None, Surv.from_arrays(time <= censoring, np.minimum(time, censoring)))
    band = model.predict_interval(None, (-np.log(SURVIVAL)) ** (1 / shape))
    return (band.lower[0] <= SURVIVAL) & (band.upper[0] >= SURVIVAL)
