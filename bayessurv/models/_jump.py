"""The step-shaped hazard of Arjas and Gasbarra.

In the class's docstring, a line such as ``{sampling}`` is replaced by a shared paragraph from `_docstrings.py`.
"""

from typing import Any, Literal

from .._baselines.step.jump_times import JumpTimes
from .._baselines.step.prior import JumpPrior
from .._input.arguments import Fixed, Learnable
from . import _common
from ._constructor import with_arguments
from ._proportional import BackgroundArgument, Cure, CureScale, ProportionalModel, Tail, Trees


@with_arguments
class JumpHazard(ProportionalModel):
    """Proportional hazards with a baseline that is a step function, jumping at random times.

    The baseline's value between two jumps is called its level. The first level has the prior Ga(`alpha0`, `beta0`), and
    the jumps come at the times of a Poisson process of rate `mu`.

    Ga(shape, rate) is the gamma distribution, and Exp(rate) the exponential. T is the last training time, and r is the
    crude rate: the number of events for each unit of time at risk. A number fixes a hyperparameter, and a
    :class:`~bayessurv.priors.Gamma` prior, which also takes a shape and a rate, lets the model learn it from the data.

    Parameters
    ----------
    mu : float, Gamma or "auto", default="auto"
        The expected number of jumps per unit of time. "auto" is Gamma(2, T / 6), which expects about twelve jumps in
        the follow-up. It expects more if there is a long stretch without events, or if the covariates' effects are very
        strong.
    alpha : float, Gamma or "auto", default="auto"
        Without a trend, a jump multiplies the level by a Ga(alpha, alpha) factor, so a large `alpha` means small jumps.
        "auto" is Gamma(5, 1), under which a jump typically changes the level by about 50%. Very strong effects of the
        covariates make "auto" allow larger jumps.
    alpha0 : float, default=1.0
        The shape of the first level's prior.
    beta0 : float or "auto", default="auto"
        The rate of the first level's prior. "auto" makes that prior's mean the crude rate, computed from the start of
        the follow-up to the first few events.
    trend : {None, "increasing", "decreasing"}, default=None
        Makes the baseline monotone. Each jump then has a size E with the distribution Exp(`nu`). With "increasing" the
        jump adds E to the level, and with "decreasing" it multiplies the level by exp(-E).
    nu : float, Gamma or "auto", default="auto"
        With a trend, one over the mean size of a jump. For an increasing trend "auto" is Gamma(2, r / 2), which gives
        jumps of about a quarter of the crude rate. For a decreasing trend it is Gamma(2, 0.5), which gives jumps of
        about a quarter of the level.
    {jump_times}
    {resolution}
    {tail}
    {lifetimes}
    {trees}
    {coefficients}
    {sampling}

    Attributes
    ----------
    posterior_ : dict of ndarray of shape (n_chains, n_draws, ...)
        The draws from the posterior of ``coef``, of ``n_jumps`` (the number of jumps within the follow-up), and of each
        learned hyperparameter.
    {coef_}
    {attributes}

    References
    ----------
    Arjas, E. and Gasbarra, D. (1994). Nonparametric Bayesian inference from right censored survival data,
    using the Gibbs sampler. *Statistica Sinica* 4, 505-524.

    Examples
    --------
    >>> from bayessurv import JumpHazard
    >>> from bayessurv.datasets import load_rossi
    >>> X, y = load_rossi()
    >>> model = JumpHazard(random_state=0).fit(X, y)
    >>> sorted(model.posterior_)
    ['alpha', 'coef', 'mu', 'n_jumps']
    """

    mu: Learnable = "auto"
    alpha: Learnable = "auto"
    alpha0: float = 1.0
    beta0: Fixed = "auto"
    trend: Literal["increasing", "decreasing"] | None = None
    nu: Learnable = "auto"
    jump_times: JumpTimes = "auto"
    resolution: Fixed = "auto"
    tail: Tail = "auto"
    background: BackgroundArgument = None
    cure: Cure = False
    cure_scale: CureScale = "auto"
    external: Any = None
    trees: Trees = 0

    predict_hazard_function = _common.predict_hazard_function
    loo = _common.loo

    def _baseline_prior(self) -> JumpPrior:
        return JumpPrior(self.mu, self.alpha, self.alpha0, self.beta0, self.trend, self.nu, self.jump_times)
