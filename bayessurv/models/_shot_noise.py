"""The shot-noise hazard of Nieto-Barajas and Walker."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from scipy import stats

from .._baselines.shot.centrings import (
    Centring,
    constant_centring,
    function_centring,
    least_decay,
    opening_time,
    weibull_centring,
)
from .._baselines.shot.curves import ShotBaseline
from .._baselines.shot.known import Excess, KnownShocks
from .._baselines.shot.sampler import ShotSampler
from .._data.functions import TimeFunction
from .._data.training import TrainingData
from .._mcmc.hyperparameters import draw, only_learned, prior_mean
from .._mcmc.runner import Arrays, MakeBaseline
from .._posterior.export import Labels
from .._posterior.link import Link
from ..priors import Gamma
from . import _hazard_rate
from ._arguments import (
    MOST_JUMPS,
    Fixed,
    Learnable,
    check_at_least,
    check_positive,
    draw_seeds,
    is_auto,
    or_auto,
    rate_prior,
    refuse,
)
from ._constructor import with_arguments
from ._cuts import on_training_times
from ._model import Priors
from ._proportional import BaselineDraws, ProportionalModel
from ._shock_checks import chance_above, check_decay, check_known_shocks

# Frailties hold the hazard's shape in place, which slows a learned decay further. They also make a sweep cheap by
# comparison. The many random shocks beside a known one that fades fast slow it as much.
_SWEEPS_FOR_SLOW_DECAY, _MANY_SHOCKS, _TOO_MANY_FOR_SWEEPS = 3, 40, 300
# A known shock may fade fast, and then so must the random ones, which must be many. "auto" lowers p to keep them near
# the first number, and expects at most the second.
_USUAL_FAST_SHOCKS, _MOST_FAST_SHOCKS = 50, 500


@with_arguments
class ShotNoiseHazard(ProportionalModel):
    """Proportional hazards with a baseline made of random shocks that fade exponentially.

    The baseline is x(t), the sum of J exp(-a (t - theta)) over the shocks (theta, J) before t. Its prior is
    centred on a constant, on a Weibull hazard, or on the user's mean and variance functions. Below, T is
    the last training time.

    Parameters
    ----------
    a : float, Gamma or "auto", default="auto"
        The rate at which shocks fade: the larger, the more shocks and the rougher the hazard. "auto" is
        a Gamma of shape 4 that expects up to eight shocks in the follow-up, or a wider one about a faster rate if
        the events after the `known_shocks` fall off faster.
    p, q : float or "auto", default="auto"
        x(t) has the mean and variance of eta b t**(b - 1) for eta ~ Ga(p, q). "auto" is p = 2, or down to
        0.5 if the early hazard is far from the crude rate, and p / q the estimate of eta without covariates.
    b : float, default=1.0
        The Weibull shape, at least 1. Above 1 there are infinitely many tiny shocks near zero, and those
        before T 10**(-6 / (b - 1)) are dropped.
    prior_mean, prior_var : callable or None, default=None
        The mean and variance of x(t), as functions from arrays to arrays. They come together, and replace
        `p`, `q` and `b`. They are read once, at T (k / 512)**2 for k up to 512 and at 1,024 times in geometric
        progression from T to 100 T; between those times shocks have a constant rate and mean size. Neither
        the mean nor the standard deviation may fall faster than exp(-a t), which bounds `a` from below.
    known_shocks : dict or None, default=None
        From a time at which the hazard is known to jump, such as that of an operation, to the `~bayessurv.priors.Gamma`
        prior of the shock's size there: a rise in the hazard of the row at `center`, in events per unit of time. These
        shocks come on top of the random ones, act from just after their times, and fade at the same rate `a`. One past
        the follow-up keeps its prior. A learned `a` is then cut off where it expects 1,000 random shocks.
    {resolution}
    {coefficients}
    {sampling}

    Attributes
    ----------
    posterior_ : dict of ndarray of shape (n_chains, n_draws, ...)
        ``coef``, ``n_jumps`` (the random shocks within the follow-up), each learned hyperparameter, and the sizes of
        any ``known_shocks`` in order of time.
    {coef_}
    {attributes}

    References
    ----------
    Nieto-Barajas, L. E. and Walker, S. G. (2004). Bayesian nonparametric survival analysis via Lévy driven
    Markov processes. *Statistica Sinica* 14, 1127-1146.

    Examples
    --------
    >>> from bayessurv import ShotNoiseHazard
    >>> from bayessurv.datasets import load_kaplan_meier
    >>> model = ShotNoiseHazard(a=0.001, p=0.05, q=0.1, random_state=0).fit(*load_kaplan_meier())
    >>> model.predict_hazard_function(None, return_array=True, times=[1, 5]).round(1)
    array([[0.1, 0.1]])
    """

    a: Learnable = "auto"
    p: Fixed = "auto"
    q: Fixed = "auto"
    b: float = 1.0
    prior_mean: TimeFunction | None = None
    prior_var: TimeFunction | None = None
    known_shocks: Mapping[float, Gamma] | None = None
    resolution: Fixed = "auto"

    _level_arguments = ("q",)

    predict_hazard_function = _hazard_rate.predict_hazard_function
    loo = _hazard_rate.loo

    def _check_baseline_arguments(self) -> None:
        check_positive(self, "a", auto=True, learnable=True)
        check_positive(self, "p", "q", auto=True)
        check_at_least(self, "b", 1)
        for name in ("prior_mean", "prior_var"):
            if not (getattr(self, name) is None or callable(getattr(self, name))):
                raise refuse(name, "None or a function of an array of times", getattr(self, name))
        if (self.prior_mean is None) != (self.prior_var is None):
            raise ValueError("prior_mean and prior_var come together. Give both or neither.")
        check_known_shocks(self.known_shocks)

    def _resolve_common_priors(self, data: TrainingData) -> Priors:
        if not self.known_shocks:
            return {}
        times = on_training_times(list(self.known_shocks), data)
        distinct, counts = np.unique(times, return_counts=True)
        if counts.max() > 1:
            raise ValueError(
                f"known_shocks has the time {distinct[counts.argmax()]:g} twice, up to rounding. Keep one."
            )
        return {"known_shocks": dict(sorted(zip(times.tolist(), self.known_shocks.values(), strict=True)))}

    def _fixed_jump_times(self) -> np.ndarray:
        return np.r_[super()._fixed_jump_times(), _known(self.priors_).times]

    def _baseline_labels(self) -> Labels:
        return {"known_shocks": [("shock_time", [f"{time:.15g}" for time in _known(self.priors_).times])]}

    def _resolve_baseline_priors(self, data: TrainingData) -> Priors:
        excess = KnownShocks.of(self.known_shocks or {}).excess(data)
        priors = {} if self.prior_mean else self._resolve_weibull(data, excess)
        centring = self._centring(data, priors)
        least, decay, shape = least_decay(centring), _typical_decay(data, priors.get("p")), 4
        if excess.decay > decay + least:
            expected = centring.prior().expected_shocks(excess.decay, data.last_time)
            decay, shape = max(decay, excess.decay * _MOST_FAST_SHOCKS / max(expected, _MOST_FAST_SHOCKS)), 2
        # The mean of "auto" lies beyond the bound, or the truncated prior would crowd against it.
        a = or_auto(self.a, rate_prior(shape, decay + least, data))
        check_decay(a, centring, least, data.last_time)
        return {"a": a} | priors

    def _resolve_weibull(self, data: TrainingData, excess: Excess) -> Priors:
        if not abs(self.b * np.log10(data.last_time)) < 100:
            raise ValueError(f"b={self.b!r} overflows at these times. Use a smaller b, or times nearer to 1.")
        eta = data.weibull_rate(self.b) * (1 - excess.share)
        p = or_auto(self.p, _typical_shape(data, self.b) if is_auto(self.q) else float(or_auto(self.q, 0) * eta))
        if excess.decay and all(map(is_auto, (self.a, self.p, self.q))):
            p = min(p, max(_USUAL_FAST_SHOCKS / (excess.decay * data.last_time), 0.5))
        return {"p": p, "q": or_auto(self.q, float(p / eta)), "b": self.b}

    def _level_is_automatic(self) -> bool:
        return is_auto(self.q) and not self.prior_mean

    def _centring(self, data: TrainingData, priors: Priors) -> Centring:
        if self.prior_mean and self.prior_var:
            return function_centring(self.prior_mean, self.prior_var, data.last_time)
        if self.b > 1:
            return weibull_centring(priors["p"], priors["q"], self.b, data)
        return constant_centring(priors["p"], priors["q"], data.last_time)

    def _baseline_maker(self, data: TrainingData, priors: Priors) -> MakeBaseline:
        centring, known = self._centring(data, priors), _known(priors)
        n_shocks = centring.prior().expected_shocks(prior_mean(priors["a"]), data.last_time)
        slow = data.labels.groups or (len(known.times) and _MANY_SHOCKS < n_shocks < _TOO_MANY_FOR_SWEEPS)
        return partial(
            ShotSampler,
            sets=data.sets,
            prior=centring.prior(),
            a=priors["a"],
            least_a=least_decay(centring),
            most_shocks=_most_shocks(priors),
            known=known,
            opening_time=opening_time(centring, known.times, data),
            n_sweeps=_SWEEPS_FOR_SLOW_DECAY if slow and isinstance(priors["a"], Gamma) else 1,
        )

    def _collect_baseline(
        self, draws: Arrays, data: TrainingData, priors: Priors, link: Link, seeds: np.ndarray
    ) -> BaselineDraws:
        offsets = np.r_[0, (draws["n_jumps"] + 1).cumsum()]
        known_times = _known(priors).times
        baseline = ShotBaseline(
            offsets,
            draws["times"],
            draws["sizes"],
            draws["a"],
            seeds,
            data.last_time,
            self._centring(data, priors),
            known_times,
            draws["known_sizes"].reshape(len(seeds), len(known_times)),
        )
        return _parameters(draws["n_jumps"], baseline, priors), baseline

    def _draw_baseline(self, data: TrainingData, priors: Priors, rng: np.random.Generator) -> BaselineDraws:
        centring, a = self._centring(data, priors), priors["a"]
        prior, least = centring.prior(), least_decay(centring)
        decay = _draw_decay(a, least, rng)
        while isinstance(a, Gamma) and prior.expected_shocks(decay[0], data.last_time) > _most_shocks(priors):
            decay = _draw_decay(a, least, rng)
        first = rng.gamma(prior.first_shape, size=1) / prior.first_rate if prior.first_shape else np.zeros(1)
        seeds, known = draw_seeds(rng, 1), _known(priors)
        sizes = rng.gamma(known.shapes)[None] / known.rates
        baseline = ShotBaseline(np.arange(2), np.zeros(1), first, decay, seeds, 0.0, centring, known.times, sizes)
        return _parameters(np.array([baseline.count_shocks(data.last_time)]), baseline, priors), baseline


def _known(priors: Priors) -> KnownShocks:
    return KnownShocks.of(priors.get("known_shocks", {}))


def _most_shocks(priors: Priors) -> float:
    """Beside known shocks, a hazard that falls ever faster could draw a learned `a` up until the fit seems to hang."""
    return MOST_JUMPS if "known_shocks" in priors else np.inf


def _draw_decay(a: float | Gamma, least: float, rng: np.random.Generator) -> np.ndarray:
    if isinstance(a, Gamma) and least > 0:
        a = stats.gamma.isf(rng.uniform() * chance_above(a, least), a.shape) / a.rate
    return np.array([draw(a, rng)])


def _parameters(n_jumps: np.ndarray, baseline: ShotBaseline, priors: Priors) -> Arrays:
    sizes = {"known_shocks": baseline.known_sizes} if len(baseline.known_times) else {}
    return {"n_jumps": n_jumps} | only_learned(priors, a=baseline.a) | sizes


def _typical_shape(data: TrainingData, b: float) -> float:
    """Two, or less if the early hazard is many times off the crude rate: a flat centre must then hold it loosely."""
    ratio = data.early_rate(max(data.events.size / 10, 5)) / data.crude_rate
    return float(np.clip(8 * min(ratio, 1 / ratio), 0.5, 2)) if b == 1 else 2.0


def _typical_decay(data: TrainingData, p: float | None) -> float:
    """Fast enough to follow the early events, while the prior expects no more than eight shocks for it."""
    slowest = 4 / data.last_time
    if p is None or not data.events.size:
        return slowest
    return max(slowest, min(2 / float(data.events.quantile(0.5) - data.origin), 8 / (p * data.last_time)))
