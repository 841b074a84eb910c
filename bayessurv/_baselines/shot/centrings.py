"""The three centrings of the shot-noise prior."""

from dataclasses import dataclass

import numpy as np

from ..._input.functions import TimeFunction, tabulate
from ..._input.time_axis import PREDICTION_REACH
from ..._risk_sets.training import TrainingData
from .kernels import ShockPrior, TablePrior, WeibullPrior

_CELLS_IN_FOLLOW_UP = 512  # finer toward zero, with the square of their index
_CELLS_PAST_DATA = 1024  # in geometric progression up to the prediction limit


@dataclass(frozen=True)
class Centring:
    """The arguments of a `WeibullPrior`, or else those of a `TablePrior`."""

    weibull: bool
    arguments: tuple

    def prior(self) -> ShockPrior:
        return (WeibullPrior if self.weibull else TablePrior)(*self.arguments)


def constant_centring(p: float, q: float, last_time: float) -> Centring:
    """Every x(t) is Ga(p, q): a table with one cell."""
    return Centring(False, (np.array([0, PREDICTION_REACH * last_time]), np.full(2, p / q), np.full(2, p / q / q)))


def weibull_centring(p: float, q: float, b: float, data: TrainingData) -> Centring:
    """Infinitely many shocks crowd near zero. Those dropped carry a millionth of the mean hazard at the end."""
    log_start = np.log(data.last_time) - 6 * np.log(10) / (b - 1)
    log_first_event = np.log(data.first_event_by)
    if log_first_event <= log_start:  # with no shock before it, that event would be impossible
        log_start += log_first_event - np.log(data.last_time)
    return Centring(True, (p, q, b, float(log_start)))


def function_centring(mean: TimeFunction, variance: TimeFunction, last_time: float) -> Centring:
    within = np.linspace(0, 1, _CELLS_IN_FOLLOW_UP + 1) ** 2
    grid = last_time * np.r_[within, np.geomspace(1, PREDICTION_REACH, _CELLS_PAST_DATA + 1)[1:]]
    tables = {
        "prior_mean": tabulate(mean, grid, "prior_mean"),
        "prior_var": tabulate(variance, grid, "prior_var"),
    }
    for name, table in tables.items():
        if not (table < 1e200).all():
            raise ValueError(
                f"{name} must be finite up to the prediction limit of {grid[-1]:g}, but overflows at time "
                f"{grid[table >= 1e200][0]:g}. Let it level off past the data."
            )
        table[table < 1e-280] = 0
    degenerate = (tables["prior_mean"] > 1e-100) & (tables["prior_var"] == 0)
    if degenerate.any():
        raise ValueError(f"prior_var must be positive where prior_mean is, but is 0 at time {grid[degenerate][0]:g}.")
    return Centring(False, (grid, *tables.values()))


def least_decay(centring: Centring) -> float:
    """The paper's condition (13): a must exceed -m' / m and -v' / 2v, since only decay can lower the hazard."""
    if centring.weibull:
        return 0.0
    grid, mean, variance = centring.arguments
    least = 0.0
    for table, power in ((mean, 1), (variance, 2)):
        live = table[1:] > 0  # what has underflowed says nothing about its rate of decay
        falls = -np.diff(table)[live] / np.diff(grid)[live] / ((table[1:] + table[:-1])[live] / 2)
        least = max(least, falls.max(initial=0) / power)
    return float(least)


def opening_time(centring: Centring, known_times: np.ndarray, data: TrainingData) -> float | None:
    """A time at which the prior allows a shock that explains the first event, if no fixed shock does."""
    if centring.prior().first_shape > 0 or not data.y.event.any() or (known_times < data.first_event_by).any():
        return None
    first_event = data.first_event_by
    if centring.weibull:
        return float(max(first_event / 2, np.exp((centring.arguments[3] + np.log(first_event)) / 2)))
    grid, mean, _ = centring.arguments
    cells = np.flatnonzero((grid[:-1] < first_event) & (mean[1:] > 0))
    if not len(cells):
        raise ValueError(f"prior_mean is zero up to the first event, at time {first_event:g}. Make it positive there.")
    return float((grid[cells[-1]] + min(grid[cells[-1] + 1], first_event)) / 2)
