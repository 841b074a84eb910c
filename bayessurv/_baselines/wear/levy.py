"""The generalised gamma process. Its sigma weighs small jumps against large ones, and zero is the gamma process.

Each unit of the shape function c F brings jumps with the Levy density (c s)^-sigma exp(-c s) / (s Gamma(1 - sigma)).
So H has the mean F and the variance (1 - sigma) F / c.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import boxcox1p, expit, log_expit

_STEP, _FIRST_NODE, _N_NODES = 2.0, 1.0, 300  # of the trapezoid rule in logit w


def laplace_exponent(x: Any, sigma: Any) -> np.ndarray:
    """-log E exp(-g H) for each unit of shape, at x = g / c: ((1 + x)^sigma - 1) / sigma, or log(1 + x) at zero."""
    return boxcox1p(x, sigma) if np.any(sigma) else np.log1p(x)


def tilted_exponent(risk: np.ndarray, rate: np.ndarray, c: np.ndarray, sigma: float) -> np.ndarray:
    """The same given that rows of total risk R survived, for rate = c + R."""
    with np.errstate(over="ignore"):
        exponent = laplace_exponent(np.minimum(risk / rate, 1e300), sigma)
        return exponent * np.minimum(rate / c, 1e300) ** sigma if sigma else exponent


class GammaComponents(NamedTuple):
    """Gamma processes in falling order of scale. The rest is one with the mean and variance of all from each on."""

    scales: np.ndarray
    shares: np.ndarray  # of the mean
    rest_scales: np.ndarray
    rest_shares: np.ndarray


@lru_cache(maxsize=16)
def gamma_components(sigma: float) -> GammaComponents:
    """For 0 < sigma < 1 the process is a continuous sum of gamma processes (Thorin's representation).

    Its exponent is the mean of log(1 + x w) / w over w ~ Beta(1 - sigma, sigma). The trapezoid rule makes that a finite
    sum. The first component takes what the others leave of the mean and the variance, so that both are exact.
    """
    logits = _FIRST_NODE - _STEP * np.arange(_N_NODES)
    scales = expit(logits)
    shares = _STEP * sigma * np.sinc(sigma) * np.exp((1 - sigma) * log_expit(logits) + sigma * log_expit(-logits))
    first_share = 1 - shares.sum()
    scales, shares = np.r_[(1 - sigma - (shares * scales).sum()) / first_share, scales], np.r_[first_share, shares]
    rest_shares, rest_variances = (values[::-1].cumsum()[::-1] for values in (shares, shares * scales))
    kept = rest_variances > 1e-300
    return GammaComponents(scales[kept], shares[kept], rest_variances[kept] / rest_shares[kept], rest_shares[kept])
