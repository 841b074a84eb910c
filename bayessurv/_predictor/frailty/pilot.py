"""Working out the proposals for the frailties, before any chain starts. Nothing here can change the posterior.

A frailty is a group's random effect on the log relative risk. The sampler moves the frailties and the coefficients
separately, in two blocks, and an axis is one scalar parameter of a block. A shift is an extra move along a line on
which the likelihood hardly changes, because a change of the frailties cancels a change of the coefficients or of the
levels. A level is an overall factor on one stratum's baseline hazard.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._input.hyperparameters import prior_mean
from ..._numerics.blas import single_threaded_blas
from ..._numerics.vector import padded
from ...priors import Gamma
from ..axes import Axes
from ..pilot import LinearFit, Pilot

# The search for the frailties' mode adjusts the baseline hazards to the frailties this many times.
_ROUNDS = 5
# Between two such adjustments, the frailties take this many Newton steps.
_NEWTON_STEPS = 8
# A line gets a shift if moving the two blocks in turn would leave a lag-one autocorrelation above this along the line.
# That autocorrelation is the squared canonical correlation between the frailties and the other parameters.
_LEAST_CORRELATION = 0.3
# A level's `fixed_share` runs from zero, if the level follows the data freely, to one, if its prior fixes it. The share
# is capped at this, which keeps the level's precision finite.
_MOST_FIXED_SHARE = 0.999
# After a precision matrix is scaled to a unit diagonal, directions with eigenvalues up to this count as collinear, and
# are dropped.
_LEAST_EIGENVALUE = 1e-12


@dataclass(frozen=True)
class Shifts:
    """The lines along which `ShiftMoves` moves the frailties and the coefficients together."""

    # An array (shifts, axes of the coefficients' block): what one unit of each shift adds to those axes.
    linear_steps: np.ndarray
    # An array (shifts, groups): the gain in log hazard that one unit of each shift brings through the coefficients and
    # the levels, averaged over each group's rows with their information as weights.
    group_means: np.ndarray
    # The log-likelihood's curvature along each line, if each group's frailty cancels all of the group's mean gain.
    curvatures: np.ndarray
    # Each group's information about its frailty, which is its expected number of events.
    information: np.ndarray
    # The log-likelihood has the linear term event_weights @ log_risk. Zeros pad the array to a multiple of 32.
    event_weights: np.ndarray


class FrailtyPilot:
    """An approximation of the likelihood near the frailties' mode, from which the proposals are derived.

    A row is taken as a Poisson count, whose information about its log risk is its expected number of events. The
    attributes `log_risk`, `score` (the log-likelihood's derivative in the log risk) and `information` have an entry for
    each row. `mode` has each group's frailty. Multiplying by the matrix `in_group` sums the rows' values within each
    group.
    """

    @np.errstate(over="ignore", invalid="ignore")  # A left-censored row may have any risk.
    def __init__(
        self, pilot: Pilot, linear: LinearFit, groups: np.ndarray, n_groups: int, scale: float | Gamma
    ) -> None:
        """Find the frailties' mode, with the coefficients held at the `linear` fit and the scale at its prior mean.

        `pilot` has the training rows and a copy of the likelihood. `groups` has the index of each row's group, and
        `scale` is the frailties' prior standard deviation, or its gamma prior.
        """
        self.pilot = pilot
        self.linear = linear
        self.groups = groups
        self.scale = scale
        self.design = self.linear.design[:, self.linear.rows]
        self.in_group = _indicators(groups, n_groups)
        self.prior_precision = prior_mean(scale) ** -2.0
        self.mode = np.zeros(n_groups)
        events = self.in_group @ pilot.events
        for rounds_left in reversed(range(_ROUNDS)):
            self.log_risk = self.linear.log_risk + self.mode[groups]
            pilot.likelihood.adapt_baselines(np.exp(self.log_risk))
            self.score = pilot.score(self.log_risk)
            self.information = (pilot.events - self.score).clip(min=0)
            if not rounds_left:
                break
            expected = self.in_group @ self.information
            for _ in range(_NEWTON_STEPS):
                step = (events - expected - self.prior_precision * self.mode) / (expected + self.prior_precision)
                step = step.clip(-1, 1)
                self.mode = self.mode + step
                expected = expected * np.exp(step)

    def axes(self) -> Axes:
        """Return the prior of each group's frailty, and a quadratic approximation of its log-likelihood."""
        curvature = self.in_group @ self.information
        gradient_at_zero = self.in_group @ self.score + curvature * self.mode
        event_sums = self.in_group @ self.pilot.likelihood.event_weights
        return Axes(event_sums, np.ones_like(curvature), self.scale, curvature, gradient_at_zero, self.mode)

    def shifts(self) -> Shifts:
        """Return the lines along which the frailties are strongly correlated with the other parameters.

        They come from a canonical correlation analysis of the approximate posterior. One set of variables is the
        frailties, and the other is the coefficients together with the log levels.
        """
        n_axes = len(self.design)
        group_information = self.in_group @ self.information
        in_stratum = _indicators(self.pilot.rows.strata, self.pilot.rows.strata[-1] + 1)
        weighted = self.design * self.information
        stratum_information = in_stratum @ self.information
        # When all of a stratum's log risks rise together, the likelihood's curvature is zero if the baseline's level is
        # free to follow, and the stratum's whole information if the level is fixed. So the ratio of the curvature to
        # the information says how nearly fixed the level is.
        level_curvature = in_stratum @ self._fall_of_score(np.ones(len(self.groups)))
        fixed_share = (level_curvature / stratum_information.clip(min=1e-100)).clip(0, _MOST_FIXED_SHARE)
        prior_precision = self.linear.prior_precision
        with single_threaded_blas():
            cross = in_stratum @ weighted.T
            # The joint precision of the coefficients and the log levels, given the frailties.
            precision = np.block(
                [
                    [weighted @ self.design.T + np.diag(prior_precision), cross.T],
                    [cross, np.diag(stratum_information / (1 - fixed_share))],
                ]
            )
            by_level = (self.in_group @ in_stratum.multiply(self.information).T).toarray()
            # The entries of the posterior's precision matrix between each group's frailty and each coefficient or log
            # level.
            cross_precision = np.c_[self.in_group @ weighted.T, by_level]
            directions = _canonical_directions(
                cross_precision / np.sqrt(group_information + self.prior_precision)[:, None], precision
            )
            steps = directions[:, :n_axes]
            means = directions @ cross_precision.T / group_information.clip(min=1e-100)
            log_risk_changes = (step @ self.design - mean[self.groups] for step, mean in zip(steps, means, strict=True))
            curvatures = np.array([max(change @ self._fall_of_score(change), 0) for change in log_risk_changes], float)
        event_weights = padded(self.pilot.likelihood.event_weights[None])[0]
        # No shift changes the axes of time-varying effects, which come last.
        steps = np.pad(steps, [(0, 0), (0, self.linear.n_axes - n_axes)])
        return Shifts(steps, np.ascontiguousarray(means), curvatures, group_information, event_weights)

    def _fall_of_score(self, direction: np.ndarray) -> np.ndarray:
        """Return -H @ direction, where H is the log-likelihood's Hessian in the rows' log risks at the mode."""
        return self.pilot.fall_of_score(self.log_risk, self.score, direction)


def _indicators(codes: np.ndarray, n_codes: int) -> sparse.csr_array:
    """Return a sparse matrix (codes, rows) that has a one where the row has the code, and so sums rows by code."""
    return sparse.csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))), shape=(n_codes, len(codes)))


def _canonical_directions(between: np.ndarray, total: np.ndarray) -> np.ndarray:
    """Return, as rows, the directions v whose squared canonical correlation exceeds `_LEAST_CORRELATION`.

    `total` is the precision matrix of one set of variables. `between` is the block of the joint precision between a
    second, standardised set and the first. Each v has v' total v = 1, and is a stationary point of |between @ v|^2,
    which is the squared correlation. There are no directions if `total` is not finite.
    """
    size = np.sqrt(np.diag(total)).clip(min=1e-100)
    unit_diagonal = total / size / size[:, None]
    if not np.isfinite(unit_diagonal).all():
        return np.empty((0, len(total)))
    values, vectors = np.linalg.eigh(unit_diagonal)
    whitening = vectors[:, values > _LEAST_EIGENVALUE] / np.sqrt(values[values > _LEAST_EIGENVALUE]) / size[:, None]
    whitened = between @ whitening
    squared_correlations, vectors = np.linalg.eigh(whitened.T @ whitened)
    return (whitening @ vectors[:, squared_correlations > _LEAST_CORRELATION]).T
