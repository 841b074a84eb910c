"""Choosing the cuts that "auto" puts between pieces of time, on each of which a hazard or an effect is constant.

A cell is the stretch of time between two consecutive edges (entry times, exit times or bounds of censoring intervals),
in which the rows at risk do not change. Exposure is total time at risk, and a crude rate is events divided by exposure.
The tuned numbers are in _automatic.py.
"""

from dataclasses import replace

import numpy as np
from scipy.special import rel_entr

from .. import _automatic as auto
from .risk_drift import flexibility, usual_pieces
from .training import TrainingData

# `_drop_indiscernible_cuts` treats an exact event as a censoring interval, whose length is this share of the row's
# follow-up.
_WIDTH_OF_EXACT_EVENT = 1e-6


def event_cuts(data: TrainingData) -> list[float]:
    """Return cuts between which a constant hazard will do. All lie at event times or bounds of censoring intervals.

    The initial cuts are evenly spaced on a scale that is a weighted mean of the events' rank and their log time. A
    piece is then split for as long as its events clearly crowd to one side. The splits find where bursts of events
    begin and end, and follow a steep hazard as closely as the data allow.
    """
    # A cut may also fall where censoring intervals begin, after a stretch of time that none of them covers.
    openings = data.interval_starts_after_gaps
    # In `with_plausible_times`, each event in a censoring interval has a plausible exact time. That time is always
    # another event's exact time or a bound of some censoring interval, and so is a cut that is placed there.
    sets = data.with_plausible_times.sets_cut_at(np.r_[openings, _moved_to_ends_of_units(data, data.events.values)])
    times = sets.distinct_event_times
    if not len(times):
        return []
    n_events = sets.events_before_cell[-1]
    # Very strong effects call for more pieces, and for an exposure that is weighted by the rows' relative risks.
    factor = flexibility(data)
    exposure = sets.exposure if factor == 1 else data.exposures(sets.edges)
    n_pieces = min(max(round(factor * usual_pieces(n_events)), 1), len(times), auto.MOST_CUTS)
    log_times = np.log(times - data.origin)
    positions = (1 - auto.LOG_TIME_WEIGHT) * sets.ties.cumsum() / n_events
    positions += auto.LOG_TIME_WEIGHT * (log_times - log_times[0]) / (np.ptp(log_times) or 1)
    evenly_spaced = np.searchsorted(positions, np.arange(1, n_pieces) / n_pieces).clip(max=len(times) - 1)
    first_cuts = _moved_to_ends_of_units(data, times[evenly_spaced])
    # From here on, a cut is the index of an edge.
    cuts = np.unique(np.searchsorted(sets.edges, first_cuts[first_cuts < times[-1]])).tolist()
    may_cut = (sets.n_events > 0) | np.isin(sets.edges[1:], openings)
    inside_unit = _moved_to_ends_of_units(data, sets.edges[1:]) > sets.edges[1:]
    # A cut after a cell has its gain in log-likelihood multiplied by this factor.
    gain_factors = may_cut * np.where(inside_unit, auto.GAIN_SHARE_INSIDE_ROUNDING_UNIT, 1)
    waiting = list(zip([0, *cuts], [*cuts, len(exposure)], strict=True))
    while waiting and len(cuts) < auto.MOST_CUTS:
        start, stop = waiting.pop(0)
        least_gain = auto.LEAST_GAIN_OF_CUT if start else auto.LEAST_GAIN_AT_START
        n_left = _best_split(sets.n_events[start:stop], exposure[start:stop], gain_factors[start:stop], least_gain)
        if n_left:
            cuts.append(start + n_left)
            waiting += [(start, start + n_left), (start + n_left, stop)]
    # With exact times, the log rate ratio of two average pieces would have the information n_events / (2 n_pieces).
    least_information = auto.LEAST_INFORMATION * n_events / (2 * n_pieces)
    return _drop_indiscernible_cuts(data, sets.edges[sorted(cuts)], least_information).tolist()


