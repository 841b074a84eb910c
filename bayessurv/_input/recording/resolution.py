"""How coarsely the event times were recorded."""

import numpy as np

from ..._warnings import warn
from ..outcome import Outcome

HEAVY_TIE = 4  # so many events at one exact time let a hazard grow a spike before it
_SHARE_AT_ZERO = 0.1  # of the events; more suggest completed units

_CLOSE_PAIR = 0.2  # a gap below this share of the next smallest one is a slip
_SHARE_OFF_GRID, _LEAST_OFF_GRID = 0.1, 2  # of the gaps, by weight. One stray time spoils two.
# How far from a multiple of the step a gap may be. Months come as 30 or 31 days, and as 0.08 or 0.09 years.
ROUGH_GRID, _FINE_GRID = 0.2, 1e-3
_MOST_STEPS_IN_GAP, _MOST_GAPS_TRIED = 200, 500


def automatic_resolution(y: Outcome) -> float:
    """Zero unless four events share a time, and then the typical gap."""
    n_events = y.exact_event * y.weights
    ties = np.bincount(np.unique(y.time, return_inverse=True)[1], n_events)
    return typical_gap(y.time, n_events, y.weights) if ties.max(initial=0) >= HEAVY_TIE else 0.0


def typical_gap(times: np.ndarray, n_events: np.ndarray, n_subjects: np.ndarray) -> float:
    """From each row's time, events and subjects. If no event is after zero, all the times serve."""
    weights = n_events if n_events[times > 0].any() else n_subjects
    distinct, own = np.unique(times[weights > 0], return_inverse=True)
    return _gap_between(distinct, np.bincount(own, weights[weights > 0]))


def _gap_between(times: np.ndarray, counts: np.ndarray) -> float:
    """The step of the grid that these distinct, ordered times lie on, or else their median gap. Zero if there is none.

    A gap weighs as much as the smaller of the counts at its ends, so a stray time among heavy ties hardly matters.
    """
    if times[0] > 0 and len(times) < 4:  # more can show a grid that misses zero, as mid-years do
        times, counts = np.r_[0.0, times], np.r_[counts[:2].min(), counts]
    gaps, weights = np.diff(times), np.minimum(counts[:-1], counts[1:])
    if not len(gaps):
        return 0.0
    order = np.argsort(gaps, kind="stable")
    order = order[int(len(gaps) > 1 and gaps[order[0]] < _CLOSE_PAIR * gaps[order[1]]) :]
    gaps, weights = gaps[order], weights[order]
    step = _grid_step(gaps, weights) or gaps[np.searchsorted(weights.cumsum(), weights.sum() / 2)]
    return float(f"{step:.12g}")  # 0.1, and not what subtraction made of it


def _grid_step(gaps: np.ndarray, weights: np.ndarray) -> float:
    """The longest step of which nearly all the ordered gaps are multiples, or zero.

    Of a rough grid it is a short gap rather than the mean one, since a hazard would crowd into intervals' overlaps.
    """
    total = weights.sum()
    allowed = max(_SHARE_OFF_GRID * total, _LEAST_OFF_GRID * (total >= 4 * _LEAST_OFF_GRID))
    short = gaps[np.searchsorted(weights.cumsum(), allowed, side="right")]
    tried = slice(None, None, len(gaps) // _MOST_GAPS_TRIED + 1)
    parts = np.arange(1, _MOST_STEPS_IN_GAP + 1)[:, None]
    multiples = gaps[tried] / short * parts
    off_grid = abs(multiples - multiples.round().clip(min=1)) > np.where(parts == 1, ROUGH_GRID, _FINE_GRID)
    fits = (off_grid * weights[tried]).sum(axis=1) * total <= allowed * weights[tried].sum()
    return float(short / (fits.argmax() + 1)) if fits.any() else 0.0


def warn_of_completed_units(y: Outcome) -> None:
    n_at_zero, n_events = y[y.time == 0].n_events, y.n_events
    if n_at_zero >= HEAVY_TIE and n_at_zero / n_events >= _SHARE_AT_ZERO:
        warn(
            f"{n_at_zero:.0f} of the {n_events:.0f} events are at time 0, as when times are in completed units (0 for "
            "the first year). A recorded time is read as the end of its unit, so every event would count one unit too "
            "early. If that is so, add one unit to the times."
        )
