"""Where "auto" lets a hazard change. The events decide where a prior is flexible, never what it is centred on."""

import numpy as np

from ... import _automatic as auto
from ..._risk_sets.training import TrainingData

_SHARES_OF_EVENTS = np.arange(1, auto.EVEN_KNOTS + 1) / auto.EVEN_KNOTS


def event_knots(data: TrainingData) -> tuple[list[float], float]:
    """Knots from the earliest entry to the last event, with equally many events between most, and those of lulls.

    A lull is a stretch without events in which the rate just before would give many.
    With the knots comes the factor on a rate of jumps under which the lulls take no jumps from the other knots.
    """
    events = data.events
    if not events.size:
        return [data.origin, data.last_time], 1.0
    ranks = np.r_[auto.EVENTS_AT_FIRST_KNOTS, np.ceil(events.size * _SHARES_OF_EVENTS)]
    in_lulls = _lull_knots(data)
    first_bound = data.openings[data.openings < events[0]]
    knots = np.unique(np.r_[data.origin, first_bound, events[ranks - 1], in_lulls])
    return knots.tolist(), 1 + len(in_lulls) / len(_SHARES_OF_EVENTS)


def _lull_knots(data: TrainingData) -> np.ndarray:
    """More knots where the hazard must fall by orders of magnitude, as after a cure or before one wild time.

    Each jump can fall only so far. With too few, the coefficients would be bent to lower the risk of those who remain.
    Without a lull in the tail, jumps after the last event would only let curves level off at random.
    """
    times, ties = data.placed.sets.distinct_event_times, data.placed.sets.ties
    edges, events = np.r_[data.origin, times, data.last_time], np.r_[0, ties.cumsum()]
    exposure = np.r_[0, data.exposures(edges).cumsum()]
    since = np.searchsorted(events, events[1:] - events[-1] * _SHARES_OF_EVENTS[0], side="right").clip(min=1) - 1
    recent = events[1:] - events[since]
    missing = recent * np.diff(exposure)[1:] / (exposure[1:-1] - exposure[since]).clip(min=1e-16 * exposure[-1])
    lulls = [len(times) - 1] * bool(missing[-1] > auto.LEAST_MISSING_IN_TAIL)
    # Rounding empties the time between ties, and early on the recent rate may lag far behind a falling one.
    between = (missing * (np.arange(1, len(events)) - since) / recent * (events[1:] > events[-1] / 2))[:-1]
    if between.max(initial=0) > auto.LEAST_MISSING_BETWEEN:
        lulls.append(int(between.argmax()))
    knots = [np.empty(0)]
    for lull in lulls:
        n_knots = min(1 + int(2 * np.log(missing[lull])), auto.MOST_KNOTS_WITHOUT_EVENTS)
        shares = np.geomspace(auto.MISSING_AT_FIRST_KNOT / missing[lull], 1, n_knots)
        knots.append(np.interp(shares, [0, 1], edges[lull + 1 : lull + 3]))
    return np.concatenate(knots)