def automatic_cuts(data: TrainingData) -> list[float]:
    """Return the cuts of intervals="auto": those for the study's events, and then those for any external counts."""
    if data.unweighted:
        # A few huge sampling weights would draw all the cuts to their events, and leave the other rows too few.
        data = replace(data.unweighted, rough_log_risks=data.rough_log_risks)
    cuts = np.union1d(event_cuts(data), external_cuts(data))
    if data.design.cure:
        events = [data.events] + ([data.external.events] if data.external else [])
        n_later = sum(sample.size - sample.count_up_to(cuts) for sample in events)
        cuts = cuts[n_later >= auto.LEAST_SHARE_IN_LAST_PIECE * sum(sample.size for sample in events)]
    return cuts.tolist()


def external_cuts(data: TrainingData) -> np.ndarray:
    """Return cuts after the study's last event, between which the external counts have about equally many events.

    The first lies where the study's events end or, after a gap, where the counts begin. The others lie where a period
    of the counts starts. So every piece has data, and a period is divided only by the first cut.
    """
    last_event = data.y.time[data.y.event].max(initial=data.origin)
    if data.external is None or not (is_late := data.external.y.time > last_event).any():
        return np.empty(0)
    y = data.external.y[is_late]
    starts, index = np.unique(y.entry.clip(min=last_event), return_inverse=True)
    n_events = np.bincount(index, y.weights * y.event)
    n_pieces = max(round(auto.EXTERNAL_PIECES_FOR_CUBE_ROOT * n_events.sum() ** (1 / 3)), 1)
    # The added events make the pieces a little larger, so that the last is not left with next to none.
    piece = np.floor(n_pieces * (n_events.cumsum() - n_events) / (n_events.sum() + auto.LEAST_EVENTS_BESIDE_CUT))
    cuts = starts[np.unique(piece, return_index=True)[1]][: auto.MOST_CUTS]
    return cuts[cuts > data.origin]


def _moved_to_ends_of_units(data: TrainingData, times: np.ndarray) -> np.ndarray:
    """Return the times, after moving each one that lies inside a recording unit of some stratum to the unit's end.

    A recording unit is a censoring interval that at least a few of the stratum's events share, such as one month of
    rounded times. No bound of the stratum's other events may lie inside it. The stratum's data cannot say on which side
    of a cut inside the unit those events fell, so vague priors would divide the hazard between the two pieces at
    random. Nothing moves unless there are several strata.
    """
    ends = times.copy()
    if len(data.strata) == 1:
        return ends
    for stratum in data.strata:
        events = stratum.y[stratum.y.event]
        bounds = np.unique([events.lower, events.time])
        lower, upper = np.searchsorted(bounds, [events.lower, events.time])
        n_in_unit = np.bincount(upper, events.weights * (upper == lower + 1), len(bounds) + 1)
        unit = np.searchsorted(bounds, times)
        inside = n_in_unit[unit] >= auto.LEAST_EVENTS_BESIDE_CUT
        ends[inside] = np.maximum(ends[inside], bounds[unit[inside]])
    return ends


def highest_rate(data: TrainingData, cuts: np.ndarray) -> float:
    """Return the highest crude rate among the pieces between the cuts, or the overall crude rate if that is higher."""
    edges = np.unique(np.r_[0.0, cuts.clip(max=data.last_time), data.last_time])
    return float(_crude_rates(data, edges).max(initial=data.crude_rate))


def _crude_rates(data: TrainingData, edges: np.ndarray) -> np.ndarray:
    """Return the crude rate between each of the ordered times `edges` and the next, or zero without exposure."""
    exposure = data.exposures(edges)
    events = np.diff(data.events.count_up_to(edges))
    return np.divide(events, exposure, out=np.zeros(len(events)), where=exposure > 0)


