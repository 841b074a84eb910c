"""The prior of `ShotNoiseHazard`'s baseline."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from scipy import stats

from ... import _automatic as auto
from ..._input.arguments import (
    MOST_JUMPS,
    check_at_least,
    check_positive,
    draw_seeds,
    is_auto,
    or_auto,
    refuse,
)
from ..._input.hyperparameters import draw, prior_mean
from ..._mcmc.runner import Arrays, MakeBaseline
from ..._posterior.link import Link
from ..._posterior.parameters import Dimension, Parameter, if_learned
from ..._risk_sets.cut_arguments import on_training_times
from ..._risk_sets.training import TrainingData, jump_rate_prior
from ...priors import Gamma
from ..prior import BaselineDraws, BaselinePrior
from .centrings import Centring, constant_centring, function_centring, least_decay, opening_time, weibull_centring
from .curves import ShotBaseline
from .kernels import ShotSampler
from .known import Excess, KnownShocks
from .limits import chance_above, check_decay, check_known_shocks

# Frailties hold the hazard's shape in place, which slows a learned decay further. They also make a sweep cheap by
# comparison. The many random shocks beside a known one that fades fast slow it as much.
_SWEEPS_FOR_SLOW_DECAY, _MANY_SHOCKS, _TOO_MANY_FOR_SWEEPS = 3, 40, 300


@dataclass(frozen=True)
class ShotNoisePrior(BaselinePrior):
    a: Any
    p: Any
    q: Any
    b: Any
    prior_mean: Any
    prior_var: Any
    known_shocks: Any

    automatic = "a", "p", "q"
    level_arguments = ("q",)

    def check(self) -> None:
        check_positive(self, "a", auto=True, learnable=True)
        check_positive(self, "p", "q", auto=True)
        check_at_least(self, "b", 1)
        for name in ("prior_mean", "prior_var"):
            if not (getattr(self, name) is None or callable(getattr(self, name))):
                raise refuse(name, "None or a function of an array of times", getattr(self, name))
        if (self.prior_mean is None) != (self.prior_var is None):
            raise ValueError("prior_mean and prior_var come together. Give both or neither.")
        check_known_shocks(self.known_shocks)

    def shared(self, data: TrainingData) -> Self:
        if not self.known_shocks:
            return self
        times = on_training_times(list(self.known_shocks), data)
        distinct, counts = np.unique(times, return_counts=True)
        if counts.max() > 1:
            raise ValueError(
                f"known_shocks has the time {distinct[counts.argmax()]:g} twice, up to rounding. Keep one."
            )
        shocks = sorted(zip(times.tolist(), self.known_shocks.values(), strict=True))
        return replace(self, known_shocks=dict(shocks))

    def resolved(self, data: TrainingData) -> Self:
        excess = self._known.excess(data)
        prior = self if self.prior_mean else self._with_weibull_resolved(data, excess)
        centring, decay = prior._centring(data), _typical_decay(data, None if self.prior_mean else prior.p)
        least, shape = least_decay(centring), auto.DECAY_SHAPE
        if excess.decay > decay + least:
            expected = max(centring.prior().expected_shocks(excess.decay, data.last_time), auto.MOST_FAST_SHOCKS)
            decay, shape = max(decay, excess.decay * auto.MOST_FAST_SHOCKS / expected), auto.FAST_DECAY_SHAPE
        # The mean of "auto" lies beyond the bound, or the truncated prior would crowd against it.
        a = or_auto(self.a, jump_rate_prior(shape, decay + least, data))
        check_decay(a, centring, least, data.last_time)
        return replace(prior, a=a)

    def used(self) -> list[str]:
        names = ["a"] if self.prior_mean else ["a", "p", "q", "b"]
        return ["known_shocks", *names] if self.known_shocks else names

    def sampler_maker(self, data: TrainingData) -> MakeBaseline:
        centring, known = self._centring(data), self._known
        n_shocks = centring.prior().expected_shocks(prior_mean(self.a), data.last_time)
        slow = data.design.groups or (len(known.times) and _MANY_SHOCKS < n_shocks < _TOO_MANY_FOR_SWEEPS)
        return partial(
            ShotSampler, sets=data.sets, prior=centring.prior(), a=self.a, least_a=least_decay(centring),
            most_shocks=self._most_shocks, known=known, opening_time=opening_time(centring, known.times, data),
            n_sweeps=_SWEEPS_FOR_SLOW_DECAY if slow and isinstance(self.a, Gamma) else 1,
        )  # fmt: skip

    def collect(self, draws: Arrays, data: TrainingData, link: Link, seeds: np.ndarray) -> BaselineDraws:
        shocks, times = (np.r_[0, (draws["n_jumps"] + 1).cumsum()], draws["times"], draws["sizes"]), self._known.times
        sizes = draws["known_sizes"].reshape(len(seeds), len(times))
        baseline = ShotBaseline(*shocks, draws["a"], seeds, data.last_time, self._centring(data), times, sizes)
        return self._describe(baseline, draws["n_jumps"])

    def draw(self, data: TrainingData, rng: np.random.Generator) -> BaselineDraws:
        centring = self._centring(data)
        prior, least = centring.prior(), least_decay(centring)
        decay = _draw_decay(self.a, least, rng)
        while isinstance(self.a, Gamma) and prior.expected_shocks(decay[0], data.last_time) > self._most_shocks:
            decay = _draw_decay(self.a, least, rng)
        first = rng.gamma(prior.first_shape, size=1) / prior.first_rate if prior.first_shape else np.zeros(1)
        seeds, known = draw_seeds(rng, 1), self._known
        sizes = rng.gamma(known.shapes)[None] / known.rates
        baseline = ShotBaseline(np.arange(2), np.zeros(1), first, decay, seeds, 0.0, centring, known.times, sizes)
        return self._describe(baseline, np.array([baseline.count_shocks(data.last_time)]))

    @property
    def level_is_automatic(self) -> bool:
        return is_auto(self.q) and not self.prior_mean

    @property
    def fixed_change_times(self) -> np.ndarray:
        return self._known.times

    @property
    def _known(self) -> KnownShocks:
        return KnownShocks.of(self.known_shocks or {})

    @property
    def _most_shocks(self) -> float:
        """Beside known shocks, an ever steeper hazard could raise a learned `a` until the fit seems to hang."""
        return MOST_JUMPS if self.known_shocks else np.inf

    def _with_weibull_resolved(self, data: TrainingData, excess: Excess) -> Self:
        if not abs(self.b * np.log10(data.last_time)) < 100:
            raise ValueError(f"b={self.b!r} overflows at these times. Use a smaller b, or times nearer to 1.")
        eta = data.weibull_rate(self.b) * (1 - excess.share)
        p = or_auto(self.p, _typical_shape(data, self.b) if is_auto(self.q) else float(self.q * eta))
        if excess.decay and all(map(is_auto, (self.a, self.p, self.q))):
            p = min(p, max(auto.USUAL_FAST_SHOCKS / (excess.decay * data.last_time), auto.LEAST_SHOCK_SHAPE))
        return replace(self, p=p, q=or_auto(self.q, float(p / eta)))

    def _centring(self, data: TrainingData) -> Centring:
        if self.prior_mean and self.prior_var:
            return function_centring(self.prior_mean, self.prior_var, data.last_time)
        if self.b > 1:
            return weibull_centring(self.p, self.q, self.b, data)
        return constant_centring(self.p, self.q, data.last_time)

    def _describe(self, baseline: ShotBaseline, n_jumps: np.ndarray) -> BaselineDraws:
        parameters = [Parameter("n_jumps", n_jumps), *if_learned("a", self.a, baseline.a)]
        if len(baseline.known_times):
            times = Dimension("shock_time", [f"{time:.15g}" for time in baseline.known_times])
            parameters.append(Parameter("known_shocks", baseline.known_sizes, (times,), checked=True))
        return BaselineDraws(parameters, baseline)


def _draw_decay(a: float | Gamma, least: float, rng: np.random.Generator) -> np.ndarray:
    if isinstance(a, Gamma) and least > 0:
        a = stats.gamma.isf(rng.uniform() * chance_above(a, least), a.shape) / a.rate
    return np.array([draw(a, rng)])


def _typical_shape(data: TrainingData, b: float) -> float:
    """Two, or less if the early hazard is many times off the crude rate: a flat centre must then hold it loosely."""
    ratio = (
        data.early_rate(max(data.events.size / auto.PARTS_FOR_EARLY_RATE, auto.LEAST_EARLY_EVENTS)) / data.crude_rate
    )
    shape = np.clip(auto.SHAPE_FOR_EVEN_RATE * min(ratio, 1 / ratio), auto.LEAST_SHOCK_SHAPE, auto.MOST_SHOCK_SHAPE)
    return float(shape) if b == 1 else auto.MOST_SHOCK_SHAPE


def _typical_decay(data: TrainingData, p: float | None) -> float:
    """Fast enough to follow the early events, while the prior expects no more than eight shocks for it."""
    slowest = auto.LEAST_DECAY / data.last_time
    if p is None or not data.events.size:
        return slowest
    wanted = auto.DECAY_BY_MEDIAN_EVENT / float(data.events.quantile(0.5) - data.origin)
    fastest = auto.MOST_SHOCKS / (p * data.last_time)
    return max(slowest, min(wanted, fastest))
