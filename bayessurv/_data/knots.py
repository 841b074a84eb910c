"""Where "auto" lets a hazard change. The events decide where a prior is flexible, never what it is centred on."""

import numpy as np
from scipy.special import rel_entr

from .training import TrainingData

_EVENTS_AT_FIRST_KNOTS = [1, 6]  # a hazard may be steep on any scale near its start
_SHARES_OF_EVENTS = np.arange(1, 13) / 12
# A lull is a time without events in which the rate just before would give many: in the tail, and between two events.
_LEAST_MISSING_IN_TAIL, _LEAST_MISSING_BETWEEN = 3, 30
_MISSING_AT_FIRST_KNOT, _MOST_KNOTS_IN_LULL = 0.01, 20

_LOG_TIME_WEIGHT = 0.3  # in the spacing of cuts, against the rank of the event times
_LEAST_GAIN = 6  # in log-likelihood, for one more cut. Chance gives that in about one piece of a hundred.
_LEAST_GAIN_AT_START = 3  # where hazards are often steep, and an error stays in all later survival
_LEAST_EVENTS = 3  # on the busier side of such a cut, so that one close pair of times earns none
_MOST_CUTS = 200


def event_knots(data: TrainingData) -> tuple[list[float], float]:
    """Knots from the earliest entry to the last event, with equally many events between most, and those of lulls.

    With them comes the factor on a rate of jumps under which the lulls take no jumps from the other knots.
    """
    events = data.event_times
    if not len(events):
        return [data.origin, data.last_time], 1.0
    ranks = np.r_[_EVENTS_AT_FIRST_KNOTS, np.ceil(len(events) * _SHARES_OF_EVENTS).astype(int)].clip(max=len(events))
    in_lulls = _lull_knots(data)
    knots = np.unique(np.r_[data.origin, events[ranks - 1], in_lulls])
    return knots.tolist(), 1 + len(in_lulls) / len(_SHARES_OF_EVENTS)


def _lull_knots(data: TrainingData) -> np.ndarray:
    """More knots where the hazard must fall by orders of magnitude, as after a cure or before one wild time.

    Each jump can fall only so far. With too few, the coefficients would be bent to lower the risk of those who remain.
    Without a lull in the tail, jumps after the last event would only let curves level off at random.
    """
    times, ties = data.sets.distinct_event_times, data.sets.ties
    edges, events = np.r_[data.origin, times, data.last_time], np.r_[0, ties.cumsum()]
    exposure = np.r_[0, data.exposures(edges).cumsum()]
    since = np.searchsorted(events, events[1:] - events[-1] * _SHARES_OF_EVENTS[0], side="right").clip(min=1) - 1
    recent = events[1:] - events[since]
    missing = recent * np.diff(exposure)[1:] / (exposure[1:-1] - exposure[since]).clip(min=1e-16 * exposure[-1])
    lulls = [len(times) - 1] * bool(missing[-1] > _LEAST_MISSING_IN_TAIL)
    # Rounding empties the time between ties, and early on the recent rate may lag far behind a falling one.
    between = (missing * (np.arange(1, len(events)) - since) / recent * (events[1:] > events[-1] / 2))[:-1]
    if between.max(initial=0) > _LEAST_MISSING_BETWEEN:
        lulls.append(int(between.argmax()))
    knots = [np.empty(0)]
    for lull in lulls:
        n_knots = min(1 + int(2 * np.log(missing[lull])), _MOST_KNOTS_IN_LULL)
        shares = np.geomspace(_MISSING_AT_FIRST_KNOT / missing[lull], 1, n_knots)
        knots.append(np.interp(shares, [0, 1], edges[lull + 1 : lull + 3]))
    return np.concatenate(knots)


def event_cuts(data: TrainingData) -> list[float]:
    """Inner cuts, all at event times, between which a constant hazard will do.

    They start evenly spaced in a blend of rank and log time. A piece is then split for as long as its events clearly
    crowd to one side, which finds the ends of waves and gaps, and follows a steep hazard as closely as the data allow.
    """
    sets = data.sets
    times = sets.distinct_event_times
    if not len(times):
        return []
    events, exposure = sets.events_before_cell, sets.exposure
    n_pieces = min(round(1.3 * events[-1] ** (1 / 3)), len(times))
    log_times = np.log(times - data.origin)
    place = (1 - _LOG_TIME_WEIGHT) * sets.ties.cumsum() / events[-1]
    place += _LOG_TIME_WEIGHT * (log_times - log_times[0]) / (np.ptp(log_times) or 1)
    first = np.searchsorted(place, np.arange(1, n_pieces) / n_pieces)
    cuts = np.unique(np.searchsorted(sets.edges, times[first[first < len(times) - 1]])).tolist()
    waiting = list(zip([0, *cuts], [*cuts, len(exposure)], strict=True))
    while waiting and len(cuts) < _MOST_CUTS:
        start, stop = waiting.pop(0)
        least_gain = _LEAST_GAIN if start else _LEAST_GAIN_AT_START
        if cells := _best_split(sets.n_events[start:stop], exposure[start:stop], least_gain):
            cuts.append(start + cells)
            waiting += [(start, start + cells), (start + cells, stop)]
    return sets.edges[sorted(cuts)].tolist()


def highest_rate(data: TrainingData, cuts: np.ndarray) -> float:
    """The highest crude rate among the pieces between these cuts, or r if that is higher."""
    edges = np.unique(np.r_[0.0, cuts.clip(max=data.last_time), data.last_time])
    exposure = data.exposures(edges)
    events = np.diff(np.searchsorted(data.event_times, edges, side="right"))
    return float((events[exposure > 0] / exposure[exposure > 0]).max(initial=data.crude_rate))


def _best_split(events: np.ndarray, exposure: np.ndarray, least_gain: float) -> int:
    """After how many of a piece's cells two rates would fit much better than one, or zero."""
    counts = np.array([events.cumsum()[:-1], events[::-1].cumsum()[-2::-1]])
    exposures = np.array([exposure.cumsum()[:-1], exposure[::-1].cumsum()[-2::-1]])
    cells = np.flatnonzero((events[:-1] > 0) & (exposures[1] > 0))
    if not len(cells):
        return 0
    counts, expected = counts[:, cells], exposures[:, cells] / exposure.sum() * events.sum()
    gains = rel_entr(counts, expected).sum(axis=0) * ((counts * (counts > expected)).sum(axis=0) >= _LEAST_EVENTS)
    return int(cells[gains.argmax()]) + 1 if gains.max() > least_gain else 0
