"""The score test for a trend in a coefficient over time, at the posterior mean and for any number of strata.

The score is that of trend_test.py: the sum over events of r (x - E(x)), where r is the centred rank of the event's
time, and E is taken over the rows at risk. For a robust fit the score is split into the contributions of independent
clusters, and its variance is the sum of their squares (Lin and Wei, 1989). That sandwich variance holds under sampling
weights, and for dependent rows within a cluster.
"""

import numpy as np

from .._input.outcome import Outcome
from .._numerics.blas import single_threaded_blas
from .._numerics.weighted import means_within_strata
from .._risk_sets.kernels import RiskSums
from .._risk_sets.stacked import stacked_sets
from .trend_test import centred_ranks

# Information below this relative size is rounding error, and counts as zero.
_ROUNDING = 1e-10
# Log risks are kept within this distance of their stratum's mean, so that one running sum can serve all strata.
_MOST_LOG_RISK = 15


def trend_statistics_at_mean(
    X: np.ndarray, log_risks: np.ndarray, y: Outcome, strata: np.ndarray, clusters: np.ndarray | None
) -> np.ndarray:
    """Return a chi-square on one degree of freedom for each column of `X`, or zero if the rows say nothing of a trend.

    The other arguments have each row's fitted log risk, outcome and weight, stratum and cluster. Without `clusters`,
    the weights are counts, and the score's variance is its information.
    """
    order, sets = stacked_sets(y, strata)
    columns, strata, y = np.c_[log_risks, X][order], strata[order], y[order]
    weights = y.weights
    size = abs(X - X.mean(axis=0)).max(axis=0).clip(min=np.finfo(float).tiny)
    columns -= means_within_strata(columns, strata, weights, strata.max() + 1)[strata]
    risks, X = np.exp(columns[:, 0].clip(-_MOST_LOG_RISK, _MOST_LOG_RISK)), columns[:, 1:] / size
    time_index = np.unique(y.time, return_inverse=True)[1]
    ranks = centred_ranks(y, time_index)[time_index]

    # A cell is a stretch of time with one risk set, and each row ends in the cell `last`. Under Efron's rule, a row
    # that fails in a tie of d rows has on average left the risk set for the share (d - 1) / (2 d) of that tie.
    n_cells, last = len(sets.edges) - 1, sets.stop - 1
    counts = weights if clusters is None else 1
    share_gone = y.event * (0.5 - 0.5 / np.bincount(last, y.event * counts, n_cells)[last].clip(min=1))
    lowest = X.min(axis=0)
    powers = risks[:, None] * np.c_[np.ones(len(X)), X - lowest]
    totals = RiskSums(sets).totals_at_risk(powers)
    np.subtract.at(totals, last, (weights * share_gone)[:, None] * powers)
    totals[:, 0] = totals[:, 0].clip(min=np.finfo(float).tiny)
    means = totals[:, 1:] / totals[:, :1] + lowest
    events, cell_ranks = np.bincount(last, y.event * weights, n_cells), np.zeros(n_cells)
    cell_ranks[last] = ranks

    def summed_while_at_risk(values: np.ndarray) -> np.ndarray:
        """Return each row's sum of `values` (cells, columns), weighted by the events that it expects in each cell."""
        terms = values * (events / totals[:, 0])[:, None]
        cumulative = np.vstack([np.zeros(values.shape[1]), terms.cumsum(axis=0)])
        sums = cumulative[sets.stop] - cumulative[sets.start] - share_gone[:, None] * terms[last]
        return (weights * risks)[:, None] * sums

    # The lists run over the factors 1, r and r^2. A row's score residual is its own event's term less what it expects.
    residuals, informations = [], []
    with single_threaded_blas():
        for power in range(3):
            factors = cell_ranks[:, None] ** power
            expected = summed_while_at_risk(factors)
            informations.append(X.T @ (expected * X) - means.T @ (events[:, None] * factors * means))
            observed = (weights * y.event)[:, None] * factors[last] * (X - means[last])
            residuals.append(observed - expected * X + summed_while_at_risk(factors * means))
        # The part of the trend's score that a change of the constant coefficients could explain is regressed out.
        slopes = np.linalg.pinv(informations[0], rcond=_ROUNDING, hermitian=True) @ informations[1]
        variances = information = np.diag(informations[2] - informations[1] @ slopes)
        scores = residuals[1] - residuals[0] @ slopes
    if clusters is not None:
        by_cluster = np.zeros((clusters.max() + 1, X.shape[1]))
        np.add.at(by_cluster, clusters[order], scores)
        variances = (by_cluster**2).sum(axis=0)
    is_informative = (information > _ROUNDING * events.sum()) & (variances > 0)
    return np.divide(scores.sum(axis=0) ** 2, variances, out=np.zeros(len(variances)), where=is_informative)
