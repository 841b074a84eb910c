"""The named tuples that summaries of a fitted model return. `bayessurv.results` makes them public."""

from typing import NamedTuple

import numpy as np


class Interval(NamedTuple):
    """A posterior estimate, and the ends of an equal-tailed credible interval.

    ``estimate`` is the posterior mean, except for a quantile of the survival time, where it is the posterior median.
    """

    estimate: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


class Dic(NamedTuple):
    """The deviance information criterion, lower being better, and its effective number of parameters."""

    dic: float
    p_d: float


class Loo(NamedTuple):
    """The result of leave-one-out cross-validation.

    ``elpd`` is the expected log predictive density, higher being better, and ``se`` is its standard error.
    ``pointwise`` has each row's log predictive density. That density is estimated by importance sampling, and
    ``pareto_k`` has each row's Pareto shape k. A high k means that the row's estimate is unreliable.
    """

    elpd: float
    se: float
    pointwise: np.ndarray
    pareto_k: np.ndarray


class TieCheck(NamedTuple):
    """A posterior predictive check of the number of tied events.

    ``observed`` is the number of events that share their time with another event. ``predicted`` has that number in each
    study simulated from the fitted model. ``p_value`` is the two-sided p-value of ``observed`` among the ``predicted``
    numbers.
    """

    observed: int
    predicted: np.ndarray
    p_value: float
