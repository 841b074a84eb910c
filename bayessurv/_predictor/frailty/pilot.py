"""Working out the proposals of a frailty block, before any chain starts. Nothing here can change the posterior."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._input.hyperparameters import prior_mean
from ..._numerics.blas import single_threaded_blas
from ..._numerics.vector import padded
from ...priors import Gamma
from ..axes import Axes
from ..pilot import LinearFit, Pilot

_ROUNDS, _NEWTON_STEPS = 5, 8  # the baselines adjust once a round
_LEAST_CORRELATION = 0.3  # of successive draws along a line, were each block drawn in turn, for it to get a shift


@dataclass(frozen=True)
class Shifts:
    """The lines of `ShiftMoves`."""

    linear_steps: np.ndarray  # (shifts, the linear block's axes)
    group_means: np.ndarray  # (shifts, groups)
    curvatures: np.ndarray  # of the log-likelihood along each, if the groups take up all of their means
    information: np.ndarray  # of each group
    event_weights: np.ndarray  # of the rows and their padding


class FrailtyPilot:
    """A row is taken as a Poisson count, whose information about its log risk is its expected number of events."""

    @np.errstate(over="ignore", invalid="ignore")  # a left-censored row may have any risk
    def __init__(
        self, pilot: Pilot, linear: LinearFit, groups: np.ndarray, n_groups: int, scale: float | Gamma
    ) -> None:
        self.pilot, self.linear, self.groups, self.scale = pilot, linear, groups, scale
        self.design = self.linear.design[:, self.linear.rows]
        self.in_group = _indicators(groups, n_groups)
        self.prior_precision, self.mode = prior_mean(scale) ** -2.0, np.zeros(n_groups)
        events = self.in_group @ pilot.events
        for remaining in reversed(range(_ROUNDS)):
            self.log_risk = self.linear.log_risk + self.mode[groups]
            pilot.likelihood.adapt_baselines(np.exp(self.log_risk))
            self.score = pilot.score(self.log_risk)
            self.information = (pilot.events - self.score).clip(min=0)
            expected = self.in_group @ self.information
            for _ in range(_NEWTON_STEPS * bool(remaining)):
                step = (events - expected - self.prior_precision * self.mode) / (expected + self.prior_precision)
                self.mode, expected = self.mode + step.clip(-1, 1), expected * np.exp(step.clip(-1, 1))

    def axes(self) -> Axes:
        curvature = self.in_group @ self.information
        gradient_at_zero = self.in_group @ self.score + curvature * self.mode
        event_sums = self.in_group @ self.pilot.likelihood.event_weights
        return Axes(event_sums, np.ones_like(curvature), self.scale, curvature, gradient_at_zero, self.mode)

    def shifts(self) -> Shifts:
        """Along the canonical directions between the frailties, and the coefficients with the strata's levels."""
        n_axes, information = len(self.design), self.in_group @ self.information
        in_stratum = _indicators(self.pilot.rows.strata, self.pilot.rows.strata[-1] + 1)
        weighted, of_strata = self.design * self.information, in_stratum @ self.information
        # The likelihood's curvature in a level is nil if that is free, and all the information if it is fixed.
        held = (in_stratum @ self._fall_of_score(np.ones(len(self.groups))) / of_strata.clip(min=1e-100)).clip(0, 0.999)
        prior = self.linear.prior_precision
        with single_threaded_blas():
            cross = in_stratum @ weighted.T
            total = np.block(
                [[weighted @ self.design.T + np.diag(prior), cross.T], [cross, np.diag(of_strata / (1 - held))]]
            )
            by_level = (self.in_group @ in_stratum.multiply(self.information).T).toarray()
            sums = np.c_[self.in_group @ weighted.T, by_level]
            directions = _canonical(sums / np.sqrt(information + self.prior_precision)[:, None], total)
            steps, means = directions[:, :n_axes], directions @ sums.T / information.clip(min=1e-100)
            rows = (step @ self.design - mean[self.groups] for step, mean in zip(steps, means, strict=True))
            curvatures = np.array([max(row @ self._fall_of_score(row), 0) for row in rows], float)
        event_weights = padded(self.pilot.likelihood.event_weights[None])[0]
        steps = np.pad(steps, [(0, 0), (0, self.linear.n_axes - n_axes)])
        return Shifts(steps, np.ascontiguousarray(means), curvatures, information, event_weights)

    def _fall_of_score(self, direction: np.ndarray) -> np.ndarray:
        return self.pilot.fall_of_score(self.log_risk, self.score, direction)


def _indicators(codes: np.ndarray, n_codes: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))), shape=(n_codes, len(codes)))


def _canonical(between: np.ndarray, total: np.ndarray) -> np.ndarray:
    """As rows, the v with v' total v = 1 at which the squared length of `between` v is stationary and large."""
    size = np.sqrt(np.diag(total)).clip(min=1e-100)
    unit = total / size / size[:, None]
    if not np.isfinite(unit).all():
        return np.empty((0, len(total)))
    values, vectors = np.linalg.eigh(unit)
    whitening = vectors[:, values > 1e-12] / np.sqrt(values[values > 1e-12]) / size[:, None]
    whitened = between @ whitening
    correlations, vectors = np.linalg.eigh(whitened.T @ whitened)
    return (whitening @ vectors[:, correlations > _LEAST_CORRELATION]).T
