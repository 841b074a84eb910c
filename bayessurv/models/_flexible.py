"""`JumpHazard` with the defaults that predict best.

In the class's docstring, a line such as ``{coef_}`` is replaced by a shared paragraph from `_docstrings.py`.
"""

from dataclasses import replace
from typing import Any, Literal, cast

from .._baselines.step.prior import JumpPrior
from .._input.arguments import is_auto
from .._predictor.prior import PredictorPrior
from .._predictor.suited import IF_SUITED
from . import _common
from ._constructor import with_arguments
from ._jump import JumpHazard
from ._prediction_specification import PredictionSpecification
from ._proportional import CoefScale, Columns, ProportionalModel, Trees
from ._specification import Specification


@with_arguments
class FlexibleHazard(ProportionalModel):
    """The model to try first for prediction. It needs no encoder, no scaler and no search.

    This is :class:`~bayessurv.JumpHazard` with other defaults. Each effect is shrunk, and may bend, change over time
    and interact with others, as far as the data ask for that. Text and missing values are taken as they are. No column
    has a single hazard ratio, so explain the model with :func:`~bayessurv.inspection.partial_effect`. Convergence is
    judged on the predictions alone. See :doc:`/guide/flexible`.

    Parameters
    ----------
    coef_scale : default="learned"
        The data decide how far to shrink the coefficients. Any other value means what it does in `JumpHazard`, so a
        dict leaves the columns that it omits with a weak prior.
    smooth, time_varying, trees : default="auto"
        "auto" is "all" for the first two, and 40 trees, but leaves out what the table is too small or too wide for.
        ``priors_`` says what was used, and :doc:`/reference/limits` has the rules. To name a column that is itself
        called "auto", put it in a list.
    missing : default="impute"
        Missing covariates are imputed, in fitting and in prediction.
    n_draws, n_warmup : default=150
        The four chains then give 600 draws, which is enough for predictions and their intervals. To study a parameter
        in `summary`, raise `n_draws`.
    mu, alpha, alpha0, beta0, trend, nu, jump_times, resolution, tail : optional
        The baseline hazard, as in :class:`~bayessurv.JumpHazard`. These and all the arguments below have its defaults.
    background, cure, cure_scale, external : optional
        Other causes of death, a cured fraction and published counts.
    formula, coef_mean, time_cuts, time_scale, center, strata, frailty, frailty_scale : optional
        The covariates and the groups.
    n_chains, thin, n_jobs, random_state, verbose : optional
        The sampler.

    Attributes
    ----------
    posterior_ : dict of ndarray of shape (n_chains, n_draws, ...)
        The draws of `JumpHazard`'s parameters. ``tree_scale`` and ``time_tree_scale`` say how large the trees are, and
        are both near zero if those found nothing.
    {attributes}

    Examples
    --------
    >>> from sksurv.datasets import load_veterans_lung_cancer
    >>> from bayessurv import FlexibleHazard
    >>> X, y = load_veterans_lung_cancer()
    >>> model = FlexibleHazard(random_state=0).fit(X, y)
    >>> model.predict_survival_function(X[:2], return_array=True, times=[30, 180]).shape
    (2, 2)
    """

    # The attributes below override the defaults in this list.
    _arguments = JumpHazard._arguments

    coef_scale: CoefScale = "learned"
    smooth: Columns = "auto"
    time_varying: Columns = "auto"
    trees: Trees = "auto"
    missing: Literal["raise", "impute"] = "impute"
    n_draws: int = 150
    n_warmup: int = 150

    predict_hazard_function = _common.predict_hazard_function
    loo = _common.loo

    def _baseline_prior(self) -> JumpPrior:
        return JumpHazard._baseline_prior(cast(JumpHazard, self))

    def _predictor_prior(self) -> PredictorPrior:
        # In the other estimators, smooth="auto" would name a column.
        optional = ("smooth", "time_varying", "trees")
        suited: dict[str, Any] = {name: IF_SUITED for name in optional if is_auto(getattr(self, name))}
        return replace(super()._predictor_prior(), **suited)

    def _specification(self) -> Specification:
        return PredictionSpecification(**vars(super()._specification()))
