"""The shot-noise hazard of Nieto-Barajas and Walker."""

from functools import partial

import numpy as np
from scipy import stats
from scipy.optimize import brentq

from .._baselines.shot.centrings import (
    Centring,
    constant_centring,
    function_centring,
    least_decay,
    opening_time,
    weibull_centring,
)
from .._baselines.shot.curves import ShotBaseline
from .._baselines.shot.sampler import ShotSampler
from .._data.functions import TimeFunction
from .._data.training import TrainingData
from .._mcmc.hyperparameters import draw, only_learned, prior_mean
from .._mcmc.runner import Arrays, MakeBaseline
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
from ._model import Priors
from ._proportional import BaselineDraws, ProportionalModel

# Frailties hold the hazard's shape in place, which slows a learned decay further. They also make a sweep cheap by
# comparison.
_SWEEPS_WITH_FRAILTY = 3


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
        a Gamma of shape 4 that expects up to eight shocks in the follow-up.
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
    {resolution}
    {coefficients}
    {sampling}

    Attributes
    ----------
    posterior_ : dict of ndarray of shape (n_chains, n_draws, ...)
        ``coef``, ``n_jumps`` (the shocks after zero within the follow-up), and each learned hyperparameter.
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
    resolution: Fixed = "auto"

    _firm_level = "q"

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

    def _resolve_baseline_priors(self, data: TrainingData) -> Priors:
        priors = {} if self.prior_mean else self._resolve_weibull(data)
        centring = self._centring(data, priors)
        least = least_decay(centring)
        # The mean of "auto" lies beyond the bound, or the truncated prior would crowd against it.
        a = or_auto(self.a, rate_prior(4, _typical_decay(data, priors.get("p")) + least, data))
        if (_chance_above(a, least) < 1e-12) if isinstance(a, Gamma) else a < least * (1 - 1e-9):
            raise ValueError(
                f"a={a!r} is too small for prior_mean and prior_var, which fall faster than shocks fade "
                f"(condition 13 of the paper). The smallest a that would do is {_round_up(least):g}."
            )
        _check_shock_limit(a, centring, least, data.last_time)
        return {"a": a} | priors

    def _resolve_weibull(self, data: TrainingData) -> Priors:
        if not abs(self.b * np.log10(data.last_time)) < 100:
            raise ValueError(f"b={self.b!r} overflows at these times. Use a smaller b, or times nearer to 1.")
        y = data.placed.y
        eta = float((y.n_events + 0.5) / (y.weights * (y.time**self.b - y.entry**self.b)).sum())
        p = or_auto(self.p, _typical_shape(data, self.b) if is_auto(self.q) else float(or_auto(self.q, 0) * eta))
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
        centring = self._centring(data, priors)
        return partial(
            ShotSampler,
            sets=data.sets,
            prior=centring.prior(),
            a=priors["a"],
            least_a=least_decay(centring),
            opening_time=opening_time(centring, data),
            n_sweeps=_SWEEPS_WITH_FRAILTY if data.labels.groups and isinstance(priors["a"], Gamma) else 1,
        )

    def _collect_baseline(
        self, draws: Arrays, data: TrainingData, priors: Priors, link: Link, seeds: np.ndarray
    ) -> BaselineDraws:
        offsets = np.r_[0, (draws["n_jumps"] + 1).cumsum()]
        baseline = ShotBaseline(
            offsets,
            draws["times"],
            draws["sizes"],
            draws["a"],
            seeds,
            data.last_time,
            self._centring(data, priors),
        )
        return {"n_jumps": draws["n_jumps"]} | only_learned(priors, a=draws["a"]), baseline

    def _draw_baseline(self, data: TrainingData, priors: Priors, rng: np.random.Generator) -> BaselineDraws:
        centring, a = self._centring(data, priors), priors["a"]
        prior, least = centring.prior(), least_decay(centring)
        if isinstance(a, Gamma) and least > 0:
            a = stats.gamma.isf(rng.uniform() * _chance_above(a, least), a.shape) / a.rate
        decay = np.array([draw(a, rng)])
        first = rng.gamma(prior.first_shape, size=1) / prior.first_rate if prior.first_shape else np.zeros(1)
        baseline = ShotBaseline(np.arange(2), np.zeros(1), first, decay, draw_seeds(rng, 1), 0.0, centring)
        return {"n_jumps": np.array([baseline.count_shocks(data.last_time)])} | only_learned(priors, a=decay), baseline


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


def _chance_above(prior: Gamma, least: float) -> float:
    return float(stats.gamma.sf(least * prior.rate, prior.shape)) if least else 1.0


def _round_up(value: float) -> float:
    """To four digits, so that the value named in a message does work."""
    unit = 10.0 ** (np.floor(np.log10(value)) - 3)
    return float(np.ceil(value / unit * (1 - 1e-12)) * unit)


def _check_shock_limit(a: float | Gamma, centring: Centring, least: float, last_time: float) -> None:
    typical = prior_mean(a)
    if isinstance(a, Gamma):  # the mean of the truncated prior
        typical *= _chance_above(Gamma(a.shape + 1, a.rate), least) / _chance_above(a, least)
    expected = partial(centring.prior().expected_shocks, until=last_time)
    if expected(typical) <= MOST_JUMPS:
        return
    lowest = max(1.01 * least, 1e-12 * typical)
    if lowest < typical and expected(lowest) < 10:
        cure = f"a={np.exp(brentq(lambda x: expected(np.exp(x)) - 10, np.log(lowest), np.log(typical))):.3g} gives ten"
    else:
        cure = f"a p, or a prior_mean**2 / prior_var, {expected(typical) / 10:.3g} times smaller gives ten"
    raise ValueError(
        f"a={a!r} expects {expected(typical):,.0f} shocks within the follow-up of {last_time:g}, and the limit is "
        f"{MOST_JUMPS:,}. Shocks come at about a * p per unit of time: {cure} jumps."
    )
