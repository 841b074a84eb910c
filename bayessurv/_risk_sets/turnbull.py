"""Nonparametric estimates of the hazard, without covariates, from events that may lie in censoring intervals.

A cell is the stretch of time between two consecutive edges, which are the distinct entry times, exit times and bounds
of the intervals. Cell j has the cumulative hazard h_j, and R_j subjects who are known to survive it. With x_i the sum
of h over censoring interval i, the log-likelihood is

    -(the sum of R_j h_j) + (the sum of weight_i log(1 - exp(-x_i))),

which is concave. A weight is a row's number of subjects. Delayed entry changes only R. In the code, `hazards` is h and
`at_risk` is R.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import isotonic_regression

from .._input.outcome import Outcome
from .at_risk import Intervals, RiskSets
from .kernels import Imputation

# `plausible_times` stops EM after this many steps, to get a smooth hazard. EM finds the broad shape first, and the
# spikes of the maximum likelihood estimate only much later.
_SMOOTH_STEPS = 30
# The search for the maximum takes at most this many steps.
_MOST_STEPS = 1000
# The search for the maximum stops once the gradient meets the conditions for a maximum to this tolerance, relative to
# each cell's R.
_TOLERANCE = 1e-7
# This is added to each curvature in a Newton step, so that all are positive.
_LEAST_CURVATURE = 1e-3
# At most this share of a Newton step is taken, because a full step may set a cell's hazard to zero, and EM could never
# make it positive again.
_MOST_OF_STEP = 0.99
# This many lengths are tried for a Newton step, each half the last.
_MOST_HALVINGS = 20
# The fractional part of the golden ratio. Its multiples, modulo one, spread evenly over (0, 1).
GOLDEN_FRACTION = (5**0.5 - 1) / 2


def turnbull_curve(y: Outcome, start: float) -> tuple[np.ndarray, np.ndarray]:
    """Return Turnbull's (1976) survival curve for the subjects alive at `start`, as times and the survival at them.

    The estimate does not say where in a cell the curve falls, so the points are meant to be joined by straight lines.
    """
    sets = _sets_of_intervals(y)
    hazards = np.zeros(len(sets.edges) - 1)
    if sets.intervals is not None:
        support = _support(sets, sets.intervals)
        # A cell that nobody is known to survive gets an infinite hazard. A censoring interval that holds such a cell
        # has the probability one, and says nothing about the other cells.
        fatal = support & (sets.n_at_risk == 0)
        hazards[fatal] = np.inf
        fatal_before_bounds = np.r_[0, fatal.cumsum()][np.array([sets.intervals.lower, sets.intervals.upper])]
        informative = np.diff(fatal_before_bounds, axis=0)[0] == 0
        support &= ~fatal
        rows, lower, upper, weights = (values[informative] for values in sets.intervals)
        # Number the edges anew, counting only the cells whose hazard is still to be found.
        index = np.r_[0, support.cumsum()]
        if len(rows):
            reduced = Intervals(rows, index[lower], index[upper], weights)
            hazards[support] = _maximum_likelihood_hazards(sets.n_at_risk[support], reduced)
    later = sets.edges[1:] > start
    return np.r_[start, sets.edges[1:][later]], np.exp(-np.r_[0, hazards[later].cumsum()])


def plausible_times(y: Outcome) -> np.ndarray:
    """Return `y.time`, with a plausible exact time in place of the upper bound of each censoring interval.

    The events are spread over their intervals in proportion to a smooth estimate of the hazard, and each is then moved
    up to the next time that is an exact event time or a bound of some censoring interval. A time that was rounded to
    the table's finest unit stays as it was recorded.
    """
    unknown = np.flatnonzero(y.loosely_timed)
    if not len(unknown):
        return y.time
    sets = _sets_of_intervals(y)
    assert sets.intervals is not None
    n_cells = len(sets.edges) - 1
    # This is R plus the subjects whose censoring intervals hold the cell.
    most_at_risk = (sets.n_at_risk + sets.intervals.sums_by_cell(n_cells)).clip(min=1)
    widths = np.diff(sets.edges)
    # EM starts from the mean of two hazards. One is flat. The other gives every cell equally many events, which suits
    # skewed times.
    hazards = (widths / (most_at_risk * widths).sum() + 1 / (n_cells * most_at_risk)) * sets.intervals.weights.sum() / 2
    for _ in range(_SMOOTH_STEPS):
        hazards = _em_step(hazards, sets.n_at_risk, sets.intervals)
    lower, upper = np.searchsorted(sets.edges, [y.lower[unknown], y.time[unknown]])
    intervals = Intervals(unknown, lower, upper, y.weights[unknown])
    cells = spread_events(intervals, np.ones((len(unknown), 1)), np.r_[0, hazards.cumsum()][:, None])
    bounds = np.unique([y.lower[y.event], y.time[y.event]])
    times = y.time.copy()
    times[unknown] = bounds[np.searchsorted(bounds, sets.edges[cells + 1])]
    return times


def spread_events(intervals: Intervals, loadings: np.ndarray, cumulative: np.ndarray) -> np.ndarray:
    """Return a cell for the event in each censoring interval, spread as the hazard would spread the events.

    A row's hazard is a sum of terms, each a baseline hazard times a factor for the row. `cumulative` (edges, terms) has
    the cumulative baseline hazards, and `loadings` (intervals, terms) has the factors. Each event is put at a quantile
    of its distribution within its interval. The quantiles are spread evenly over (0, 1), and are not random.
    """
    quantiles = np.empty(len(intervals.rows))
    quantiles[np.lexsort((intervals.lower, intervals.upper))] = (0.5 + GOLDEN_FRACTION * np.arange(len(quantiles))) % 1
    unweighted = intervals._replace(weights=np.ones(len(quantiles), np.intp))
    return Imputation(unweighted, len(cumulative) - 1, loadings.shape[1]).cells_at(quantiles, loadings, cumulative)


def _sets_of_intervals(y: Outcome) -> RiskSets:
    """Return risk sets in which every event has a censoring interval. An exact event's is as narrow as possible."""
    y = y.with_events_at_zero_moved(np.finfo(float).tiny)
    y = replace(y, lower=np.where(y.exact_event, np.nextafter(y.time, 0), y.lower))
    y = y[y.order()]
    # Scale fractional weights so that each is at least one, as counts are.
    weights = y.weights / y.weights.min(initial=1)
    return RiskSets.from_outcome(replace(y, weights=weights))


