"""Finding the event times that were recorded in a coarser unit than the others.

A *heap* is a time with far more events than the times just around it, as a whole year is among days. Heaps that come at
regular distances are a coarser unit, and each stands for the time since the heap before. The search then repeats among
the heaps, for years among months.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from .resolution import HEAVY_TIE

_TIMES_NEIGHBOURS = 3  # a heap has so many times the events of one step beside it
_BY_CHANCE = 0.01  # that a table in one unit has any heap
_REACHES = [2**power for power in range(8)]  # the neighbourhoods, in steps to either side
_SAME_GAP = 0.04  # relative difference within which two gaps are one unit, as months of 30 and 31 days are
_LEAST_SHARE_ON_GRID = 0.8  # of the heaps
_LARGE_HEAP = 10  # events. Only such heaps count if their distances are not regular.
_LEAST_SHARE_OF_SCHEDULE = 0.3  # of the events, in heaps that are not regular
_LONE_HEAP_SHARE, _LONE_HEAP_TIMES_NEIGHBOURS = 0.1, 10
_SHARE_AFTER_CHANGE = 0.25  # of the finer unit's share of the events before it gave way to the coarser one
_LEAST_SHARE_IN_DOUBT = 0.02  # of the events. Fewer cannot move a curve, however they are read.


class Widths(NamedTuple):
    """For each distinct time, the length of the interval that it stands for, or zero if it is in the finest unit."""

    widths: np.ndarray
    ambiguous: bool  # whether the records could as well be read in another way


def find_widths(times: np.ndarray, counts: np.ndarray, step: float) -> Widths:
    """`times` are distinct, positive and in order, with `counts` events each. `step` is about the finest unit."""
    widths = np.zeros(len(times))
    heaps = _find_heaps(times, counts, step)
    if not heaps.any():
        return Widths(widths, False)
    members = _with_small_heaps(times, counts, step, heaps)
    gaps = _gaps_before(times, members)
    regular = _are_regular(gaps) and counts[members].sum() >= _LARGE_HEAP
    if not (regular or _are_a_schedule(times, counts, step, members, gaps)):
        return Widths(widths, _is_lone_heap(times, counts, step, heaps))
    widths[members] = _widths_of(gaps, counts[members])
    first = members.argmax()
    widths[first] = min(widths[first], times[first] - _end_of_finer_unit(times, counts, members, widths))
    finer_inside = counts[~members & _are_inside(times, times[members], widths[members])].sum()
    in_doubt = finer_inside >= max(HEAVY_TIE, _LEAST_SHARE_IN_DOUBT * counts.sum())
    matters = counts[members].max() >= _LEAST_SHARE_IN_DOUBT * counts.sum()
    coarser = find_widths(times[members], counts[members], float(gaps.min())) if regular else Widths(gaps * 0, True)
    widths[members] = np.maximum(widths[members], coarser.widths)
    return Widths(widths, bool(in_doubt and matters) or coarser.ambiguous)


def _busier_side(times: np.ndarray, counts: np.ndarray, step: float, reach: int) -> np.ndarray:
    """Return the events within so many steps of each time, on the side that has more. The first step has no left."""
    before = np.r_[0, counts.cumsum()]
    left = before[:-1] - before[np.searchsorted(times, times - (reach + 0.5) * step)]
    right = before[np.searchsorted(times, times + (reach + 0.5) * step)] - before[1:]
    steps_on_left = (times / step - 1).clip(0.5, reach)
    return np.where(times < 1.6 * step, np.inf, np.maximum(left * reach / steps_on_left, right))


def _stand_out(times: np.ndarray, counts: np.ndarray, step: float, factor: float = _TIMES_NEIGHBOURS) -> np.ndarray:
    return counts >= factor * _busier_side(times, counts, step, 1)


def _find_heaps(times: np.ndarray, counts: np.ndarray, step: float) -> np.ndarray:
    """Under a smooth hazard, each further event in a neighbourhood is as likely to fall in one step as in another."""
    candidates = (counts >= HEAVY_TIE) & _stand_out(times, counts, step)
    own, least_chance = counts[candidates], np.ones(candidates.sum())
    for reach in _REACHES if candidates.any() else ():
        others = _busier_side(times, counts, step, reach)[candidates]
        chance = betainc(own - 1, others + 1, 1 / (reach + 1))  # the upper tail of the binomial distribution
        least_chance = np.where(
            own * reach >= _TIMES_NEIGHBOURS * others, np.minimum(least_chance, chance), least_chance
        )
    candidates[candidates] = least_chance * len(times) < _BY_CHANCE
    return candidates


def _with_small_heaps(times: np.ndarray, counts: np.ndarray, step: float, heaps: np.ndarray) -> np.ndarray:
    """Add the times that are on the heaps' grid but have too few events to prove it, as in the last years."""
    on_heaps, gaps = times[heaps], _gaps_before(times, heaps)
    previous = (np.searchsorted(on_heaps, times, side="right") - 1).clip(min=0)
    unit = np.minimum(gaps, np.r_[gaps[1:], np.inf])[previous]
    n_units = ((times - on_heaps[previous]) / unit).round()
    slack = np.where(_SAME_GAP * unit >= step, step * (1 + abs(n_units) // 2), 0) + 1e-6 * unit  # for leap years
    on_grid = (n_units != 0) & (abs(times - on_heaps[previous] - n_units * unit) <= slack)
    joined, earlier = on_grid & _stand_out(times, counts, step), times < on_heaps[0]
    return heaps | (joined if joined[earlier].all() else joined & ~earlier)


def _gaps_before(times: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Return each heap's distance from the heap before. The first counts from zero or from the last finer time."""
    gaps, first = np.diff(times[members], prepend=0), members.argmax()
    if first and len(gaps) > 1:
        gaps[0] = min(gaps[0], times[first] - times[first - 1], key=lambda gap: abs(gap - gaps[1]))
    return gaps


def _are_regular(gaps: np.ndarray) -> bool:
    """Return whether half of the gaps equal a neighbour, and nearly all others are its multiple or its divisor."""
    ratios = np.maximum(gaps[1:] / gaps[:-1], gaps[:-1] / gaps[1:])
    whole = abs(ratios - ratios.round()) <= _SAME_GAP * ratios
    equal, on_grid = (np.r_[pairs, False] | np.r_[False, pairs] for pairs in (whole & (ratios < 1.5), whole))
    return bool(equal.mean() >= 0.5 and on_grid.mean() >= _LEAST_SHARE_ON_GRID)


def _are_a_schedule(times: np.ndarray, counts: np.ndarray, step: float, members: np.ndarray, gaps: np.ndarray) -> bool:
    """Return whether the follow-up ends in large heaps at ever longer gaps, such as days 7, 30, 90 and 365."""
    first = members.argmax()
    return bool(
        members[first:].all()
        and counts[members].mean() >= _LARGE_HEAP
        and counts[members].sum() >= _LEAST_SHARE_OF_SCHEDULE * counts.sum()
        and (gaps[1:] >= (1 - _SAME_GAP) * gaps[:-1]).all()
        and (not first or times[first] - times[first - 1] > np.diff(times[:first], prepend=0).max())
    )


def _is_lone_heap(times: np.ndarray, counts: np.ndarray, step: float, heaps: np.ndarray) -> bool:
    """One large heap among finer times could be a coarse unit or a real burst of events."""
    large = counts >= max(
        _LARGE_HEAP, _LONE_HEAP_SHARE * counts.sum(), _TIMES_NEIGHBOURS * counts[~heaps].max(initial=0)
    )
    return bool(
        heaps.sum() == 1 and (heaps & large & _stand_out(times, counts, step, _LONE_HEAP_TIMES_NEIGHBOURS)).any()
    )


def _widths_of(gaps: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """A gap that is longer than both its neighbours has units without events, and is cut to the longer of them."""
    after_last = gaps[-1] if counts[-1] >= _LARGE_HEAP or len(gaps) == 1 else 0  # a schedule's last gap is its longest
    widths = np.minimum(gaps, np.maximum(np.r_[0, gaps[:-1]], np.r_[gaps[1:], after_last]))
    if len(gaps) > 2 and _are_regular(gaps[1:]):  # the first gap is unknown if finer times lie within it
        widths[0] = max(widths[0], gaps[1:3].min())
    return widths


def _end_of_finer_unit(times: np.ndarray, counts: np.ndarray, members: np.ndarray, widths: np.ndarray) -> float:
    """Return the time in the first heap's interval at which the finer unit gave way, or zero if it went on.

    If deaths were recorded by day for a month and by year after it, one at the end of the first year came after that
    month.
    """
    first = members.argmax()
    early = np.flatnonzero(times[:first] > times[first] - widths[first])
    later = (times > times[first]) & _are_inside(times, times[members], widths[members])
    if not len(early):
        return 0.0
    share = counts[early].sum() / (counts[early].sum() + counts[first])
    later_share = counts[later & ~members].sum() / counts[later].sum() if later.any() else 0.0
    if later_share > _SHARE_AFTER_CHANGE * share:
        return 0.0
    # Stray times are as common in this interval as in the later ones, and must not move its start.
    return float(times[early][np.searchsorted(counts[early].cumsum(), counts[early].sum() * (1 - later_share / share))])


def _are_inside(times: np.ndarray, ends: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Return which times lie in one of the intervals (end - width, end]."""
    following = np.searchsorted(ends, times).clip(max=len(ends) - 1)
    return (times <= ends[following]) & (times > (ends - widths)[following] + 1e-6 * widths[following])
