"""The median, other quantiles and the restricted mean of the survival time.

Row i is known to be alive at the time given[i], and its survival curve is conditional on that. A *draw* is one sample
from the posterior, and `prob` is the probability of a credible interval. `curves` holds the draws of any row's hazard.
`axis` describes the times at which the model can predict, and the latest of them, `axis.limit`, is the *limit of
prediction*.
"""

from collections.abc import Iterator

import numpy as np

from .._input.arguments import check_prob
from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .baseline import STAGES
from .blocks import DRAWS_PER_BLOCK
from .curves import Curves
from .extrapolation import warn_if_any_is_past, warn_if_horizon_is_past
from .intervals import interval_of, median_and_interval
from .median_search import find_medians
from .results import Interval
from .subjects import Subjects


def restricted_means(
    curves: Curves, rows: Rows, given: np.ndarray, horizon: float, prob: float, axis: TimeAxis
) -> Interval:
    """Return the posterior mean and credible interval of each row's restricted mean survival time.

    That is the area under the row's survival curve from `given` to the horizon, or zero if the horizon comes first.
    """
    check_prob(prob)
    out = np.empty((3, len(rows)))
    for positions, areas in area_draws(curves, rows, given, horizon, axis):
        out[:, positions] = interval_of(areas, prob)
    warn_if_horizon_is_past(horizon, axis, rows.strata)
    return Interval(*out)


def area_draws(
    curves: Curves, rows: Rows, given: np.ndarray, horizon: float, axis: TimeAxis
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield, for one block of rows at a time, their positions in `rows` and their restricted means (rows, draws)."""
    for subjects in _row_blocks(curves, rows, given):
        largest_area = (horizon - subjects.given).clip(min=0)[:, None]
        areas = subjects.areas(horizon, axis) if largest_area.any() else np.zeros((len(subjects), curves.n_draws))
        yield subjects.places, areas.clip(max=largest_area)


def failure_quantiles(curves: Curves, rows: Rows, given: np.ndarray, q: float, prob: float, axis: TimeAxis) -> Interval:
    """Return the posterior median and credible interval of the time at which each row's survival falls to 1 - q.

    In a draw whose survival is still higher at the limit of prediction, that time is infinite.
    """
    check_prob(prob)
    out = np.empty((3, len(rows)))
    # Survival is 1 - q where the cumulative hazard reaches this threshold.
    threshold = -np.log1p(-q)
    for subjects in _row_blocks(curves, rows, given):
        times = np.full((len(subjects), curves.n_draws), np.inf)
        # The search reaches ever larger multiples of the last training time. A row is finished once the upper end of
        # its credible interval is finite.
        for horizon in axis.last_time * STAGES:
            times = np.where(np.isinf(times), subjects.first_passages(threshold, horizon, axis), times)
            out[:, subjects.places] = median_and_interval(times, prob)
            if not (unbounded := np.isinf(out[2, subjects.places])).any():
                break
            subjects, times = subjects[unbounded], times[unbounded]
    warn_if_any_is_past(f"The {q:g} quantile", out[0], axis, rows.strata)
    return Interval(*out)


def medians(curves: Curves, rows: Rows, given: np.ndarray, axis: TimeAxis) -> np.ndarray:
    """Return the time at which each row's posterior mean survival first reaches one half.

    The time is infinite if that does not happen by the limit of prediction.
    """
    out = np.empty(len(rows))
    for subjects in curves.by_stratum(rows, given):
        out[subjects.places] = find_medians(subjects, axis)
    warn_if_any_is_past("The median", out, axis, rows.strata)
    return out


def _row_blocks(curves: Curves, rows: Rows, given: np.ndarray) -> Iterator[Subjects]:
    """Yield the rows in blocks, each within one stratum and small enough to hold an array (rows, draws)."""
    for subjects in curves.by_stratum(rows, given):
        yield from subjects.blocks(curves.n_draws // 2 + DRAWS_PER_BLOCK * (len(curves.core.link.cuts) + 1))
