"""What a `HamiltonianBlock`, which moves the parameters of one term of the log relative risk, is told about them.

An axis is one scalar parameter, and a position is a vector with a value for each axis. The numbers are worked out once,
before any chain starts.
"""

from dataclasses import dataclass

import numpy as np

from ..priors import Gamma


@dataclass(frozen=True)
class Axes:
    """The prior and an approximate likelihood of parameters that are independent a priori, and nearly so a posteriori.

    Each array has one entry for each axis.
    """

    # The log-likelihood has the linear term event_sums @ position, which comes from the rows' events.
    event_sums: np.ndarray
    # The precision of each axis's normal prior about zero, when `scale` is one.
    prior_precision: np.ndarray
    # A factor on every prior standard deviation. If it is a `Gamma`, the factor is learned under that prior.
    scale: float | Gamma
    # On each axis, the log-likelihood is near gradient_at_zero * position - curvature * position**2 / 2.
    curvature: np.ndarray
    gradient_at_zero: np.ndarray
    # The position of the posterior's mode, with the scale at its prior mean.
    mode: np.ndarray
