"""Finding a table's *resolution*: the one unit, such as a day or a month, to which its event times were rounded.

The evidence is in the *gaps* between consecutive distinct event times. Rounded times lie on a grid, so their gaps are
multiples of the grid's *step*. A gap that is no such multiple is *off the grid*. A gap's *weight* is the smaller of the
numbers of events at its two ends, so a stray time between heavy ties hardly matters. The *typical gap* is the step, or
the median gap if the times lie on no grid.
"""

import numpy as np

from ..._warnings import warn
from ..outcome import Outcome

# With at least this many events at one exact time, the likelihood rewards a hazard that spikes just before that time.
HEAVY_TIE = 4
# If at least this share of the events are at time zero, the times were probably rounded down.
_LEAST_SHARE_AT_ZERO = 0.1

# The smallest gap is ignored as a recording error if it is below this share of the next smallest gap.
_STRAY_GAP_RATIO = 0.2
# Up to this share of the gaps, by weight, may be off the grid.
_SHARE_OFF_GRID = 0.1
# Gaps of this total weight may be off the grid even if that exceeds _SHARE_OFF_GRID, because one stray time spoils two
# gaps. The allowance applies only if it is at most a quarter of the weight of all gaps.
_LEAST_OFF_GRID = 2
# The candidate steps are one of the shortest gaps, and its half, its third and so on. When the candidate is that whole
# gap, any other gap may miss a multiple of the step by this share of a step. The margin is wide because months come as
# 30 or 31 days, and as 0.08 or 0.09 years.
ROUGH_GRID = 0.2
# When the candidate is a fraction of that gap, the margin is only this share of a step.
_FINE_GRID = 1e-3
# In `grid_step`, two numbers of steps count as equal if they differ by less than this.
_EXACT_GRID = 1e-6
# The candidates cut that gap into at most this many steps.
_MOST_STEPS_IN_GAP = 200
# Each step is tested against at most this many gaps.
_MOST_GAPS_TRIED = 500


def automatic_resolution(y: Outcome) -> float:
    """Return the typical gap if at least HEAVY_TIE exact events share a time, and otherwise zero (no rounding)."""
    n_events = y.exact_event * y.weights
    ties = np.bincount(np.unique(y.time, return_inverse=True)[1], n_events)
    return typical_gap(y.time, n_events, y.weights) if ties.max(initial=0) >= HEAVY_TIE else 0.0


def typical_gap(times: np.ndarray, n_events: np.ndarray, n_subjects: np.ndarray) -> float:
    """Return the step of the grid that the event times lie on, or their median gap if they lie on no grid.

    The arguments have each row's time, number of events and number of subjects. If no event is after time zero, the
    times of all subjects are used.
    """
    weights = n_events if n_events[times > 0].any() else n_subjects
    distinct, time_index = np.unique(times[weights > 0], return_inverse=True)
    gaps, weights = _sorted_gaps(distinct, np.bincount(time_index, weights[weights > 0]))
    if not len(gaps):
        return 0.0
    step = _step_of_gaps(gaps, weights) or gaps[np.searchsorted(weights.cumsum(), weights.sum() / 2)]
    # Keeping 12 digits removes the error of subtraction, so that a step of 0.1 comes out as 0.1.
    return float(f"{step:.12g}")


def grid_step(times: np.ndarray, counts: np.ndarray) -> float:
    """Return the step of the grid that sorted distinct times lie on, or zero. `counts` has each time's events.

    A few exact times, such as those of real shocks, may lie near some grid by chance. So a grid counts only if some gap
    is repeated, or if there are several times and all lie exactly on the grid.
    """
    if len(times) < 2 or not (step := _step_of_gaps(*_sorted_gaps(times, counts))):
        return 0.0
    n_steps = np.sort(np.diff(np.union1d(times, 0.0))) / step
    is_repeated = np.diff(n_steps) < _EXACT_GRID * n_steps[1:].clip(max=1)
    is_whole = abs(n_steps - n_steps.round().clip(min=1)) < _EXACT_GRID
    return step if is_repeated.any() or (len(n_steps) > 1 and is_whole.all()) else 0.0


def _sorted_gaps(times: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the gaps between sorted distinct times, from the shortest on, and their weights. A stray gap is left out.

    `counts` has the number of events at each time, and gives the gaps their weights.
    """
    # With fewer than four times, zero is added as a grid point. With more it is not, since they can show a grid that
    # misses zero, such as 0.5, 1.5, 2.5 and 3.5.
    if times[0] > 0 and len(times) < 4:
        times, counts = np.r_[0.0, times], np.r_[counts[:2].min(), counts]
    gaps, weights = np.diff(times), np.minimum(counts[:-1], counts[1:])
    order = np.argsort(gaps, kind="stable")
    if len(gaps) > 1 and gaps[order[0]] < _STRAY_GAP_RATIO * gaps[order[1]]:
        order = order[1:]
    return gaps[order], weights[order]


def _step_of_gaps(gaps: np.ndarray, weights: np.ndarray) -> float:
    """Return the longest step of which nearly all the sorted `gaps` are multiples, or zero if there is none.

    If the grid is uneven, as calendar months are, the result is one of the short gaps and not their mean. With a longer
    step the events' censoring intervals would overlap, and the fitted hazard would crowd into the overlaps.
    """
    total = weights.sum()
    least_allowed = _LEAST_OFF_GRID if total >= 4 * _LEAST_OFF_GRID else 0
    allowed_off_grid = max(_SHARE_OFF_GRID * total, least_allowed)
    # The very shortest gaps may be the ones off the grid. Skip as much of their weight as is allowed, and take the next
    # gap.
    short_gap = gaps[np.searchsorted(weights.cumsum(), allowed_off_grid, side="right")]
    tried = slice(None, None, len(gaps) // _MOST_GAPS_TRIED + 1)
    parts = np.arange(1, _MOST_STEPS_IN_GAP + 1)[:, None]
    # This array (steps, gaps) measures each tried gap in each candidate step, short_gap / parts.
    multiples = gaps[tried] / short_gap * parts
    off_grid = abs(multiples - multiples.round().clip(min=1)) > np.where(parts == 1, ROUGH_GRID, _FINE_GRID)
    fits = (off_grid * weights[tried]).sum(axis=1) * total <= allowed_off_grid * weights[tried].sum()
    return float(short_gap / (fits.argmax() + 1)) if fits.any() else 0.0


def warn_of_completed_units(y: Outcome) -> None:
    """Warn if many events are at time zero, which suggests that times were rounded down to completed units."""
    n_at_zero, n_events = y[y.time == 0].n_events, y.n_events
    if n_at_zero >= HEAVY_TIE and n_at_zero / n_events >= _LEAST_SHARE_AT_ZERO:
        warn(
            f"{n_at_zero:.0f} of the {n_events:.0f} events are at time 0, as when times are in completed units (0 for "
            "the first year). A recorded time is read as the end of its unit, so every event would count one unit too "
            "early. If that is so, add one unit to the times."
        )
