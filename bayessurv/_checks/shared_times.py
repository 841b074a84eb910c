"""Checking the event times that several strata share, for GammaWearPH with `coupling`.

A coupled model explains events at exactly the same time in two strata in only one way: a jump of the cumulative hazard
struck all strata at once. The coupling is the share of the jumps that do so. So rounding, which makes times equal,
raises the coupling, and any small error that parts the times of one shock lowers it. A gap is the distance between two
consecutive event times.

tests/_checks/test_shared_times.py has the tables that set the constants here: those that must draw a warning, and those
that must not.
"""

import numpy as np

from .._input.recording.resolution import grid_step
from .._risk_sets.training import TrainingData
from .._warnings import warn

# A grid is coarse if rounding to it can explain at least this share of the times that strata share.
_LEAST_SHARE_BY_CHANCE = 0.1
# A grid counts as coarse if its step is at least this share of the median gap, as in a schedule of a few visits.
_COARSE_STEP = 0.05
# Two events nearly coincide if their gap is below this share of the mean gap on either side of them.
_NEAR_TIE = 1e-3
# In the search for near ties, each gap is compared with the mean of this many gaps before it, and of as many after it.
_GAPS_ON_A_SIDE = 10
# A warning of near ties needs this multiple of the number that chance would give, which is _NEAR_TIE times the gaps.
_TIMES_THE_EXPECTED = 3
# A warning of near ties needs this many on top of the allowance for chance, so that small tables rarely draw one.
_LEAST_NEAR_TIES = 4


def refuse_ties_across_strata(data: TrainingData) -> None:
    """Raise a ValueError if two strata have events at the same time, which is impossible under coupling=0."""
    if len(times := _times_across_strata(data)):
        first, second, *_ = np.unique(data.rows.strata[data.y.event & (data.y.time == times[0])])
        labels = data.design.strata.labels
        raise ValueError(
            f"coupling=0 says that no jump strikes two strata, but the strata {labels[first]!r} and {labels[second]!r} "
            f"both have an event at time {_as_recorded(times, data)[0]:g}. Use a positive coupling or 'learned'. For "
            "independent strata, use coupling=None."
        )


def warn_of_shared_times(data: TrainingData) -> None:
    """Warn if the way in which the times were recorded has made ties across strata, or has broken them."""
    times, shared = _as_recorded(data.sets.distinct_event_times, data), _as_recorded(_times_across_strata(data), data)
    if step := _coarse_step(times, data.sets.ties, shared):
        warn(
            f"The event times lie on a grid with a step of {step:g}, so they seem to be rounded. `coupling` reads each "
            "time that several strata share as a shock to all strata, though rounding makes such ties too. The strata "
            "then seem more strongly coupled than they are. Use the unrounded times if you have them. Otherwise fit "
            "JumpHazard, which takes times as rounded, with `strata` for a few large groups or `frailty` for many."
        )
    elif len(shared) and shared[0] == 0:
        warn(
            "Several strata have events at time 0, which `coupling` reads as a shock to all strata. If those subjects "
            "failed before the follow-up began, leave them out."
        )
    if len(near := _near_ties(times)):
        first, second = times[near[0]], times[near[0] + 1]
        warn(
            f"{len(near):,} pairs of event times nearly coincide, such as {first:.12g} and {second:.12g}. Only equal "
            "times count as one shock, so the coupling comes out too low, or c too high. This happens if clocks differ "
            "a little, or if some times were saved with fewer digits. Give all events of one shock the same time."
        )


def _times_across_strata(data: TrainingData) -> np.ndarray:
    """Return the times at which more than one stratum has an event, in order."""
    pairs = np.unique(np.c_[data.y.time, data.rows.strata][data.y.event], axis=0)
    times, n_strata = np.unique(pairs[:, 0], return_counts=True)
    return times[n_strata > 1]


def _as_recorded(times: np.ndarray, data: TrainingData) -> np.ndarray:
    """Return event times as the user gave them. An event at time zero was moved slightly for the fit."""
    return np.where(times == data.time_of_event_at_zero, 0.0, times)


def _coarse_step(times: np.ndarray, counts: np.ndarray, shared: np.ndarray) -> float:
    """Return the step of a coarse grid that explains the `shared` times, or zero if there is no such grid.

    `times` has all distinct event times, and `counts` their numbers of events.
    """
    if not len(shared) or len(times) < 2:
        return 0.0
    # If only some of the times were rounded, the grid shows only among the shared ones.
    step = max(grid_step(times, counts), grid_step(shared, np.ones(len(shared))))
    # The median is used because late events are far apart. Exponential gaps have a mean of the median over log 2.
    median_gap = np.median(np.diff(times))
    # A jump is rounded to the time of the jump before it with a chance of about half a step over the mean gap.
    n_by_chance = len(times) * (step / 2) / (median_gap / np.log(2))
    return step if step >= _COARSE_STEP * median_gap or n_by_chance >= _LEAST_SHARE_BY_CHANCE * len(shared) else 0.0


def _near_ties(times: np.ndarray) -> np.ndarray:
    """Return the indices of the sorted `times` that nearly equal the next, or none if chance can explain them all."""
    index = np.arange(len(times) - 1)
    before = times[index] - times[np.maximum(index - _GAPS_ON_A_SIDE, 0)]
    after = times[np.minimum(index + 1 + _GAPS_ON_A_SIDE, len(times) - 1)] - times[index + 1]
    # The lesser side is used, so that a steep rise or fall of the hazard does not look like near ties.
    near = np.flatnonzero(np.diff(times) < _NEAR_TIE * np.minimum(before, after) / _GAPS_ON_A_SIDE)
    return near if len(near) >= _LEAST_NEAR_TIES + _TIMES_THE_EXPECTED * _NEAR_TIE * len(times) else near[:0]
