"""The gamma-process model of Sawyer.

In the class's docstring, a line such as ``{sampling}`` is replaced by a shared paragraph from `_docstrings.py`.
"""

from .._baselines.wear.prior import GammaProcessPrior
from .._input.arguments import Learnable
from .._input.functions import TimeFunction
from ._constructor import with_arguments
from ._proportional import ProportionalModel


@with_arguments
class GammaProcessPH(ProportionalModel):
    """Proportional hazards with a gamma process about a parametric cumulative hazard.

    A subject with the relative risk g has the survival exp(-g H(t)). The cumulative baseline hazard H is a gamma
    process: it rises only by random jumps, and a large jump makes several subjects fail at the same time. So the model
    has no hazard rate. The mean of H is proportional to a parametric curve alpha(t), by default the power t**shape.
    Over a period in which alpha rises by d, H rises by an amount with the distribution Gamma(theta * d, lam), whose
    arguments are a shape and a rate. `GammaWearPH` has the same process with a piecewise linear mean, and its argument
    `c` plays the part of `lam`.

    Below, T is the last training time, and r is the number of events for each unit of time at risk. With n subjects in
    the data, m = 100 n (number of events + 1) is a value of `lam` so large that the model expects no tied event times.
    A number fixes a hyperparameter, and a :class:`~bayessurv.priors.Gamma` prior lets the model learn it from the data.

    Parameters
    ----------
    theta : float, Gamma or "auto", default="auto"
        Sets the height of H, whose mean at time t is theta alpha(t) / lam. "auto" is Gamma(0.25, alpha(T) / (m r T)).
        It also changes alpha(t) = t**shape to (t / T)**shape, so that the unit of time does not matter.
    lam : float, Gamma or "auto", default="auto"
        The precision of H. A smaller value gives larger jumps, and so more tied events, in larger groups. "auto" is
        Gamma(0.25, 1 / m).
    shape : float, Gamma, callable or "auto", default="auto"
        The power in alpha(t) = t**shape. A callable is taken as alpha itself, and must be an increasing function from
        arrays to arrays that is zero at zero. "auto" learns the power under the prior Gamma(2, 2). With
        ``theta="auto"``, that prior is stretched to a mean of up to 20 if the event times vary little relative to their
        size, as ages at death do.
    {coefficients}
    {sampling}

    Attributes
    ----------
    posterior_ : dict of ndarray of shape (n_chains, n_draws, ...)
        The draws from the posterior of ``coef`` and of each learned hyperparameter.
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
