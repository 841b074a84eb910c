"""Draws of the curves of one subject whose covariates change: row k holds from starts[k] on."""

import numpy as np

from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .curve_draws import draws_by_rows
from .curves import Curves
from .survival_times import area_draws


def path_draws(
    curves: Curves, rows: Rows, starts: np.ndarray, given: float, times: np.ndarray, kind: str, axis: TimeAxis
) -> np.ndarray:
    """An array (times, draws), for distinct times in order. The subject is alive at `given`, not before starts[0]."""
    current = np.searchsorted(starts, given, side="right") - 1
    rows, starts = rows[current:], np.r_[given, starts[current + 1 :]]
    if kind == "rmst":
        return _areas(curves, rows, starts, times, axis)
    if kind == "hazard":
        return _hazard(curves, rows, starts, times)
    cumulative = _cumulative_hazard(curves, rows, starts, times)
    return cumulative if kind == "cumulative_hazard" else np.exp(-cumulative)


def _cumulative_hazard(curves: Curves, rows: Rows, starts: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The sum over rows of each one's own, between its start and the next."""
    reached = np.minimum(times, np.r_[starts[1:], np.inf][:, None])
    wanted, total = np.unique(reached), np.zeros((len(times), curves.n_draws))
    for places, draws in draws_by_rows(curves, rows, starts, wanted, "cumulative_hazard"):
        total += np.take_along_axis(draws, np.searchsorted(wanted, reached[places])[:, :, None], axis=1).sum(axis=0)
    return total


def _hazard(curves: Curves, rows: Rows, starts: np.ndarray, times: np.ndarray) -> np.ndarray:
    holds = np.arange(len(rows))[:, None] == np.searchsorted(starts, times, side="right") - 1
    total = np.zeros((len(times), curves.n_draws))
    for places, draws in draws_by_rows(curves, rows, starts, times, "hazard"):
        total += (draws * holds[places, :, None]).sum(axis=0)
    return total


def _areas(curves: Curves, rows: Rows, starts: np.ndarray, horizons: np.ndarray, axis: TimeAxis) -> np.ndarray:
    """Row k adds the area that it would have from its start on, less that from the next start on.

    Each counts with the chance of living to that time.
    """
    survival = np.exp(-_cumulative_hazard(curves, rows, starts, starts))
    rows, since, chances = Rows.joined([rows, rows[:-1]]), np.r_[starts, starts[1:]], np.r_[survival, -survival[1:]]
    total = np.zeros((len(horizons), curves.n_draws))
    for index, horizon in enumerate(horizons.tolist()):
        for some, areas in area_draws(curves, rows, since, horizon, axis):
            total[index] += (chances[some] * areas).sum(axis=0)
    return total.clip(0, (horizons - starts[0]).clip(min=0)[:, None])
