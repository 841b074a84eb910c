"""What the data say without a model, of those alive at some start: the classical curves, and who is at risk."""

import numpy as np

from .._input.outcome import Outcome
from .at_risk import RiskSets


def kaplan_meier(y: Outcome, start: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The times from `start` on, the survival after each, and Greenwood's variance of its log."""
    times, at_risk, (events,) = _counts(y, [y.event], start)
    variance = np.divide(events / at_risk, at_risk - events, out=np.zeros(len(times)), where=at_risk > events)
    return np.r_[start, times], _product_limit(events, at_risk), np.r_[0, variance.cumsum()]


def aalen_johansen(y: Outcome, failed: list[np.ndarray], start: float) -> tuple[np.ndarray, np.ndarray]:
    """The times, and each cause's cumulative incidence after each. `failed` marks the rows of each cause."""
    times, at_risk, events = _counts(y, [y.event, *failed], start)
    steps = _product_limit(events[0], at_risk)[:-1] * events[1:] / at_risk
    return np.r_[start, times], np.c_[np.zeros(len(failed)), steps.cumsum(axis=1)]


def numbers_at_risk(y: Outcome, times: np.ndarray, start: float) -> np.ndarray:
    """Those who entered before each time and are known to have reached it. At `start`, those who go on from it."""
    counts = []
    for time in times.tolist():
        going_on = (y.entry <= time) & ((y.time > time) | (time == 0))
        counts.append(y.weights[(going_on if time <= start else y.entry < time) & (y.lower >= time)].sum())
    return np.array(counts)


def _product_limit(events: np.ndarray, at_risk: np.ndarray) -> np.ndarray:
    """The survival before the first time, and after each."""
    return np.r_[1, (1 - events / at_risk).clip(min=0).cumprod()]


def _counts(y: Outcome, failed: list[np.ndarray], start: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    y = y.with_events_at_zero_moved(np.finfo(float).tiny)
    sets = RiskSets.from_outcome(y[y.order()])
    later = (sets.edges[1:] > start) & (sets.n_at_risk > 0)
    ends = np.searchsorted(sets.edges, y.time)
    events = np.array([np.bincount(ends[rows], y.weights[rows], len(sets.edges))[1:] for rows in failed])
    return sets.edges[1:][later], sets.n_at_risk[later], events[:, later]
