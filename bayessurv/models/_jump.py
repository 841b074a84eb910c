"""The step-shaped hazard of Arjas and Gasbarra."""

from functools import partial
from typing import Literal

import numpy as np

from .._baselines.step.curves import StepBaseline
from .._baselines.step.sampler import StepSampler
from .._data.risk_drift import flexibility
from .._data.training import TrainingData
from .._mcmc.hyperparameters import draw, only_learned, prior_mean
from .._mcmc.runner import Arrays, MakeBaseline
from .._posterior.link import Link
from ..priors import Gamma
from . import _hazard_rate
from ._arguments import (
    Fixed,
    Learnable,
    check_jump_limit,
    check_positive,
    draw_seeds,
    is_auto,
    or_auto,
    rate_prior,
    refuse,
)
from ._constructor import with_arguments
from ._jump_times import JumpTimes, check_jump_times, cures_for_jump_times, knots_of, resolve_jump_times
from ._model import Priors
from ._proportional import BaselineDraws, ProportionalModel

_TRENDS = {None: 0, "increasing": 1, "decreasing": -1}


@with_arguments
class JumpHazard(ProportionalModel):
    """Proportional hazards with a baseline that is a step function, jumping at random times.

    The baseline starts at Ga(`alpha0`, `beta0`) and jumps at the times of a Poisson process of rate `mu`.
    Below, T is the last training time and r the crude event rate.

    Parameters
    ----------
    mu : float, Gamma or "auto", default="auto"
        Jumps per unit of time. "auto" is Gamma(2, T / 6): about twelve in the follow-up, and more if
        the events stop long before its end.
    alpha : float, Gamma or "auto", default="auto"
        Without a trend, a jump multiplies the level by Ga(alpha, alpha), so a large `alpha` means small
        jumps. "auto" is Gamma(5, 1): changes of about a half.
    alpha0 : float, default=1.0
        The shape of the first level's prior.
    beta0 : float or "auto", default="auto"
        Its rate. "auto" is alpha0 over the crude rate up to the first few events.
    trend : {None, "increasing", "decreasing"}, default=None
        With "increasing" a jump adds Exp(`nu`). With "decreasing" it multiplies by exp(-Exp(`nu`)).
    nu : float, Gamma or "auto", default="auto"
        With a trend, one over the mean jump. "auto" is Gamma(2, r / 2) if increasing and Gamma(2, 0.5) if
        decreasing: jumps of about a quarter of the crude rate, or of the level.
    {jump_times}
    {resolution}
    {coefficients}
    {sampling}

    Attributes
    ----------
    posterior_ : dict of ndarray of shape (n_chains, n_draws, ...)
        ``coef``, ``n_jumps`` within the follow-up, and each learned hyperparameter.
    {coef_}
    {attributes}

    References
    ----------
    Arjas, E. and Gasbarra, D. (1994). Nonparametric Bayesian inference from right censored survival data,
    using the Gibbs sampler. *Statistica Sinica* 4, 505-524.

    Examples
    --------
    >>> from bayessurv import JumpHazard
    >>> from bayessurv.datasets import load_rossi
    >>> X, y = load_rossi()
    >>> model = JumpHazard(random_state=0).fit(X, y)
    >>> sorted(model.posterior_)
    ['alpha', 'coef', 'mu', 'n_jumps']
    """

    mu: Learnable = "auto"
    alpha: Learnable = "auto"
    alpha0: float = 1.0
    beta0: Fixed = "auto"
    trend: Literal["increasing", "decreasing"] | None = None
    nu: Learnable = "auto"
    jump_times: JumpTimes = "auto"
    resolution: Fixed = "auto"

    _level_arguments = ("beta0",)
    _flexible_alternative = "PiecewiseExponentialPH"

    predict_hazard_function = _hazard_rate.predict_hazard_function
    loo = _hazard_rate.loo

    def _check_baseline_arguments(self) -> None:
        check_positive(self, "mu", "alpha", "nu", auto=True, learnable=True)
        check_positive(self, "alpha0")
        check_positive(self, "beta0", auto=True)
        check_jump_times(self.jump_times)
        if not isinstance(self.trend, str | None) or self.trend not in _TRENDS:
            raise refuse("trend", "None, 'increasing' or 'decreasing'", self.trend)

    @property
    def _concentration_name(self) -> str:
        """The argument that sets the size of jumps."""
        return "alpha" if self.trend is None else "nu"

    def _resolve_baseline_priors(self, data: TrainingData) -> Priors:
        jump_times, factor = resolve_jump_times(self.jump_times, data, self.mu)
        flexible = flexibility(data)
        mu = or_auto(self.mu, rate_prior(round(2 * flexible**2), 12 * factor * flexible / data.last_time, data))
        check_jump_limit("mu", mu, prior_mean(mu) * data.last_time, data.last_time)
        name = self._concentration_name
        return {
            "mu": mu,
            name: or_auto(getattr(self, name), self._automatic_concentration(data, flexible)),
            "alpha0": self.alpha0,
            "beta0": or_auto(self.beta0, self.alpha0 / data.first_level(self.alpha0)),
            "jump_times": jump_times,
        }

    def _as_arguments(self, priors: Priors) -> Priors:
        """Each stratum has knots of its own, and the "auto" rate of jumps that goes with them."""
        arguments = super()._as_arguments(priors)
        own_knots = len(self._label_columns.strata) > 1 and isinstance(self.jump_times, str)
        return arguments | {"jump_times": "events"} if own_knots and priors["jump_times"] != "uniform" else arguments

    def _level_is_automatic(self) -> bool:
        return is_auto(self.beta0)

    def _cures_for_misfit(self) -> list[str]:
        cures = cures_for_jump_times(self.jump_times, self.priors_["jump_times"]) + super()._cures_for_misfit()
        return ["trend=None"] * (self.trend is not None) + cures

    def _automatic_concentration(self, data: TrainingData, flexible: float) -> Gamma:
        """A spike just before d exactly tied events makes the likelihood grow as a power of 1 / alpha, or of 1 / nu.

        Unless the prior's shape exceeds the sum of those powers, the posterior is improper at zero.
        """
        if self.trend is None:
            return Gamma(5 * flexible + data.spike_power, (flexible + data.spike_power / 5) * flexible)
        if self.trend == "increasing":  # which can spike only at the very end
            last_cell = max(data.sets.stop.max() - 1, 0)  # a stratum may end before the table does
            shape = 2 * max(int(data.sets.n_events[last_cell]), 1)
            return Gamma(shape, shape * data.crude_rate / 4)
        return Gamma(2, 0.5)

    def _baseline_maker(self, data: TrainingData, priors: Priors) -> MakeBaseline:
        return partial(
            StepSampler,
            sets=data.sets,
            mu=priors["mu"],
            concentration=priors[self._concentration_name],
            alpha0=priors["alpha0"],
            beta0=priors["beta0"],
            **self._path_prior(priors),
        )

    def _collect_baseline(
        self, draws: Arrays, data: TrainingData, priors: Priors, link: Link, seeds: np.ndarray
    ) -> BaselineDraws:
        baseline = StepBaseline.from_chain(draws, seeds, data.last_time, **self._path_prior(priors))
        return self._parameters(baseline, draws["n_jumps"][:, 0], priors), baseline

    def _draw_baseline(self, data: TrainingData, priors: Priors, rng: np.random.Generator) -> BaselineDraws:
        first = rng.gamma(priors["alpha0"], size=1) / priors["beta0"]
        mu, concentration = draw(priors["mu"], rng), draw(priors[self._concentration_name], rng)
        baseline = StepBaseline.from_prior(
            first, draw_seeds(rng, 1), mu, concentration, data.last_time, **self._path_prior(priors)
        )
        return self._parameters(baseline, baseline.count_jumps(data.last_time), priors), baseline

    def _path_prior(self, priors: Priors) -> Priors:
        return {"trend": _TRENDS[self.trend], "knots": knots_of(priors["jump_times"])}

    def _parameters(self, baseline: StepBaseline, n_jumps: np.ndarray, priors: Priors) -> Arrays:
        hyperparameters = {"mu": baseline.jump_rate, self._concentration_name: baseline.concentration}
        return {"n_jumps": n_jumps} | only_learned(priors, **hyperparameters)
