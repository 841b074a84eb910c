"""Simulating survival data: from a gamma wear process, and from any estimator's prior.

The wear is a random cumulative baseline hazard that all subjects share. It rises only in jumps, so several subjects can
fail at the same time. "Risk" means a subject's relative risk, exp(x . coef).

The process has the mean F(t) and the precision c. Its Laplace exponent is psi(x) = ((1 + x)^sigma - 1) / sigma, or
log(1 + x) for the ordinary gamma process, which has sigma = 0. Subjects whose risks add up to R all survive to the time
t with the chance exp(-c F(t) psi(R / c)).
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils import Bunch

from ._baselines.wear.levy import laplace_exponent
from ._baselines.wear.studies import mean_wear_at_events
from ._input.arguments import Seed, argument_error, is_number, is_share, make_generator, read_sigma
from ._input.frames import as_series
from ._input.labels import factorise
from ._input.outcome import Outcome
from ._posterior.subjects import Subjects
from .models._base import SurvivalModel

__all__ = ["from_prior", "tie_probability", "wear_times"]


def wear_times(
    risk: Any,
    c: float,
    inverse_baseline: Callable[[np.ndarray], np.ndarray] | None = None,
    random_state: Seed = None,
    *,
    sigma: float = 0.0,
    groups: Any = None,
    coupling: float = 1.0,
) -> np.ndarray:
    """Draw the event times of subjects under a gamma wear process, or coupled ones, exactly and with no time grid.

    This is the direct forward sampling of Sinha, Chi and Chen (2015). The wear is a random cumulative baseline hazard.
    Each subject fails when the wear passes that subject's threshold, which is exponential with the rate `risk`. The
    process is followed from one threshold to the next, and subjects whose thresholds are passed by the same jump are
    tied.

    Parameters
    ----------
    risk : array-like of shape (n_samples,)
        Each subject's relative risk, exp(x . coef).
    c : float
        The precision of the process: the smaller, the more ties.
    inverse_baseline : callable, optional
        The inverse of F, where F(t) is the mean wear at time t. It maps arrays to arrays. The default is F(t) = t.
    random_state : int, numpy.random.RandomState, numpy.random.Generator or None, default=None
    sigma : float, default=0.0
        The index of a generalised gamma process, from -10 to 0.9, as in `GammaWearPH`. Zero gives the gamma process.
    groups : array-like of shape (n_samples,), optional
        Each subject's label, such as a site. These groups are the ``strata`` of `GammaWearPH`.
    coupling : float, default=1.0
        The share of the jumps that strike all `groups` at once, from 0 to 1, as in `GammaWearPH`. The other jumps
        strike one group each. With 1 all subjects share one process, and with 0 the groups are independent.

    Returns
    -------
    ndarray of shape (n_samples,)

    Examples
    --------
    >>> import numpy as np
    >>> from bayessurv.simulate import wear_times
    >>> len(np.unique(wear_times(np.ones(1000), c=2, random_state=0))) < 100
    True
    >>> sites = np.arange(1000) % 2
    >>> times = wear_times(np.ones(1000), c=2, random_state=0, groups=sites, coupling=0)
    >>> len(np.intersect1d(times[sites == 0], times[sites == 1]))
    0
    """
    risk = _read_positive("risk", risk)
    if risk.ndim != 1:
        raise ValueError(f"risk must have one value for each subject, got shape {risk.shape}.")
    if not is_number(c) or c <= 0:
        raise argument_error("c", "a positive number", c)
    sigma = read_sigma(sigma)
    if not is_share(coupling):
        raise argument_error("coupling", "a number from 0 to 1", coupling)
    if groups is None and coupling < 1:
        raise ValueError(
            f"coupling={coupling!r} needs `groups`, since it is the share of the jumps that strike all groups at once. "
            "Give each subject's group, or leave out `coupling`."
        )
    strata = None if groups is None else _read_groups(groups, len(risk))
    rng = make_generator(random_state)
    if strata is None or coupling == 1 or not len(risk):
        times = _times_under_one_process(risk, c, sigma, rng)
    else:
        times = mean_wear_at_events(risk, strata, c, sigma, coupling, rng)
    return times if inverse_baseline is None else np.asarray(inverse_baseline(times), dtype=float)


def _read_groups(groups: Any, n_subjects: int) -> np.ndarray:
    """Return the index of each subject's group, from the labels that the user gave as `groups`."""
    if np.shape(groups) != (n_subjects,):
        raise ValueError(f"groups must have a label for each of the {n_subjects} risks, got shape {np.shape(groups)}.")
    codes, labels = factorise(as_series(groups), "groups")
    if None in labels:
        raise ValueError("groups has missing values. Give every subject a label.")
    return codes


