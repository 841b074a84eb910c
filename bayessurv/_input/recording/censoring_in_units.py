"""Rounding censoring times that were recorded more finely than the events.

If deaths are known by year and dropouts by day, a death counts as survival up to some time in its year, and a dropout
as survival up to that day. A flexible hazard then gains by waiting until the dropouts have left, and crowds into the
end of each year. Rounding each dropout to the nearer end of its year removes that gain, and is the actuaries' rule.
"""

from dataclasses import replace

import numpy as np

from ..outcome import Outcome

_LEAST_GAIN = 4  # in log-likelihood within one unit, which is about what a step hazard pays for two more jumps
_LEAST_SHARE_FAILING = 0.03  # of those at risk within that unit. Less cannot move a curve, wherever it falls.


def with_censoring_rounded(y: Outcome, strata: np.ndarray) -> Outcome:
    """Return `y` itself, unless some stratum's hazard would be drawn to the ends of its units.

    The events of `y` already have their intervals. A row that another continues is not censored, and keeps its time.
    """
    time = y.time.copy()
    rounded, dropouts = y.resolution > 0, ~y.event & ~np.isin(y.time, y.entry)
    for code in np.unique(strata[rounded]):
        rows = np.flatnonzero(dropouts & (strata == code))
        time[rows] = _rounded_dropouts(y[strata == code], y[rows])
    if np.array_equal(time, y.time):
        return y
    time = time.clip(min=y.entry)
    return replace(y, time=time, lower=np.where(y.event, y.lower, time))


def _rounded_dropouts(stratum: Outcome, dropouts: Outcome) -> np.ndarray:
    events = stratum[stratum.event]
    bounds = np.unique([events.lower, events.time])
    lower, upper = np.searchsorted(bounds, [events.lower, events.time])
    # Unit k is (bounds[k - 1], bounds[k]]. Finer events within an interval would hold the hazard in place there.
    n_failing = np.bincount(upper, events.weights * (events.resolution > 0) * (upper == lower + 1), len(bounds) + 1)
    unit = np.searchsorted(bounds, dropouts.time)
    inside = (n_failing[unit] > 0) & ~np.isin(dropouts.time, bounds)
    reaching = np.bincount(np.searchsorted(bounds, stratum.time), stratum.weights, len(bounds) + 1)[::-1].cumsum()[::-1]
    unentered = np.bincount(np.searchsorted(bounds, stratum.entry, "right"), stratum.weights, len(bounds) + 2)
    share_failing = n_failing / (reaching - unentered[::-1].cumsum()[-2::-1]).clip(min=1e-300)
    gains = np.bincount(unit[inside], dropouts.weights[inside], len(bounds) + 1) * share_failing / 2
    if not ((gains > _LEAST_GAIN) & (share_failing > _LEAST_SHARE_FAILING)).any():
        return dropouts.time
    time, start, end = dropouts.time.copy(), bounds[unit[inside] - 1], bounds[unit[inside]]
    time[inside] = np.where(time[inside] - start < end - time[inside], start, end)
    return time
