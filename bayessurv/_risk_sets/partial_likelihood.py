"""Cox's partial likelihood, with Breslow's rule for ties.

The package uses it to scale priors and to check fits, but never in a posterior. The work is done on axes, which are
uncorrelated combinations of the columns of X. A position is a vector of coefficients on those axes. Call this code
under `single_threaded_blas`, so that the results do not depend on the number of threads.
"""

from typing import NamedTuple

import numpy as np

from .. import _automatic as auto
from .._numerics.weighted import means_within_strata
from .at_risk import RiskSets
from .kernels import RiskSums
from .training import TrainingData

# A combination of standardised columns with less variance than this is constant up to rounding.
_COLLINEAR = 1e-13
# A log relative risk minus the highest one in its stratum is clipped below at this value, so that no risk set's total
# underflows.
_LOWEST_LOG_RISK = -300

# The standard deviation of the normal prior that `vague_mode` puts on each axis's coefficient. That coefficient is the
# log hazard ratio for one standard deviation along the axis.
_VAGUE_WIDTH = 10.0
# A quantity counts as determined by the data if that vague prior supplies less than this share of the information about
# it.
_MOST_SHARE_OF_PRIOR = 0.02

# Newton's method takes at most this many steps.
_MOST_NEWTON_STEPS = 30
# Newton's method tries this many lengths for a step, each half the last, before it gives up.
_MOST_HALVINGS = 20
# Newton's method has converged once a step would change no row's log risk by this much.
_LEAST_STEP_IN_LOG_RISK = 0.1


class Expansion(NamedTuple):
    """The log partial likelihood at one position, with its gradient and minus its Hessian along the axes."""

    value: float
    score: np.ndarray
    information: np.ndarray
    # The Schoenfeld residuals, as an array (rows with events, axes).
    residuals: np.ndarray


class Mode(NamedTuple):
    """The posterior mode under a normal prior about zero, with the covariance of the normal approximation there."""

    position: np.ndarray
    covariance: np.ndarray
    expansion: Expansion

    def determines(self, quantities: np.ndarray) -> np.ndarray:
        """Return whether the data, and not the prior, determine each linear combination `quantities[k] @ position`.

        This mode must come from `vague_mode`.
        """
        covariances = quantities @ self.covariance
        variances = (covariances * quantities).sum(axis=1)
        due_to_prior = (covariances**2).sum(axis=1) / _VAGUE_WIDTH**2
        return due_to_prior < _MOST_SHARE_OF_PRIOR * variances


