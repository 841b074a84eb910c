"""The named tuples that summaries of a fitted model return. `bayessurv.results` makes them public."""

from typing import NamedTuple

import numpy as np
import pandas as pd


class Interval(NamedTuple):
    """A posterior estimate, and the ends of an equal-tailed credible interval.

    ``estimate`` is the posterior mean, except for a quantile of the survival time and for a mean lifetime, where it is
    the posterior median.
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


class Calibration(NamedTuple):
    """How well the predicted risks of failing by some time agree with the observed risks.

    ``table`` has a row for each group of similar predictions, from the lowest to the highest. Its columns are the mean
    ``predicted`` risk, the ``observed`` risk with its 95% confidence interval from ``lower`` to ``upper``, and ``n``,
    the number of subjects.

    ``slope`` is one for a calibrated model. It is below one if the predictions are too extreme, as after overfitting,
    and above one if they are too timid. It is NaN if all predictions are equal, or if they separate the failures
    perfectly. ``ratio`` is the observed risk over the mean predicted risk, so above one the model predicts too few
    failures.
    """

    table: pd.DataFrame
    slope: float
    ratio: float
