"""The prior of `ShotNoiseHazard`'s baseline hazard, which also makes the sampler and collects its draws.

The hazard is a sum of shocks: sudden rises at random times, which fade at the rate `a`, called the decay. Known shocks
are further rises at times that the user gives. The centring is the choice of the hazard's prior mean and variance, from
which the frequency and the sizes of the random shocks follow.

To resolve the prior is to replace each argument that is "auto" by a value that suits the data. The crude rate is the
number of events divided by the total time at risk. Ga(shape, rate) is the gamma distribution.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from scipy import stats

from ... import _automatic as auto
from ..._input.arguments import (
    MOST_JUMPS,
    argument_error,
    check_at_least,
    check_positive,
    draw_seeds,
    is_auto,
    or_auto,
)
from ..._input.hyperparameters import draw, prior_mean
from ..._mcmc.runner import Arrays, MakeBaseline
from ..._posterior.link import Link
from ..._posterior.parameters import Dimension, Parameter, if_learned
from ..._risk_sets.cut_arguments import snap_to_training_times
from ..._risk_sets.excess import last_well_observed_time
from ..._risk_sets.training import TrainingData, jump_rate_prior
from ...priors import Gamma
from ..prior import BaselineDraws, BaselinePrior
from .centrings import Centring, constant_centring, function_centring, initial_shock_time, least_decay, weibull_centring
from .curves import ShotBaseline
from .kernels import ShotSampler
from .known import Excess, KnownShocks
from .limits import chance_above, check_decay, check_known_shocks

# A sweep runs all the baseline's MCMC moves, and an iteration usually has one sweep. It has this many in two cases in
# which a learned decay mixes slowly. The first is a model with frailties: given them the hazard's shape can change only
# a little, and a sweep costs little compared with their update. The second is a known shock that fades fast: the random
# shocks then fade as fast, and so must be many.
_SWEEPS_FOR_SLOW_MIXING = 3
# Known shocks bring the extra sweeps only if the prior expects more than this many random shocks.
_LEAST_SHOCKS_FOR_EXTRA_SWEEPS = 40
# Known shocks bring the extra sweeps only if the prior also expects fewer than this many random shocks.
_MOST_SHOCKS_FOR_EXTRA_SWEEPS = 300
# A prior mean that grows as t^(b - 1) needs T^b, for the last training time T. To avoid overflow, T^b must be within
# this many orders of magnitude of one.
_MOST_ORDERS_OF_MAGNITUDE = 100


@dataclass(frozen=True)
class ShotNoisePrior(BaselinePrior):
    """The arguments of `ShotNoiseHazard` that describe its baseline.

    `a` is the decay: a number, or a `Gamma` prior if the decay is learned. The hazard at time t has the same prior mean
    and variance as the Weibull hazard eta b t^(b - 1), where eta ~ Ga(p, q). If the functions `prior_mean` and
    `prior_var` are given, they set the mean and the variance instead. `known_shocks` is None, or maps the time of each
    known shock to the `Gamma` prior of its size. Until the prior is resolved, `a`, `p` and `q` may be "auto".
    """

    a: Any
    p: Any
    q: Any
    b: Any
    prior_mean: Any
    prior_var: Any
    known_shocks: Any

    # The arguments that the advice after a poor fit may suggest setting back to "auto".
    automatic = "a", "p", "q"
    # The argument that sets the overall height of the hazard.
    level_arguments = ("q",)

    def check(self) -> None:
        check_positive(self, "a", auto=True, learnable=True)
        check_positive(self, "p", "q", auto=True)
        check_at_least(self, "b", 1)
        for name in ("prior_mean", "prior_var"):
            if not (getattr(self, name) is None or callable(getattr(self, name))):
                raise argument_error(name, "None or a function of an array of times", getattr(self, name))
        if (self.prior_mean is None) != (self.prior_var is None):
            raise ValueError("prior_mean and prior_var come together. Give both or neither.")
        check_known_shocks(self.known_shocks)

    def shared(self, data: TrainingData) -> Self:
        """Return the prior with the known shocks in order of time, as all strata will share them.

        A shock's time that differs from a training time only by floating-point rounding is replaced by that time.
        """
        if not self.known_shocks:
            return self
        times = snap_to_training_times(list(self.known_shocks), data)
        distinct, counts = np.unique(times, return_counts=True)
        if counts.max() > 1:
            raise ValueError(
                f"known_shocks has the time {distinct[counts.argmax()]:g} twice, up to rounding. Keep one."
            )
        shocks = sorted(zip(times.tolist(), self.known_shocks.values(), strict=True))
        return replace(self, known_shocks=dict(shocks))

    def resolved(self, data: TrainingData) -> Self:
        """Return the prior with each "auto" scaled to one stratum's rows, and check that the decay is allowed."""
        excess = self._known.estimate_excess(data)
        prior = self if self.prior_mean else self._with_p_and_q_resolved(data, excess)
        centring = prior._centring(data)
        decay = _typical_decay(data, None if self.prior_mean else prior.p)
        least = least_decay(centring)
        shape = auto.DECAY_SHAPE
        if excess.decay > decay + least:
            # The extra events that follow the known shocks die away faster than the usual "auto" prior of `a` expects.
            # So use a wider prior, centred on the rate at which they die away. That rate is first lowered if, as the
            # decay, it would bring too many random shocks.
            expected = max(centring.prior().expected_shocks(excess.decay, data.last_time), auto.MOST_FAST_SHOCKS)
            decay = max(decay, excess.decay * auto.MOST_FAST_SHOCKS / expected)
            shape = auto.FAST_DECAY_SHAPE
        # The prior of a is truncated below at `least`. Adding `least` to its mean keeps it from crowding that bound.
        a = or_auto(self.a, jump_rate_prior(shape, decay + least, data))
        check_decay(a, centring, least, data.last_time)
        return replace(prior, a=a)

    def used(self) -> list[str]:
        """Return the names of the arguments that take effect, which the fitted model reports in `priors_`."""
        names = ["a"] if self.prior_mean else ["a", "p", "q", "b"]
        return ["known_shocks", *names] if self.known_shocks else names

    def sampler_maker(self, data: TrainingData) -> MakeBaseline:
        """Return a function that makes a `ShotSampler` from a chain's state."""
        centring = self._centring(data)
        known = self._known
        n_shocks = centring.prior().expected_shocks(prior_mean(self.a), data.last_time)
        has_frailties = bool(data.design.groups)
        many_shocks = _LEAST_SHOCKS_FOR_EXTRA_SWEEPS < n_shocks < _MOST_SHOCKS_FOR_EXTRA_SWEEPS
        mixes_slowly = has_frailties or (len(known.times) > 0 and many_shocks)
        return partial(
            ShotSampler, sets=data.sets, prior=centring.prior(), a=self.a, least_a=least_decay(centring),
            most_shocks=self._most_shocks, known=known,
            initial_shock_time=initial_shock_time(centring, known.times, data),
            n_sweeps=_SWEEPS_FOR_SLOW_MIXING if mixes_slowly and isinstance(self.a, Gamma) else 1,
        )  # fmt: skip

    def collect(self, draws: Arrays, data: TrainingData, link: Link, seeds: np.ndarray) -> BaselineDraws:
        """Turn the sampler's arrays into parameters and a baseline. A draw's seed gives its shocks past the data."""
        # Each draw stores the shock at time zero, and then its `n_jumps` random shocks.
        offsets = np.r_[0, (draws["n_jumps"] + 1).cumsum()]
        known_times = self._known.times
        known_sizes = draws["known_sizes"].reshape(len(seeds), len(known_times))
        baseline = ShotBaseline(
            offsets, draws["times"], draws["sizes"], draws["a"], seeds, data.last_time, self._centring(data),
            known_times, known_sizes,
        )  # fmt: skip
        return self._with_parameters(baseline, draws["n_jumps"])

    def draw(self, data: TrainingData, rng: np.random.Generator) -> BaselineDraws:
        """Return one draw from the prior. Its random shocks are not stored, but generated from its seed when needed."""
        centring = self._centring(data)
        prior = centring.prior()
        least = least_decay(centring)
        decay = _draw_decay(self.a, least, rng)
        while isinstance(self.a, Gamma) and prior.expected_shocks(decay[0], data.last_time) > self._most_shocks:
            decay = _draw_decay(self.a, least, rng)
        size_at_zero = rng.gamma(prior.first_shape, size=1) / prior.first_rate if prior.first_shape else np.zeros(1)
        seeds = draw_seeds(rng, 1)
        known = self._known
        known_sizes = rng.gamma(known.shapes)[None] / known.rates
        baseline = ShotBaseline(
            np.arange(2), np.zeros(1), size_at_zero, decay, seeds, 0.0, centring, known.times, known_sizes
        )
        return self._with_parameters(baseline, np.array([baseline.count_shocks(data.last_time)]))

    @property
    def level_is_automatic(self) -> bool:
        """Whether the overall height of the hazard's prior mean is taken from the data, because q is "auto"."""
        return is_auto(self.q) and not self.prior_mean

    @property
    def fixed_change_times(self) -> np.ndarray:
        """The times at which the hazard jumps in every draw, which are those of the known shocks."""
        return self._known.times

    @property
    def _known(self) -> KnownShocks:
        return KnownShocks.from_dict(self.known_shocks or {})

    @property
    def _most_shocks(self) -> float:
        """The most random shocks that the prior may expect. The prior of a learned decay is truncated accordingly.

        Only a model with known shocks has this limit. There, a hazard that falls ever more steeply could raise the
        decay, and so the number of shocks, until the fit seems to hang.
        """
        return MOST_JUMPS if self.known_shocks else np.inf

    def _with_p_and_q_resolved(self, data: TrainingData, excess: Excess) -> Self:
        """Return the prior with numbers for p and q. If either is "auto", p / q is set to an estimate of eta.

        The estimate of eta, the factor in the Weibull hazard eta b t^(b - 1), is the crude rate with time measured as
        t^b. It leaves out the share of the events that `excess` ascribes to the known shocks.
        """
        if not abs(self.b * np.log10(data.last_time)) < _MOST_ORDERS_OF_MAGNITUDE:
            raise ValueError(f"b={self.b!r} overflows at these times. Use a smaller b, or times nearer to 1.")
        eta = data.weibull_rate(self.b) * (1 - excess.share)
        p = or_auto(self.p, _typical_shape(data, self.b) if is_auto(self.q) else float(self.q * eta))
        if excess.decay and all(map(is_auto, (self.a, self.p, self.q))):
            # Random shocks come at about the rate a * p, so a smaller p keeps their number down under a fast decay.
            p = min(p, max(auto.USUAL_FAST_SHOCKS / (excess.decay * data.last_time), auto.LEAST_SHOCK_SHAPE))
        return replace(self, p=p, q=or_auto(self.q, float(p / eta)))

    def _centring(self, data: TrainingData) -> Centring:
        """Return the centring that the arguments choose: on the user's functions, a Weibull hazard, or a constant."""
        if self.prior_mean and self.prior_var:
            return function_centring(self.prior_mean, self.prior_var, data.last_time)
        if self.b > 1:
            return weibull_centring(self.p, self.q, self.b, data)
        return constant_centring(self.p, self.q, data.last_time)

    def _with_parameters(self, baseline: ShotBaseline, n_jumps: np.ndarray) -> BaselineDraws:
        """Return the baseline's draws together with the parameters that the fitted model lists in `posterior_`."""
        parameters = [Parameter("n_jumps", n_jumps), *if_learned("a", self.a, baseline.a)]
        if len(baseline.known_times):
            times = Dimension("shock_time", [f"{time:.15g}" for time in baseline.known_times])
            parameters.append(Parameter("known_shocks", baseline.known_sizes, (times,), checked=True))
        return BaselineDraws(parameters, baseline)


