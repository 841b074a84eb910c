"""Checking the event times that several strata share, for GammaWearPH with `coupling`.

That model explains events at exactly the same time in two strata in only one way: a jump of the cumulative hazard
struck all strata at once. The coupling is the share of the jumps that do so.
"""

import numpy as np

from .._input.recording.resolution import grid_step
from .._risk_sets.training import TrainingData
from .._warnings import warn

# Rounding draws a warning if it can explain at least this share of the times that strata share.
_LEAST_SHARE_BY_CHANCE = 0.1
# Rounding must also be expected to make at least this many ties, so that a fine grid draws no warning.
_LEAST_BY_CHANCE = 0.5


def times_across_strata(data: TrainingData) -> np.ndarray:
    """Return the times at which more than one stratum has an event, in order."""
    pairs = np.unique(np.c_[data.y.time, data.rows.strata][data.y.event], axis=0)
    times, n_strata = np.unique(pairs[:, 0], return_counts=True)
    return times[n_strata > 1]


def refuse_ties_across_strata(data: TrainingData) -> None:
    """Raise a ValueError if two strata have events at the same time, which is impossible under coupling=0."""
    if len(times := times_across_strata(data)):
        first, second, *_ = np.unique(data.rows.strata[data.y.event & (data.y.time == times[0])])
        labels = data.design.strata.labels
        raise ValueError(
            f"coupling=0 says that no jump strikes two strata, but the strata {labels[first]!r} and {labels[second]!r} "
            f"both have an event at time {times[0]:g}, and {len(times):,} of the event times are shared in this way. "
            "Use a positive coupling or 'learned'. For independent strata, use coupling=None."
        )


def warn_of_coarse_grid(data: TrainingData) -> None:
    """Warn if the event times lie on a grid so coarse that rounding alone would make strata share times."""
    times = data.sets.distinct_event_times
    # An event recorded at zero was moved slightly for the fit. It is put back on the grid.
    times = np.where(times == data.time_of_event_at_zero, 0.0, times)
    n_shared = len(times_across_strata(data))
    if not (n_shared and (step := grid_step(times, data.sets.ties))):
        return
    # A jump is rounded to the time of the jump before it with a chance of about half a step over the mean gap. Of
    # exponential gaps, the mean is the median over log 2. The median is used because late events are far apart.
    n_by_chance = len(times) * step / 2 / (np.median(np.diff(times)) / np.log(2))
    if n_by_chance >= max(_LEAST_SHARE_BY_CHANCE * n_shared, _LEAST_BY_CHANCE):
        warn(
            f"The event times lie on a grid with a step of {step:g}, so they seem to be rounded. `coupling` reads each "
            f"of the {n_shared:,} times that several strata share as a shock to all strata, though rounding makes such "
            "ties too. The strata then seem more strongly coupled than they are. Use the exact times if you have them. "
            "Otherwise fit JumpHazard(strata=...), which takes times as rounded."
        )
