"""The priors of GammaWearPH and GammaProcessPH, whose baseline cumulative hazard H is a gamma process.

H is also called the wear. An increment of H has the distribution Ga(c dF, c), where F is the mean of H and c is its
precision. A small c gives large jumps, and therefore many tied event times. The product c F is the shape function, and
a `MeanWear` holds its draws.

To resolve a prior is to replace each argument that is "auto" by a value that suits the data. `BaselinePrior` describes
the class attributes, and the methods that have no docstring here. A parameter with `risk_power=-1` is divided by r if
the baseline hazard is multiplied by r.
"""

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

# If `GammaProcessPH` has a fixed `shape`, its alpha(t) at the last time must lie between 10**-this and 10**this, or the
# fit could overflow.
_MOST_ORDERS_OF_MAGNITUDE = 140
# The standard deviation of the log of a Weibull time is this number, pi / sqrt(6), divided by the Weibull power.
_SPREAD_OF_LOG_WEIBULL = 1.28


@dataclass(frozen=True)
class WearPrior(PiecewisePrior):
    """The prior of `GammaWearPH`, in which F is piecewise linear.

    The slope of F on each piece of time is called a rate, and has the prior Ga(alpha0, alpha1). `c` is a number, a
    `Gamma` prior or "auto". `sigma` is the fixed index of a generalised gamma process, and is zero for the ordinary
    gamma process.
    """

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
        # The chance of a tie is proportional to (1 - sigma) / c, so the scale of c's prior is multiplied by 1 - sigma.
        c = Gamma(auto.WEAR_SHAPE, 1 / (_untied_precision(data) * (1 - sigma)))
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
        parameters, mean_wear = self.parameters_and_mean_wear(draws["rates"], draws["c"])
        return BaselineDraws(parameters, WearBaseline.from_data(data, mean_wear, link, seeds))

    def draw(self, data: TrainingData, rng: np.random.Generator) -> BaselineDraws:
        parameters, mean_wear = self.draw_mean_wear(rng)
        return BaselineDraws(parameters, WearBaseline.from_prior(data, mean_wear, draw_seeds(rng, 1)))

    def draw_mean_wear(self, rng: np.random.Generator) -> tuple[list[Parameter], MeanWear]:
        """Return the parameters to report and the shape function, for one draw from the prior."""
        return self.parameters_and_mean_wear(self._draw_rates(rng), np.array([draw(self.c, rng)]))

    def parameters_and_mean_wear(self, rates: np.ndarray, c: np.ndarray) -> tuple[list[Parameter], MeanWear]:
        """Return the parameters to report and the shape function, from draws of the rates (draws, pieces) and of c."""
        mean_wear = MeanWear(rates, self.cuts, c, rates_times_c=True, sigma=self.sigma)
        return [self._rates(rates), *if_learned("c", self.c, c, risk_power=-1)], mean_wear


