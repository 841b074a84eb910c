"""The median, other quantiles and the restricted mean of the survival time.

Row i is known to be alive at the time given[i], and its survival curve is conditional on that. A *draw* is one sample
from the posterior, and `prob` is the probability of a credible interval. `curves` holds the draws of any row's hazard.
`axis` describes the times at which the model can predict, and the latest of them, `axis.limit`, is the *limit of
prediction*.
"""

from collections.abc import Callable, Iterator

import numpy as np

from .._input.arguments import check_prob
from .._input.rows import Rows
from .._input.time_axis import TimeAxis
from .blocks import DRAWS_PER_BLOCK
from .curves import Curves
from .intervals import interval_by_horizon, median_and_interval
from .median_search import find_medians
from .results import Interval
from .subjects import Subjects


def restricted_means(
    curves: Curves, rows: Rows, given: np.ndarray, horizon: float, discount: float, prob: float, axis: TimeAxis
) -> Interval:
    """Return the estimate and the credible interval of each row's restricted mean survival time."""
    check_prob(prob)
    out = np.empty((3, len(rows)))
    for positions, areas in area_draws(curves, rows, given, horizon, discount, axis):
        out[:, positions] = interval_by_horizon(areas, np.array(horizon), prob)
    return Interval(*out)


def restricted_mean_draws(
    curves: Curves, rows: Rows, given: np.ndarray, horizons: np.ndarray, discount: float, axis: TimeAxis
) -> np.ndarray:
    """Return every draw of the rows' restricted mean survival times, as an array (draws, rows, horizons)."""
    out = np.empty((curves.n_draws, len(rows), len(horizons)))
    for index, horizon in enumerate(horizons.tolist()):
        for positions, areas in area_draws(curves, rows, given, horizon, discount, axis):
            out[:, positions, index] = areas.T
    return out


def area_draws(
    curves: Curves, rows: Rows, given: np.ndarray, horizon: float, discount: float, axis: TimeAxis
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield, for one block of rows at a time, their positions in `rows` and their restricted means (rows, draws).

    A restricted mean is the integral of S(t) exp(-discount (t - given)) from `given` to the horizon, or zero if the
    horizon comes first. An infinite horizon stands for the limit of prediction.
    """
    horizon = min(horizon, axis.limit)
    for subjects in row_blocks(curves, rows, given):
        largest_area = (horizon - subjects.given).clip(min=0)[:, None]
        if largest_area.any():
            yield subjects.places, subjects.areas(horizon, axis, discount).clip(max=largest_area)
        else:
            yield subjects.places, np.zeros((len(subjects), curves.n_draws))


def failure_quantiles(curves: Curves, rows: Rows, given: np.ndarray, q: float, prob: float, axis: TimeAxis) -> Interval:
    """Return the posterior median and credible interval of the time at which each row's survival falls to 1 - q.

    In a draw whose survival is still higher at the limit of prediction, that time is infinite.
    """
    check_prob(prob)
    out = np.empty((3, len(rows)))
    for subjects in row_blocks(curves, rows, given):
        # Survival is 1 - q where the cumulative hazard reaches this threshold.
        thresholds = np.full((len(subjects), curves.n_draws), -np.log1p(-q))
        # A row is finished once the upper end of its credible interval is finite.
        times = passage_times(subjects, thresholds, axis, lambda times: median_and_interval(times, prob).upper)
        out[:, subjects.places] = median_and_interval(times, prob)
    return Interval(*out)


def passage_times(
    subjects: Subjects, thresholds: np.ndarray, axis: TimeAxis, latest_needed: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Return the times at which the cumulative hazards since `given` reach the thresholds (rows, draws), or infinity.

    The search reaches ever larger multiples of the last training time. `latest_needed` takes the times found so far,
    and returns for each row the latest that the caller needs. A row's search ends once that is finite.
    """
    times = np.full(thresholds.shape, np.inf)
    rows = np.arange(len(subjects))
    for horizon in axis.last_time * subjects.stages:
        found = times[rows]
        times[rows] = np.where(np.isinf(found), subjects[rows].first_passages(thresholds[rows], horizon, axis), found)
        if not len(rows := rows[np.isinf(latest_needed(times[rows]))]):
            break
    return times


def medians(curves: Curves, rows: Rows, given: np.ndarray, axis: TimeAxis) -> np.ndarray:
    """Return the time at which each row's posterior mean survival first reaches one half.

    The time is infinite if that does not happen by the limit of prediction.
    """
    out = np.empty(len(rows))
    for subjects in curves.by_stratum(rows, given):
        out[subjects.places] = find_medians(subjects, axis)
    return out


def row_blocks(curves: Curves, rows: Rows, given: np.ndarray) -> Iterator[Subjects]:
    """Yield the rows in blocks, each within one stratum and small enough to hold an array (rows, draws)."""
    for subjects in curves.by_stratum(rows, given):
        yield from subjects.blocks(curves.n_draws // 2 + DRAWS_PER_BLOCK * (len(curves.core.link.cuts) + 1))
