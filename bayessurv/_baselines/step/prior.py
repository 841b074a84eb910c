"""The prior of `JumpHazard`'s baseline."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from ... import _automatic as auto
from ..._input.arguments import (
    check_jump_limit,
    check_positive,
    draw_seeds,
    or_auto,
    refuse,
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

_TRENDS = {None: 0, "increasing": 1, "decreasing": -1}


@dataclass(frozen=True)
class JumpPrior(BaselinePrior):
    mu: Any
    alpha: Any
    alpha0: Any
    beta0: Any
    trend: Any
    nu: Any
    jump_times: Any

    traits = Traits(learns_change_points=True, flexible_alternative="PiecewiseExponentialPH")
    automatic = "mu", "alpha", "beta0", "nu"
    level_arguments = ("beta0",)

    def check(self) -> None:
        check_positive(self, "mu", "alpha", "nu", auto=True, learnable=True)
        check_positive(self, "alpha0")
        check_positive(self, "beta0", auto=True)
        check_jump_times(self.jump_times)
        if not isinstance(self.trend, str | None) or self.trend not in _TRENDS:
            raise refuse("trend", "None, 'increasing' or 'decreasing'", self.trend)

    def resolved(self, data: TrainingData) -> Self:
        (jump_times, factor), flexible = resolve_jump_times(self.jump_times, data, self.mu), flexibility(data)
        typical_rate = auto.JUMPS_IN_FOLLOW_UP * factor * flexible / data.last_time
        mu = or_auto(self.mu, jump_rate_prior(round(auto.JUMP_RATE_SHAPE * flexible**2), typical_rate, data))
        check_jump_limit("mu", mu, prior_mean(mu) * data.last_time, data.last_time)
        concentration = or_auto(self._concentration, self._automatic_concentration(data, flexible))
        beta0 = or_auto(self.beta0, self.alpha0 / data.first_level(self.alpha0))
        return replace(self, mu=mu, beta0=beta0, jump_times=jump_times, **{self._concentration_name: concentration})

    def used(self) -> list[str]:
        return ["mu", self._concentration_name, "alpha0", "beta0", "jump_times"]

    def sampler_maker(self, data: TrainingData) -> MakeBaseline:
        return partial(
            StepSampler, sets=data.sets, mu=self.mu, concentration=self._concentration, alpha0=self.alpha0,
            beta0=self.beta0, **self._path,
        )  # fmt: skip

    def collect(self, draws: Arrays, data: TrainingData, link: Link, seeds: np.ndarray) -> BaselineDraws:
        baseline = StepBaseline.from_chain(draws, seeds, data.last_time, **self._path)
        return self._describe(baseline, draws["n_jumps"][:, 0])

    def draw(self, data: TrainingData, rng: np.random.Generator) -> BaselineDraws:
        first = rng.gamma(self.alpha0, size=1) / self.beta0
        mu, concentration = draw(self.mu, rng), draw(self._concentration, rng)
        baseline = StepBaseline.from_prior(first, draw_seeds(rng, 1), mu, concentration, data.last_time, **self._path)
        return self._describe(baseline, baseline.count_jumps(data.last_time))

    def arguments_for(self, resolved: tuple[Self, ...]) -> dict[str, Any]:
        """Each stratum has knots of its own, and the "auto" rate of jumps that goes with them."""
        by_stratum = len(resolved) > 1 and isinstance(self.jump_times, str) and resolved[0].jump_times != "uniform"
        return super().arguments_for(resolved) | ({"jump_times": "events"} if by_stratum else {})

    def needing_data(self, resolved: Self) -> list[str]:
        return names_needing_data(self, resolved.used())

    def advice_for_misfit(self, resolved: Self) -> list[str]:
        advice = advice_for_jump_times(self.jump_times, resolved.jump_times) + super().advice_for_misfit(resolved)
        return advice if self.trend is None else ["trend=None", *advice]

    @property
    def _concentration_name(self) -> str:
        """The argument that sets the size of jumps."""
        return "alpha" if self.trend is None else "nu"

    @property
    def _concentration(self) -> Any:
        return getattr(self, self._concentration_name)

    @property
    def _path(self) -> dict[str, Any]:
        return {"trend": _TRENDS[self.trend], "knots": knots_of(self.jump_times)}

    def _automatic_concentration(self, data: TrainingData, flexible: float) -> Gamma:
        """A spike just before d exactly tied events makes the likelihood grow as a power of 1 / alpha, or of 1 / nu.

        Unless the prior's shape exceeds the sum of those powers, the posterior is improper at zero.
        """
        if self.trend is None:
            mean = auto.CONCENTRATION
            return Gamma(mean * flexible + data.spike_power, (flexible + data.spike_power / mean) * flexible)
        if self.trend == "increasing":  # which can spike only at the very end
            last_cell = max(data.sets.stop.max() - 1, 0)  # a stratum may end before the table does
            shape = auto.TREND_SHAPE * max(int(data.sets.n_events[last_cell]), 1)
            return Gamma(shape, shape * data.crude_rate / auto.JUMPS_IN_LEVEL)
        return Gamma(auto.TREND_SHAPE, auto.TREND_SHAPE / auto.JUMPS_IN_LEVEL)

    def _describe(self, baseline: StepBaseline, n_jumps: np.ndarray) -> BaselineDraws:
        learned = if_learned("mu", self.mu, baseline.jump_rate)
        learned += if_learned(self._concentration_name, self._concentration, baseline.concentration)
        return BaselineDraws([Parameter("n_jumps", n_jumps), *learned], baseline)
