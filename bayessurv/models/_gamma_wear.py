"""The gamma wear process of Sinha, Chi and Chen."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._data.training import TrainingData
from .._posterior.baseline import Baseline
from .._posterior.mean_wear import MeanWear
from .._sampling.wear_chain import WearChain
from ..priors import Gamma
from ._arguments import Fixed, Learnable, Seed, check_positive, draw, only_learned, or_auto
from ._pieces import Intervals, PiecesModel
from ._proportional import Arrays, Priors
from ._wear import posterior_wear, prior_wear, untied_precision


class GammaWearPH(PiecesModel):
    """Proportional hazards under a shared gamma process of wear, whose jumps cause tied event times.

    S(t given x) = exp(-g H(t)), where an increment of H is Ga(c dF, c) and F is piecewise linear with slopes
    ``rates``. Predictions are for a new subject under the same H, so curves step down at the training event
    times. There is no hazard rate, and so no ``predict_hazard_function`` or ``loo``.

    Parameters
    ----------
    c : float, Gamma or "auto", default="auto"
        The precision of H about F: the smaller, the more and the larger the ties. "auto" is
        Gamma(0.5, 1 / (100 n (events + 1))), wide enough for data without any.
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

    def __init__(
        self,
        *,
        c: Learnable = "auto",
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
        self.c, self.intervals, self.alpha0, self.alpha1 = c, intervals, alpha0, alpha1

    def _check_arguments(self) -> None:
        super()._check_arguments()
        check_positive(self, "c", auto=True, learnable=True)

    def _resolve_baseline_priors(self, data: TrainingData) -> Priors:
        return {"c": or_auto(self.c, Gamma(0.5, 1 / untied_precision(data)))} | super()._resolve_baseline_priors(data)

    def _chain_maker(self, data: TrainingData, priors: Priors) -> Callable[[int], WearChain]:
        arguments = self._chain_arguments(data, priors)
        return partial(WearChain, c=priors["c"], rates_times_c=True, clock=arguments["sets"].edges, **arguments)

    def _collect(self, draws: Arrays, data: TrainingData, priors: Priors, seeds: np.ndarray) -> tuple[Arrays, Baseline]:
        parameters, mean_wear = self._describe(draws["rates"], draws["c"], priors)
        return parameters, posterior_wear(data, mean_wear, draws["coef"], seeds)

    def _draw_baseline(self, data: TrainingData, priors: Priors, rng: np.random.Generator) -> tuple[Arrays, Baseline]:
        parameters, mean_wear = self._describe(
            self._draw_rates(priors, rng), np.array([draw(priors["c"], rng)]), priors
        )
        return parameters, prior_wear(data, mean_wear, rng)

    def _describe(self, rates: np.ndarray, c: np.ndarray, priors: Priors) -> tuple[Arrays, MeanWear]:
        return {"rates": rates} | only_learned(priors, c=c), MeanWear(rates, self.cuts_.copy(), c, rates_times_c=True)
