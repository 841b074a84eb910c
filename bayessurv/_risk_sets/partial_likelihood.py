"""Cox's partial likelihood, with Breslow's rule for ties. It sets the scale of priors and checks fits.

It never enters a posterior. Call it under `single_threaded_blas`.
"""

from typing import NamedTuple

import numpy as np

from .. import _automatic as auto
from .at_risk import RiskSets
from .kernels import RiskSums
from .training import TrainingData

_COLLINEAR = 1e-13  # a combination of standardised columns with less variance than this is constant up to rounding
_LOWEST_LOG_RISK = -300  # against the stratum's highest, so that no risk set's total underflows

# The vague prior's width is in log hazard for one standard deviation of any combination of columns. If that prior
# supplies more than a small share of what is known of a quantity, the data do not determine the quantity.
_VAGUE_WIDTH, _MOST_SHARE_OF_PRIOR = 10.0, 0.02
_MOST_NEWTON_STEPS, _MOST_HALVINGS, _LEAST_STEP_IN_LOG_RISK = 30, 20, 0.1


class Expansion(NamedTuple):
    """The log partial likelihood and its first two derivatives along the axes."""

    value: float
    score: np.ndarray
    information: np.ndarray
    residuals: np.ndarray  # Schoenfeld's, (rows with events, axes)


class Mode(NamedTuple):
    """The mode under a normal prior about zero, with the covariance of the normal approximation there."""

    position: np.ndarray
    covariance: np.ndarray
    expansion: Expansion

    def determines(self, quantities: np.ndarray) -> np.ndarray:
        """Return whether the data determine each row of `quantities` times the position, given a `vague_mode`."""
        spreads = quantities @ self.covariance
        return (spreads**2).sum(axis=1) / _VAGUE_WIDTH**2 < _MOST_SHARE_OF_PRIOR * (spreads * quantities).sum(axis=1)


class PartialLikelihood:
    """The rows of the strata that have events, on axes that are uncorrelated and have variance one within strata.

    The axes are the principal components of the standardised columns, without those that are constant. A position on
    them gives the log risks `design @ position`, and the coefficients `basis @ position`. Wild values are left out.
    """

    def __init__(self, data: TrainingData, columns: np.ndarray, cuts: np.ndarray | None = None) -> None:
        """`columns` are places among the covariates. With `cuts`, a row is split there, so that its risk may change."""
        episodes = data.placed if cuts is None else data.placed.episodes(cuts)
        self.strata = [rows for rows in episodes.strata if rows.y.event.any()]
        spread = data.columns.spread[columns]
        parts = [data.columns.tame(rows.covariates)[:, columns] / spread for rows in self.strata]
        for part, rows in zip(parts, self.strata, strict=True):
            part -= np.average(part, axis=0, weights=rows.y.weights)
        standard, weights = np.vstack(parts), np.concatenate([rows.y.weights for rows in self.strata])
        variances, directions = np.linalg.eigh((standard.T * (weights / weights.sum())) @ standard)
        self.variances = variances[variances > _COLLINEAR]  # of each axis, as a combination of standardised columns
        whitening = directions[:, variances > _COLLINEAR] / np.sqrt(self.variances)
        self.design, self.basis = standard @ whitening, whitening / spread[:, None]
        self.event_weights = weights[np.concatenate([rows.y.event for rows in self.strata])]
        self._first_rows = np.cumsum([len(part) for part in parts])[:-1]
        self._risk_sums = [RiskSums(rows.sets) for rows in self.strata]

    def expand(self, log_risks: np.ndarray) -> Expansion:
        by_stratum = np.split(self.design, self._first_rows), np.split(log_risks, self._first_rows)
        sets = (rows.sets for rows in self.strata)
        values, scores, informations, residuals = zip(*map(_expand, sets, self._risk_sums, *by_stratum), strict=True)
        sizes, directions = np.linalg.eigh(np.sum(informations, axis=0))
        information = (directions * sizes.clip(min=0)) @ directions.T  # rounding may have left a size below zero
        return Expansion(sum(values), np.sum(scores, axis=0), information, np.vstack(residuals))

    def vague_mode(self, offset: np.ndarray | float = 0.0) -> Mode:
        """Return Cox's estimate, which a vague prior keeps finite. The `offset` is added to the rows' log risks."""
        return self.mode(np.eye(len(self.variances)) / _VAGUE_WIDTH**2, offset=offset)

    def mode(self, precision: np.ndarray, *, start: Mode | None = None, offset: np.ndarray | float = 0.0) -> Mode:
        """Find the mode under a prior of this precision, by Newton's method."""
        position = start.position if start else np.zeros(len(precision))
        here = start.expansion if start else self.expand(self.design @ position + offset)
        for _ in range(_MOST_NEWTON_STEPS):
            step = np.linalg.solve(here.information + precision, here.score - precision @ position)
            if abs(self.design @ step).max() < _LEAST_STEP_IN_LOG_RISK:
                break
            for trial in (position + step / 2**halvings for halvings in range(_MOST_HALVINGS)):
                there = self.expand(self.design @ trial + offset)
                if there.value - trial @ precision @ trial / 2 > here.value - position @ precision @ position / 2:
                    position, here = trial, there
                    break
            else:
                break
        return Mode(position, np.linalg.inv(here.information + precision), here)


def _expand(sets: RiskSets, sums: RiskSums, design: np.ndarray, log_risks: np.ndarray) -> Expansion:
    log_risks = (log_risks - log_risks.max()).clip(min=_LOWEST_LOG_RISK)
    risks, lowest = np.exp(log_risks), design.min(axis=0)  # the sums over risk sets take no negative values
    rows, cells, n_events = sets.event_rows, sets.stop[sets.event_rows] - 1, sets.event_counts[sets.event_rows]
    totals = sums.totals_at_risk(risks)[cells].clip(min=risks[rows] * n_events)
    means = sums.totals_at_risk(risks[:, None] * (design - lowest))[cells] / totals[:, None] + lowest
    baseline = np.bincount(cells + 1, n_events / totals, len(sets.edges)).cumsum()
    expected = sets.weights * risks * (baseline[sets.stop] - baseline[sets.start])
    information = (design.T * expected) @ design - (means.T * n_events) @ means
    residuals = design[rows] - means
    return Expansion(n_events @ (log_risks[rows] - np.log(totals)), n_events @ residuals, information, residuals)


def weak_widths(estimates: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Return the widths of independent priors about zero that together hardly move these estimates."""
    errors = np.sqrt(np.diag(covariance))
    n_moving_together = (abs(covariance) / np.outer(errors, errors).clip(min=1e-300)).sum(axis=1)
    return np.hypot(auto.TIMES_ESTIMATE * estimates, auto.TIMES_ERROR * errors * np.sqrt(n_moving_together))
