"""The gamma-process model of Sawyer."""

from .._baselines.wear.prior import GammaProcessPrior
from .._input.arguments import Learnable
from .._input.functions import TimeFunction
from ._constructor import with_arguments
from ._proportional import ProportionalModel


@with_arguments
class GammaProcessPH(ProportionalModel):
    """Proportional hazards with a gamma process about a parametric cumulative hazard.

    S(t given x) = exp(-g H(t)), where an increment of H is Ga(theta d alpha(t), lam). This is `GammaWearPH`
    with c = `lam` and c F = `theta` alpha, and like it has no hazard rate. Below, T is the last training
    time, r the crude event rate, and m = 100 n (events + 1) a precision at which ties vanish.

    Parameters
    ----------
    theta : float, Gamma or "auto", default="auto"
        The mean of H(t) is theta alpha(t) / lam. "auto" is Gamma(0.25, alpha(T) / (m r T)), and makes the
        time in a power t / T, so that the unit of time does not matter.
    lam : float, Gamma or "auto", default="auto"
        The precision of H: the smaller, the more and the larger the ties. "auto" is Gamma(0.25, 1 / m).
    shape : float, Gamma, callable or "auto", default="auto"
        The power in alpha(t) = t**shape, or alpha itself: an increasing function from arrays to arrays that
        is zero at zero. "auto" learns the power under Gamma(2, 2), or with ``theta="auto"`` under a wider
        prior if the event times are close together for their size, as ages at death are.
    {coefficients}
    {sampling}

    Attributes
    ----------
    posterior_ : dict of ndarray of shape (n_chains, n_draws, ...)
        ``coef`` and each learned hyperparameter.
    {coef_}
    {attributes}

    References
    ----------
    Sawyer, S. (2004). A Bayesian proportional-hazards model in survival analysis. Washington University.

    Examples
    --------
    >>> from bayessurv import GammaProcessPH
    >>> from bayessurv.datasets import load_rossi
    >>> sorted(GammaProcessPH(random_state=0).fit(*load_rossi()).posterior_)
    ['coef', 'lam', 'shape', 'theta']
    """

    theta: Learnable = "auto"
    lam: Learnable = "auto"
    shape: Learnable | TimeFunction = "auto"

    def _baseline_prior(self) -> GammaProcessPrior:
        return GammaProcessPrior(self.theta, self.lam, self.shape)
