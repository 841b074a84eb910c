"""What a pilot run tells a `HamiltonianBlock` about its parameters."""

from dataclasses import dataclass

import numpy as np

from ..priors import Gamma


@dataclass(frozen=True)
class Axes:
    """Parameters that are independent under the prior, and nearly so under the likelihood."""

    event_sums: np.ndarray  # the log-likelihood has the linear term event_sums @ position
    prior_precision: np.ndarray  # at a scale of one
    scale: float | Gamma  # multiplies every prior standard deviation
    curvature: np.ndarray  # the log-likelihood is near gradient_at_zero * position - curvature * position**2 / 2
    gradient_at_zero: np.ndarray
    mode: np.ndarray  # of the posterior, at the scale's prior mean
