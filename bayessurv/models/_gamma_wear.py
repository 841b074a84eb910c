"""The gamma wear process of Sinha, Chi and Chen. Wear is their word for the cumulative baseline hazard.

In the class's docstring, a line such as ``{sampling}`` is replaced by a shared paragraph from `_docstrings.py`.
"""

from dataclasses import replace
from typing import Literal

from .._baselines.wear.coupled_prior import CoupledPrior
from .._baselines.wear.prior import WearPrior
from .._input.arguments import Fixed, Learnable
from .._risk_sets.cut_arguments import Cuts
from ._constructor import with_arguments
from ._proportional import ProportionalModel
from ._specification import Specification


@with_arguments
class GammaWearPH(ProportionalModel):
    """Proportional hazards under a shared gamma process of wear, whose jumps cause tied event times.

    A subject with the relative risk g has the survival exp(-g H(t)). The cumulative baseline hazard H, called the wear,
    is a gamma process: it rises only by random jumps, and a large jump makes several subjects fail at the same time.
    The mean of H is a piecewise linear function F, whose slopes are called ``rates``. Over a period in which F rises by
    d, H rises by an amount with the distribution Gamma(c * d, c), whose arguments are a shape and a rate.

    Predictions are for a new subject who shares H, and so its jumps, with the training rows. Survival curves therefore
    step down at the training event times. There is no hazard rate, and so no ``predict_hazard_function`` or ``loo``.

    Parameters
    ----------
    c : float, Gamma or "auto", default="auto"
        The precision of H about F. A smaller value gives larger jumps, and so more tied events, in larger groups. A
        number fixes `c`, and a :class:`~bayessurv.priors.Gamma` prior lets the model learn it from the data. For n
        subjects, "auto" is Gamma(0.5, 1 / (100 n (number of events + 1) (1 - sigma))), which reaches the very large
        values that data without ties call for.
    sigma : float, default=0.0
        Sets how much the jumps of H differ in size, and lies between -10 and 0.9. With a value other than 0, H is a
        generalised gamma process, with the mean F and the variance (1 - sigma) F / c. Below 0, H has finitely many
        jumps of similar size. Above 0, it has a few large jumps among many small ones, and so a few large ties among
        many untied events. Choose `sigma` by ``dic_search`` or a grid search.
    coupling : float, "learned" or None, default=None
        With `strata`, the share of the jumps that strike all strata at once, from 0 to 1. The other jumps strike one
        stratum each. "learned" gives the share a uniform prior. Coupled strata have the same ``rates``, `c` and
        `sigma`, so name the strata's column in `formula` too unless their hazards are equal on average. The times must
        be exact, and on a clock that the strata share. All curves start at the earliest entry in any stratum. With None
        the strata are independent, and each has its own ``rates`` and `c`. See :doc:`/guide/shocks`.
    {intervals}
    {coefficients}
    {sampling}

    Attributes
    ----------
    posterior_ : dict of ndarray of shape (n_chains, n_draws, ...)
        The draws from the posterior of ``coef``, of ``rates`` (the slope of F in each piece), and of each learned
        hyperparameter, such as ``c`` and ``coupling``. Coupled strata share them, so there is no axis for strata.
    {coef_}
    {cuts_}
    {attributes}

    References
    ----------
    Sinha, A., Chi, Z. and Chen, M.-H. (2015). Bayesian inference of hidden gamma wear process model for
    survival data with ties. *Statistica Sinica* 25, 1613-1635.

    Examples
    --------
    >>> from bayessurv import GammaWearPH
    >>> from bayessurv.datasets import load_rossi
    >>> model = GammaWearPH(random_state=0).fit(*load_rossi())
    >>> bool(50 < model.posterior_["c"].mean() < 200)
    True
    """

    c: Learnable = "auto"
    sigma: float = 0.0
    coupling: float | Literal["learned"] | None = None
    intervals: Cuts = "auto"
    alpha0: Fixed = "auto"
    alpha1: Fixed = "auto"

    def _baseline_prior(self) -> WearPrior:
        return WearPrior(self.intervals, self.alpha0, self.alpha1, self.c, self.sigma)

    def _specification(self) -> Specification:
        specification = super()._specification()
        if self.coupling is None:
            return specification
        prior = CoupledPrior((self._baseline_prior(),), self._predictor_prior(), coupling=self.coupling)
        return replace(specification, prior=prior)
