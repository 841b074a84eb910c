"""Equal-tailed credible intervals and bands."""

import numpy as np

from .results import Interval


def interval_of(draws: np.ndarray, prob: float, simultaneous: bool = False) -> Interval:
    """Over the last axis. A simultaneous band holds whole curves along the second of three axes."""
    ordered, last = np.sort(draws, axis=-1), draws.shape[-1] - 1
    place = np.full(draws.shape[:-1], last * (1 - prob) / 2)
    if simultaneous and draws.shape[1]:
        for row in range(len(draws)):
            place[row] = min(place[row, 0], _deepest_rank(draws[row], ordered[row], prob))
    return Interval(draws.mean(axis=-1), _order_statistic(ordered, place), _order_statistic(ordered, last - place))


def median_and_interval(draws: np.ndarray, prob: float) -> Interval:
    """Over the last axis, for a quantity that may be skewed or infinite."""
    ordered, last = np.sort(draws, axis=-1), draws.shape[-1] - 1
    shares = 0.5, (1 - prob) / 2, (1 + prob) / 2
    return Interval(*(_order_statistic(ordered, np.full(draws.shape[:-1], last * share)) for share in shares))


def _deepest_rank(curves: np.ndarray, ordered: np.ndarray, prob: float) -> int:
    """How many draws can be cut from both ends at every time, with `prob` of the curves still inside."""
    holds, fails = 0, (curves.shape[1] + 1) // 2
    while fails - holds > 1:
        rank = (holds + fails) // 2
        inside = ((curves >= ordered[:, rank, None]) & (curves <= ordered[:, -1 - rank, None])).all(axis=0)
        holds, fails = (rank, fails) if inside.mean() >= prob else (holds, rank)
    return holds


def _order_statistic(ordered: np.ndarray, place: np.ndarray) -> np.ndarray:
    """As `np.quantile`, which is several times slower than a sort, and takes one level for all rows."""
    below, above = (
        np.take_along_axis(ordered, rounded(place).astype(int)[..., None], axis=-1)[..., 0]
        for rounded in (np.floor, np.ceil)
    )
    return below + np.subtract(above, below, out=np.zeros_like(below), where=above > below) * (place % 1)
