"""The median and the restricted mean of the survival time."""

import numpy as np

from .._data.time_axis import TimeAxis
from ..results import Interval
from . import row_kernels
from .blocks import draw_blocks, memory_blocks
from .hazard_draws import Hazards
from .intervals import check_prob, interval_of

_DROPPED_BITS = 32  # of a float's 52, which leaves a lattice of times one part in a million apart


def restricted_means(hazards: Hazards, X: np.ndarray, horizon: float, prob: float) -> Interval:
    check_prob(prob)
    out = np.zeros((3, len(X)))
    for rows in memory_blocks(len(X) if horizon else 0, hazards.n_draws // 2):
        areas = np.empty((rows.stop - rows.start, hazards.n_draws))
        for draws in draw_blocks(hazards.n_draws):
            risk, z = hazards.link.load(X[rows], draws)
            for index, interpolant in enumerate(hazards.baseline.interpolants(horizon, draws)):
                areas[:, draws.start + index] = row_kernels.areas_under_survival(risk[:, index], z, *interpolant)
        out[:, rows] = interval_of(areas.clip(max=horizon), prob)
    return Interval(*out)


def medians(hazards: Hazards, X: np.ndarray, axis: TimeAxis) -> np.ndarray:
    """Where each row's predictive curve first reaches one half, or infinity."""
    reached_by = np.full(len(X), np.inf)
    time, waiting = axis.last_time, np.arange(len(X))
    while len(waiting):  # going no further past the data than needed
        done = hazards.mean_survival_at_own_times(X[waiting], np.full(len(waiting), time)) <= 0.5
        reached_by[waiting[done]] = time
        time, waiting = min(4 * time, axis.limit), waiting[~done & (time < axis.limit)]
    found = np.isfinite(reached_by)
    if found.any():
        reached_by[found] = _locate_half(hazards, X[found], reached_by[found], axis)
    return reached_by


def _locate_half(hazards: Hazards, X: np.ndarray, reached_by: np.ndarray, axis: TimeAxis) -> np.ndarray:
    """Search a fixed lattice of times, so that the answer does not depend on how the search goes."""

    def survival(rows: np.ndarray, points: np.ndarray) -> np.ndarray:
        return hazards.mean_survival_at_own_times(rows, time_of(points).ravel()).reshape(points.shape)

    def time_of(points: np.ndarray) -> np.ndarray:  # positive floats are ordered as their bits are
        return (points << _DROPPED_BITS).view(float).clip(max=axis.limit)

    low, high = np.zeros(len(X), np.int64), (reached_by.view(np.int64) >> _DROPPED_BITS) + 1
    n_tries = int(np.clip(128 // len(X), 1, 63))  # with few rows, a round costs the same for many times
    rows = np.repeat(X, n_tries, axis=0)
    while (high - low > 1).any():
        points = low[:, None] + (high - low)[:, None] * np.arange(1, n_tries + 1) // (n_tries + 1)
        reached = survival(rows, points) <= 0.5
        low = np.where(reached, low[:, None], points).max(axis=1)
        high = np.where(reached, points, high[:, None]).min(axis=1)
    early, late, above = time_of(low), time_of(high), survival(X, low)
    drop = above - survival(X, high)
    # So steep a drop is a jump of a gamma process, most often at a training time.
    next_known = np.append(axis.known, np.inf)[np.searchsorted(axis.known, early, side="right")]
    smooth = early + (late - early) * ((above - 0.5) / drop.clip(min=1e-300)).clip(0, 1)
    return np.where(drop > 1e-5, np.minimum(next_known, late), smooth)
