"""The shot-noise hazard of Nieto-Barajas and Walker.

In the class's docstring, a line such as ``{sampling}`` is replaced by a shared paragraph from `_docstrings.py`.
"""

from collections.abc import Mapping
from typing import Any

from .._baselines.shot.prior import ShotNoisePrior
from .._input.arguments import Fixed, Learnable
from .._input.functions import TimeFunction
from ..priors import Gamma
from . import _common
from ._constructor import with_arguments
from ._proportional import BackgroundArgument, Cure, CureScale, ProportionalModel, Trees


@with_arguments
class ShotNoiseHazard(ProportionalModel):
    """Proportional hazards with a baseline made of random shocks that fade exponentially.

    A shock is a sudden rise in the hazard. A shock of size J at the time theta adds J exp(-a (t - theta)) to the
    baseline x(t) at each later time t. The prior of x(t) is centred on a constant, on a Weibull hazard, or on mean and
    variance functions that you give.

    Below, T is the last training time, and Ga(shape, rate) is the gamma distribution. The crude rate is the number of
    events for each unit of time at risk. A number fixes a hyperparameter, and a :class:`~bayessurv.priors.Gamma` prior
    lets the model learn it from the data.

    Parameters
    ----------
    a : float, Gamma or "auto", default="auto"
        The rate at which shocks fade: the faster they fade, the more shocks it takes to keep up the hazard's mean, and
        the rougher the hazard is. "auto" is a Gamma prior of shape 4. With the other arguments at their defaults, it
        expects up to eight shocks in the follow-up. If the excess of events after the `known_shocks` dies away faster
        than that prior expects, "auto" is a wider prior about a faster rate.
    p, q : float or "auto", default="auto"
        Under the prior, x(t) has the mean and variance of the Weibull hazard eta b t**(b - 1), where eta is Ga(p, q).
        If either is "auto", it is chosen so that p / q is a crude estimate of eta from the data. If both are, p is 2,
        or as low as 0.5 if the early hazard is far from the crude rate.
    b : float, default=1.0
        The Weibull shape, at least 1. With 1 the prior is centred on a constant. Above 1 there are infinitely many tiny
        shocks near time zero, and those before the time T * 10**(-6 / (b - 1)) are dropped.
    prior_mean, prior_var : callable or None, default=None
        The prior mean and variance of x(t), as functions from arrays to arrays. Give both or neither. They replace `p`,
        `q` and `b`. They are evaluated only on a grid: at T * (k / 512)**2 for k from 0 to 512, and at 1,024 points in
        geometric progression from T to 100 T. Between two grid points, shocks have a constant frequency and a constant
        mean size. Neither the mean nor the standard deviation may fall faster than exp(-a t), which bounds `a` from
        below.
    known_shocks : dict or None, default=None
        Shocks at known times, such as that of an operation. Each key is a time, and its value is the
        :class:`~bayessurv.priors.Gamma` prior of the shock's size. A size is the rise in the hazard of a subject whose
        covariates are at `center`, in events per unit of time. These shocks come on top of the random ones, act from
        just after their times, and fade at the same rate `a`. The data say nothing about a shock past the follow-up, so
        its size keeps its prior. With known shocks, a learned `a` is capped at the value at which the prior expects
        1,000 random shocks in the follow-up.
    {resolution}
    {lifetimes}
    {trees}
    {coefficients}
    {sampling}

    Attributes
    ----------
    posterior_ : dict of ndarray of shape (n_chains, n_draws, ...)
        The draws from the posterior of ``coef``, of ``n_jumps`` (the number of random shocks within the follow-up), of
        each learned hyperparameter, and of the sizes of any ``known_shocks`` in order of time.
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
    background: BackgroundArgument = None
    cure: Cure = False
    cure_scale: CureScale = "auto"
    external: Any = None
    trees: Trees = 0

    predict_hazard_function = _common.predict_hazard_function
    loo = _common.loo

    def _baseline_prior(self) -> ShotNoisePrior:
        return ShotNoisePrior(self.a, self.p, self.q, self.b, self.prior_mean, self.prior_var, self.known_shocks)
