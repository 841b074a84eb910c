"""The prior of `JumpHazard`'s baseline hazard, a step function with jumps at random times.

A level is the hazard's value between two jumps. To resolve the prior is to replace each argument that is "auto" by a
value that suits the data. `BaselinePrior` has the contract of each method.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from ... import _automatic as auto
from ..._input.arguments import (
    argument_error,
    check_jump_limit,
    check_positive,
    draw_seeds,
    or_auto,
)
from ..._input.hyperparameters import draw, prior_mean
from ..._mcmc.runner import Arrays, MakeBaseline
from ..._posterior.link import Link
from ..._posterior.model_prior import Traits
from ..._posterior.parameters import Parameter, if_learned
from ..._risk_sets.risk_drift import flexibility
from ..._risk_sets.training import TrainingData, jump_rate_prior
from ...priors import Gamma
from ..prior import BaselineDraws, BaselinePrior
from .curves import StepBaseline
from .jump_times import advice_for_jump_times, check_jump_times, knots_of, names_needing_data, resolve_jump_times
from .kernels import StepSampler

# The compiled code takes a trend as the sign that every jump must have, or as zero.
_TRENDS = {None: 0, "increasing": 1, "decreasing": -1}


@dataclass(frozen=True)
class JumpPrior(BaselinePrior):
    """Jumps come at the rate `mu`, and the first level is Ga(alpha0, beta0), where `beta0` is a rate.

    A jump multiplies the level by Ga(alpha, alpha) if `trend` is None. It adds Exp(nu) if the trend is "increasing",
    and multiplies by exp(-Exp(nu)) if it is "decreasing". So the larger `alpha` or `nu`, the smaller the jumps, and
    whichever of the two applies is called the concentration. It and `mu` may be numbers or `Gamma` priors.

    `jump_times` says where jumps fall: evenly in time, or equally often in each gap between consecutive knots. The
    knots are times that the user lists, or that are placed from the event times.
    """

    mu: Any
    alpha: Any
    alpha0: Any
    beta0: Any
    trend: Any
    nu: Any
    jump_times: Any

    traits = Traits(learns_change_points=True, has_tail=True, flexible_alternative="PiecewiseExponentialPH")
    automatic = "mu", "alpha", "beta0", "nu"
    level_arguments = ("beta0",)

    def check(self) -> None:
        check_positive(self, "mu", "alpha", "nu", auto=True, learnable=True)
        check_positive(self, "alpha0")
        check_positive(self, "beta0", auto=True)
        check_jump_times(self.jump_times)
        if not isinstance(self.trend, str | None) or self.trend not in _TRENDS:
            raise argument_error("trend", "None, 'increasing' or 'decreasing'", self.trend)

    def resolved(self, data: TrainingData) -> Self:
        """Return the prior with each "auto" scaled to one stratum's data."""
        jump_times, factor_for_knots = resolve_jump_times(self.jump_times, data, self.mu)
        # This factor on the number of jumps is one, unless the covariates' effects are so strong that a baseline with
        # the usual number would bias the coefficients.
        flexibility_factor = flexibility(data)
        typical_rate = auto.JUMPS_IN_FOLLOW_UP * factor_for_knots * flexibility_factor / data.last_time
        rate_shape = round(auto.JUMP_RATE_SHAPE * flexibility_factor**2)
        mu = or_auto(self.mu, jump_rate_prior(rate_shape, typical_rate, data))
        check_jump_limit("mu", mu, prior_mean(mu) * data.last_time, data.last_time)
        concentration = or_auto(self._concentration, self._automatic_concentration(data, flexibility_factor))
        beta0 = or_auto(self.beta0, self.alpha0 / data.first_level(self.alpha0))
        return replace(self, mu=mu, beta0=beta0, jump_times=jump_times, **{self._concentration_name: concentration})

    def used(self) -> list[str]:
        """Return the names of the arguments that take effect."""
        return ["mu", self._concentration_name, "alpha0", "beta0", "jump_times"]

    def sampler_maker(self, data: TrainingData) -> MakeBaseline:
        """Return a function that makes a new sampler of the baseline from a chain's state."""
        return partial(
            StepSampler, sets=data.sets, mu=self.mu, concentration=self._concentration, alpha0=self.alpha0,
            beta0=self.beta0, **self._trend_and_knots,
        )  # fmt: skip

    def collect(self, draws: Arrays, data: TrainingData, link: Link, seeds: np.ndarray) -> BaselineDraws:
        """Turn the arrays that the samplers recorded into reported parameters and hazard functions."""
        baseline = StepBaseline.from_chain(draws, seeds, data.last_time, **self._trend_and_knots)
        return self._with_parameters(baseline, draws["n_jumps"][:, 0])

    def draw(self, data: TrainingData, rng: np.random.Generator) -> BaselineDraws:
        """Return one draw from the prior."""
        first_level = rng.gamma(self.alpha0, size=1) / self.beta0
        mu, concentration = draw(self.mu, rng), draw(self._concentration, rng)
        baseline = StepBaseline.from_prior(
            first_level, draw_seeds(rng, 1), mu, concentration, data.last_time, **self._trend_and_knots
        )
        return self._with_parameters(baseline, baseline.count_jumps(data.last_time))

    def arguments_for(self, resolved: tuple[Self, ...]) -> dict[str, Any]:
        """Return the arguments to report in the fitted model's `priors_`, given each stratum's resolved prior.

        Knots made from the events differ by stratum, and so does the "auto" rate of jumps that goes with them. With
        several strata, `jump_times` is therefore reported as "events" and not as a list of knots.
        """
        by_stratum = len(resolved) > 1 and isinstance(self.jump_times, str) and resolved[0].jump_times != "uniform"
        return super().arguments_for(resolved) | ({"jump_times": "events"} if by_stratum else {})

    def arguments_needing_data(self, resolved: Self) -> list[str]:
        """Return the names of the arguments that depend on data, and so make it impossible to draw from the prior."""
        return names_needing_data(self, resolved.used())

    def advice_for_misfit(self, resolved: Self) -> list[str]:
        """Return the changes of argument to suggest, the likeliest first, when the hazard cannot follow the data."""
        advice = advice_for_jump_times(self.jump_times, resolved.jump_times) + super().advice_for_misfit(resolved)
        return advice if self.trend is None else ["trend=None", *advice]

    @property
    def is_automatic(self) -> bool:
        # jump_times="events" counts as automatic, because that is what "auto" chooses when `mu` is "auto" too.
        return super().is_automatic and isinstance(self.jump_times, str) and self.jump_times in ("auto", "events")

    @property
    def monotone_sign(self) -> int:
        return _TRENDS[self.trend]

    def is_constant_after(self, last_time: float) -> bool:
        return self.jump_times != "uniform" and self.jump_times[-1] <= last_time

    @property
    def _concentration_name(self) -> str:
        """The name of the argument that sets the size of jumps."""
        return "alpha" if self.trend is None else "nu"

    @property
    def _concentration(self) -> Any:
        return getattr(self, self._concentration_name)

    @property
    def _trend_and_knots(self) -> dict[str, Any]:
        """The keyword arguments that the sampler and `StepBaseline` both take."""
        return {"trend": self.monotone_sign, "knots": knots_of(self.jump_times)}

    def _automatic_concentration(self, data: TrainingData, flexibility_factor: float) -> Gamma:
        """Return the "auto" prior of `alpha` or `nu`. A larger `flexibility_factor` lowers the prior mean of `alpha`.

        Unless the trend is decreasing, the prior's shape grows with the ties in the data. Each group of exactly tied
        events rewards a spike in the hazard just before it, which makes the likelihood grow as a power of 1 / alpha, or
        of 1 / nu. The posterior is improper at zero unless the prior's shape exceeds the sum of those powers. For
        `alpha` that sum is `data.spike_power`.
        """
        if self.trend is None:
            mean = auto.CONCENTRATION
            shape = mean * flexibility_factor + data.spike_power
            return Gamma(shape, (flexibility_factor + data.spike_power / mean) * flexibility_factor)
        if self.trend == "increasing":
            # An increasing hazard can spike only at the very end, so only the events at the last exit time count.
            # `last_cell` is the index of the stretch of time that ends then. Other strata may be followed for longer,
            # so it need not be the last stretch in `data.sets`.
            last_cell = max(data.sets.stop.max() - 1, 0)
            shape = auto.TREND_SHAPE * max(int(data.sets.n_events[last_cell]), 1)
            return Gamma(shape, shape * data.crude_rate / auto.JUMPS_IN_LEVEL)
        return Gamma(auto.TREND_SHAPE, auto.TREND_SHAPE / auto.JUMPS_IN_LEVEL)

    def _with_parameters(self, baseline: StepBaseline, n_jumps: np.ndarray) -> BaselineDraws:
        """Return the hazard functions with the parameters to report: `n_jumps` and any learned hyperparameters."""
        learned = if_learned("mu", self.mu, baseline.jump_rate)
        learned += if_learned(self._concentration_name, self._concentration, baseline.concentration)
        return BaselineDraws([Parameter("n_jumps", n_jumps), *learned], baseline)
