"""The median, other quantiles and the restricted mean of the survival time."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from .._data.time_axis import TimeAxis
from ..results import Interval
from . import interpolant_kernels
from .baseline import STAGES
from .blocks import draw_blocks, memory_blocks
from .extrapolation import warn_if_any_is_past, warn_if_horizon_is_past
from .hazard_draws import AnyHazards, RowHazards
from .intervals import check_prob, interval_of, median_and_interval
from .median_search import find_medians


def restricted_means(
    hazards: AnyHazards, X: np.ndarray, given: np.ndarray, horizon: float, prob: float, axis: TimeAxis
) -> Interval:
    """The area under each row's curve from its time in `given` to the horizon, or zero if that comes first."""
    check_prob(prob)
    out = np.empty((3, len(X)))
    for rows, areas in area_draws(hazards, X, given, horizon):
        out[:, rows] = interval_of(areas, prob)
    warn_if_horizon_is_past(horizon, axis, X)
    return Interval(*out)


def area_draws(
    hazards: AnyHazards, X: np.ndarray, given: np.ndarray, horizon: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each block of rows, all draws of those areas: an array (rows, draws)."""
    for rows, subjects in _row_blocks(hazards, X, given):
        longest = (horizon - subjects.given).clip(min=0)[:, None]
        if longest.any():
            yield rows, _on_interpolants(interpolant_kernels.areas_under_survival, subjects, horizon).clip(max=longest)
        else:
            yield rows, np.zeros((len(rows), hazards.n_draws))


def failure_quantiles(
    hazards: AnyHazards, X: np.ndarray, given: np.ndarray, q: float, prob: float, axis: TimeAxis
) -> Interval:
    """The posterior of the time at which a draw's survival reaches 1 - q. It is infinite past the axis."""
    check_prob(prob)
    out, passages = np.empty((3, len(X))), partial(interpolant_kernels.first_passages, threshold=-np.log1p(-q))
    for rows, subjects in _row_blocks(hazards, X, given):
        times, waiting = np.full((len(rows), hazards.n_draws), np.inf), np.arange(len(rows))
        for horizon in axis.last_time * STAGES:
            known = times[waiting]
            times[waiting] = np.where(np.isinf(known), _on_interpolants(passages, subjects[waiting], horizon), known)
            out[:, rows[waiting]] = median_and_interval(times[waiting], prob)
            if not len(waiting := waiting[np.isinf(out[2, rows[waiting]])]):
                break
    warn_if_any_is_past(f"The {q:g} quantile", out[0], axis, X)
    return Interval(*out)


def medians(hazards: AnyHazards, X: np.ndarray, given: np.ndarray, axis: TimeAxis) -> np.ndarray:
    """Where each row's predictive curve first reaches one half, or infinity."""
    out = np.empty(len(X))
    for rows, subjects in hazards.for_rows(X, given):
        out[rows] = find_medians(subjects, axis)
    warn_if_any_is_past("The median", out, axis, X)
    return out


def _row_blocks(hazards: AnyHazards, X: np.ndarray, given: np.ndarray) -> Iterator[tuple[np.ndarray, RowHazards]]:
    """With room for all their draws of one number."""
    for block, subjects in hazards.for_rows(X, given):
        places = np.arange(len(X))[block]
        for rows in memory_blocks(len(subjects), hazards.n_draws // 2 + subjects.hazards.loading_size):
            yield places[rows], subjects[rows]


def _on_interpolants(kernel: Callable[..., np.ndarray], subjects: RowHazards, horizon: float) -> np.ndarray:
    """What the kernel gives for each row and draw."""
    baseline = subjects.hazards.baseline
    out = np.empty((len(subjects), baseline.n_draws))
    ordinary = baseline.ordinary_rows(subjects.X, subjects.given)
    for kind in np.unique(ordinary):  # a row's knots must not depend on the other rows
        own = subjects[rows := np.flatnonzero(ordinary == kind)]
        for draws in draw_blocks(baseline.n_draws):
            interpolants = baseline.interpolants(horizon, draws, "ordinary" if kind else "any")
            out[rows, draws] = kernel(*own.load(draws), own.given, interpolants)
    return out