class PartialLikelihood:
    """The partial likelihood of the strata that have events, on axes that have variance one within strata.

    The axes are the principal components of the standardised columns, without those that are constant. A position on
    them gives the log risks `design @ position`, and the coefficients `basis @ position`. Extreme outliers in a column
    are replaced by a robust mean of the column. An event in a censoring interval is given an exact time within the
    interval, by `plausible_times` in turnbull.py.
    """

    def __init__(self, data: TrainingData, columns: np.ndarray, cuts: np.ndarray | None = None) -> None:
        """Find the axes of the covariates with the indices `columns`.

        With `cuts`, each row is split at those times, so that its relative risk may change there.
        """
        episodes = data.with_plausible_times if cuts is None else data.with_plausible_times.episodes(cuts)
        strata = episodes.strata if data.design.has_baselines else [episodes.stacked()]
        self.strata = [stratum for stratum in strata if stratum.y.event.any()]
        spread = data.columns.spread[columns]
        by_stratum = [data.columns.tame(stratum.covariates)[:, columns] / spread for stratum in self.strata]
        for covariates, stratum in zip(by_stratum, self.strata, strict=True):
            if data.design.has_baselines:
                covariates -= np.average(covariates, axis=0, weights=stratum.y.weights)
            else:
                codes = stratum.rows.strata
                covariates -= means_within_strata(covariates, codes, stratum.y.weights, len(data.design.strata))[codes]
        standardised, weights = np.vstack(by_stratum), np.concatenate([stratum.y.weights for stratum in self.strata])
        variances, directions = np.linalg.eigh((standardised.T * (weights / weights.sum())) @ standardised)
        # The variance of each principal component, before it is scaled to one.
        self.variances = variances[variances > _COLLINEAR]
        whitening = directions[:, variances > _COLLINEAR] / np.sqrt(self.variances)
        self.design, self.basis = standardised @ whitening, whitening / spread[:, None]
        self.event_weights = weights[np.concatenate([stratum.y.event for stratum in self.strata])]
        # Each stratum after the first starts at one of these rows of `design`.
        self._first_rows = np.cumsum([len(covariates) for covariates in by_stratum])[:-1]
        self._risk_sums = [RiskSums(stratum.sets) for stratum in self.strata]

    def expand(self, log_risks: np.ndarray) -> Expansion:
        """Return the log partial likelihood and its derivatives, given a log risk for each row of `design`."""
        by_stratum = np.split(self.design, self._first_rows), np.split(log_risks, self._first_rows)
        sets = (stratum.sets for stratum in self.strata)
        values, scores, informations, residuals = zip(
            *map(_expand_stratum, sets, self._risk_sums, *by_stratum), strict=True
        )
        eigenvalues, directions = np.linalg.eigh(np.sum(informations, axis=0))
        # Rounding may have left an eigenvalue below zero.
        information = (directions * eigenvalues.clip(min=0)) @ directions.T
        return Expansion(sum(values), np.sum(scores, axis=0), information, np.vstack(residuals))

    def vague_mode(self, offset: np.ndarray | float = 0.0) -> Mode:
        """Return Cox's estimate, which a vague prior keeps finite. The `offset` is added to the rows' log risks."""
        return self.mode(np.eye(len(self.variances)) / _VAGUE_WIDTH**2, offset=offset)

    def mode(self, precision: np.ndarray, *, start: Mode | None = None, offset: np.ndarray | float = 0.0) -> Mode:
        """Return the mode under a normal prior about zero with this precision matrix, by Newton's method.

        The search begins at `start`, or else at zero. The `offset` is added to the rows' log risks.
        """
        position = start.position if start else np.zeros(len(precision))
        current = start.expansion if start else self.expand(self.design @ position + offset)
        for _ in range(_MOST_NEWTON_STEPS):
            step = np.linalg.solve(current.information + precision, current.score - precision @ position)
            if abs(self.design @ step).max() < _LEAST_STEP_IN_LOG_RISK:
                break
            for trial in (position + step / 2**halvings for halvings in range(_MOST_HALVINGS)):
                at_trial = self.expand(self.design @ trial + offset)
                if at_trial.value - trial @ precision @ trial / 2 > current.value - position @ precision @ position / 2:
                    position, current = trial, at_trial
                    break
            else:
                break
        return Mode(position, np.linalg.inv(current.information + precision), current)


def _expand_stratum(sets: RiskSets, sums: RiskSums, design: np.ndarray, log_risks: np.ndarray) -> Expansion:
    """Return the log partial likelihood of one stratum, with its derivatives along the columns of `design`."""
    log_risks = (log_risks - log_risks.max()).clip(min=_LOWEST_LOG_RISK)
    risks = np.exp(log_risks)
    # The sums over risk sets take no negative values, so each column is shifted by its minimum.
    lowest = design.min(axis=0)
    rows = sets.event_rows
    # A cell is a stretch of time with one risk set. Each event is at the end of its row's last cell.
    cells = sets.stop[rows] - 1
    n_events = sets.event_counts[rows]
    totals = sums.totals_at_risk(risks)[cells].clip(min=risks[rows] * n_events)
    means = sums.totals_at_risk(risks[:, None] * (design - lowest))[cells] / totals[:, None] + lowest
    # Breslow's cumulative hazard gives each row's expected events, and so the information in one matrix product.
    baseline = np.bincount(cells + 1, n_events / totals, len(sets.edges)).cumsum()
    expected = sets.weights * risks * (baseline[sets.stop] - baseline[sets.start])
    information = (design.T * expected) @ design - (means.T * n_events) @ means
    residuals = design[rows] - means
    return Expansion(n_events @ (log_risks[rows] - np.log(totals)), n_events @ residuals, information, residuals)


def weak_widths(estimates: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Return widths (standard deviations) of independent normal priors about zero that hardly move these estimates.

    `covariance` is that of the estimates. A width is at least several times the estimate, and at least several times
    its standard error. It is wider for an estimate that is correlated with others, since their priors pull on it too.
    """
    errors = np.sqrt(np.diag(covariance))
    # The sum of each estimate's absolute correlations, including the one with itself.
    n_moving_together = (abs(covariance) / np.outer(errors, errors).clip(min=1e-300)).sum(axis=1)
    return np.hypot(
        auto.WIDTH_PER_ESTIMATE * estimates, auto.WIDTH_PER_STANDARD_ERROR * errors * np.sqrt(n_moving_together)
    )
