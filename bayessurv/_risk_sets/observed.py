"""Classical estimates that need no model: Kaplan-Meier, Aalen-Johansen and the numbers at risk.

Each describes the subjects who are alive at a time `start`, and allows for weights and delayed entry.
"""

import numpy as np

from .._input.outcome import Outcome
from .at_risk import RiskSets


def kaplan_meier(y: Outcome, start: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the times from `start` on, the survival just after each, and Greenwood's variance of the log survival.

    The times are `start` itself, and the later entry and exit times at which somebody is at risk.
    """
    times, at_risk, (events,) = _at_risk_and_events(y, [y.event], start)
    variance = np.divide(events / at_risk, at_risk - events, out=np.zeros(len(times)), where=at_risk > events)
    return np.r_[start, times], _product_limit(events, at_risk), np.r_[0, variance.cumsum()]


def aalen_johansen(y: Outcome, failed: list[np.ndarray], start: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the times from `start` on, and the cumulative incidences (causes, times) just after each time.

    `failed` has a mask for each cause, which marks the rows that ended by that cause.
    """
    times, at_risk, events = _at_risk_and_events(y, [y.event, *failed], start)
    steps = _product_limit(events[0], at_risk)[:-1] * events[1:] / at_risk
    return np.r_[start, times], np.c_[np.zeros(len(failed)), steps.cumsum(axis=1)]


def numbers_at_risk(y: Outcome, times: np.ndarray, start: float) -> np.ndarray:
    """Return the number of subjects who entered before each time, and are known to have reached it.

    For a time at or before `start`, count instead the subjects who have entered by that time and are followed beyond
    it. At time zero that includes those who leave at zero.
    """
    counts = []
    for time in times.tolist():
        followed_after = (y.entry <= time) & ((y.time > time) | (time == 0))
        entered = followed_after if time <= start else y.entry < time
        counts.append(y.weights[entered & (y.lower >= time)].sum())
    return np.array(counts)


def _product_limit(events: np.ndarray, at_risk: np.ndarray) -> np.ndarray:
    """Return the Kaplan-Meier survival before the first time, and just after each time."""
    return np.r_[1, (1 - events / at_risk).clip(min=0).cumprod()]


def _at_risk_and_events(
    y: Outcome, failed: list[np.ndarray], start: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return times after `start`, the number at risk at each, and numbers of events as an array (masks, times).

    Each mask in `failed` marks the rows whose events are to be counted. The times are the distinct entry and exit times
    at which somebody is at risk.
    """
    y = y.with_events_at_zero_moved(np.finfo(float).tiny)
    sets = RiskSets.from_outcome(y[y.order()])
    later = (sets.edges[1:] > start) & (sets.n_at_risk > 0)
    ends = np.searchsorted(sets.edges, y.time)
    events = np.array([np.bincount(ends[rows], y.weights[rows], len(sets.edges))[1:] for rows in failed])
    return sets.edges[1:][later], sets.n_at_risk[later], events[:, later]