def _best_split(events: np.ndarray, exposure: np.ndarray, gain_factors: np.ndarray, least_gain: float) -> int:
    """Return after how many of a piece's cells to cut it, or zero if two rates fit little better than one.

    The arrays have an entry for each cell of the piece. The gain in log-likelihood from a cut after a cell is
    multiplied by the cell's entry in `gain_factors`, which is zero where no cut may fall. The best product must exceed
    `least_gain`.
    """
    # In both arrays, row 0 has the totals before each possible cut, and row 1 has the totals after it.
    counts = np.array([events.cumsum()[:-1], events[::-1].cumsum()[-2::-1]])
    exposures = np.array([exposure.cumsum()[:-1], exposure[::-1].cumsum()[-2::-1]])
    cells = np.flatnonzero((gain_factors[:-1] > 0) & (exposures > 0).all(axis=0))
    if not len(cells):
        return 0
    counts, expected = counts[:, cells], exposures[:, cells] / exposure.sum() * events.sum()
    # A cut counts only if its side with the higher rate has at least a few events.
    has_enough = (counts * (counts > expected)).sum(axis=0) >= auto.LEAST_EVENTS_BESIDE_CUT
    gains = rel_entr(counts, expected).sum(axis=0) * has_enough
    gains *= gain_factors[cells]
    return int(cells[gains.argmax()]) + 1 if gains.max() > least_gain else 0


def _drop_indiscernible_cuts(data: TrainingData, cuts: np.ndarray, least_information: float) -> np.ndarray:
    """Return the cuts, without those around which the censoring intervals are too wide to separate the two rates.

    Independent vague priors would share the hazard between such pieces at random, whatever their lengths. Each cut gets
    a score, which is the information about the log rate ratio there, or more if the data clearly show a large ratio.
    The cut with the lowest score is dropped, again and again, until all scores are at least `least_information`.
    """
    y = data.y[data.y.event]
    if not y.loosely_timed.any():
        return cuts
    bounds = np.array([np.where(y.in_interval, y.lower, y.time - _WIDTH_OF_EXACT_EVENT * (y.time - y.entry)), y.time])
    # Here `edges` bound the pieces, and not the cells.
    edges = np.r_[data.origin, cuts, data.last_time]
    cumulative = np.r_[0, (_crude_rates(data, edges) * np.diff(edges)).cumsum()]
    interval_hazards = np.diff(np.interp(bounds, edges, cumulative), axis=0)[0].clip(1e-100, 300)
    # `odds` are those of surviving a censoring interval, exp(-x) / (1 - exp(-x)) for its cumulative hazard x. An event
    # in the interval has the information odds * (1 + odds) about x.
    odds = 1 / np.expm1(interval_hazards)

    def score_of_cut(index: int) -> float:
        """Return the squared z-score of the bend in the cumulative hazard at the cut `edges[index]`.

        The bend is the distance of the cumulative hazard at the cut from the straight line between the two neighbouring
        `edges`. It is taken to be at least the bend that a log rate ratio of one would give.
        """
        around, heights = edges[index - 1 : index + 2], cumulative[index - 1 : index + 2]
        # Raising the cumulative hazard by one at this edge alone adds `tent` to each censoring interval's hazard.
        tent = np.diff(np.interp(bounds, around, [0, 1, 0]), axis=0)[0]
        before, after = np.diff(heights)
        bend = heights[1] - np.interp(around[1], around[::2], heights[::2])
        size = max(abs(bend), before * after / (before + after or 1))
        return size**2 * (y.weights * odds * (1 + odds) * tent**2).sum()

    scores = [score_of_cut(index) for index in range(1, len(edges) - 1)]
    while scores and min(scores) < least_information:
        weakest = int(np.argmin(scores))
        edges, cumulative = np.delete(edges, weakest + 1), np.delete(cumulative, weakest + 1)
        del scores[weakest]
        for neighbour in range(max(weakest - 1, 0), min(weakest + 1, len(scores))):
            scores[neighbour] = score_of_cut(neighbour + 1)
    return edges[1:-1]


def even_cuts(data: TrainingData, n_pieces: int) -> list[float]:
    """Return cuts at event times, with about as many events in each piece, and at least one event in the last."""
    if not data.events.size:
        return []
    cuts = np.unique(data.events.quantile(np.arange(1, n_pieces) / n_pieces, lower=True))
    return cuts[cuts < data.events.values[-1]].tolist()
