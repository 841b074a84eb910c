"""Narrowing each event's interval to one cell, so that a fit can be held against counts of events over time.

Events spread by the model's own hazard would side with the model, the more so the wider their intervals. So where the
intervals clearly ask for it, that hazard is first corrected by a factor for each of a few pieces of time.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import chdtrc

from .._numerics.blas import single_threaded_blas
from .._posterior.baseline import Baseline, MeanBaseline
from .._posterior.blocks import spaced_blocks
from .._posterior.link import Link
from .._risk_sets.at_risk import Intervals, RiskSets
from .._risk_sets.kernels import RiskSums
from .._risk_sets.training import TrainingData
from .._risk_sets.turnbull import spread_events
from .thresholds import CORRECTION_BY_CHANCE

_DRAWS = 32
_PIECES = (1, 2, 4, 8, 16)  # each divides the last
_WIDEST_LOG_FACTOR = 4


def typical_hazard(baseline: Baseline, link: Link, data: TrainingData) -> tuple[Baseline, Link]:
    """One draw: the mean effects, and the mean hazard of the typical row, wherever the centre of X lies."""
    mean, row = link.at_mean(), data.typical_rows[data.rows.strata[:1]]
    factors = link.load(row, slice(0, baseline.n_draws)).risk[0] / mean.load(row, slice(0, 1)).risk[0]
    return MeanBaseline(baseline, spaced_blocks(baseline.n_draws, _DRAWS, 1), factors), mean


def in_likely_cells(baseline: Baseline, link: Link, data: TrainingData) -> TrainingData:
    """Return the data with each interval narrowed, given a `typical_hazard`."""
    quantiles = data.events.quantile(np.arange(1, _PIECES[-1]) / _PIECES[-1], lower=True)
    data = data.with_rows_split(data.y.in_interval)
    sets = data.sets
    assert sets.intervals is not None
    risk, z, _ = link.load(data.rows, slice(0, 1))
    loadings, cumulative = (risk * z[:, :, 0]).clip(max=1e100), baseline.evaluate(sets.edges, slice(0, 1))[:, :, 0]
    cuts = np.r_[0, np.searchsorted(sets.edges, quantiles), len(sets.edges) - 1]
    factors = np.repeat(_corrections(sets, sets.intervals, loadings, cumulative, cuts), np.diff(cuts))
    cumulative[1:] = (factors[:, None] * np.diff(cumulative, axis=0)).cumsum(axis=0)
    rows = sets.intervals.rows
    cells = spread_events(sets.intervals, loadings[rows], cumulative)
    lower, time = data.y.lower.copy(), data.y.time.copy()
    lower[rows], time[rows] = sets.edges[cells], sets.edges[cells + 1]
    return data.with_outcome(replace(data.y, lower=lower, time=time))


def _corrections(
    sets: RiskSets, intervals: Intervals, loadings: np.ndarray, cumulative: np.ndarray, cuts: np.ndarray
) -> np.ndarray:
    """A factor between each two of these edges: all ones, unless a likelihood ratio test wants others."""
    survived = (RiskSums(sets).totals_at_risk(loadings) * np.diff(cumulative, axis=0)).sum(axis=1)
    survived, exact = (np.diff(np.r_[0, values.cumsum()][cuts]) for values in (survived, sets.n_events))
    own = loadings[intervals.rows]
    reached = [(own * cumulative[np.clip(cut, intervals.lower, intervals.upper)]).sum(axis=1) for cut in cuts]
    within = np.diff(reached, axis=0)

    def loss(log_factors: np.ndarray) -> tuple[float, np.ndarray]:
        logs = np.repeat(log_factors, _PIECES[-1] // len(log_factors))
        factors = np.exp(logs)
        hazards = (factors @ within).clip(1e-100, 300)
        value = factors @ survived - exact @ logs - intervals.weights @ np.log(-np.expm1(-hazards))
        gradient = factors * (survived - within @ (intervals.weights * (hazards < 300) / np.expm1(hazards))) - exact
        return value, gradient.reshape(len(log_factors), -1).sum(axis=1)

    def fit(n_pieces: int) -> tuple[float, np.ndarray]:
        bounds = [(-_WIDEST_LOG_FACTOR, _WIDEST_LOG_FACTOR)] * n_pieces
        best = minimize(loss, np.zeros(n_pieces), jac=True, bounds=bounds, options={"maxiter": 30, "ftol": 1e-7})
        return best.fun, np.exp(np.repeat(best.x, _PIECES[-1] // n_pieces))

    with single_threaded_blas():
        losses, factors = zip(*map(fit, _PIECES), strict=True)
        chances = chdtrc(_PIECES, 2 * (loss(np.zeros(1))[0] - np.array(losses)).clip(min=0))
    best = factors[np.flatnonzero(chances == chances.min())[-1]]
    return best if chances.min() < CORRECTION_BY_CHANCE else np.ones(len(exact))
