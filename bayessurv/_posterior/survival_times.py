"""The median, other quantiles and the restricted mean of the survival time."""

from collections.abc import Iterator

import numpy as np

from .._input.arguments import check_prob
from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .baseline import STAGES
from .blocks import DRAWS_A_BLOCK
from .curves import Curves
from .extrapolation import warn_if_any_is_past, warn_if_horizon_is_past
from .intervals import interval_of, median_and_interval
from .median_search import find_medians
from .results import Interval
from .subjects import Subjects


def restricted_means(
    curves: Curves, rows: Rows, given: np.ndarray, horizon: float, prob: float, axis: TimeAxis
) -> Interval:
    """The area under each row's curve from its time in `given` to the horizon, or zero if that comes first."""
    check_prob(prob)
    out = np.empty((3, len(rows)))
    for places, areas in area_draws(curves, rows, given, horizon, axis):
        out[:, places] = interval_of(areas, prob)
    warn_if_horizon_is_past(horizon, axis, rows.strata)
    return Interval(*out)


def area_draws(
    curves: Curves, rows: Rows, given: np.ndarray, horizon: float, axis: TimeAxis
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the places of some rows, and all draws of their areas as an array (rows, draws)."""
    for subjects in _row_blocks(curves, rows, given):
        longest = (horizon - subjects.given).clip(min=0)[:, None]
        areas = subjects.areas(horizon, axis) if longest.any() else np.zeros((len(subjects), curves.n_draws))
        yield subjects.places, areas.clip(max=longest)


def failure_quantiles(curves: Curves, rows: Rows, given: np.ndarray, q: float, prob: float, axis: TimeAxis) -> Interval:
    """The posterior of the time at which a draw's survival reaches 1 - q. It is infinite past the axis."""
    check_prob(prob)
    out, threshold = np.empty((3, len(rows))), -np.log1p(-q)
    for subjects in _row_blocks(curves, rows, given):
        times = np.full((len(subjects), curves.n_draws), np.inf)
        for horizon in axis.last_time * STAGES:
            times = np.where(np.isinf(times), subjects.first_passages(threshold, horizon, axis), times)
            out[:, subjects.places] = median_and_interval(times, prob)
            if not (unbounded := np.isinf(out[2, subjects.places])).any():
                break
            subjects, times = subjects[unbounded], times[unbounded]
    warn_if_any_is_past(f"The {q:g} quantile", out[0], axis, rows.strata)
    return Interval(*out)


def medians(curves: Curves, rows: Rows, given: np.ndarray, axis: TimeAxis) -> np.ndarray:
    """Where each row's predictive curve first reaches one half, or infinity."""
    out = np.empty(len(rows))
    for subjects in curves.by_stratum(rows, given):
        out[subjects.places] = find_medians(subjects, axis)
    warn_if_any_is_past("The median", out, axis, rows.strata)
    return out


def _row_blocks(curves: Curves, rows: Rows, given: np.ndarray) -> Iterator[Subjects]:
    """Yield blocks of rows with room for all their draws of one number."""
    for subjects in curves.by_stratum(rows, given):
        yield from subjects.blocks(curves.n_draws // 2 + DRAWS_A_BLOCK * (len(curves.core.link.cuts) + 1))
