"""The piecewise exponential model."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._data.training import TrainingData
from .._posterior.baseline import Baseline
from .._posterior.step_baseline import StepBaseline
from .._sampling.wear_chain import PiecewiseChain
from ._arguments import Fixed, Learnable, Seed, draw_seeds
from ._base import HazardRateModel
from ._pieces import Intervals, PiecesModel
from ._proportional import Arrays, Priors


class PiecewiseExponentialPH(PiecesModel, HazardRateModel):
    """Proportional hazards with a baseline that is constant between fixed cut points.

    The simplest and fastest of the models, and the limit of `GammaWearPH` as c grows.

    Parameters
    ----------
    {intervals}
    {coefficients}
    {sampling}

    Attributes
    ----------
    posterior_ : dict of ndarray of shape (n_chains, n_draws, ...)
        ``coef``, ``rates``, and ``coef_scale`` if it is learned.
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

    def __init__(
        self,
        *,
        intervals: Intervals = "auto",
        alpha0: Fixed = "auto",
        alpha1: Fixed = "auto",
        coef_scale: Learnable = "auto",
        center: bool = True,
        n_draws: int = 1000,
        n_warmup: int = 500,
        n_chains: int = 4,
        thin: int = 1,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        super().__init__(n_draws, n_warmup, n_chains, thin, n_jobs, random_state, verbose)
        self.coef_scale, self.center = coef_scale, center
        self.intervals, self.alpha0, self.alpha1 = intervals, alpha0, alpha1

    def _chain_maker(self, data: TrainingData, priors: Priors) -> Callable[[int], PiecewiseChain]:
        return partial(PiecewiseChain, **self._chain_arguments(data, priors))

    def _collect(self, draws: Arrays, data: TrainingData, priors: Priors, seeds: np.ndarray) -> tuple[Arrays, Baseline]:
        return {"rates": draws["rates"]}, StepBaseline.from_rates(draws["rates"], self.cuts_, seeds)

    def _draw_baseline(self, data: TrainingData, priors: Priors, rng: np.random.Generator) -> tuple[Arrays, Baseline]:
        return self._collect({"rates": self._draw_rates(priors, rng)}, data, priors, draw_seeds(rng, 1))
