"""The three ways to centre the shot-noise prior: on a constant, on a Weibull hazard, or on the user's functions.

A shot-noise hazard is a sum of shocks. Each shock raises the hazard at a random time, and then fades at the rate a,
which is called the decay. A centring is a choice of the hazard's prior mean and variance at every time. The centring
and the decay together determine how often shocks come and how large they are (Nieto-Barajas and Walker, 2004).
"""

from dataclasses import dataclass

import numpy as np

from ..._input.functions import TimeFunction, tabulate
from ..._input.time_axis import PREDICTION_REACH
from ..._risk_sets.training import TrainingData
from .kernels import ShockPrior, TablePrior, WeibullPrior

# The user's functions are tabulated on a grid with this many steps within the follow-up. The grid's times grow with the
# square of their index, so the steps are finest near zero.
_STEPS_IN_FOLLOW_UP = 512
# After the follow-up the grid goes on for this many steps, in geometric progression, up to the latest time at which one
# can predict.
_STEPS_PAST_DATA = 1024
# A tabulated mean or variance of at least this size counts as having overflowed.
_OVERFLOW = 1e200
# A tabulated mean or variance below this size is set to zero.
_UNDERFLOW = 1e-280
# The variance may be zero only at times when the mean is no larger than this.
_NEGLIGIBLE_MEAN = 1e-100


@dataclass(frozen=True)
class Centring:
    """The arguments from which the compiled prior of the shocks is built, in a form that can be saved.

    If `weibull` is true, `arguments` is (p, q, b, log_start) for a `WeibullPrior`. That prior has no shocks before the
    time exp(log_start), and its mean hazard is (p / q) b t^(b - 1). Otherwise `arguments` is (grid, mean, variance) for
    a `TablePrior`: an array of times, and the hazard's prior mean and variance at each of those times.
    """

    weibull: bool
    arguments: tuple

    def prior(self) -> ShockPrior:
        """Build the prior of the shocks' times and sizes."""
        return (WeibullPrior if self.weibull else TablePrior)(*self.arguments)


def constant_centring(p: float, q: float, last_time: float) -> Centring:
    """Return the centring under which the hazard at every time is gamma, with the shape p and the rate q.

    The constant mean and variance are tabulated at two times: zero, and the latest time at which one can predict.
    """
    return Centring(False, (np.array([0, PREDICTION_REACH * last_time]), np.full(2, p / q), np.full(2, p / q / q)))


def weibull_centring(p: float, q: float, b: float, data: TrainingData) -> Centring:
    """Return the centring on the Weibull hazard (p / q) b t^(b - 1), for b > 1.

    Under this centring infinitely many shocks crowd near time zero, so the earliest are dropped. The dropped shocks
    carry at most a millionth of the mean hazard at the end of the follow-up.
    """
    log_start = np.log(data.last_time) - 6 * np.log(10) / (b - 1)
    log_first_event = np.log(data.first_event_by)
    if log_first_event <= log_start:
        # All shocks before the first event would be dropped, which would make that event impossible. So drop only the
        # shocks that carry at most a millionth of the mean hazard at the first event.
        log_start += log_first_event - np.log(data.last_time)
    return Centring(True, (p, q, b, float(log_start)))


def function_centring(mean: TimeFunction, variance: TimeFunction, last_time: float) -> Centring:
    """Tabulate and check the user's functions for the hazard's prior mean and variance, and return their centring."""
    in_follow_up = np.linspace(0, 1, _STEPS_IN_FOLLOW_UP + 1) ** 2
    grid = last_time * np.r_[in_follow_up, np.geomspace(1, PREDICTION_REACH, _STEPS_PAST_DATA + 1)[1:]]
    tables = {
        "prior_mean": tabulate(mean, grid, "prior_mean"),
        "prior_var": tabulate(variance, grid, "prior_var"),
    }
    for name, table in tables.items():
        if not (table < _OVERFLOW).all():
            raise ValueError(
                f"{name} must be finite up to the prediction limit of {grid[-1]:g}, but overflows at time "
                f"{grid[table >= _OVERFLOW][0]:g}. Let it level off past the data."
            )
        table[table < _UNDERFLOW] = 0
    degenerate = (tables["prior_mean"] > _NEGLIGIBLE_MEAN) & (tables["prior_var"] == 0)
    if degenerate.any():
        raise ValueError(f"prior_var must be positive where prior_mean is, but is 0 at time {grid[degenerate][0]:g}.")
    return Centring(False, (grid, *tables.values()))


def least_decay(centring: Centring) -> float:
    """Return the smallest decay a that the centring allows, by condition (13) of Nieto-Barajas and Walker.

    Only the decay can lower the hazard. So a must exceed both -m' / m and -v' / (2 v) at all times, where m and v are
    the hazard's prior mean and variance, and a prime marks a derivative in time.
    """
    if centring.weibull:
        return 0.0
    grid, mean, variance = centring.arguments
    least = 0.0
    for table, power in ((mean, 1), (variance, 2)):
        # A value that has underflowed to zero says nothing about how fast the function falls.
        positive = table[1:] > 0
        rates_of_fall = -np.diff(table)[positive] / np.diff(grid)[positive] / ((table[1:] + table[:-1])[positive] / 2)
        least = max(least, rates_of_fall.max(initial=0) / power)
    return float(least)


def initial_shock_time(centring: Centring, known_times: np.ndarray, data: TrainingData) -> float | None:
    """Return a time for a chain's first random shock, before the first event and possible under the prior.

    Without a shock before it, the first event would have a hazard of zero. Return None if no such shock is needed: if
    there are no events, or if the first event follows a shock at time zero or one that the user fixed (`known_times`).
    Raise a ValueError if the prior mean is zero up to that event.
    """
    # `first_shape` is positive if the prior has a shock at time zero.
    if centring.prior().first_shape > 0 or not data.y.event.any() or (known_times < data.first_event_by).any():
        return None
    first_event = data.first_event_by
    if centring.weibull:
        log_start = centring.arguments[3]
        return float(max(first_event / 2, np.exp((log_start + np.log(first_event)) / 2)))
    grid, mean, _ = centring.arguments
    # Find the steps of the grid that begin before the first event and end with a positive mean. The shock goes in the
    # last of those steps.
    steps = np.flatnonzero((grid[:-1] < first_event) & (mean[1:] > 0))
    if not len(steps):
        raise ValueError(f"prior_mean is zero up to the first event, at time {first_event:g}. Make it positive there.")
    return float((grid[steps[-1]] + min(grid[steps[-1] + 1], first_event)) / 2)
