"""The step-shaped hazard of Arjas and Gasbarra."""

from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np

from .._data.risk_sets import RiskSets
from .._data.training import TrainingData
from .._posterior.baseline import Baseline
from .._posterior.step_baseline import StepBaseline
from .._sampling.jump_chain import JumpChain
from ..priors import Gamma
from ._arguments import (
    Fixed,
    Learnable,
    Seed,
    check_jump_limit,
    check_positive,
    draw,
    draw_seeds,
    only_learned,
    or_auto,
    prior_mean,
    rate_prior,
    refuse,
)
from ._base import HazardRateModel
from ._proportional import Arrays, Priors, ProportionalModel

_TRENDS = {None: 0, "increasing": 1, "decreasing": -1}


class JumpHazard(ProportionalModel, HazardRateModel):
    """Proportional hazards with a baseline that is a step function, jumping at random times.

    The baseline starts at Ga(`alpha0`, `beta0`) and jumps at the times of a Poisson process of rate `mu`.
    Below, T is the last training time and r the crude event rate.

    Parameters
    ----------
    mu : float, Gamma or "auto", default="auto"
        Jumps per unit of time. "auto" is Gamma(2, T / 4): about eight in the follow-up. Heavy ties
        narrow it.
    alpha : float, Gamma or "auto", default="auto"
        Without a trend, a jump multiplies the level by Ga(alpha, alpha), so a large `alpha` means small
        jumps. "auto" is Gamma(2, 0.25): changes of about a third. Ties of four or more events narrow it
        toward 5, since they would otherwise draw the hazard into spikes.
    alpha0 : float, default=1.0
        The shape of the first level's prior.
    beta0 : float or "auto", default="auto"
        Its rate. "auto" is alpha0 / r.
    trend : {None, "increasing", "decreasing"}, default=None
        With "increasing" a jump adds Exp(`nu`). With "decreasing" it multiplies by exp(-Exp(`nu`)).
    nu : float, Gamma or "auto", default="auto"
        With a trend, one over the mean jump. "auto" is Gamma(2, r / 2) if increasing and Gamma(2, 0.5) if
        decreasing: jumps of about a quarter of the crude rate, or of the level.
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

    def __init__(
        self,
        *,
        mu: Learnable = "auto",
        alpha: Learnable = "auto",
        alpha0: float = 1.0,
        beta0: Fixed = "auto",
        trend: Literal["increasing", "decreasing"] | None = None,
        nu: Learnable = "auto",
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
        self.mu, self.alpha, self.alpha0, self.beta0, self.trend, self.nu = (
            mu,
            alpha,
            alpha0,
            beta0,
            trend,
            nu,
        )

    def _check_arguments(self) -> None:
        super()._check_arguments()
        check_positive(self, "mu", "alpha", "nu", auto=True, learnable=True)
        check_positive(self, "alpha0")
        check_positive(self, "beta0", auto=True)
        if not isinstance(self.trend, str | None) or self.trend not in _TRENDS:
            raise refuse("trend", "None, 'increasing' or 'decreasing'", self.trend)

    @property
    def _calm_name(self) -> str:
        """The argument that sets the size of jumps."""
        return "alpha" if self.trend is None else "nu"

    def _resolve_baseline_priors(self, data: TrainingData) -> Priors:
        mu = or_auto(self.mu, rate_prior(2, 8 / data.last_time, data))
        check_jump_limit("mu", mu, prior_mean(mu) * data.last_time, data.last_time)
        return {
            "mu": mu,
            self._calm_name: or_auto(getattr(self, self._calm_name), self._automatic_calm(data)),
            "alpha0": self.alpha0,
            "beta0": or_auto(self.beta0, self.alpha0 / data.crude_rate),
        }

    def _automatic_calm(self, data: TrainingData) -> Gamma:
        """A spike just before d tied events makes the likelihood grow as a power of 1 / alpha, or of 1 / nu.

        Unless the prior's shape exceeds the sum of those powers, the posterior is improper at zero.
        """
        if self.trend is None:
            return Gamma(2 + data.spike_power, 0.25 + data.spike_power / 5)
        if self.trend == "increasing":  # which can spike only at the very end
            shape = 2 * max(int((data.event_times == data.last_time).sum()), 1)
            return Gamma(shape, shape * data.crude_rate / 4)
        return Gamma(2, 0.5)

    def _chain_maker(self, data: TrainingData, priors: Priors) -> Callable[[int], JumpChain]:
        return partial(
            JumpChain,
            sets=RiskSets.from_outcome(data.y),
            mu=priors["mu"],
            calm=priors[self._calm_name],
            trend=_TRENDS[self.trend],
            alpha0=priors["alpha0"],
            beta0=priors["beta0"],
        )

    def _collect(self, draws: Arrays, data: TrainingData, priors: Priors, seeds: np.ndarray) -> tuple[Arrays, Baseline]:
        baseline = StepBaseline.from_chain(draws, seeds, data.last_time, trend=_TRENDS[self.trend])
        return self._parameters(baseline, draws["n_jumps"][:, 0], priors), baseline

    def _draw_baseline(self, data: TrainingData, priors: Priors, rng: np.random.Generator) -> tuple[Arrays, Baseline]:
        first = rng.gamma(priors["alpha0"], size=1) / priors["beta0"]
        mu, calm = draw(priors["mu"], rng), draw(priors[self._calm_name], rng)
        baseline = StepBaseline.from_prior(first, draw_seeds(rng, 1), mu, calm, 0.0, _TRENDS[self.trend])
        return self._parameters(baseline, baseline.count_jumps(data.last_time), priors), baseline

    def _parameters(self, baseline: StepBaseline, n_jumps: np.ndarray, priors: Priors) -> Arrays:
        return {"n_jumps": n_jumps} | only_learned(priors, mu=baseline.jump_rate, **{self._calm_name: baseline.calm})
