"""The piecewise exponential model."""

from functools import partial

import numpy as np

from .._baselines.piecewise.curves import piecewise_baseline
from .._baselines.piecewise.sampler import PiecewiseSampler
from .._data.training import TrainingData
from .._mcmc.runner import Arrays, MakeBaseline
from .._posterior.link import Link
from . import _hazard_rate
from ._arguments import Fixed, draw_seeds
from ._constructor import with_arguments
from ._model import Priors
from ._pieces import PiecesModel
from ._proportional import BaselineDraws


@with_arguments
class PiecewiseExponentialPH(PiecesModel):
    """Proportional hazards with a baseline that is constant between fixed cut points.

    The simplest and fastest of the models, and the limit of `GammaWearPH` as c grows. It alone fits fractional
    weights.

    Parameters
    ----------
    {intervals}
    {resolution}
    {coefficients}
    {sampling}

    Attributes
    ----------
    posterior_ : dict of ndarray of shape (n_chains, n_draws, ...)
        ``coef``, ``rates``, and each learned scale.
    {coef_}
    {cuts_}
    {attributes}

    References
    ----------
    Sinha, A., Chi, Z. and Chen, M.-H. (2015). Bayesian inference of hidden gamma wear process model for
    survival data with ties. *Statistica Sinica* 25, 1613-1635. This is their comparator.

    Examples
    --------
    >>> from bayessurv import PiecewiseExponentialPH
    >>> from bayessurv.datasets import load_rossi
    >>> model = PiecewiseExponentialPH(intervals=[13, 26, 39], random_state=0).fit(*load_rossi())
    >>> model.posterior_["rates"].shape
    (4, 1000, 4)
    """

    resolution: Fixed = "auto"

    _fits_fractional_weights = True
    _level_arguments = ("alpha1",)
    _powers_of_risk = {"rates": 1}

    predict_hazard_function = _hazard_rate.predict_hazard_function
    loo = _hazard_rate.loo

    def _baseline_maker(self, data: TrainingData, priors: Priors) -> MakeBaseline:
        return partial(PiecewiseSampler, **self._sampler_arguments(data, priors))

    def _collect_baseline(
        self, draws: Arrays, data: TrainingData, priors: Priors, link: Link, seeds: np.ndarray
    ) -> BaselineDraws:
        return {"rates": draws["rates"]}, piecewise_baseline(draws["rates"], self.cuts_, seeds)

    def _draw_baseline(self, data: TrainingData, priors: Priors, rng: np.random.Generator) -> BaselineDraws:
        rates = self._draw_rates(priors, rng)
        return {"rates": rates}, piecewise_baseline(rates, self.cuts_, draw_seeds(rng, 1))
