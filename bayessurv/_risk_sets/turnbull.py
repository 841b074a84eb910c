"""The hazard of a sample without covariates, from events that may be known only by their intervals.

Cell j has the cumulative hazard h_j, and R_j rows known to survive it. With x_i the sum of h over interval i, the log
likelihood is  -sum of R h + sum of weight log(1 - exp(-x)),  which is concave. Delayed entry changes only R.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import isotonic_regression

from .._input.outcome import Outcome
from .at_risk import Intervals, RiskSets
from .kernels import Imputation

_SMOOTH_STEPS = 30  # EM finds the broad shape first, and the maximum's spikes only much later
_MOST_STEPS, _TOLERANCE = 1000, 1e-7
GOLDEN_RATIO = (5**0.5 - 1) / 2


def turnbull_curve(y: Outcome, start: float) -> tuple[np.ndarray, np.ndarray]:
    """Turnbull's (1976) estimate for those alive at `start`, as the corners of a line.

    It says nothing of where in a cell the curve falls, so the line is straight there.
    """
    sets = _as_intervals(y)
    hazards = np.zeros(len(sets.edges) - 1)
    if sets.intervals is not None:
        support = _support(sets, sets.intervals)
        endless = support & (sets.n_at_risk == 0)  # nobody is known to survive it
        hazards[endless] = np.inf
        open_question = np.diff(np.r_[0, endless.cumsum()][np.array(sets.intervals[1:3])], axis=0)[0] == 0
        support &= ~endless
        rows, lower, upper, weights = (values[open_question] for values in sets.intervals)
        index = np.r_[0, support.cumsum()]
        if len(rows):
            reduced = Intervals(rows, index[lower], index[upper], weights)
            hazards[support] = _maximise(sets.n_at_risk[support], reduced)
    later = sets.edges[1:] > start
    return np.r_[start, sets.edges[1:][later]], np.exp(-np.r_[0, hazards[later].cumsum()])


def plausible_times(y: Outcome) -> np.ndarray:
    """A time for each row, with each event in an interval at some event's bound, spread as a smooth hazard has it.

    A time in the table's finest unit stays as it was recorded.
    """
    unknown = np.flatnonzero(y.loosely_timed)
    if not len(unknown):
        return y.time
    sets = _as_intervals(y)
    assert sets.intervals is not None
    n_cells = len(sets.edges) - 1
    at_risk, widths = (sets.n_at_risk + sets.intervals.covering(n_cells)).clip(min=1), np.diff(sets.edges)
    # Half of the start is a flat hazard, and half has as many events in each cell, which suits a skewed one.
    hazards = (widths / (at_risk * widths).sum() + 1 / (n_cells * at_risk)) * sets.intervals.weights.sum() / 2
    for _ in range(_SMOOTH_STEPS):
        hazards = _em_step(hazards, sets.n_at_risk, sets.intervals)
    lower, upper = np.searchsorted(sets.edges, [y.lower[unknown], y.time[unknown]])
    intervals = Intervals(unknown, lower, upper, y.weights[unknown])
    cells = spread_events(intervals, np.ones((len(unknown), 1)), np.r_[0, hazards.cumsum()][:, None])
    bounds, times = np.unique([y.lower[y.event], y.time[y.event]]), y.time.copy()
    times[unknown] = bounds[np.searchsorted(bounds, sets.edges[cells + 1])]
    return times


def spread_events(intervals: Intervals, loadings: np.ndarray, cumulative: np.ndarray) -> np.ndarray:
    """A cell for each row, as `Imputation` would draw it, but from evenly spread quantiles and not random ones."""
    quantiles = np.empty(len(intervals.rows))
    quantiles[np.lexsort(intervals[1:3])] = (0.5 + GOLDEN_RATIO * np.arange(len(quantiles))) % 1
    single = intervals._replace(weights=np.ones(len(quantiles), np.intp))
    return Imputation(single, len(cumulative) - 1, loadings.shape[1]).cells_at(quantiles, loadings, cumulative)


def _as_intervals(y: Outcome) -> RiskSets:
    """An exact event gets a cell of its own, one float wide."""
    y = y.with_events_at_zero_moved(np.finfo(float).tiny)
    y = replace(y, lower=np.where(y.exact_event, np.nextafter(y.time, 0), y.lower))
    y = y[y.order()]
    weights = y.weights / y.weights.min(initial=1)  # at least one, as counts are
    return RiskSets.from_outcome(replace(y, weights=weights))


def _support(sets: RiskSets, intervals: Intervals) -> np.ndarray:
    """The cells that can have hazard. Any other has a neighbour in as many intervals, with fewer at risk."""
    edges = np.arange(len(sets.edges))
    opens = np.isin(edges, np.r_[intervals.lower, sets.stop])
    closes = np.isin(edges, np.r_[intervals.upper, sets.start])
    return opens[:-1] & closes[1:] & (intervals.covering(len(edges) - 1) > 0)


def _within(hazards: np.ndarray, intervals: Intervals) -> np.ndarray:
    cumulative = np.r_[0, hazards.cumsum()]
    return (cumulative[intervals.upper] - cumulative[intervals.lower]).clip(1e-12, 300)


def _em_step(hazards: np.ndarray, at_risk: np.ndarray, intervals: Intervals) -> np.ndarray:
    """Each interval holds a Poisson number of points, at least one, and its row is at risk throughout."""
    points = intervals.covering(len(hazards), -1 / np.expm1(-_within(hazards, intervals))).clip(min=0)
    return hazards * points / (at_risk + intervals.covering(len(hazards))).clip(min=1)


def _maximise(at_risk: np.ndarray, intervals: Intervals) -> np.ndarray:
    """EM steps in turn with steps of the iterative convex minorant (Wellner and Zhan 1997), as EM alone crawls."""

    def log_likelihood(hazards: np.ndarray) -> float:
        return (intervals.weights * np.log(-np.expm1(-_within(hazards, intervals)))).sum() - (at_risk * hazards).sum()

    n_cells = len(at_risk)
    hazards = np.full(n_cells, 1 / n_cells)
    for _ in range(_MOST_STEPS):
        hazards = _em_step(hazards, at_risk, intervals)
        odds = 1 / np.expm1(_within(hazards, intervals))
        gradient = intervals.covering(n_cells, odds) - at_risk
        if np.max(np.maximum(gradient, -gradient * hazards) / at_risk) < _TOLERANCE:
            break
        information = intervals.weights * odds * (1 + odds)
        curvature = sum(np.bincount(edge, information, n_cells + 1)[1:] for edge in intervals[1:3]) + 1e-3
        newton = hazards.cumsum() - np.diff(gradient, append=0) / curvature
        step = np.diff(isotonic_regression(newton, weights=curvature).x.clip(min=0), prepend=0) - hazards
        # Never the whole step: EM could not bring back a cell that it had emptied too early.
        trials, present = (hazards + 0.99 * step / 2**halvings for halvings in range(20)), log_likelihood(hazards)
        hazards = next((trial for trial in trials if log_likelihood(trial) > present), hazards)
    return hazards
