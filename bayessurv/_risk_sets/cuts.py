"""Where "auto" cuts time into pieces of constant hazard."""

import numpy as np
from scipy.special import rel_entr

from .. import _automatic as auto
from .risk_drift import flexibility, usual_pieces
from .training import TrainingData


def event_cuts(data: TrainingData) -> list[float]:
    """Inner cuts, all at event times or their bounds, between which a constant hazard will do.

    They start evenly spaced in a blend of rank and log time. A piece is then split for as long as its events clearly
    crowd to one side, which finds the ends of waves and gaps, and follows a steep hazard as closely as the data allow.
    """
    openings = data.openings
    sets = data.placed.sets_cut_at(np.r_[openings, _ends_of_units(data, data.events.values)])
    times = sets.distinct_event_times
    if not len(times):
        return []
    events, factor = sets.events_before_cell, flexibility(data)
    exposure = sets.exposure if factor == 1 else data.exposures(sets.edges)  # which allows for the rows' risks
    n_pieces = min(max(round(factor * usual_pieces(events[-1])), 1), len(times), auto.MOST_CUTS)
    log_times = np.log(times - data.origin)
    place = (1 - auto.LOG_TIME_WEIGHT) * sets.ties.cumsum() / events[-1]
    place += auto.LOG_TIME_WEIGHT * (log_times - log_times[0]) / (np.ptp(log_times) or 1)
    first = _ends_of_units(
        data, times[np.searchsorted(place, np.arange(1, n_pieces) / n_pieces).clip(max=len(times) - 1)]
    )
    cuts = np.unique(np.searchsorted(sets.edges, first[first < times[-1]])).tolist()
    may_cut = (sets.n_events > 0) | np.isin(sets.edges[1:], openings)
    worth = may_cut * np.where(_ends_of_units(data, sets.edges[1:]) > sets.edges[1:], auto.WORTH_INSIDE_UNIT, 1)
    waiting = list(zip([0, *cuts], [*cuts, len(exposure)], strict=True))
    while waiting and len(cuts) < auto.MOST_CUTS:
        start, stop = waiting.pop(0)
        least_gain = auto.LEAST_GAIN_OF_CUT if start else auto.LEAST_GAIN_AT_START
        if cells := _best_split(sets.n_events[start:stop], exposure[start:stop], worth[start:stop], least_gain):
            cuts.append(start + cells)
            waiting += [(start, start + cells), (start + cells, stop)]
    return _discernible(data, sets.edges[sorted(cuts)], auto.LEAST_INFORMATION * events[-1] / (2 * n_pieces)).tolist()


def _ends_of_units(data: TrainingData, times: np.ndarray) -> np.ndarray:
    """Move each time that lies inside one unit of some stratum's records to that unit's end.

    Such a stratum cannot tell the two sides of a cut apart, and its vague rates would share the hazard at random.
    """
    ends = times.copy()
    for rows in data.strata if len(data.strata) > 1 else ():
        events = rows.y[rows.y.event]
        bounds = np.unique([events.lower, events.time])
        lower, upper = np.searchsorted(bounds, [events.lower, events.time])
        n_in_unit = np.bincount(upper, events.weights * (upper == lower + 1), len(bounds) + 1)
        unit = np.searchsorted(bounds, times)
        inside = n_in_unit[unit] >= auto.LEAST_EVENTS_BESIDE_CUT
        ends[inside] = np.maximum(ends[inside], bounds[unit[inside]])
    return ends


def highest_rate(data: TrainingData, cuts: np.ndarray) -> float:
    """The highest crude rate among the pieces between these cuts, or r if that is higher."""
    edges = np.unique(np.r_[0.0, cuts.clip(max=data.last_time), data.last_time])
    return float(_crude_rates(data, edges).max(initial=data.crude_rate))


def _crude_rates(data: TrainingData, edges: np.ndarray) -> np.ndarray:
    exposure = data.exposures(edges)
    events = np.diff(data.events.count_up_to(edges))
    return np.divide(events, exposure, out=np.zeros(len(events)), where=exposure > 0)


def _best_split(events: np.ndarray, exposure: np.ndarray, worth: np.ndarray, least_gain: float) -> int:
    """After how many of a piece's cells two rates would fit much better than one, or zero.

    The gain of a cut after each cell is multiplied by its `worth`, which is zero where no cut may fall.
    """
    counts = np.array([events.cumsum()[:-1], events[::-1].cumsum()[-2::-1]])
    exposures = np.array([exposure.cumsum()[:-1], exposure[::-1].cumsum()[-2::-1]])
    cells = np.flatnonzero((worth[:-1] > 0) & (exposures > 0).all(axis=0))
    if not len(cells):
        return 0
    counts, expected = counts[:, cells], exposures[:, cells] / exposure.sum() * events.sum()
    has_enough = (counts * (counts > expected)).sum(axis=0) >= auto.LEAST_EVENTS_BESIDE_CUT
    gains = rel_entr(counts, expected).sum(axis=0) * has_enough
    gains *= worth[cells]
    return int(cells[gains.argmax()]) + 1 if gains.max() > least_gain else 0


def _discernible(data: TrainingData, cuts: np.ndarray, least_information: float) -> np.ndarray:
    """Without the cuts whose two sides the events' intervals are too wide to tell apart, unless they differ clearly.

    Independent vague priors would share the hazard between such pieces at random, whatever their lengths.
    """
    y = data.y[data.y.event]
    if not y.loosely_timed.any():
        return cuts
    bounds = np.array([np.where(y.in_interval, y.lower, y.time - 1e-6 * (y.time - y.entry)), y.time])
    edges = np.r_[data.origin, cuts, data.last_time]
    cumulative = np.r_[0, (_crude_rates(data, edges) * np.diff(edges)).cumsum()]
    odds = 1 / np.expm1(np.diff(np.interp(bounds, edges, cumulative), axis=0)[0].clip(1e-100, 300))

    def information(index: int) -> float:
        """The squared z-score of the bend in the cumulative hazard at this edge, or of a log rate ratio of one."""
        around, heights = edges[index - 1 : index + 2], cumulative[index - 1 : index + 2]
        tent = np.diff(np.interp(bounds, around, [0, 1, 0]), axis=0)[0]
        before, after = np.diff(heights)
        bend = heights[1] - np.interp(around[1], around[::2], heights[::2])
        size = max(abs(bend), before * after / (before + after or 1))
        return size**2 * (y.weights * odds * (1 + odds) * tent**2).sum()

    scores = [information(index) for index in range(1, len(edges) - 1)]
    while scores and min(scores) < least_information:
        weakest = int(np.argmin(scores))
        edges, cumulative = np.delete(edges, weakest + 1), np.delete(cumulative, weakest + 1)
        del scores[weakest]
        for neighbour in range(max(weakest - 1, 0), min(weakest + 1, len(scores))):
            scores[neighbour] = information(neighbour + 1)
    return edges[1:-1]


def even_cuts(data: TrainingData, n_pieces: int) -> list[float]:
    """Inner cuts at event times, with about as many events in each piece, and some in the last."""
    if not data.events.size:
        return []
    cuts = np.unique(data.events.quantile(np.arange(1, n_pieces) / n_pieces, lower=True))
    return cuts[cuts < data.events.values[-1]].tolist()
