"""Equal-tailed credible intervals and bands, computed from posterior draws."""

import numpy as np

from .results import Interval


def interval_of(draws: np.ndarray, prob: float, simultaneous: bool = False) -> Interval:
    """Return the mean and the equal-tailed credible interval of probability `prob`, over the last axis of `draws`.

    With `simultaneous`, `draws` is an array (rows, times, draws). Each row's band is then widened, if necessary, until
    at least the share `prob` of its draws lie inside the band at all times.
    """
    ordered, last_rank = np.sort(draws, axis=-1), draws.shape[-1] - 1
    rank = np.full(draws.shape[:-1], last_rank * (1 - prob) / 2)
    if simultaneous and draws.shape[1]:
        for row in range(len(draws)):
            rank[row] = min(rank[row, 0], _deepest_rank(draws[row], ordered[row], prob))
    return Interval(draws.mean(axis=-1), _order_statistic(ordered, rank), _order_statistic(ordered, last_rank - rank))


def median_and_interval(draws: np.ndarray, prob: float) -> Interval:
    """Return the median and the equal-tailed credible interval, over the last axis of `draws`.

    The median suits a quantity that may be skewed or infinite.
    """
    ordered, last_rank = np.sort(draws, axis=-1), draws.shape[-1] - 1
    shares = 0.5, (1 - prob) / 2, (1 + prob) / 2
    return Interval(*(_order_statistic(ordered, np.full(draws.shape[:-1], last_rank * share)) for share in shares))


def interval_by_horizon(draws: np.ndarray, horizons: np.ndarray, prob: float) -> Interval:
    """Return the `interval_of` the draws, but with their median as the estimate wherever the horizon is infinite.

    A few draws of a mean lifetime may be vast, and would decide their mean. `horizons` broadcasts against the estimate.
    """
    interval = interval_of(draws, prob)
    if np.isfinite(horizons).all():
        return interval
    return interval._replace(estimate=np.where(np.isinf(horizons), np.median(draws, axis=-1), interval.estimate))


def _deepest_rank(curves: np.ndarray, ordered: np.ndarray, prob: float) -> int:
    """Return the highest rank r whose band contains at least the share `prob` of the curves at all times.

    The band of rank r leaves out the r lowest and the r highest draws at each time.

    `curves` is an array (times, draws), and `ordered` is that array sorted at each time. The search is by bisection.
    """
    wide_enough, too_narrow = 0, (curves.shape[1] + 1) // 2
    while too_narrow - wide_enough > 1:
        rank = (wide_enough + too_narrow) // 2
        inside = ((curves >= ordered[:, rank, None]) & (curves <= ordered[:, -1 - rank, None])).all(axis=0)
        if inside.mean() >= prob:
            wide_enough = rank
        else:
            too_narrow = rank
    return wide_enough


def _order_statistic(ordered: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """Return the value at a fractional `rank`, counted from zero, along the sorted last axis of `ordered`.

    It interpolates as `np.quantile` does. That function is several times slower than a sort, and cannot take a
    different rank for each row.
    """
    below, above = (
        np.take_along_axis(ordered, rounded(rank).astype(int)[..., None], axis=-1)[..., 0]
        for rounded in (np.floor, np.ceil)
    )
    # Equal neighbours are not subtracted, since two infinite ones would give NaN.
    return below + np.subtract(above, below, out=np.zeros_like(below), where=above > below) * (rank % 1)