def _times_under_one_process(risk: np.ndarray, c: float, sigma: float, rng: np.random.Generator) -> np.ndarray:
    """Return the mean wear F at each subject's event time, if every jump strikes all subjects."""
    thresholds = rng.exponential(size=len(risk)) / risk
    order = np.argsort(thresholds)
    thresholds = thresholds[order]
    # Subjects fail in the order of their thresholds. Entry i is the total risk of subject i and all who fail later.
    risk_alive = risk[order][::-1].cumsum()[::-1]
    # If those alive have the total risk R, the distance to the next threshold is exponential with the rate R. With that
    # distance integrated out, the increase in F until the next failure is exponential too. Its rate is that of the
    # jumps that are large enough to pass the threshold, which is c psi(R / c).
    exponents = laplace_exponent(risk_alive / c, sigma)
    waits = rng.exponential(size=len(risk)) / (c * exponents)
    overshoots = _draw_overshoots(risk_alive, exponents, c, sigma, rng)
    # For each subject, find the first later one who would survive a jump that passes this subject's threshold.
    first_survivor = np.searchsorted(thresholds, thresholds + overshoots, side="right").tolist()
    is_first_of_jump = np.zeros(len(risk), bool)
    subject = 0
    while subject < len(risk):
        is_first_of_jump[subject] = True
        subject = first_survivor[subject]
    times = np.empty(len(risk))
    # Only the first subject to fail at a jump adds a wait, so the others at that jump get the same time.
    times[order] = (waits * is_first_of_jump).cumsum()
    return times


def _draw_overshoots(
    risk_alive: np.ndarray, exponents: np.ndarray, c: float, sigma: float, rng: np.random.Generator
) -> np.ndarray:
    """Draw, for each threshold, how far beyond it the wear lands at the jump that passes it.

    `risk_alive` is the total risk R of the subjects alive just before that jump, and `exponents` is psi(R / c).
    """
    n = len(risk_alive)
    if sigma == 0:
        # The overshoot is exponential with a random rate rho, where P(rho > x) = log(1 + R / x) / log(1 + R / c).
        return rng.exponential(size=n) * np.expm1(rng.uniform(size=n) * exponents) / risk_alive
    # The jump is gamma with the shape 1 - sigma and a rate x, where x^sigma is uniform from c^sigma to (c + R)^sigma.
    # The overshoot is the jump less the distance to the threshold. That distance is exponential with the rate R,
    # truncated at the size of the jump.
    jumps = rng.gamma(1 - sigma, size=n) / c * np.exp(-np.log1p(sigma * rng.uniform(size=n) * exponents) / sigma)
    return (jumps + np.log1p(rng.uniform(size=n) * np.expm1(-risk_alive * jumps)) / risk_alive).clip(min=0)


def tie_probability(risk_a: Any, risk_b: Any, c: Any, *, sigma: Any = 0.0, coupling: Any = 1.0) -> Any:
    """Return the chance that two uncensored subjects under gamma wear fail at the same time.

    This is Corollary 3 of Sinha, Chi and Chen, or their Proposition 3 if `sigma` is not zero. `risk_a` and `risk_b` are
    the subjects' relative risks, and `c`, `sigma` and `coupling` are as in `wear_times`. With a `coupling` below 1, the
    two subjects are of different strata. Within a stratum the coupling makes no difference. All arguments broadcast.

    Examples
    --------
    >>> from bayessurv.simulate import tie_probability
    >>> float(tie_probability(1, 1, c=1).round(3))
    0.262
    >>> tie_probability(1, 1, c=1, sigma=[-2, 0.5]).round(3)
    array([0.688, 0.132])
    >>> tie_probability(1, 1, c=1, coupling=[0, 0.5]).round(3)
    array([0.   , 0.116])
    """
    if not all(map(is_share, np.asarray(coupling, object).ravel())):
        raise argument_error("coupling", "a number from 0 to 1, or an array of such numbers", coupling)
    a = _read_positive("risk_a", risk_a) / _read_positive("c", c)
    b = _read_positive("risk_b", risk_b) / _read_positive("c", c)
    sigmas = np.reshape([read_sigma(value) for value in np.asarray(sigma, object).ravel()], np.shape(sigma))
    low, high, sigmas = np.broadcast_arrays(np.minimum(a, b), np.maximum(a, b), sigmas)
    psi = partial(laplace_exponent, sigma=sigmas)
    # Under one process, the jumps that fail both subjects come at the rate psi(a) + psi(b) - psi(a + b), where psi is
    # the Laplace exponent, and a and b are the two risks divided by c. That rate is computed in two forms: one avoids
    # cancellation when c is large, and the other when c is small.
    with np.errstate(over="ignore", invalid="ignore"):
        for_large_c = (1 + a + b) ** sigmas * psi(low * (high / (1 + a + b))) - sigmas * psi(low) * psi(high)
    for_small_c = psi(low) - (1 + high) ** sigmas * psi(low / (1 + high))
    both, share = np.where(high > 1, for_small_c, for_large_c), np.asarray(coupling, float)
    # The denominator is the rate of the jumps that fail at least one of the two.
    return share * both / (psi(low + high) + (1 - share) * both)


