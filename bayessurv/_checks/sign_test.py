"""Warning that the data contradict the sign that the user has imposed on an effect in the additive hazards model."""

import numpy as np
from scipy.special import ndtri

from .._input.columns import column_spread
from .._numerics.blas import single_threaded_blas
from .._risk_sets.training import TrainingData
from .._warnings import warn

# An effect clearly has the wrong sign if its one-sided p-value, adjusted for the other columns, is below this level.
_LEVEL_OF_A_COLUMN = 0.005
# With many columns, this level divided by their number (Bonferroni's correction) is smaller, and is used instead.
_LEVEL_OF_ALL_COLUMNS = 0.05
# Correlated columns share the evidence, which weakens each adjusted test. This milder level therefore suffices for the
# adjusted test, if the column also clearly has the wrong sign in a model without the other columns.
_LEVEL_IF_CLEAR_ALONE = 0.025
# In the model without the other columns, the z-score must lie this far beyond the critical value of the usual level,
# which _LEVEL_OF_A_COLUMN and _LEVEL_OF_ALL_COLUMNS set.
_MARGIN_ALONE = 0.5


def warn_if_opposed(data: TrainingData, constraints: np.ndarray, names: list[str]) -> None:
    """Warn of each covariate whose effect, estimated without constraints, clearly has the forbidden sign.

    Such a covariate would otherwise silently get no effect. `constraints` is 1 for a covariate that may only raise the
    hazard, -1 for one that may only lower it, and 0 for one that is free.
    """
    if not constraints.any() or not data.y.event.any():
        return
    adjusted, alone = constraints * _additive_z_scores(data)
    critical = ndtri(min(_LEVEL_OF_A_COLUMN, _LEVEL_OF_ALL_COLUMNS / len(constraints)))
    opposed = (adjusted < critical) | ((adjusted < ndtri(_LEVEL_IF_CLEAR_ALONE)) & (alone < critical - _MARGIN_ALONE))
    complaints = [
        f"{', '.join(repr(names[index]) for index in columns)} clearly {verb} the hazard, but monotonic_cst={sign} "
        f"forbids that: pass {-sign} or 0 for {'them' if len(columns) > 1 else 'it'}"
        for sign, verb in ((1, "lower(s)"), (-1, "raise(s)"))
        if len(columns := np.flatnonzero(opposed & (constraints == sign)))
    ]
    if complaints:
        warn(f"The data oppose a constraint. {'; '.join(complaints)}.")


def _additive_z_scores(data: TrainingData) -> np.ndarray:
    """Return Lin and Ying's (1994) estimates of constant additive effects, divided by their standard errors.

    The result is an array (2, covariates). Its first row is from the model with all covariates, and its second from a
    model with each covariate alone. An effect that cannot be tested gets zero. The variance takes each event as a
    random pick from its risk set, which stays reliable with few events.
    """
    counts = data.y.weights
    spread = column_spread(data.covariates, counts)
    Z = (data.covariates - np.average(data.covariates, axis=0, weights=counts)) / np.where(spread > 0, spread, np.inf)
    sets = data.sets
    # The edges are the distinct times of entry and exit. A cell is the time between two consecutive edges, in which the
    # risk set does not change. Adding each row at its entry and subtracting it at its exit gives each cell's number at
    # risk and sum of the standardised covariates Z.
    changes = np.zeros((len(sets.edges), Z.shape[1] + 1))
    weighted = counts[:, None] * np.c_[np.ones(len(Z)), Z]
    np.add.at(changes, sets.start, weighted)
    np.subtract.at(changes, sets.stop, weighted)
    totals = changes.cumsum(axis=0)[:-1]
    at_risk = totals[:, 0]
    means = totals[:, 1:] / at_risk.clip(min=1)[:, None]

    def scatter(weights: np.ndarray) -> np.ndarray:
        """Return the sum over cells of the risk set's matrix of centred squares and products of Z.

        Each cell's matrix is centred at the mean of its risk set, and multiplied by the cell's entry in `weights`.
        """
        cumulative = np.r_[0, weights.cumsum()]
        spans = cumulative[sets.stop] - cumulative[sets.start]
        return (Z.T * counts * spans) @ Z - (means.T * weights * at_risk) @ means

    with single_threaded_blas():
        inverse = np.linalg.pinv(scatter(np.diff(sets.edges)), rcond=1e-8, hermitian=True)
        score = weighted[data.y.event, 1:].sum(axis=0) - sets.n_events @ means
        score_covariance = scatter(sets.n_events / at_risk.clip(min=1))
        # For a covariate alone, the estimate is a positive multiple of the score, so the score gives the same z-score.
        effects = np.array([inverse @ score, score])
        variances = np.array([((inverse @ score_covariance) * inverse).sum(axis=1), score_covariance.diagonal()])
    testable = (variances > 1e-12 * variances.max(axis=1, keepdims=True)) & (score_covariance.diagonal() > 1e-9)
    return np.where(testable, effects, 0) / np.sqrt(np.where(testable, variances, 1))