@dataclass(frozen=True)
class GammaProcessPrior(BaselinePrior):
    """The prior of `GammaProcessPH`, in which an increment of H is Ga(theta d alpha(t), lam).

    So `lam` is c, and theta alpha(t) is the shape function. The argument `shape` sets alpha. If `shape` is callable, it
    is alpha itself. Otherwise it is a power, and alpha(t) is (t / unit)**shape. `unit` is the last training time under
    theta="auto", so that the prior does not depend on the unit of time, and is one otherwise.
    """

    theta: Any
    lam: Any
    shape: Any
    unit: float = 1.0

    traits = Traits(has_hazard_rate=False)
    automatic = "theta", "lam", "shape"
    level_arguments = ("theta", "lam")
    reports_levels = True

    def check(self) -> None:
        names = ["theta", "lam"] if callable(self.shape) else self.used()
        check_positive(self, *names, auto=True, learnable=True)

    def resolved(self, data: TrainingData) -> Self:
        precision = _untied_precision(data)
        scaled = replace(self, unit=data.last_time) if is_auto(self.theta) else self
        lam = or_auto(self.lam, Gamma(auto.PROCESS_SHAPE, 1 / precision))
        # At the last time, H has the mean theta alpha / lam, and the data suggest crude_rate * last_time, where the
        # crude rate is events / time at risk. For the two to agree even if lam is large, the prior of theta must let
        # theta alpha reach `largest_shape_at_end`.
        largest_shape_at_end = max(precision, prior_mean(lam)) * data.crude_rate * data.last_time
        clock_at_end = scaled._clock(np.array([data.last_time]))[0]
        if not clock_at_end > 0:
            raise ValueError("shape must be an increasing function, but is still zero at the last training time.")
        theta = or_auto(self.theta, Gamma(auto.PROCESS_SHAPE, float(clock_at_end / largest_shape_at_end)))
        mean_power = _typical_power(data) if is_auto(self.theta) else 1
        power = Gamma(auto.POWER_SHAPE, auto.POWER_SHAPE / mean_power)
        return replace(scaled, theta=theta, lam=lam, shape=or_auto(self.shape, power))

    def used(self) -> list[str]:
        return ["theta", "lam", "shape"]

    def sampler_maker(self, data: TrainingData) -> MakeBaseline:
        sets = data.sets
        clock = self._clock(sets.edges)
        if not isinstance(self._power, Gamma) and abs(self._power * np.log10(clock[-1])) > _MOST_ORDERS_OF_MAGNITUDE:
            raise ValueError(f"shape={self.shape!r} overflows at these times. Rescale them, or use theta='auto'.")
        if callable(self.shape) and not (clock_rate(self.shape, sets.distinct_event_times) > 0).all():
            raise ValueError("shape must be an increasing function, but is flat at an event time.")
        return partial(
            WearSampler, sets=sets, cuts=np.empty(0), rate=self.theta, c=self.lam, rates_times_c=False, clock=clock,
            power=self._power,
        )  # fmt: skip

    def collect(self, draws: Arrays, data: TrainingData, link: Link, seeds: np.ndarray) -> BaselineDraws:
        parameters, mean_wear = self._parameters_and_mean_wear(draws["rates"][:, 0], draws["c"], draws["power"])
        return BaselineDraws(parameters, WearBaseline.from_data(data, mean_wear, link, seeds))

    def draw(self, data: TrainingData, rng: np.random.Generator) -> BaselineDraws:
        values = [np.array([draw(prior, rng)]) for prior in (self.theta, self.lam, self._power)]
        parameters, mean_wear = self._parameters_and_mean_wear(*values)
        return BaselineDraws(parameters, WearBaseline.from_prior(data, mean_wear, draw_seeds(rng, 1)))

    def arguments_for(self, resolved: tuple[Self, ...]) -> dict[str, Any]:
        """Return the arguments with each "auto" replaced by the value that the fit used, except for theta="auto".

        No `Gamma` prior can replace theta="auto", because "auto" also changes the unit of time in alpha.
        """
        arguments = super().arguments_for(resolved)
        if is_auto(self.theta):
            arguments["theta"] = "auto"
        return arguments

    @property
    def _power(self) -> Any:
        """The power, a number or a prior, that turns `_clock` into alpha(t). It is one if `shape` is callable."""
        return 1.0 if callable(self.shape) else self.shape

    def _clock(self, times: np.ndarray) -> np.ndarray:
        """Return alpha(t) before it is raised to `_power`: shape(t) if `shape` is callable, and otherwise t / unit."""
        return read_clock(self.shape, times) if callable(self.shape) else times / self.unit

    def _parameters_and_mean_wear(
        self, theta: np.ndarray, lam: np.ndarray, power: np.ndarray
    ) -> tuple[list[Parameter], MeanWear]:
        """Return the learned parameters to report and the shape function, from draws of theta, lam and the power."""
        learned = if_learned("theta", self.theta, theta) + if_learned("lam", self.lam, lam, risk_power=-1)
        function = self.shape if callable(self.shape) else None
        mean_wear = MeanWear(
            theta[:, None], np.empty(0), lam, rates_times_c=False, power=power, unit=self.unit, function=function
        )
        return learned + if_learned("shape", self.shape, power), mean_wear


def _untied_precision(data: TrainingData) -> float:
    """Return a precision c so large that data of this size would almost surely have no ties.

    An event among R subjects at risk is tied with another with a chance near R / 2c, so ties vanish only once c passes
    the number of events times the number of subjects. The prior of c must reach that far, or untied data would be in
    conflict with the prior.
    """
    return auto.UNTIED_PRECISION * float(data.y.weights.sum()) * float(data.y.n_events + 1)


def _typical_power(data: TrainingData) -> float:
    """Return a rough value for the power in alpha(t): that of a Weibull whose log times vary as the events' do.

    The result is at least one, and is exactly one if there are too few distinct event times.
    """
    log_times = np.log(data.events.values)[:, None]
    has_enough_times = len(np.unique(log_times)) >= auto.LEAST_TIMES_FOR_POWER
    spread = column_spread(log_times, data.events.weights)[0] if has_enough_times else np.inf
    return float(np.clip(_SPREAD_OF_LOG_WEIBULL / spread, 1, auto.MOST_POWER))
