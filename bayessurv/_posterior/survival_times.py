"""The median and the restricted mean of the survival time."""

import numpy as np

from .._data.time_axis import TimeAxis
from .._warnings import warn
from ..exceptions import ExtrapolationWarning
from ..results import Interval
from . import row_kernels
from .blocks import draw_blocks, memory_blocks
from .hazard_draws import AnyHazards, RowHazards
from .intervals import check_prob, interval_of

_DROPPED_BITS = 32  # of a float's 52, which leaves a lattice of times one part in a million apart


def restricted_means(
    hazards: AnyHazards, X: np.ndarray, given: np.ndarray, horizon: float, prob: float, axis: TimeAxis
) -> Interval:
    """The area under each row's curve from its time in `given` to the horizon, or zero if that comes first."""
    check_prob(prob)
    out = np.zeros((3, len(X)))
    for block, subjects in hazards.for_rows(X, given):
        for rows in memory_blocks(
            len(subjects) if horizon else 0, hazards.n_draws // 2 + subjects.hazards.loading_size
        ):
            out[:, np.arange(len(X))[block][rows]] = interval_of(_areas(subjects[rows], horizon), prob)
    if horizon > axis.last_time:
        _warn_past_follow_up(f"horizon={horizon:g} lies", axis, f"Use a horizon of at most {axis.last_time:g}.")
    return Interval(*out)


def medians(hazards: AnyHazards, X: np.ndarray, given: np.ndarray, axis: TimeAxis) -> np.ndarray:
    """Where each row's predictive curve first reaches one half, or infinity."""
    out = np.empty(len(X))
    for rows, subjects in hazards.for_rows(X, given):
        out[rows] = _medians(subjects, axis)
    if beyond := int((out > axis.last_time).sum()):
        _warn_past_follow_up(
            f"The median of {beyond} of {len(out)} rows lies",
            axis,
            "Report the survival at an earlier time, or predict_rmst up to one.",
        )
    return out


def _warn_past_follow_up(what: str, axis: TimeAxis, cure: str) -> None:
    message = f"{what} past the end of the follow-up at {axis.last_time:g}, where the curves rest on the prior. {cure}"
    warn(message, ExtrapolationWarning)


def _areas(subjects: RowHazards, horizon: float) -> np.ndarray:
    """An array (rows, draws)."""
    baseline, given = subjects.hazards.baseline, subjects.given
    areas = np.empty((len(subjects), baseline.n_draws))
    for draws in draw_blocks(baseline.n_draws):
        rows = subjects.load(draws)
        for index, interpolant in enumerate(baseline.interpolants(horizon, draws)):
            own = rows.risk[:, index], rows.z_in(index), None if rows.spent is None else rows.spent[:, index]
            areas[:, draws.start + index] = row_kernels.areas_under_survival(*own, given, *interpolant)
    return areas.clip(max=(horizon - given).clip(min=0)[:, None])


def _medians(subjects: RowHazards, axis: TimeAxis) -> np.ndarray:
    reached_by = np.full(len(subjects), np.inf)
    time, waiting = axis.last_time, np.arange(len(subjects))
    while len(waiting):  # going no further past the data than needed
        done = subjects[waiting].mean_survival_at_own_times(np.full(len(waiting), time)) <= 0.5
        reached_by[waiting[done]] = time
        time, waiting = min(4 * time, axis.limit), waiting[~done & (time < axis.limit)]
    found = np.isfinite(reached_by)
    if found.any():
        reached_by[found] = _locate_half(subjects[found], reached_by[found], axis)
    return reached_by


def _locate_half(subjects: RowHazards, reached_by: np.ndarray, axis: TimeAxis) -> np.ndarray:
    """Search a fixed lattice of times, so that the answer does not depend on how the search goes."""

    def survival(rows: RowHazards, points: np.ndarray) -> np.ndarray:
        return rows.mean_survival_at_own_times(time_of(points).ravel()).reshape(points.shape)

    def time_of(points: np.ndarray) -> np.ndarray:  # positive floats are ordered as their bits are
        return (points << _DROPPED_BITS).view(float).clip(max=axis.limit)

    low, high = np.zeros(len(subjects), np.int64), (reached_by.view(np.int64) >> _DROPPED_BITS) + 1
    n_tries = int(np.clip(128 // len(subjects), 1, 63))  # with few rows, a round costs the same for many times
    rows = subjects[np.repeat(np.arange(len(subjects)), n_tries)]
    while (high - low > 1).any():
        points = low[:, None] + (high - low)[:, None] * np.arange(1, n_tries + 1) // (n_tries + 1)
        reached = survival(rows, points) <= 0.5
        low = np.where(reached, low[:, None], points).max(axis=1)
        high = np.where(reached, points, high[:, None]).min(axis=1)
    early, late, above = time_of(low), time_of(high), survival(subjects, low)
    drop = above - survival(subjects, high)
    # So steep a drop is a jump of a gamma process, most often at a training time.
    next_known = np.append(axis.known, np.inf)[np.searchsorted(axis.known, early, side="right")]
    smooth = early + (late - early) * ((above - 0.5) / drop.clip(min=1e-300)).clip(0, 1)
    return np.where(drop > 1e-5, np.minimum(next_known, late), smooth)
