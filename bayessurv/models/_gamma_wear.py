"""The gamma wear process of Sinha, Chi and Chen."""

from .._baselines.wear.prior import WearPrior
from .._input.arguments import Fixed, Learnable
from .._risk_sets.cut_arguments import Cuts
from ._constructor import with_arguments
from ._proportional import ProportionalModel


@with_arguments
class GammaWearPH(ProportionalModel):
    """Proportional hazards under a shared gamma process of wear, whose jumps cause tied event times.

    S(t given x) = exp(-g H(t)), where an increment of H is Ga(c dF, c) and F is piecewise linear with slopes
    ``rates``. Predictions are for a new subject under the same H, so curves step down at the training event
    times. There is no hazard rate, and so no ``predict_hazard_function`` or ``loo``.

    Parameters
    ----------
    c : float, Gamma or "auto", default="auto"
        The precision of H about F: the smaller, the more and the larger the ties. "auto" is
        Gamma(0.5, 1 / (100 n (events + 1) (1 - sigma))), wide enough for data without any.
    sigma : float, default=0.0
        From -10 to 0.9. Other than 0, H is a generalised gamma process, with the same mean and the variance
        (1 - sigma) F / c. Below 0 it has finitely many jumps, alike in size. Above 0 it has a few large ones among many
        small ones, and so a few large ties among many lone events. Choose it by ``dic_search`` or a grid search.
    {intervals}
    {coefficients}
    {sampling}

    Attributes
    ----------
    posterior_ : dict of ndarray of shape (n_chains, n_draws, ...)
        ``coef``, ``rates``, and each learned hyperparameter.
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
    intervals: Cuts = "auto"
    alpha0: Fixed = "auto"
    alpha1: Fixed = "auto"

    def _baseline_prior(self) -> WearPrior:
        return WearPrior(self.intervals, self.alpha0, self.alpha1, self.c, self.sigma)
