"""The piecewise exponential model.

In the class's docstring, a line such as ``{sampling}`` is replaced by a shared paragraph from `_docstrings.py`.
"""

from typing import Any

from .._baselines.piecewise.prior import PiecewisePrior
from .._input.arguments import Fixed
from .._predictor.column_arguments import Column
from .._risk_sets.cut_arguments import Cuts
from . import _common
from ._constructor import with_arguments
from ._piecewise_specification import PiecewiseSpecification
from ._proportional import BackgroundArgument, Cure, CureScale, ProportionalModel, Tail, Trees


@with_arguments
class PiecewiseExponentialPH(ProportionalModel):
    """Proportional hazards with a baseline that is constant between fixed cut points.

    This is the simplest and fastest of the models, and the only one that fits sampling weights, clusters and matched
    sets (:doc:`/guide/weights`, :doc:`/guide/matched`). `GammaWearPH` adds random jumps to this model's cumulative
    hazard, and tends to this model as its precision `c` grows.

    Parameters
    ----------
    {intervals}
    {resolution}
    {tail}
    robust : bool, default=False
        True makes the draws by the weighted Bayesian bootstrap, in place of MCMC. ``sample_weight`` then holds sampling
        or propensity weights, whose scale changes nothing, and the intervals stay valid if the model is wrong. The
        draws are independent, so `n_warmup` and `thin` have no effect. It cannot be combined with `frailty`, `smooth`,
        `time_varying`, a learned `coef_scale`, `cure`, `background`, `external` or ``missing="impute"``, and the fit
        has no `loo` or `dic`.
    cluster : column or None, default=None
        A column of ``X`` whose rows with one label are resampled together, such as a subject's two eyes. It implies
        ``robust=True``. The column gets no coefficient, and predictions ignore its values. Only with a `formula`
        may their ``X`` lack it.
    {lifetimes}
    {trees}
    {coefficients}
    {sampling}

    Attributes
    ----------
    posterior_ : dict of ndarray of shape (n_chains, n_draws, ...)
        The draws from the posterior of ``coef``, of ``rates`` (the baseline hazard in each piece), and of each prior
        standard deviation that is learned from the data, such as ``frailty_scale``.
    {coef_}
    {cuts_}
    {attributes}

    References
    ----------
    Sinha, A., Chi, Z. and Chen, M.-H. (2015). Bayesian inference of hidden gamma wear process model for
    survival data with ties. *Statistica Sinica* 25, 1613-1635. They compare `GammaWearPH`'s model with this one.

    Examples
    --------
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> model = PiecewiseExponentialPH(intervals=[13, 26, 39], random_state=0).fit(*load_rossi())
    >>> model.posterior_["rates"].shape
    (4, 1000, 4)
    """

    resolution: Fixed = "auto"
    intervals: Cuts = "auto"
    alpha0: Fixed = "auto"
    alpha1: Fixed = "auto"
    tail: Tail = "auto"
    background: BackgroundArgument = None
    cure: Cure = False
    cure_scale: CureScale = "auto"
    external: Any = None
    trees: Trees = 0
    robust: bool = False
    cluster: Column | None = None

    predict_hazard_function = _common.predict_hazard_function
    loo = _common.loo

    def _baseline_prior(self) -> PiecewisePrior:
        return PiecewisePrior(self.intervals, self.alpha0, self.alpha1)

    def _specification(self) -> PiecewiseSpecification:
        arguments: dict[str, Any] = vars(super()._specification()) | {"cluster": self.cluster}
        return PiecewiseSpecification(**arguments, robust=self.robust)
