"""Finding the event times that were recorded in a coarser unit than the others.

A *heap* is a time with far more events than the times just around it, as a whole year is among days. Heaps at regular
distances show a coarser unit. The search is then repeated with that unit as the finer one, to find years among months.
Heaps at irregular distances may show a *schedule* of visits, at which the events were discovered. A time's *width* is
the length of the censoring interval (time - width, time] in which its events really happened.

Throughout, `times` has the sorted, distinct, positive event times, and `counts` has the number of events at each.
`heaps` is a mask over `times`. A *step* is one finer unit, and `step` is about its length. `unit` is the length of the
coarser unit. A *gap* is the distance from one heap to the next, unless stated otherwise. A table is *ambiguous* if its
heaps could as well be read in another way, which draws a warning.

The constants were set on the simulated tables of test_mixed_units.py, where a table that was recorded in a single unit
must never be read as having two.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from .resolution import HEAVY_TIE

# Count the events within one step before a time, and those within one step after it. A heap has at least this multiple
# of the larger count.
_HEAP_FACTOR = 3
# The significance level of the test for heaps: the chance of finding any heap in a table that has only one unit.
_FALSE_HEAP_CHANCE = 0.01
# A possible heap, which needs at least HEAVY_TIE events, is compared with several neighbourhoods, which reach 1, 2, 4,
# ..., 128 steps to either side.
_REACHES = [2**power for power in range(8)]
# A distance of up to this many steps counts as a single step. The same limit applies to a distance in coarser units.
_MOST_FOR_ONE_STEP = 1.5
# Two gaps within this relative difference count as equal, as months of 30 and 31 days do.
_SAME_GAP = 0.04
# A coarser unit of more steps than this is taken to vary in length, as a year of 365 or 366 days does, even if the
# heaps that passed the test are evenly spaced.
_STEPS_IN_LONG_UNIT = 200
# At least this share of the gaps, or of the times, counts as nearly all of them.
_NEARLY_ALL = 0.8
# A gap is *repeated* if another gap equals it. With more repeats than this, the shortest repeated gap is taken as the
# coarser unit, and any shorter gap as a recording error.
_MANY_GAPS = 8
# The least number of events in regular heaps together, in the average heap of a schedule, and in a single heap that
# makes a table ambiguous.
_LARGE_HEAP = 10
# Heaps at irregular distances count as a schedule of visits only if they hold at least this share of the events.
_LEAST_SHARE_OF_SCHEDULE = 0.3
# A single heap makes a table ambiguous only if it holds at least this share of the events.
_LONE_HEAP_SHARE = 0.1
# A single heap makes a table ambiguous only if it has at least this multiple of the events within one step of it, on
# the side that has more.
_LONE_HEAP_FACTOR = 10
# The finer unit has gone out of use if its share of the events after the first heap is at most this fraction of its
# share in the first heap's interval.
_SHARE_AFTER_CHANGE = 0.25
# Finely recorded events inside the heaps' intervals make a table ambiguous only if they, and the largest heap, each
# hold at least this share of all events. Fewer cannot move a survival curve, however they are read.
_LEAST_SHARE_IN_DOUBT = 0.02


class Widths(NamedTuple):
    """The width of each distinct event time, which is zero for a time in the finest unit.

    `ambiguous` says whether the heaps could as well be read in another way.
    """

    widths: np.ndarray
    ambiguous: bool


def find_widths(times: np.ndarray, counts: np.ndarray, step: float) -> Widths:
    """Return the width of each of the sorted, distinct, positive `times`, which have `counts` events each.

    `step` is about the length of the finest unit.
    """
    widths = np.zeros(len(times))
    heaps = _find_heaps(times, counts, step)
    if not heaps.any():
        return Widths(widths, False)
    # The coarser unit is the shortest gap between heaps, or the shortest repeated gap if many gaps repeat.
    sorted_gaps = np.sort(_gaps_before(times, heaps))
    repeated_gaps = sorted_gaps[:-1][np.diff(sorted_gaps) <= _SAME_GAP * sorted_gaps[:-1]]
    unit = float(repeated_gaps[0] if len(repeated_gaps) > _MANY_GAPS else sorted_gaps[0])
    # `coarse` marks the times in the coarser unit. `coarser`, below, has the widths in any still coarser units.
    coarse = _with_small_heaps(times, counts, step, heaps, unit)
    gaps = _gaps_before(times, coarse)
    if unit > _MOST_FOR_ONE_STEP * step and counts[coarse].sum() >= _LARGE_HEAP and _are_regular(gaps, unit):
        # The heaps lie on a regular grid. The distance to the previous heap is the width, unless a unit was skipped.
        distances = np.diff(times[coarse], prepend=0)
        widths[coarse] = np.where(distances <= unit * (1 + _SAME_GAP), distances, unit)
        coarser = find_widths(times, counts, unit)
    elif _are_a_schedule(times, counts, heaps):
        # An event found at a visit happened after the previous recorded time. No coarser unit is sought, and a schedule
        # is always ambiguous.
        coarse = heaps
        coarser = Widths(widths.copy(), ambiguous=True)
        widths[heaps] = np.diff(times, prepend=0)[heaps]
    elif unit > _MOST_FOR_ONE_STEP * step and (repeated_gaps <= unit * (1 + _SAME_GAP)).sum() > _MANY_GAPS:
        # The heaps are ordinary ties in the finest unit, whose true length is `unit` and not `step`. Search again.
        return find_widths(times, counts, unit)
    else:
        return Widths(widths, _has_lone_heap(times, counts, step, heaps))
    # The first coarse interval cannot reach back into a period in which only the finer unit was in use.
    first = coarse.argmax()
    widths[first] = min(widths[first], times[first] - _end_of_finer_unit(times, counts, widths))
    # Where fine and coarse times are mixed in one period, a coarse time may have been rounded to the nearest unit, not
    # up.
    n_finer_inside = counts[~coarse & _are_in_coarse_intervals(times, widths)].sum()
    enough = _LEAST_SHARE_IN_DOUBT * counts.sum()
    in_doubt = n_finer_inside >= max(HEAVY_TIE, enough) and counts[coarse].max() >= enough
    return Widths(np.maximum(widths, coarser.widths), bool(in_doubt) or coarser.ambiguous)


def _events_on_busier_side(times: np.ndarray, counts: np.ndarray, step: float, reach: int) -> np.ndarray:
    """Return the number of events within `reach` steps of each time, on the side that has more.

    Where time zero cuts the left side short, that side's count is scaled up. A time in the first step has no left side,
    and gets infinity so that it is never a heap.
    """
    before = np.r_[0, counts.cumsum()]
    left = before[:-1] - before[np.searchsorted(times, times - (reach + 0.5) * step)]
    right = before[np.searchsorted(times, times + (reach + 0.5) * step)] - before[1:]
    steps_on_left = (times / step - 1).clip(0.5, reach)
    return np.where(times < _MOST_FOR_ONE_STEP * step, np.inf, np.maximum(left * reach / steps_on_left, right))


def _exceed_neighbours(times: np.ndarray, counts: np.ndarray, step: float, factor: float = _HEAP_FACTOR) -> np.ndarray:
    """Return a mask of the times whose events outnumber those within one step, on either side, by at least `factor`."""
    return counts >= factor * _events_on_busier_side(times, counts, step, 1)


def _find_heaps(times: np.ndarray, counts: np.ndarray, step: float) -> np.ndarray:
    """Return a mask of the times that have more events than a locally constant hazard would give them by chance.

    Each candidate is tested against several neighbourhoods. The smallest p-value decides, after Bonferroni's correction
    for the number of times.
    """
    heaps = (counts >= HEAVY_TIE) & _exceed_neighbours(times, counts, step)
    if not heaps.any():
        return heaps
    n_tied = counts[heaps]
    least_p_value = np.ones(heaps.sum())
    for reach in _REACHES:
        n_nearby = _events_on_busier_side(times, counts, step, reach)[heaps]
        # Under a constant hazard, an event in these reach + 1 steps falls on the candidate with chance 1 / (reach + 1).
        # The p-value is the binomial upper tail for the candidate's events. One event is not counted, because every
        # time in `times` is bound to have at least one.
        p_value = betainc(n_tied - 1, n_nearby + 1, 1 / (reach + 1))
        stands_out = n_tied * reach >= _HEAP_FACTOR * n_nearby
        least_p_value = np.where(stands_out, np.minimum(least_p_value, p_value), least_p_value)
    heaps[heaps] = least_p_value * len(times) < _FALSE_HEAP_CHANCE
    return heaps


def _with_small_heaps(times: np.ndarray, counts: np.ndarray, step: float, heaps: np.ndarray, unit: float) -> np.ndarray:
    """Return the mask `heaps`, extended by the heaps that have too few events to pass the test of significance.

    Such heaps occur in the last years of a study, for example. A time qualifies if it lies a whole number of units from
    a known heap, and its events outnumber those within one step by at least _HEAP_FACTOR. Times before the first heap
    are added only if every one of them qualifies.
    """
    heap_times = times[heaps]
    gaps = _gaps_before(times, heaps)
    single_units = gaps[gaps <= unit * (1 + _SAME_GAP)]
    # Each time is measured from the last heap up to it, or backwards from the first heap if there is none.
    since_heap = times - heap_times[(np.searchsorted(heap_times, times, side="right") - 1).clip(min=0)]
    n_units = (since_heap / single_units.mean()).round()
    off_grid = abs(since_heap - n_units * single_units.mean())
    before_heaps = times < heap_times[0]
    may_join = (n_units != 0) & _exceed_neighbours(times, counts, step)
    joined = may_join & (off_grid <= 1e-6 * unit)
    if np.ptp(single_units) > 1e-6 * unit or unit > _STEPS_IN_LONG_UNIT * step:
        # Calendar units vary in length, so a time need only be near a whole number of units from a heap. A time with a
        # single event may be that near by chance. It therefore joins only if nearly all the times after the first heap
        # that are not yet heaps are that near too.
        near = may_join & (off_grid <= np.minimum(step * (1 + abs(n_units) // 2), 2 * _SAME_GAP * unit))
        others = ~heaps & ~before_heaps
        joined |= near & ((counts > 1) | (near[others].sum() >= _NEARLY_ALL * others.sum()))
    return heaps | (joined if joined[before_heaps].all() else joined & ~before_heaps)


def _gaps_before(times: np.ndarray, heaps: np.ndarray) -> np.ndarray:
    """Return each heap's distance from the heap before.

    The first heap is measured from zero, or from the event time just before it if that makes the first two gaps equal.
    """
    gaps = np.diff(times[heaps], prepend=0)
    first = heaps.argmax()
    if first and len(gaps) > 1 and abs(times[first] - times[first - 1] - gaps[1]) <= _SAME_GAP * gaps[1]:
        gaps[0] = times[first] - times[first - 1]
    return gaps


def _are_regular(gaps: np.ndarray, unit: float) -> bool:
    """Return whether nearly all the gaps between heaps are multiples of `unit`, and enough are a single unit.

    Enough means at least two gaps, and at least a quarter of all the gaps.
    """
    n_units = gaps / unit
    whole = abs(n_units - n_units.round()) <= _SAME_GAP * n_units
    return bool(
        (whole & (n_units < _MOST_FOR_ONE_STEP)).sum() >= max(2, len(gaps) / 4) and whole[1:].mean() >= _NEARLY_ALL
    )


def _are_a_schedule(times: np.ndarray, counts: np.ndarray, heaps: np.ndarray) -> bool:
    """Return whether the heaps look like a schedule of visits, such as days 7, 30, 90 and 365.

    Every time from the first heap onwards must be a heap, the heaps must be large, and their gaps must not shrink. The
    distance from the first heap back to the previous time must also exceed every earlier distance between consecutive
    times, starting from zero.
    """
    first = heaps.argmax()
    gaps = np.diff(times, prepend=0)
    return bool(
        heaps[first:].all()
        and counts[heaps].mean() >= _LARGE_HEAP
        and counts[heaps].sum() >= _LEAST_SHARE_OF_SCHEDULE * counts.sum()
        and (gaps[first + 1 :] >= (1 - _SAME_GAP) * gaps[first:-1]).all()
        and gaps[first] > gaps[:first].max(initial=0)
    )


def _has_lone_heap(times: np.ndarray, counts: np.ndarray, step: float, heaps: np.ndarray) -> bool:
    """Return whether there is only one heap and it is large. It could be a coarse unit or a real burst of events."""
    least = max(_LARGE_HEAP, _LONE_HEAP_SHARE * counts.sum(), _HEAP_FACTOR * counts[~heaps].max(initial=0))
    large = heaps & (counts >= least) & _exceed_neighbours(times, counts, step, _LONE_HEAP_FACTOR)
    return bool(heaps.sum() == 1 and large.any())


def _end_of_finer_unit(times: np.ndarray, counts: np.ndarray, widths: np.ndarray) -> float:
    """Return the time in the first heap's interval at which the finer unit went out of use, or zero if it never did.

    If deaths were recorded by day for a month and by year after that, a death recorded at the end of the first year
    happened after that month.
    """
    first = (widths > 0).argmax()
    early = np.flatnonzero(times[:first] > times[first] - widths[first])
    later = (times > times[first]) & _are_in_coarse_intervals(times, widths)
    if not len(early):
        return 0.0
    # Compare the share of finely recorded events in the first heap's interval with that in the later heaps' intervals.
    share = counts[early].sum() / (counts[early].sum() + counts[first])
    later_share = counts[later & (widths == 0)].sum() / counts[later].sum() if later.any() else 0.0
    if later_share > _SHARE_AFTER_CHANGE * share:
        return 0.0
    # Some events are recorded finely even after the change of unit. Their share is taken to be as large in the first
    # interval as in later ones, and they are discounted so that they do not delay the estimated change.
    n_before_change = counts[early].sum() * (1 - later_share / share)
    return float(times[early][np.searchsorted(counts[early].cumsum(), n_before_change)])


def _are_in_coarse_intervals(times: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Return a mask of the times that lie in the interval (time - width, time] of any time with a positive width."""
    ends, widths = times[widths > 0], widths[widths > 0]
    following = np.searchsorted(ends, times).clip(max=len(ends) - 1)
    return (times <= ends[following]) & (times > (ends - widths * (1 - 1e-6))[following])