def _draw_decay(a: float | Gamma, least: float, rng: np.random.Generator) -> np.ndarray:
    """Return an array of one decay: `a` if that is a number, or else a draw from `a` truncated below at `least`."""
    if isinstance(a, Gamma) and least > 0:
        a = stats.gamma.isf(rng.uniform() * chance_above(a, least), a.shape) / a.rate
    return np.array([draw(a, rng)])


def _typical_shape(data: TrainingData, b: float) -> float:
    """Return the "auto" value of p, the gamma shape that says how tightly the prior holds the hazard to its mean.

    The value is usually two. It is smaller if the prior mean is constant (b = 1) while the rate of the early events is
    many times above or below the crude rate, since the prior must then let the hazard stray far from its mean.
    """
    n_early_events = max(data.events.size / auto.PARTS_FOR_EARLY_RATE, auto.LEAST_EARLY_EVENTS)
    ratio = data.early_rate(n_early_events) / data.crude_rate
    shape = np.clip(
        auto.SHOCK_SHAPE_FOR_FLAT_HAZARD * min(ratio, 1 / ratio), auto.LEAST_SHOCK_SHAPE, auto.MOST_SHOCK_SHAPE
    )
    return float(shape) if b == 1 else auto.MOST_SHOCK_SHAPE


def _typical_decay(data: TrainingData, p: float | None) -> float:
    """Return the decay on which the "auto" prior of `a` is based. `p` is None if the user gave `prior_mean`.

    So that the hazard can follow the early events, the decay is inversely proportional to the median time to an event.
    It is lowered if the prior would expect more than `auto.MOST_SHOCKS` shocks, but is never below `auto.LEAST_DECAY`
    divided by the length of the follow-up. That slowest decay is also used without `p` or without events.
    """
    # External counts and a plateau lengthen the follow-up, but must not leave fewer shocks for the study's events.
    follow_up = min(data.end_of_study, last_well_observed_time(data) if data.design.cure else np.inf)
    follow_up = max(follow_up, data.last_time * auto.LEAST_SHARE_OF_FOLLOW_UP)
    slowest = auto.LEAST_DECAY / follow_up
    if p is None or not data.events.size:
        return slowest
    wanted = auto.DECAY_BY_MEDIAN_EVENT / float(data.events.quantile(0.5) - data.origin)
    fastest = auto.MOST_SHOCKS / (p * follow_up)
    return max(slowest, min(wanted, fastest))
