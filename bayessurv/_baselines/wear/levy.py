"""Laplace exponents of the generalised gamma process, and its approximation by a sum of gamma processes.

The process H is a baseline cumulative hazard. It has a mean function F, a precision c and an index sigma. A larger
sigma puts more weight on small jumps, and zero gives the ordinary gamma process. The product c F is called the shape
function. The jumps of H are a Poisson process. For each unit of c F, those of size s have the intensity (Levy density)

    (c s)^-sigma exp(-c s) / (s Gamma(1 - sigma)).

So H has the mean F and the variance (1 - sigma) F / c.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import boxcox1p, expit, log_expit

# `gamma_components` integrates over a scale w in (0, 1) by the trapezoid rule, with nodes this far apart in logit w.
_NODE_SPACING = 2.0
# The nodes run downward from this value of logit w.
_FIRST_NODE = 1.0
# The rule has this many nodes.
_N_NODES = 300


def laplace_exponent(x: Any, sigma: Any) -> np.ndarray:
    """Return the Laplace exponent, which is -log E exp(-g H) divided by c F, for a relative risk g and x = g / c.

    The value is ((1 + x)^sigma - 1) / sigma, or log(1 + x) if sigma is zero.
    """
    return boxcox1p(x, sigma) if np.any(sigma) else np.log1p(x)


def tilted_exponent(risk: np.ndarray, rate: np.ndarray, c: np.ndarray, sigma: float) -> np.ndarray:
    """Return -log E exp(-risk dH) divided by c dF, over a stretch of time that some rows are known to have survived.

    dH and dF are the growth of H and F over the stretch, and `risk` is any relative risk. `rate` is c + R, where R is
    the total relative risk of the survivors. Their survival multiplies (tilts) the Levy density by exp(-R s).
    """
    with np.errstate(over="ignore"):
        exponent = laplace_exponent(np.minimum(risk / rate, 1e300), sigma)
        return exponent * np.minimum(rate / c, 1e300) ** sigma if sigma else exponent


class GammaComponents(NamedTuple):
    """Independent gamma processes, in falling order of scale, whose sum approximates a generalised gamma process.

    Component k has jumps on the scale `scales[k]` / c, and carries the share `shares[k]` of the mean. To cut the sum
    short, replace all components from k on by the single gamma process with `rest_scales[k]` and `rest_shares[k]`,
    which has their total mean and variance.
    """

    scales: np.ndarray
    shares: np.ndarray
    rest_scales: np.ndarray
    rest_shares: np.ndarray


@lru_cache(maxsize=16)
def gamma_components(sigma: float) -> GammaComponents:
    """Return the gamma processes whose sum approximates the process with an index 0 < sigma < 1.

    That process is a continuous sum of gamma processes (Thorin's representation): its Laplace exponent is the mean of
    log(1 + x w) / w over scales w ~ Beta(1 - sigma, sigma). The trapezoid rule in logit w makes the mean a finite sum.
    That sum misses a little of the mean and the variance of H. An extra first component supplies the missing amounts,
    so that both are exact.
    """
    logits = _FIRST_NODE - _NODE_SPACING * np.arange(_N_NODES)
    scales = expit(logits)
    # A node's share is the spacing times the density of logit w at the node.
    shares = (
        _NODE_SPACING * sigma * np.sinc(sigma) * np.exp((1 - sigma) * log_expit(logits) + sigma * log_expit(-logits))
    )
    first_share = 1 - shares.sum()
    first_scale = (1 - sigma - (shares * scales).sum()) / first_share
    scales, shares = np.r_[first_scale, scales], np.r_[first_share, shares]
    rest_shares, rest_variances = (values[::-1].cumsum()[::-1] for values in (shares, shares * scales))
    # Drop the last components if their variance nearly underflows.
    kept = rest_variances > 1e-300
    return GammaComponents(scales[kept], shares[kept], rest_variances[kept] / rest_shares[kept], rest_shares[kept])
