"""Simulating survival data: from a gamma wear process, and from any estimator's prior."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils import Bunch

from ._baselines.wear.levy import laplace_exponent
from ._data.covariates import read_covariates
from ._data.outcome import Outcome
from ._data.precision import SAME_TIME, snap
from ._data.time_axis import TimeAxis
from ._data.training import TrainingData
from ._persistence.records import pack, unpack
from ._posterior.curves import predictive_curves
from ._posterior.hazard_draws import Hazards
from .models._arguments import Seed, is_number, make_generator, read_sigma, refuse
from .models._model import Model

__all__ = ["from_prior", "tie_probability", "wear_times"]


def wear_times(
    risk: Any,
    c: float,
    inverse_baseline: Callable[[np.ndarray], np.ndarray] | None = None,
    random_state: Seed = None,
    *,
    sigma: float = 0.0,
) -> np.ndarray:
    """Event times of subjects who share one gamma wear process, exactly and with no time grid.

    This is the direct forward sampling of Sinha, Chi and Chen. Each subject fails when the wear passes a
    threshold Exp(risk). The process is followed from one passage to the next, and all whose thresholds lie
    under the same jump are tied.

    Parameters
    ----------
    risk : array-like of shape (n_samples,)
        Each subject's exp(x . coef).
    c : float
        The precision of the process: the smaller, the more ties.
    inverse_baseline : callable, optional
        The inverse of F, the mean of the process, from arrays to arrays. The default is F(t) = t.
    random_state : int, numpy.random.RandomState, numpy.random.Generator or None, default=None
    sigma : float, default=0.0
        From -10 to 0.9: the index of a generalised gamma process, as in `~bayessurv.GammaWearPH`.

    Returns
    -------
    ndarray of shape (n_samples,)

    Examples
    --------
    >>> import numpy as np
    >>> from bayessurv.simulate import wear_times
    >>> len(np.unique(wear_times(np.ones(1000), c=2, random_state=0))) < 100
    True
    """
    risk = _positive("risk", risk)
    if risk.ndim != 1:
        raise ValueError(f"risk must have one value for each subject, got shape {risk.shape}.")
    if not is_number(c) or c <= 0:
        raise refuse("c", "a positive number", c)
    sigma, rng = read_sigma(sigma), make_generator(random_state)
    thresholds = rng.exponential(size=len(risk)) / risk
    order = np.argsort(thresholds)
    thresholds = thresholds[order]
    alive = risk[order][::-1].cumsum()[::-1]
    # With risk R alive, the distance to the next threshold is Exp(R). Integrating it out makes the wait exponential in
    # F, at the rate of the jumps that would pass it.
    exponents = laplace_exponent(alive / c, sigma)
    waits = rng.exponential(size=len(risk)) / (c * exponents)
    overshoots = _overshoots(alive, exponents, c, sigma, rng)
    first_spared = np.searchsorted(thresholds, thresholds + overshoots, side="right").tolist()
    opens_a_tie = np.zeros(len(risk), bool)
    subject = 0
    while subject < len(risk):
        opens_a_tie[subject] = True
        subject = first_spared[subject]
    times = np.empty(len(risk))
    times[order] = (waits * opens_a_tie).cumsum()
    return times if inverse_baseline is None else np.asarray(inverse_baseline(times), dtype=float)


def _overshoots(
    alive: np.ndarray, exponents: np.ndarray, c: float, sigma: float, rng: np.random.Generator
) -> np.ndarray:
    """How far the jump that passes the next threshold goes beyond it, with the total risk R `alive`."""
    n = len(alive)
    if sigma == 0:  # Exp(rho), with P(rho > x) = log(1 + R / x) / log(1 + R / c)
        return rng.exponential(size=n) * np.expm1(rng.uniform(size=n) * exponents) / alive
    # The jump is Ga(1 - sigma, x), with x^sigma uniform from c to c + R. The threshold is Exp(R) within it.
    jumps = rng.gamma(1 - sigma, size=n) / c * np.exp(-np.log1p(sigma * rng.uniform(size=n) * exponents) / sigma)
    return (jumps + np.log1p(rng.uniform(size=n) * np.expm1(-alive * jumps)) / alive).clip(min=0)


def tie_probability(risk_a: Any, risk_b: Any, c: Any, *, sigma: Any = 0.0) -> Any:
    """The chance that two uncensored subjects under one gamma wear process fail at the same time.

    This is Corollary 3 of Sinha, Chi and Chen, or with another `sigma` their Proposition 3. The arguments are those of
    `wear_times`, and broadcast.

    Examples
    --------
    >>> from bayessurv.simulate import tie_probability
    >>> float(tie_probability(1, 1, c=1).round(3))
    0.262
    >>> tie_probability(1, 1, c=1, sigma=[-2, 0.5]).round(3)
    array([0.688, 0.132])
    """
    a, b = _positive("risk_a", risk_a) / _positive("c", c), _positive("risk_b", risk_b) / _positive("c", c)
    sigmas = np.reshape([read_sigma(each) for each in np.asarray(sigma, object).ravel()], np.shape(sigma))
    low, high, sigmas = np.broadcast_arrays(np.minimum(a, b), np.maximum(a, b), sigmas)
    psi = partial(laplace_exponent, sigma=sigmas)
    # psi(a) + psi(b) - psi(a + b), in one form that does not cancel for a large c, and one for a small c
    with np.errstate(over="ignore", invalid="ignore"):
        for_large = (1 + a + b) ** sigmas * psi(low * (high / (1 + a + b))) - sigmas * psi(low) * psi(high)
    for_small = psi(low) - (1 + high) ** sigmas * psi(low / (1 + high))
    return np.where(high > 1, for_small, for_large) / psi(low + high)


def from_prior(estimator: Model, X: Any, horizon: float, random_state: Seed = None) -> tuple[np.ndarray, Bunch]:
    """Draw parameters and a hazard from an estimator's prior, then a time for each row.

    Parameters
    ----------
    estimator : any of the six estimators
        It is not changed. Its prior must not need data: no "auto" for an argument that the model uses, no
        cuts at quantiles, and no ``jump_times="events"``. Here ``jump_times="auto"`` is "uniform", and
        ``resolution="auto"`` is 0. A positive resolution rounds the times up to its multiples.
    X : array-like of shape (n_samples, n_features)
        Use ``np.empty((n, 0))`` for no covariates. Each stratum in it gets a baseline, and each frailty group a term.
    horizon : float
        The end of the follow-up, at which times are censored. It is rounded down to a multiple of the resolution.
    random_state : int, numpy.random.RandomState, numpy.random.Generator or None, default=None

    Returns
    -------
    y : structured array
        ``event`` and ``time``.
    truth : Bunch
        The parameters under their keys in ``posterior_``, and ``survival(X, times)``, which returns the true
        curves as an array of shape (n_samples, n_times).

    Examples
    --------
    >>> import numpy as np
    >>> from bayessurv import JumpHazard
    >>> from bayessurv.simulate import from_prior
    >>> prior = JumpHazard(mu=2, alpha=5, alpha0=5, beta0=25)
    >>> y, truth = from_prior(prior, np.empty((50, 0)), horizon=10, random_state=0)
    >>> y.shape, truth.survival(None, [0]), sorted(truth)
    ((50,), array([[1.]]), ['coef', 'n_jumps', 'survival'])
    """
    if not isinstance(estimator, Model):
        raise refuse("estimator", "one of bayessurv's estimators", estimator)
    if not is_number(horizon) or horizon <= 0:
        raise refuse("horizon", "a positive number", horizon)
    model, rng = clone(estimator), make_generator(random_state)
    model._check_arguments()
    X = read_covariates(model, X, reset=True)
    censored = Outcome.exact(np.zeros(len(X), bool), np.full(len(X), float(horizon)))
    if resolution := model._resolve_recording(censored, model._label_columns.strata_of(X)).resolution:
        if horizon * (1 + SAME_TIME) < resolution:
            raise refuse("horizon", f"at least the resolution, {resolution:g}", horizon)
        last_recorded = horizon * (1 + SAME_TIME) // resolution * resolution
        horizon = float(snap(np.array(last_recorded), np.array([horizon])))
        censored = Outcome.exact(censored.event, np.full(len(X), horizon))
    data = TrainingData.from_rows(X, censored, labels=model._label_columns)
    priors = model._resolve_priors(data)
    if unknown := model._arguments_that_need_data(priors, data.covariates.shape[1]):
        settings = ", ".join(f"{name}={getattr(model, name)!r}" for name in unknown)
        raise ValueError(
            f"This prior needs data, because of {settings}. Give each as a number, a Gamma or a list of cut points."
        )
    parameters, hazards = model._draw_from_prior(data, priors, rng)
    time, thresholds = np.empty(len(X)), rng.exponential(size=len(X))
    for rows, own in hazards.by_stratum(X):
        time[rows] = _first_passages(own, X[rows], thresholds[rows], float(horizon))
    recorded = np.ceil(time / resolution).clip(min=1) * resolution if resolution else time
    y = Outcome.exact(time <= horizon, np.minimum(recorded, horizon)).structured()
    axis = TimeAxis(float(horizon), np.unique(y["time"]), 0.0)
    survival = partial(_true_survival, model, pack(hazards), pack(axis))
    return y, Bunch(**{key: values[0] for key, values in parameters.items()}, survival=survival)


def _first_passages(hazards: Hazards, X: np.ndarray, thresholds: np.ndarray, horizon: float) -> np.ndarray:
    """The first float at which each cumulative hazard reaches its threshold, or the next after the horizon.

    Bisecting on the floats' bits ends exactly at a jump, so rows that one jump kills are truly tied.
    """
    only = slice(0, 1)
    rows = hazards.link.load(X, only)
    low, high = np.zeros(len(X), np.int64), np.full(len(X), horizon).view(np.int64) + 1
    while (high - low > 1).any():
        middle = low + (high - low) // 2
        reached = hazards.baseline.at_own_times(rows, middle.view(float), only)[:, 0] >= thresholds
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return high.view(float)


class _TrueSurvival:
    """The function inside a truth's ``survival``. It takes records, so that a truth can be saved as it is."""

    def __call__(self, model: Model, hazards: Any, axis: Any, X: Any, times: Any) -> np.ndarray:
        rows = read_covariates(model, X, reset=False)
        return predictive_curves(unpack(hazards), rows, np.zeros(len(rows)), unpack(axis).read(times), "survival")

    def __reduce__(self) -> tuple:
        return getattr, (from_prior, "_survival")


# Saved truths find it by these names: format 1 by the first, and format 2 through the public function.
_true_survival = vars(from_prior)["_survival"] = _TrueSurvival()


def _positive(name: str, values: Any) -> np.ndarray:
    array = np.asarray(values, dtype=float)
    bad = ~(np.isfinite(array) & (array > 0))
    if bad.any():
        raise refuse(name, "positive and finite", float(array[bad][0]))
    return array
