"""The named tuples that summaries return. `bayessurv.results` makes them public."""

from typing import NamedTuple

import numpy as np


class Interval(NamedTuple):
    """The posterior mean, and the ends of an equal-tailed credible interval."""

    estimate: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


class Dic(NamedTuple):
    """The deviance information criterion, lower being better, and its effective number of parameters."""

    dic: float
    p_d: float


class Loo(NamedTuple):
    """The expected log predictive density, higher being better, its standard error, and both by row."""

    elpd: float
    se: float
    pointwise: np.ndarray
    pareto_k: np.ndarray


class TieCheck(NamedTuple):
    """The events that share their time with another, that count in each simulated study, and a two-sided p-value."""

    observed: int
    predicted: np.ndarray
    p_value: float
