"""The prior and a quadratic log-likelihood for the parameters of one term of the log relative risk.

They are worked out once, before any chain starts, for the `HamiltonianBlock` that samples those parameters. An
`EffectsBlock` is the kind that samples the coefficients together with smooth or time-varying effects, or with a scale
for each. An axis is one scalar parameter, and a position is a vector with a value for each axis.
"""

from dataclasses import dataclass

import numpy as np

from ..priors import Gamma


@dataclass(frozen=True)
class Axes:
    """Independent normal priors for the axes, and a quadratic approximation of their log-likelihood.

    Each array has one entry for each axis.
    """

    # The rows' events add the linear part event_sums @ position to the log-likelihood. The sampler's `Likelihood`
    # object leaves that part out, and the block adds it.
    event_sums: np.ndarray
    # The precision of each axis's normal prior about zero, when `scale` is one.
    prior_precision: np.ndarray
    # A number that multiplies every prior standard deviation, or a `Gamma` prior under which that number is learned.
    scale: float | Gamma
    # On each axis, the log-likelihood is near gradient_at_zero * position - curvature * position**2 / 2. If the axes
    # are strongly correlated, as in an `EffectsBlock`, the cross terms are kept in a separate matrix.
    curvature: np.ndarray
    gradient_at_zero: np.ndarray
    # The posterior's mode with the scale at its prior mean, or in an `EffectsBlock` a point near the posterior mean.
    mode: np.ndarray
