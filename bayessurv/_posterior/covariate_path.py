"""Posterior draws of the curves of one subject whose covariates change over time.

Row k of `rows` has the subject's covariates from the time starts[k] until starts[k + 1], and the last row applies from
its start onwards. `curves` holds the posterior draws of any row's hazard, and `axis` describes the times at which the
model can predict. Every function returns an array (times, draws).
"""

import numpy as np

from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .averages import with_mean_frailty
from .curve_draws import draws_by_rows
from .curves import Curves
from .survival_times import area_draws


def covariate_path_draws(
    curves: Curves, rows: Rows, starts: np.ndarray, given: float, times: np.ndarray, kind: str, axis: TimeAxis
) -> np.ndarray:
    """Return the draws of the subject's curve at distinct sorted times, given that it is alive at the time `given`.

    `given` must not be before starts[0]. `kind` is one of `AVERAGE_KINDS`. For "rmst", the restricted mean survival
    time, each time is a horizon.
    """
    # Rows that ended by `given` are dropped, and the row that applies then is made to start at `given`.
    current = np.searchsorted(starts, given, side="right") - 1
    rows, starts = rows[current:], np.r_[given, starts[current + 1 :]]
    if kind == "rmst":
        return _areas(curves, rows, starts, times, axis)
    if kind == "hazard":
        return _hazard(curves, rows, starts, times)
    cumulative = _cumulative_hazard(with_mean_frailty(curves) if kind == "events" else curves, rows, starts, times)
    return np.exp(-cumulative) if kind == "survival" else cumulative


def _cumulative_hazard(curves: Curves, rows: Rows, starts: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return the subject's cumulative hazard: the sum of what each row accrues between its start and the next start."""
    capped_times = np.minimum(times, np.r_[starts[1:], np.inf][:, None])
    distinct_times = np.unique(capped_times)
    total = np.zeros((len(times), curves.n_draws))
    for positions, draws in draws_by_rows(curves, rows, starts, distinct_times, "cumulative_hazard"):
        time_index = np.searchsorted(distinct_times, capped_times[positions])
        total += np.take_along_axis(draws, time_index[:, :, None], axis=1).sum(axis=0)
    return total


def _hazard(curves: Curves, rows: Rows, starts: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return the subject's hazard, which at each time is the hazard of the row that applies then."""
    applies = np.arange(len(rows))[:, None] == np.searchsorted(starts, times, side="right") - 1
    total = np.zeros((len(times), curves.n_draws))
    for positions, draws in draws_by_rows(curves, rows, starts, times, "hazard"):
        total += (draws * applies[positions, :, None]).sum(axis=0)
    return total


def _areas(curves: Curves, rows: Rows, starts: np.ndarray, horizons: np.ndarray, axis: TimeAxis) -> np.ndarray:
    """Return the area under the subject's survival curve, from starts[0] to each horizon.

    Let A_k(s) be the area from s to the horizon under row k's curve, given survival to s, and let S be the subject's
    survival. Row k adds S(starts[k]) A_k(starts[k]), which would be its area if no later row took over. Every row but
    the last then takes off S(starts[k + 1]) A_k(starts[k + 1]), the part after the next row has taken over.
    """
    survival = np.exp(-_cumulative_hazard(curves, rows, starts, starts))
    # The areas to add come first, and then the areas to take off.
    rows = Rows.joined([rows, rows[:-1]])
    since = np.r_[starts, starts[1:]]
    signed_survival = np.r_[survival, -survival[1:]]
    total = np.zeros((len(horizons), curves.n_draws))
    for index, horizon in enumerate(horizons.tolist()):
        for positions, areas in area_draws(curves, rows, since, horizon, 0.0, axis):
            total[index] += (signed_survival[positions] * areas).sum(axis=0)
    return total.clip(0, (horizons - starts[0]).clip(min=0)[:, None])
