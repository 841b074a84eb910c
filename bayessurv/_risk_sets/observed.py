"""Classical estimates that need no model: Kaplan-Meier, Aalen-Johansen and the numbers at risk.

Each describes the subjects who are alive at a time `start`, and allows for weights and delayed entry.
"""

import numpy as np

from .._input.outcome import Outcome
from .at_risk import RiskSets


def kaplan_meier(y: Outcome, start: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the times from `start` on, and the survival just after each.

    The times are `start` itself, and the later entry and exit times at which somebody is at risk.
    """
    times, at_risk, (events,) = _at_risk_and_events(y, [y.event], start)
    return np.r_[start, times], _product_limit(events, at_risk)


def aalen_johansen(y: Outcome, failed: list[np.ndarray], start: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the times from `start` on, and the cumulative incidences (causes, times) just after each time.

    `failed` has a mask for each cause, which marks the rows that ended by that cause.
    """
    times, at_risk, events = _at_risk_and_events(y, [y.event, *failed], start)
    steps = _product_limit(events[0], at_risk)[:-1] * events[1:] / at_risk
    return np.r_[start, times], np.c_[np.zeros(len(failed)), steps.cumsum(axis=1)]


def incidence_at(y: Outcome, failed: np.ndarray, start: float, end: float) -> tuple[float, float, float]:
    """Return one cause's cumulative incidence at the time `end`, its variance, and the survival free of all causes.

    The mask `failed` marks the rows that ended by that cause. The variance is that of the delta method (Marubini and
    Valsecchi, 1995). With a single cause, the result is one minus Kaplan-Meier, with Greenwood's variance.
    """
    times, at_risk, counts = _at_risk_and_events(y, [y.event, failed], start)
    at_risk, (events, failures) = at_risk[times <= end], counts[:, times <= end]
    survival = _product_limit(events, at_risk)
    steps = survival[:-1] * failures / at_risk
    still_to_come = steps.sum() - steps.cumsum()
    greenwood = np.divide(events / at_risk, at_risk - events, out=np.zeros(len(steps)), where=at_risk > events)
    terms = still_to_come**2 * greenwood + steps * (survival[:-1] - steps - 2 * still_to_come) / at_risk
    # If everybody has failed from this cause, the steps sum to one only up to rounding.
    if survival[-1] == 0 and (events == failures).all():
        return 1.0, 0.0, 0.0
    return float(steps.sum()), float(terms.sum()), float(survival[-1])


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
