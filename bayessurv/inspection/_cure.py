"""The probability that a row is cured."""

from typing import Any

import numpy as np
from scipy.special import expit

from .._input.arguments import check_prob
from .._posterior.blocks import memory_blocks
from .._posterior.intervals import interval_of
from .._wrappers import unwrap
from ..results import Interval
from ._reading import single_fit


def cure_probability(model: Any, X: Any, *, prob: float = 0.95) -> Interval:
    """Return each row's probability of being cured, at time zero.

    Parameters
    ----------
    model : fitted estimator, pipeline or search
        It must have been fitted with ``cure``.
    X : array-like of shape (n_samples, n_features), or None
    prob : float, default=0.95
        The probability of the credible interval.

    Returns
    -------
    estimate, lower, upper : ndarray of shape (n_samples,)
        The posterior mean and an equal-tailed credible interval, as a named tuple.

    Examples
    --------
    >>> import numpy as np
    >>> from bayessurv import JumpHazard
    >>> from bayessurv.inspection import cure_probability
    >>> rng = np.random.default_rng(0)
    >>> time = np.where(np.arange(500) < 200, np.inf, rng.exponential(size=500))
    >>> model = JumpHazard(cure=True, random_state=0).fit(None, np.c_[time < 12, time.clip(max=12)])
    >>> cure_probability(model, None).estimate.round(1)
    array([0.4])
    """
    check_prob(prob)
    advice = "For the share that never fails from one cause, pass one of its `estimators_`."
    fit = single_fit(model, "cure_probability", advice)
    if (cure := fit.curves.cure) is None:
        raise ValueError(
            f"cure_probability needs a model with a cured fraction, and this {fit.name} has none. Fit JumpHazard, "
            "ShotNoiseHazard or PiecewiseExponentialPH with cure=True."
        )
    rows = fit.design.read(unwrap(model, X)[1])
    out = np.empty((3, len(rows)))
    for block in memory_blocks(len(rows), fit.n_draws):
        out[:, block] = interval_of(expit(cure.log_odds(rows[block], slice(0, fit.n_draws))), prob)
    return Interval(*out)
