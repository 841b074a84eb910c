"""Rounding censoring times that were recorded more finely than the events.

Suppose that deaths are known by year, and dropouts (censored rows) by day. A death then counts as survival up to some
time in its year, and a dropout as survival up to its day. A flexible hazard gains likelihood by staying low until the
dropouts have left, and so crowds into the end of each year. Rounding each dropout to the start or the end of its year,
whichever is nearer, removes that gain, and is the actuaries' rule. Below, a *unit* is one such year: the censoring
interval of a rounded event.
"""

from dataclasses import replace

import numpy as np

from ..outcome import Outcome

# Dropouts are rounded only if crowding the hazard into the end of some unit could gain more than this much
# log-likelihood. That is about the prior's penalty on two more jumps of a piecewise constant hazard.
_LEAST_GAIN = 4
# More than this share of the subjects at risk must also fail in that unit. Fewer events cannot move a survival curve,
# wherever in the unit they fall.
_LEAST_SHARE_FAILING = 0.03


def with_censoring_rounded(y: Outcome, strata: np.ndarray) -> Outcome:
    """Return `y` with the dropouts rounded, in each stratum whose hazard would crowd into the ends of its units.

    If no time changes, the result is the very object `y`. The events of `y` must already have their censoring
    intervals, and `strata` has the index of each row's stratum. A row that ends when another row enters is taken to be
    continued by that row, as in a start-stop table, so it is no dropout and keeps its time.
    """
    time = y.time.copy()
    is_rounded_event = y.resolution > 0
    dropouts = ~y.event & ~np.isin(y.time, y.entry)
    for code in np.unique(strata[is_rounded_event]):
        rows = np.flatnonzero(dropouts & (strata == code))
        time[rows] = _rounded_dropouts(y[strata == code], y[rows])
    if np.array_equal(time, y.time):
        return y
    time = time.clip(min=y.entry)
    return replace(y, time=time, lower=np.where(y.event, y.lower, time))


def _rounded_dropouts(stratum: Outcome, dropouts: Outcome) -> np.ndarray:
    """Return the times of a stratum's `dropouts`, rounded if the hazard would crowd into the end of any unit.

    The times are rounded only if, in some unit, the gain from crowding exceeds _LEAST_GAIN and the share of subjects
    who fail exceeds _LEAST_SHARE_FAILING. `stratum` has all the rows of the stratum. Only dropouts strictly inside a
    unit that has events are moved.
    """
    events = stratum[stratum.event]
    bounds = np.unique([events.lower, events.time])
    lower, upper = np.searchsorted(bounds, [events.lower, events.time])
    # Unit k is (bounds[k - 1], bounds[k]]. A rounded event is counted only if no other event's bound lies inside its
    # interval. Otherwise the more finely timed events would keep the hazard from crowding into the end of that
    # interval.
    n_failing = np.bincount(upper, events.weights * (events.resolution > 0) * (upper == lower + 1), len(bounds) + 1)
    unit = np.searchsorted(bounds, dropouts.time)
    inside = (n_failing[unit] > 0) & ~np.isin(dropouts.time, bounds)
    # The subjects at risk in a unit are those who end in it or later, less those who enter only after it.
    n_reaching = np.bincount(np.searchsorted(bounds, stratum.time), stratum.weights, len(bounds) + 1)[::-1].cumsum()[
        ::-1
    ]
    n_entering = np.bincount(np.searchsorted(bounds, stratum.entry, "right"), stratum.weights, len(bounds) + 2)
    n_entering_later = n_entering[::-1].cumsum()[-2::-1]
    share_failing = n_failing / (n_reaching - n_entering_later).clip(min=1e-300)
    # A dropout lives through about half of its unit's hazard, and is spared that half if the hazard comes at the end.
    gains = np.bincount(unit[inside], dropouts.weights[inside], len(bounds) + 1) * share_failing / 2
    if not ((gains > _LEAST_GAIN) & (share_failing > _LEAST_SHARE_FAILING)).any():
        return dropouts.time
    time = dropouts.time.copy()
    start, end = bounds[unit[inside] - 1], bounds[unit[inside]]
    time[inside] = np.where(time[inside] - start < end - time[inside], start, end)
    return time
