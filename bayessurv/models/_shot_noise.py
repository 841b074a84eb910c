"""The shot-noise hazard of Nieto-Barajas and Walker."""

from collections.abc import Mapping

from .._baselines.shot.prior import ShotNoisePrior
from .._input.arguments import Fixed, Learnable
from .._input.functions import TimeFunction
from ..priors import Gamma
from . import _common
from ._constructor import with_arguments
from ._proportional import ProportionalModel


@with_arguments
class ShotNoiseHazard(ProportionalModel):
    """Proportional hazards with a baseline made of random shocks that fade exponentially.

    The baseline is x(t), the sum of J exp(-a (t - theta)) over the shocks (theta, J) before t. Its prior is
    centred on a constant, on a Weibull hazard, or on the user's mean and variance functions. Below, T is
    the last training time.

    Parameters
    ----------
    a : float, Gamma or "auto", default="auto"
        The rate at which shocks fade: the larger, the more shocks and the rougher the hazard. "auto" is
        a Gamma of shape 4 that expects up to eight shocks in the follow-up, or a wider one about a faster rate if
        the events after the `known_shocks` fall off faster.
    p, q : float or "auto", default="auto"
        x(t) has the mean and variance of eta b t**(b - 1) for eta ~ Ga(p, q). "auto" is p = 2, or down to
        0.5 if the early hazard is far from the crude rate, and p / q the estimate of eta without covariates.
    b : float, default=1.0
        The Weibull shape, at least 1. Above 1 there are infinitely many tiny shocks near zero, and those
        before T 10**(-6 / (b - 1)) are dropped.
    prior_mean, prior_var : callable or None, default=None
        The mean and variance of x(t), as functions from arrays to arrays. They come together, and replace
        `p`, `q` and `b`. They are read once, at T (k / 512)**2 for k up to 512 and at 1,024 times in geometric
        progression from T to 100 T; between those times shocks have a constant rate and mean size. Neither
        the mean nor the standard deviation may fall faster than exp(-a t), which bounds `a` from below.
    known_shocks : dict or None, default=None
        From a time at which the hazard is known to jump, such as that of an operation, to the `~bayessurv.priors.Gamma`
        prior of the shock's size there: a rise in the hazard of the row at `center`, in events per unit of time. These
        shocks come on top of the random ones, act from just after their times, and fade at the same rate `a`. One past
        the follow-up keeps its prior. A learned `a` is then cut off where it expects 1,000 random shocks.
    {resolution}
    {coefficients}
    {sampling}

    Attributes
    ----------
    posterior_ : dict of ndarray of shape (n_chains, n_draws, ...)
        ``coef``, ``n_jumps`` (the random shocks within the follow-up), each learned hyperparameter, and the sizes of
        any ``known_shocks`` in order of time.
    {coef_}
    {attributes}

    References
    ----------
    Nieto-Barajas, L. E. and Walker, S. G. (2004). Bayesian nonparametric survival analysis via Lévy driven
    Markov processes. *Statistica Sinica* 14, 1127-1146.

    Examples
    --------
    >>> from bayessurv import ShotNoiseHazard
    >>> from bayessurv.datasets import load_kaplan_meier
    >>> model = ShotNoiseHazard(a=0.001, p=0.05, q=0.1, random_state=0).fit(*load_kaplan_meier())
    >>> model.predict_hazard_function(None, return_array=True, times=[1, 5]).round(1)
    array([[0.1, 0.1]])
    """

    a: Learnable = "auto"
    p: Fixed = "auto"
    q: Fixed = "auto"
    b: float = 1.0
    prior_mean: TimeFunction | None = None
    prior_var: TimeFunction | None = None
    known_shocks: Mapping[float, Gamma] | None = None
    resolution: Fixed = "auto"

    predict_hazard_function = _common.predict_hazard_function
    loo = _common.loo

    def _baseline_prior(self) -> ShotNoisePrior:
        return ShotNoisePrior(self.a, self.p, self.q, self.b, self.prior_mean, self.prior_var, self.known_shocks)
