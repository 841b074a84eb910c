"""The gamma-process model of Sawyer."""

from functools import partial

import numpy as np

from .._baselines.wear.curves import WearBaseline
from .._baselines.wear.prior import MeanWear, clock_rate, read_clock, untied_precision
from .._baselines.wear.sampler import WearSampler
from .._data.columns import column_spread
from .._data.functions import TimeFunction
from .._data.training import TrainingData
from .._mcmc.hyperparameters import draw, only_learned, prior_mean
from .._mcmc.runner import Arrays, MakeBaseline
from .._posterior.link import Link
from ..priors import Gamma
from ._arguments import Learnable, check_positive, draw_seeds, is_auto, or_auto
from ._constructor import with_arguments
from ._model import Priors
from ._proportional import BaselineDraws, ProportionalModel


@with_arguments
class GammaProcessPH(ProportionalModel):
    """Proportional hazards with a gamma process about a parametric cumulative hazard.

    S(t given x) = exp(-g H(t)), where an increment of H is Ga(theta d alpha(t), lam). This is `GammaWearPH`
    with c = `lam` and c F = `theta` alpha, and like it has no hazard rate. Below, T is the last training
    time, r the crude event rate, and m = 100 n (events + 1) a precision at which ties vanish.

    Parameters
    ----------
    theta : float, Gamma or "auto", default="auto"
        The mean of H(t) is theta alpha(t) / lam. "auto" is Gamma(0.25, alpha(T) / (m r T)), and makes the
        time in a power t / T, so that the unit of time does not matter.
    lam : float, Gamma or "auto", default="auto"
        The precision of H: the smaller, the more and the larger the ties. "auto" is Gamma(0.25, 1 / m).
    shape : float, Gamma, callable or "auto", default="auto"
        The power in alpha(t) = t**shape, or alpha itself: an increasing function from arrays to arrays that
        is zero at zero. "auto" learns the power under Gamma(2, 2), or with ``theta="auto"`` under a wider
        prior if the event times are close together for their size, as ages at death are.
    {coefficients}
    {sampling}

    Attributes
    ----------
    posterior_ : dict of ndarray of shape (n_chains, n_draws, ...)
        ``coef`` and each learned hyperparameter.
    {coef_}
    {attributes}

    References
    ----------
    Sawyer, S. (2004). A Bayesian proportional-hazards model in survival analysis. Washington University.

    Examples
    --------
    >>> from bayessurv import GammaProcessPH
    >>> from bayessurv.datasets import load_rossi
    >>> sorted(GammaProcessPH(random_state=0).fit(*load_rossi()).posterior_)
    ['coef', 'lam', 'shape', 'theta']
    """

    theta: Learnable = "auto"
    lam: Learnable = "auto"
    shape: Learnable | TimeFunction = "auto"

    _level_arguments = ("theta", "lam")
    _powers_of_risk = {"lam": -1}

    def _check_baseline_arguments(self) -> None:
        check_positive(self, "theta", "lam", *["shape"] * (not callable(self.shape)), auto=True, learnable=True)

    def _resolve_baseline_priors(self, data: TrainingData) -> Priors:
        precision = untied_precision(data)
        lam = or_auto(self.lam, Gamma(0.25, 1 / precision))
        clock_at_end = self._clock(data, np.array([data.last_time]))[0]
        most_theta = max(precision, prior_mean(lam)) * data.crude_rate * data.last_time
        if not clock_at_end > 0:
            raise ValueError("shape must be an increasing function, but is still zero at the last training time.")
        return {
            "theta": or_auto(self.theta, Gamma(0.25, float(clock_at_end / most_theta))),
            "lam": lam,
            "shape": or_auto(self.shape, Gamma(2, 2 / (_typical_power(data) if is_auto(self.theta) else 1))),
        }

    def _as_arguments(self, priors: Priors) -> Priors:
        """No Gamma says the same as theta="auto", which also changes the clock."""
        return super()._as_arguments(priors) | ({"theta": "auto"} if is_auto(self.theta) else {})

    def _level_is_automatic(self) -> bool:
        return is_auto(self.theta)

    def _baseline_maker(self, data: TrainingData, priors: Priors) -> MakeBaseline:
        sets = data.sets
        clock, power = self._clock(data, sets.edges), 1.0 if callable(self.shape) else priors["shape"]
        if not isinstance(power, Gamma) and abs(power * np.log10(clock[-1])) > 140:
            raise ValueError(f"shape={self.shape!r} overflows at these times. Rescale them, or use theta='auto'.")
        if callable(self.shape) and not (clock_rate(self.shape, sets.distinct_event_times) > 0).all():
            raise ValueError("shape must be an increasing function, but is flat at an event time.")
        return partial(
            WearSampler, sets=sets, cuts=np.empty(0), rate=priors["theta"], c=priors["lam"], rates_times_c=False,
            clock=clock, power=power,
        )  # fmt: skip

    def _collect_baseline(
        self, draws: Arrays, data: TrainingData, priors: Priors, link: Link, seeds: np.ndarray
    ) -> BaselineDraws:
        parameters, mean_wear = self._describe(draws["rates"][:, 0], draws["c"], draws["power"], data, priors)
        return parameters, WearBaseline.given(data, mean_wear, link, seeds)

    def _draw_baseline(self, data: TrainingData, priors: Priors, rng: np.random.Generator) -> BaselineDraws:
        values = priors["theta"], priors["lam"], 1.0 if callable(self.shape) else priors["shape"]
        theta, lam, power = (np.array([draw(value, rng)]) for value in values)
        parameters, mean_wear = self._describe(theta, lam, power, data, priors)
        return parameters, WearBaseline.from_prior(data, mean_wear, draw_seeds(rng, 1))

    def _describe(
        self, theta: np.ndarray, lam: np.ndarray, power: np.ndarray, data: TrainingData, priors: Priors
    ) -> tuple[Arrays, MeanWear]:
        function = self.shape if callable(self.shape) else None
        mean_wear = MeanWear(theta[:, None], np.empty(0), lam, False, power, self._unit(data), function)
        return only_learned(priors, theta=theta, lam=lam, shape=power), mean_wear

    def _monitored_times(self, data: TrainingData) -> np.ndarray:
        """If theta, lam and shape are all fixed then so is F, and no chain is stuck for that."""
        return super()._monitored_times(data) if self.posterior_.keys() & {"theta", "lam", "shape"} else np.empty(0)

    def _unit(self, data: TrainingData) -> float:
        return data.last_time if is_auto(self.theta) else 1.0

    def _clock(self, data: TrainingData, times: np.ndarray) -> np.ndarray:
        """alpha(t) if it is a function, and otherwise what is raised to the power."""
        return read_clock(self.shape, times) if callable(self.shape) else times / self._unit(data)


def _typical_power(data: TrainingData) -> float:
    """Its order of magnitude: the log of a Weibull time has the standard deviation 1.28 / power."""
    log_times = np.log(data.events.values)[:, None]
    spread = column_spread(log_times, data.events.weights)[0] if len(np.unique(log_times)) >= 5 else np.inf
    return float(np.clip(1.28 / spread, 1, 20))
