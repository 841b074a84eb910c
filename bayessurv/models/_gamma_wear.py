"""The gamma wear process of Sinha, Chi and Chen."""

from functools import partial

import numpy as np

from .._baselines.wear.curves import WearBaseline
from .._baselines.wear.prior import MeanWear, untied_precision
from .._baselines.wear.sampler import WearSampler
from .._data.training import TrainingData
from .._mcmc.hyperparameters import draw, only_learned
from .._mcmc.runner import Arrays, MakeBaseline
from .._posterior.link import Link
from ..priors import Gamma
from ._arguments import Learnable, check_positive, draw_seeds, or_auto, read_sigma
from ._constructor import with_arguments
from ._model import Priors
from ._pieces import PiecesModel
from ._proportional import BaselineDraws


@with_arguments
class GammaWearPH(PiecesModel):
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

    _level_arguments = ("alpha1", "c")
    _powers_of_risk = {"rates": 1, "c": -1}

    def _check_baseline_arguments(self) -> None:
        super()._check_baseline_arguments()
        check_positive(self, "c", auto=True, learnable=True)
        read_sigma(self.sigma)

    def _resolve_baseline_priors(self, data: TrainingData) -> Priors:
        sigma = read_sigma(self.sigma)
        c = or_auto(self.c, Gamma(0.5, 1 / (untied_precision(data) * (1 - sigma))))  # ties go by (1 - sigma) / c
        return {"c": c, "sigma": sigma} | super()._resolve_baseline_priors(data)

    def _baseline_maker(self, data: TrainingData, priors: Priors) -> MakeBaseline:
        arguments = self._sampler_arguments(data, priors)
        arguments |= {"c": priors["c"], "sigma": priors["sigma"], "clock": arguments["sets"].edges}
        return partial(WearSampler, rates_times_c=True, **arguments)

    def _collect_baseline(
        self, draws: Arrays, data: TrainingData, priors: Priors, link: Link, seeds: np.ndarray
    ) -> BaselineDraws:
        parameters, mean_wear = self._describe(draws["rates"], draws["c"], priors)
        return parameters, WearBaseline.given(data, mean_wear, link, seeds)

    def _draw_baseline(self, data: TrainingData, priors: Priors, rng: np.random.Generator) -> BaselineDraws:
        parameters, mean_wear = self._describe(
            self._draw_rates(priors, rng), np.array([draw(priors["c"], rng)]), priors
        )
        return parameters, WearBaseline.from_prior(data, mean_wear, draw_seeds(rng, 1))

    def _describe(self, rates: np.ndarray, c: np.ndarray, priors: Priors) -> tuple[Arrays, MeanWear]:
        mean_wear = MeanWear(rates, self.cuts_.copy(), c, rates_times_c=True, sigma=priors["sigma"])
        return {"rates": rates} | only_learned(priors, c=c), mean_wear