def _support(sets: RiskSets, intervals: Intervals) -> np.ndarray:
    """Return a mask of the cells that can have hazard at the maximum of the likelihood.

    Such a cell lies in some censoring interval. It starts at a lower bound or an exit, and ends at an upper bound or an
    entry. Any other cell in an interval has a neighbour that lies in all the same intervals and has no more subjects at
    risk. Moving the cell's hazard to that neighbour cannot lower the likelihood.
    """
    edges = np.arange(len(sets.edges))
    opens = np.isin(edges, np.r_[intervals.lower, sets.stop])
    closes = np.isin(edges, np.r_[intervals.upper, sets.start])
    return opens[:-1] & closes[1:] & (intervals.sums_by_cell(len(edges) - 1) > 0)


def _interval_hazards(hazards: np.ndarray, intervals: Intervals) -> np.ndarray:
    """Return the cumulative hazard x of each censoring interval, clipped to keep the likelihood's terms finite."""
    cumulative = np.r_[0, hazards.cumsum()]
    return (cumulative[intervals.upper] - cumulative[intervals.lower]).clip(1e-12, 300)


def _em_step(hazards: np.ndarray, at_risk: np.ndarray, intervals: Intervals) -> np.ndarray:
    """Return the cells' hazards after one EM step.

    The missing data are the points of a Poisson process with the hazard as its rate. Each censoring interval holds at
    least one point, and its row is at risk throughout the interval.
    """
    points = intervals.sums_by_cell(len(hazards), -1 / np.expm1(-_interval_hazards(hazards, intervals))).clip(min=0)
    return hazards * points / (at_risk + intervals.sums_by_cell(len(hazards))).clip(min=1)


def _maximum_likelihood_hazards(at_risk: np.ndarray, intervals: Intervals) -> np.ndarray:
    """Return the cells' hazards that maximise the log-likelihood.

    EM alone is very slow, so its steps alternate with steps of the iterative convex minorant algorithm (Wellner and
    Zhan 1997).
    """

    def log_likelihood(hazards: np.ndarray) -> float:
        return (intervals.weights * np.log(-np.expm1(-_interval_hazards(hazards, intervals)))).sum() - (
            at_risk * hazards
        ).sum()

    n_cells = len(at_risk)
    hazards = np.full(n_cells, 1 / n_cells)
    for _ in range(_MOST_STEPS):
        hazards = _em_step(hazards, at_risk, intervals)
        # The odds of surviving each censoring interval are also the derivative of log(1 - exp(-x)).
        odds = 1 / np.expm1(_interval_hazards(hazards, intervals))
        gradient = intervals.sums_by_cell(n_cells, odds) - at_risk
        # At the maximum no gradient is positive, and a gradient is negative only where the hazard is zero.
        if np.max(np.maximum(gradient, -gradient * hazards) / at_risk) < _TOLERANCE:
            break
        # Take a Newton step in the cumulative hazard with the Hessian's diagonal, and make the result increasing.
        information = intervals.weights * odds * (1 + odds)
        bounds = intervals.lower, intervals.upper
        curvature = sum(np.bincount(edge, information, n_cells + 1)[1:] for edge in bounds) + _LEAST_CURVATURE
        newton = hazards.cumsum() - np.diff(gradient, append=0) / curvature
        step = np.diff(isotonic_regression(newton, weights=curvature).x.clip(min=0), prepend=0) - hazards
        trials = (hazards + _MOST_OF_STEP * step / 2**halvings for halvings in range(_MOST_HALVINGS))
        present = log_likelihood(hazards)
        hazards = next((trial for trial in trials if log_likelihood(trial) > present), hazards)
    return hazards
