"""The step-shaped hazard of Arjas and Gasbarra."""

from typing import Literal

from .._baselines.step.jump_times import JumpTimes
from .._baselines.step.prior import JumpPrior
from .._input.arguments import Fixed, Learnable
from . import _common
from ._constructor import with_arguments
from ._proportional import ProportionalModel


@with_arguments
class JumpHazard(ProportionalModel):
    """Proportional hazards with a baseline that is a step function, jumping at random times.

    The baseline starts at Ga(`alpha0`, `beta0`) and jumps at the times of a Poisson process of rate `mu`.
    Below, T is the last training time and r the crude event rate.

    Parameters
    ----------
    mu : float, Gamma or "auto", default="auto"
        Jumps per unit of time. "auto" is Gamma(2, T / 6): about twelve in the follow-up, and more if
        the events stop long before its end.
    alpha : float, Gamma or "auto", default="auto"
        Without a trend, a jump multiplies the level by Ga(alpha, alpha), so a large `alpha` means small
        jumps. "auto" is Gamma(5, 1): changes of about a half.
    alpha0 : float, default=1.0
        The shape of the first level's prior.
    beta0 : float or "auto", default="auto"
        Its rate. "auto" is alpha0 over the crude rate up to the first few events.
    trend : {None, "increasing", "decreasing"}, default=None
        With "increasing" a jump adds Exp(`nu`). With "decreasing" it multiplies by exp(-Exp(`nu`)).
    nu : float, Gamma or "auto", default="auto"
        With a trend, one over the mean jump. "auto" is Gamma(2, r / 2) if increasing and Gamma(2, 0.5) if
        decreasing: jumps of about a quarter of the crude rate, or of the level.
    {jump_times}
    {resolution}
    {coefficients}
    {sampling}

    Attributes
    ----------
    posterior_ : dict of ndarray of shape (n_chains, n_draws, ...)
        ``coef``, ``n_jumps`` within the follow-up, and each learned hyperparameter.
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

    predict_hazard_function = _common.predict_hazard_function
    loo = _common.loo

    def _baseline_prior(self) -> JumpPrior:
        return JumpPrior(self.mu, self.alpha, self.alpha0, self.beta0, self.trend, self.nu, self.jump_times)
