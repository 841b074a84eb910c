"""Finding the event times that were recorded in a coarser unit than the others.

A *heap* is a time with far more events than the times just around it, as a whole year is among days. Heaps at regular
distances show a coarser unit. The search then repeats in steps of that unit, to find years among months.

The constants were set on the simulated tables of test_mixed_units.py, in which one unit must never look like two.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from .resolution import HEAVY_TIE

_HEAP_FACTOR = 3  # a heap has at least this multiple of the events in one step beside it
_BY_CHANCE = 0.01  # that a table in one unit has any heap
_REACHES = [2**power for power in range(8)]  # the neighbourhoods, in steps to either side
_NEXT_STEP = 1.5  # a distance of more steps than this is not one step
_SAME_GAP = 0.04  # relative difference within which two gaps are one unit, as months of 30 and 31 days are
_STEPS_IN_LONG_UNIT = 200  # so long a unit may be off by a step, as a leap year is, before any heap has shown it
_NEARLY_ALL = 0.8
_MANY_GAPS = 8  # if more gaps than this repeat, a shorter gap that does not is a slip
_LARGE_HEAP = 10  # events. Heaps must have so many together, or on average if their distances are not regular.
_LEAST_SHARE_OF_SCHEDULE = 0.3  # of the events, in heaps that are not regular
_LONE_HEAP_SHARE, _LONE_HEAP_FACTOR = 0.1, 10
_SHARE_AFTER_CHANGE = 0.25  # the finer unit has ended if its share of the events falls to this part of what it was
_LEAST_SHARE_IN_DOUBT = 0.02  # of the events. Fewer cannot move a curve, however they are read.


class Widths(NamedTuple):
    """For each distinct time, the length of the interval that it stands for, or zero if it is in the finest unit."""

    widths: np.ndarray
    ambiguous: bool  # whether the records could as well be read in another way


def find_widths(times: np.ndarray, counts: np.ndarray, step: float) -> Widths:
    """Return the widths of distinct, positive, ordered times with `counts` events. `step` is about the finest unit."""
    widths = np.zeros(len(times))
    heaps = _find_heaps(times, counts, step)
    if not heaps.any():
        return Widths(widths, False)
    ordered = np.sort(_gaps_before(times, heaps))
    repeated = ordered[:-1][np.diff(ordered) <= _SAME_GAP * ordered[:-1]]
    unit = float(repeated[0] if len(repeated) > _MANY_GAPS else ordered[0])
    coarse = _with_small_heaps(times, counts, step, heaps, unit)
    gaps = _gaps_before(times, coarse)
    if unit > _NEXT_STEP * step and counts[coarse].sum() >= _LARGE_HEAP and _are_regular(gaps, unit):
        distances = np.diff(times[coarse], prepend=0)
        widths[coarse] = np.where(distances <= unit * (1 + _SAME_GAP), distances, unit)
        coarser = find_widths(times, counts, unit)
    elif _are_a_schedule(times, counts, heaps):
        coarse, coarser = heaps, Widths(widths.copy(), True)
        widths[heaps] = np.diff(times, prepend=0)[heaps]
    elif unit > _NEXT_STEP * step and (repeated <= unit * (1 + _SAME_GAP)).sum() > _MANY_GAPS:
        return find_widths(times, counts, unit)  # these heaps are only the ties of the finest unit
    else:
        return Widths(widths, _has_lone_heap(times, counts, step, heaps))
    first = coarse.argmax()
    widths[first] = min(widths[first], times[first] - _end_of_finer_unit(times, counts, widths))
    n_finer_inside, enough = counts[~coarse & _are_inside(times, widths)].sum(), _LEAST_SHARE_IN_DOUBT * counts.sum()
    in_doubt = n_finer_inside >= max(HEAVY_TIE, enough) and counts[coarse].max() >= enough
    return Widths(np.maximum(widths, coarser.widths), bool(in_doubt) or coarser.ambiguous)


def _busier_side(times: np.ndarray, counts: np.ndarray, step: float, reach: int) -> np.ndarray:
    """Return the events within `reach` steps of each time, on the side that has more.

    Where time zero cuts the left side short, its count is scaled up. The first step has no left side, and gets infinity
    so that it is never a heap.
    """
    before = np.r_[0, counts.cumsum()]
    left = before[:-1] - before[np.searchsorted(times, times - (reach + 0.5) * step)]
    right = before[np.searchsorted(times, times + (reach + 0.5) * step)] - before[1:]
    steps_on_left = (times / step - 1).clip(0.5, reach)
    return np.where(times < _NEXT_STEP * step, np.inf, np.maximum(left * reach / steps_on_left, right))


def _stand_out(times: np.ndarray, counts: np.ndarray, step: float, factor: float = _HEAP_FACTOR) -> np.ndarray:
    return counts >= factor * _busier_side(times, counts, step, 1)


def _find_heaps(times: np.ndarray, counts: np.ndarray, step: float) -> np.ndarray:
    """Return which times have more events than chance explains, were the hazard level in some neighbourhood."""
    heaps = (counts >= HEAVY_TIE) & _stand_out(times, counts, step)
    tied, least_chance = counts[heaps], np.ones(heaps.sum())
    for reach in _REACHES if heaps.any() else ():
        others = _busier_side(times, counts, step, reach)[heaps]
        chance = betainc(tied - 1, others + 1, 1 / (reach + 1))  # the upper tail of the binomial distribution
        least_chance = np.where(tied * reach >= _HEAP_FACTOR * others, np.minimum(least_chance, chance), least_chance)
    heaps[heaps] = least_chance * len(times) < _BY_CHANCE
    return heaps


def _with_small_heaps(times: np.ndarray, counts: np.ndarray, step: float, heaps: np.ndarray, unit: float) -> np.ndarray:
    """Add the times that are on the heaps' grid but have too few events to prove it, as in the last years."""
    on_heaps, gaps = times[heaps], _gaps_before(times, heaps)
    single_units = gaps[gaps <= unit * (1 + _SAME_GAP)]
    since = times - on_heaps[(np.searchsorted(on_heaps, times, side="right") - 1).clip(min=0)]
    n_units = (since / single_units.mean()).round()
    off_grid, earlier = abs(since - n_units * single_units.mean()), times < on_heaps[0]
    may_join = (n_units != 0) & _stand_out(times, counts, step)
    joined = may_join & (off_grid <= 1e-6 * unit)
    if np.ptp(single_units) > 1e-6 * unit or unit > _STEPS_IN_LONG_UNIT * step:
        # On a calendar's rough grid, a lone event may be near a grid point by chance, unless nearly all are.
        near = may_join & (off_grid <= np.minimum(step * (1 + abs(n_units) // 2), 2 * _SAME_GAP * unit))
        others = ~heaps & ~earlier
        joined |= near & ((counts > 1) | (near[others].sum() >= _NEARLY_ALL * others.sum()))
    return heaps | (joined if joined[earlier].all() else joined & ~earlier)


def _gaps_before(times: np.ndarray, heaps: np.ndarray) -> np.ndarray:
    """Return each heap's distance from the heap before.

    The first heap counts from zero, or from the last finer time if that makes the first two gaps equal.
    """
    gaps, first = np.diff(times[heaps], prepend=0), heaps.argmax()
    if first and len(gaps) > 1 and abs(times[first] - times[first - 1] - gaps[1]) <= _SAME_GAP * gaps[1]:
        gaps[0] = times[first] - times[first - 1]
    return gaps


def _are_regular(gaps: np.ndarray, unit: float) -> bool:
    """Return whether two or more of the gaps are one unit, and nearly all are multiples of it."""
    n_units = gaps / unit
    whole = abs(n_units - n_units.round()) <= _SAME_GAP * n_units
    return bool((whole & (n_units < _NEXT_STEP)).sum() >= max(2, len(gaps) / 4) and whole[1:].mean() >= _NEARLY_ALL)


def _are_a_schedule(times: np.ndarray, counts: np.ndarray, heaps: np.ndarray) -> bool:
    """Return whether the follow-up ends in large heaps at ever longer gaps, such as days 7, 30, 90 and 365."""
    first, gaps = heaps.argmax(), np.diff(times, prepend=0)
    return bool(
        heaps[first:].all()
        and counts[heaps].mean() >= _LARGE_HEAP
        and counts[heaps].sum() >= _LEAST_SHARE_OF_SCHEDULE * counts.sum()
        and (gaps[first + 1 :] >= (1 - _SAME_GAP) * gaps[first:-1]).all()
        and gaps[first] > gaps[:first].max(initial=0)
    )


def _has_lone_heap(times: np.ndarray, counts: np.ndarray, step: float, heaps: np.ndarray) -> bool:
    """Return whether there is one large heap, which could be a coarse unit or a real burst of events."""
    least = max(_LARGE_HEAP, _LONE_HEAP_SHARE * counts.sum(), _HEAP_FACTOR * counts[~heaps].max(initial=0))
    large = heaps & (counts >= least) & _stand_out(times, counts, step, _LONE_HEAP_FACTOR)
    return bool(heaps.sum() == 1 and large.any())


def _end_of_finer_unit(times: np.ndarray, counts: np.ndarray, widths: np.ndarray) -> float:
    """Return the time in the first heap's interval at which the finer unit gave way, or zero if it went on.

    If deaths were recorded by day for a month and by year after it, one at the end of the first year came after that
    month.
    """
    first = (widths > 0).argmax()
    early = np.flatnonzero(times[:first] > times[first] - widths[first])
    later = (times > times[first]) & _are_inside(times, widths)
    if not len(early):
        return 0.0
    share = counts[early].sum() / (counts[early].sum() + counts[first])
    later_share = counts[later & (widths == 0)].sum() / counts[later].sum() if later.any() else 0.0
    if later_share > _SHARE_AFTER_CHANGE * share:
        return 0.0
    # Stray times are as common in this interval as in the later ones, and must not move its start.
    n_before_change = counts[early].sum() * (1 - later_share / share)
    return float(times[early][np.searchsorted(counts[early].cumsum(), n_before_change)])


def _are_inside(times: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Return which times lie in the interval (time - width, time] of a time that has a width."""
    ends, widths = times[widths > 0], widths[widths > 0]
    following = np.searchsorted(ends, times).clip(max=len(ends) - 1)
    return (times <= ends[following]) & (times > (ends - widths * (1 - 1e-6))[following])
