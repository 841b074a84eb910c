"""The priors of the two gamma-process models."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from ... import _automatic as auto
from ..._input.arguments import (
    check_positive,
    draw_seeds,
    is_auto,
    or_auto,
    read_sigma,
)
from ..._input.columns import column_spread
from ..._input.hyperparameters import draw, prior_mean
from ..._mcmc.runner import Arrays, MakeBaseline
from ..._posterior.link import Link
from ..._posterior.model_prior import Traits
from ..._posterior.parameters import Parameter, if_learned
from ..._risk_sets.training import TrainingData
from ...priors import Gamma
from ..piecewise.prior import PiecewisePrior
from ..prior import BaselineDraws, BaselinePrior
from .curves import WearBaseline
from .kernels import WearSampler
from .mean_wear import MeanWear, clock_rate, read_clock


@dataclass(frozen=True)
class WearPrior(PiecewisePrior):
    """Of `GammaWearPH`."""

    c: Any
    sigma: Any

    traits = Traits(has_hazard_rate=False)
    automatic = "c", *PiecewisePrior.automatic
    level_arguments = ("alpha1", "c")

    def check(self) -> None:
        super().check()
        check_positive(self, "c", auto=True, learnable=True)
        read_sigma(self.sigma)

    def resolved(self, data: TrainingData) -> Self:
        sigma = read_sigma(self.sigma)
        c = Gamma(auto.WEAR_SHAPE, 1 / (_untied_precision(data) * (1 - sigma)))  # ties go by (1 - sigma) / c
        return replace(super().resolved(data), c=or_auto(self.c, c), sigma=sigma)

    def used(self) -> list[str]:
        return ["intervals", "c", "sigma", "alpha0", "alpha1"]

    def sampler_maker(self, data: TrainingData) -> MakeBaseline:
        sets = data.sets_cut_at(self.cuts)
        return partial(
            WearSampler, sets=sets, cuts=self.cuts, rate=Gamma(self.alpha0, self.alpha1), c=self.c, rates_times_c=True,
            clock=sets.edges, sigma=self.sigma,
        )  # fmt: skip

    def collect(self, draws: Arrays, data: TrainingData, link: Link, seeds: np.ndarray) -> BaselineDraws:
        parameters, mean_wear = self._describe(draws["rates"], draws["c"])
        return BaselineDraws(parameters, WearBaseline.given(data, mean_wear, link, seeds))

    def draw(self, data: TrainingData, rng: np.random.Generator) -> BaselineDraws:
        parameters, mean_wear = self._describe(self._draw_rates(rng), np.array([draw(self.c, rng)]))
        return BaselineDraws(parameters, WearBaseline.from_prior(data, mean_wear, draw_seeds(rng, 1)))

    def _describe(self, rates: np.ndarray, c: np.ndarray) -> tuple[list[Parameter], MeanWear]:
        mean_wear = MeanWear(rates, self.cuts, c, rates_times_c=True, sigma=self.sigma)
        return [self._rates(rates), *if_learned("c", self.c, c, risk_power=-1)], mean_wear


@dataclass(frozen=True)
class GammaProcessPrior(BaselinePrior):
    """Of `GammaProcessPH`."""

    theta: Any
    lam: Any
    shape: Any
    unit: float = 1.0  # of the time that is raised to the power `shape`

    traits = Traits(has_hazard_rate=False)
    automatic = "theta", "lam", "shape"
    level_arguments = ("theta", "lam")
    reports_levels = True

    def check(self) -> None:
        names = ["theta", "lam"] if callable(self.shape) else self.used()
        check_positive(self, *names, auto=True, learnable=True)

    def resolved(self, data: TrainingData) -> Self:
        precision, scaled = _untied_precision(data), replace(self, unit=data.last_time) if is_auto(self.theta) else self
        lam = or_auto(self.lam, Gamma(auto.PROCESS_SHAPE, 1 / precision))
        most_theta = max(precision, prior_mean(lam)) * data.crude_rate * data.last_time
        if not (clock_at_end := scaled._clock(np.array([data.last_time]))[0]) > 0:
            raise ValueError("shape must be an increasing function, but is still zero at the last training time.")
        theta = or_auto(self.theta, Gamma(auto.PROCESS_SHAPE, float(clock_at_end / most_theta)))
        power = Gamma(auto.POWER_SHAPE, auto.POWER_SHAPE / (_typical_power(data) if is_auto(self.theta) else 1))
        return replace(scaled, theta=theta, lam=lam, shape=or_auto(self.shape, power))

    def used(self) -> list[str]:
        return ["theta", "lam", "shape"]

    def sampler_maker(self, data: TrainingData) -> MakeBaseline:
        sets, clock = data.sets, self._clock(data.sets.edges)
        if not isinstance(self._power, Gamma) and abs(self._power * np.log10(clock[-1])) > 140:
            raise ValueError(f"shape={self.shape!r} overflows at these times. Rescale them, or use theta='auto'.")
        if callable(self.shape) and not (clock_rate(self.shape, sets.distinct_event_times) > 0).all():
            raise ValueError("shape must be an increasing function, but is flat at an event time.")
        return partial(
            WearSampler, sets=sets, cuts=np.empty(0), rate=self.theta, c=self.lam, rates_times_c=False, clock=clock,
            power=self._power,
        )  # fmt: skip

    def collect(self, draws: Arrays, data: TrainingData, link: Link, seeds: np.ndarray) -> BaselineDraws:
        parameters, mean_wear = self._describe(draws["rates"][:, 0], draws["c"], draws["power"])
        return BaselineDraws(parameters, WearBaseline.given(data, mean_wear, link, seeds))

    def draw(self, data: TrainingData, rng: np.random.Generator) -> BaselineDraws:
        values = [np.array([draw(each, rng)]) for each in (self.theta, self.lam, self._power)]
        parameters, mean_wear = self._describe(*values)
        return BaselineDraws(parameters, WearBaseline.from_prior(data, mean_wear, draw_seeds(rng, 1)))

    def arguments_for(self, resolved: tuple[Self, ...]) -> dict[str, Any]:
        """No Gamma says the same as theta="auto", which also changes the clock."""
        return super().arguments_for(resolved) | ({"theta": "auto"} if is_auto(self.theta) else {})

    @property
    def _power(self) -> Any:
        return 1.0 if callable(self.shape) else self.shape

    def _clock(self, times: np.ndarray) -> np.ndarray:
        """Return alpha(t) if it is a function, and otherwise what is raised to the power."""
        return read_clock(self.shape, times) if callable(self.shape) else times / self.unit

    def _describe(self, theta: np.ndarray, lam: np.ndarray, power: np.ndarray) -> tuple[list[Parameter], MeanWear]:
        learned = if_learned("theta", self.theta, theta) + if_learned("lam", self.lam, lam, risk_power=-1)
        function = self.shape if callable(self.shape) else None
        mean_wear = MeanWear(theta[:, None], np.empty(0), lam, False, power, self.unit, function)
        return learned + if_learned("shape", self.shape, power), mean_wear


def _untied_precision(data: TrainingData) -> float:
    """A c so large that these data would almost surely have no ties.

    An event among R subjects at risk has company with a chance near R / 2c, so ties vanish only once c passes
    events times subjects. The prior of c must reach that far, or untied data would be in conflict with it.
    """
    return auto.UNTIED_PRECISION * float(data.y.weights.sum()) * float(data.y.n_events + 1)


def _typical_power(data: TrainingData) -> float:
    """Its order of magnitude: the log of a Weibull time has the standard deviation 1.28 / power."""
    log_times = np.log(data.events.values)[:, None]
    is_enough = len(np.unique(log_times)) >= auto.LEAST_TIMES_FOR_POWER
    spread = column_spread(log_times, data.events.weights)[0] if is_enough else np.inf
    return float(np.clip(1.28 / spread, 1, auto.MOST_POWER))
