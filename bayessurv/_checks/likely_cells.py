"""Narrowing each event's censoring interval to one cell, so that a fit can be compared with event counts over time.

A *cell* is the stretch of time between two consecutive *edges*, which are the distinct times of entry and exit and the
bounds of the censoring intervals. A row's cumulative hazard is a weighted sum of baseline functions, the *terms*. The
row's weight on a term is its *loading*. In Cox's model there is one term, and the loading is the relative risk. A
`Baseline` holds the posterior draws of the functions, and a `Link` gives the loadings.

The events are spread over their intervals in proportion to the fitted hazard. That alone would hide misfit, since the
events would then tend to agree with the model, the more so the wider the intervals are. So if the intervals clearly
disagree with the fitted hazard, time is cut into a few *pieces*, and the hazard on each piece is first multiplied by a
*correction factor* that is estimated from the data.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import chdtrc

from .._numerics.blas import single_threaded_blas
from .._numerics.weighted import systematic_sample
from .._posterior.baseline import Baseline, MeanBaseline
from .._posterior.blocks import spaced_blocks
from .._posterior.link import Link
from .._risk_sets.at_risk import Intervals, RiskSets
from .._risk_sets.kernels import RiskSums
from .._risk_sets.training import TrainingData
from .._risk_sets.turnbull import spread_events
from .thresholds import CORRECTION_BY_CHANCE

# The mean hazard is taken over this many evenly spaced posterior draws.
_DRAWS_IN_MEAN = 32
# With trees, it is scaled by the risks of this many rows.
_ROWS_IN_MEAN = 100
# Corrections are tried with each of these numbers of pieces. Each number must divide the largest, which comes last.
_PIECE_COUNTS = (1, 2, 4, 8, 16)
# The log of a correction factor lies within this distance of zero.
_WIDEST_LOG_FACTOR = 4


def typical_hazard(baseline: Baseline, link: Link, data: TrainingData) -> tuple[Baseline, Link]:
    """Return a baseline and a link with a single draw, which summarise the posterior of one stratum.

    The link has the posterior mean effects. The baseline is an average of draws, scaled so that a row with the mean
    covariates (made robust against outliers) gets its posterior mean hazard. The result therefore does not depend on
    where the covariates were centred.
    """
    mean_link, draws = link.at_mean(), slice(0, baseline.n_draws)
    if link.has_trees:
        # With trees, one row's hazard is too uncertain to stand for all. So the ratios are averaged over many rows, in
        # each piece of time.
        rows = data.rows[systematic_sample(data.y.weights, _ROWS_IN_MEAN)]
        by_draw, at_mean = link.load(rows, draws), mean_link.load(rows, slice(0, 1))
        risk_ratios = ((by_draw.risk / at_mean.risk)[:, None] * by_draw.z / at_mean.z).mean(axis=0)
    else:
        row = data.typical_rows[data.rows.strata[:1]]
        risk_ratios = link.load(row, draws).risk[0] / mean_link.load(row, slice(0, 1)).risk[0]
    return MeanBaseline(baseline, spaced_blocks(baseline.n_draws, _DRAWS_IN_MEAN, 1), risk_ratios), mean_link


def in_likely_cells(baseline: Baseline, link: Link, data: TrainingData) -> TrainingData:
    """Return the data with each censoring interval narrowed to one cell, chosen by the corrected hazard.

    `baseline` and `link` come from `typical_hazard`. A weighted row is first split, so that its subjects can fall into
    different cells.
    """
    quantiles = data.events.quantile(np.arange(1, _PIECE_COUNTS[-1]) / _PIECE_COUNTS[-1], lower=True)
    data = data.with_rows_split(data.y.in_interval)
    sets = data.sets
    assert sets.intervals is not None
    # A row's loading on a term is the product of its relative risk and its entry in `z`.
    risk, z, _ = link.load(data.rows, slice(0, 1))
    loadings = (risk * z[:, :, 0]).clip(max=1e100)
    cumulative = baseline.evaluate(sets.edges, slice(0, 1))[:, :, 0]
    # The pieces are cut at quantiles of the event times, so that they hold about equally many events.
    cuts = np.r_[0, np.searchsorted(sets.edges, quantiles), len(sets.edges) - 1]
    factors = np.repeat(_correction_factors(sets, sets.intervals, loadings, cumulative, cuts), np.diff(cuts))
    cumulative[1:] = (factors[:, None] * np.diff(cumulative, axis=0)).cumsum(axis=0)
    rows = sets.intervals.rows
    cells = spread_events(sets.intervals, loadings[rows], cumulative)
    lower, time = data.y.lower.copy(), data.y.time.copy()
    lower[rows], time[rows] = sets.edges[cells], sets.edges[cells + 1]
    return data.with_outcome(replace(data.y, lower=lower, time=time))


def _correction_factors(
    sets: RiskSets, intervals: Intervals, loadings: np.ndarray, cumulative: np.ndarray, cuts: np.ndarray
) -> np.ndarray:
    """Return the correction factor of each of the finest pieces of time, of which there are `_PIECE_COUNTS[-1]`.

    All the factors are 1, unless a likelihood ratio test rejects the uncorrected hazard.

    `sets` has the risk sets of the cells, and `intervals` the censoring intervals. `loadings` is an array (rows,
    terms), and `cumulative` is the cumulative baseline as an array (edges, terms). `cuts` has the indices of the edges
    that bound the pieces. The factors are fitted by maximum likelihood for each number of pieces, and the fit with the
    smallest p-value is chosen.
    """
    survived = (RiskSums(sets).totals_at_risk(loadings) * np.diff(cumulative, axis=0)).sum(axis=1)
    # Sum over the cells of each piece: the hazard that the rows are known to have survived, and the exact events.
    survived, n_exact_events = (np.diff(np.r_[0, values.cumsum()][cuts]) for values in (survived, sets.n_events))
    interval_loadings = loadings[intervals.rows]
    reached = [
        (interval_loadings * cumulative[np.clip(cut, intervals.lower, intervals.upper)]).sum(axis=1) for cut in cuts
    ]
    # This array (pieces, intervals) has the cumulative hazard in the part of each interval that lies in each piece.
    within = np.diff(reached, axis=0)

    def loss(log_factors: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the negative log-likelihood and its gradient. Each factor spans equally many of the finest pieces."""
        logs = np.repeat(log_factors, _PIECE_COUNTS[-1] // len(log_factors))
        factors = np.exp(logs)
        hazards = (factors @ within).clip(1e-100, 300)
        value = factors @ survived - n_exact_events @ logs - intervals.weights @ np.log(-np.expm1(-hazards))
        gradient = (
            factors * (survived - within @ (intervals.weights * (hazards < 300) / np.expm1(hazards))) - n_exact_events
        )
        return value, gradient.reshape(len(log_factors), -1).sum(axis=1)

    def fit(n_pieces: int) -> tuple[float, np.ndarray]:
        """Fit `n_pieces` free factors. Return the least loss, and the factor on each of the finest pieces."""
        bounds = [(-_WIDEST_LOG_FACTOR, _WIDEST_LOG_FACTOR)] * n_pieces
        best = minimize(loss, np.zeros(n_pieces), jac=True, bounds=bounds, options={"maxiter": 30, "ftol": 1e-7})
        return best.fun, np.exp(np.repeat(best.x, _PIECE_COUNTS[-1] // n_pieces))

    with single_threaded_blas():
        losses, factors = zip(*map(fit, _PIECE_COUNTS), strict=True)
        p_values = chdtrc(_PIECE_COUNTS, 2 * (loss(np.zeros(1))[0] - np.array(losses)).clip(min=0))
    best = factors[np.flatnonzero(p_values == p_values.min())[-1]]
    return best if p_values.min() < CORRECTION_BY_CHANCE else np.ones(len(n_exact_events))