def from_prior(estimator: SurvivalModel, X: Any, horizon: float, random_state: Seed = None) -> tuple[np.ndarray, Bunch]:
    """Draw parameters and a hazard from an estimator's prior, then a time for each row.

    Parameters
    ----------
    estimator : any of bayessurv's estimators except CompetingRisks
        It is not changed. Its prior must not need data: no "auto" for an argument that the model uses, no
        cuts at quantiles, and no ``jump_times="events"``. Here ``jump_times="auto"`` means "uniform", and
        ``resolution="auto"`` means 0. A positive resolution rounds the times up to its multiples.
    X : array-like of shape (n_samples, n_features)
        Use ``np.empty((n, 0))`` for no covariates. A baseline hazard is drawn for each stratum in `X`, and a frailty
        for each group.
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
    if not isinstance(estimator, SurvivalModel):
        raise argument_error("estimator", "one of bayessurv's estimators", estimator)
    if not is_number(horizon) or horizon <= 0:
        raise argument_error("horizon", "a positive number", horizon)
    model = clone(estimator)
    rng = make_generator(random_state)
    # `fit` is what a fitted model stores, but with one draw from the prior in place of the posterior draws.
    fit, rows = model._specification().draw(X, horizon, rng, vars(model))
    horizon = fit.axis.last_time
    # A row fails when its cumulative hazard reaches a standard exponential threshold.
    thresholds = rng.exponential(size=len(rows))
    time = np.empty(len(rows))
    # `subjects` holds the rows of one stratum, and `subjects.places` has their indices in X.
    for subjects in fit.curves.by_stratum(rows):
        time[subjects.places] = _first_passage_times(subjects, thresholds[subjects.places], horizon)
    resolution = fit.axis.resolution
    recorded = np.ceil(time / resolution).clip(min=1) * resolution if resolution else time
    y = Outcome.exact(time <= horizon, np.minimum(recorded, horizon)).structured()
    # The copy of the estimator keeps the draw as its fit, from which `truth.survival` computes the true curves.
    model._fitted = replace(fit, axis=replace(fit.axis, known=np.unique(y["time"])))
    return y, Bunch(**{name: draws[0, 0] for name, draws in fit.posterior.items()}, survival=model._true_survival)


def _first_passage_times(subjects: Subjects, thresholds: np.ndarray, horizon: float) -> np.ndarray:
    """Return, for each row, the smallest floating-point time at which its cumulative hazard reaches its threshold.

    A row that does not reach its threshold by the horizon gets the next float after the horizon. Positive floats have
    the same order as their bits read as integers, and the bisection runs on those integers. It therefore ends exactly
    at a jump of the cumulative hazard, and rows that fail at one jump are exactly tied.
    """
    low, high = np.zeros(len(subjects), np.int64), np.full(len(subjects), horizon).view(np.int64) + 1
    while (high - low > 1).any():
        middle = low + (high - low) // 2
        reached = subjects.at_row_times(middle.view(float), slice(0, 1))[:, 0] >= thresholds
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return high.view(float)


def _read_positive(name: str, values: Any) -> np.ndarray:
    """Return the argument `name` as an array of floats, and refuse it unless all its values are positive and finite."""
    array = np.asarray(values, dtype=float)
    bad = ~(np.isfinite(array) & (array > 0))
    if bad.any():
        raise argument_error(name, "positive and finite", float(array[bad][0]))
    return array
