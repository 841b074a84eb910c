"""Whitening the coefficients: finding coordinates in which their posterior is nearly a standard Gaussian.

Each new coordinate is called an axis, and a position is a vector with a value for each axis. The whitening is found
once, before any chain starts, and only shapes the sampler's proposals. A wild value is a covariate's value that lies
extremely far from the rest of its column.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._input.hyperparameters import prior_mean
from ..._mcmc.kernels import Likelihood
from ..._numerics.blas import single_threaded_blas
from ..._numerics.vector import padded
from ...priors import Gamma
from ..axes import Axes
from ..pilot import CERTAIN_LOG_RISK, DIFFERENCE_STEP, LEAST_SQUARED_STEP, Pilot

# Newton's method takes at most this many steps.
_MOST_NEWTON_STEPS = 40
# A step that does not raise the posterior is halved, for at most this many tries.
_MOST_HALVINGS = 60
# The curvature comes from finite differences of gradients. A step along an axis is DIFFERENCE_STEP divided by the
# largest change of a row's log risk for one unit of that axis. The divisor is raised to at least this.
_LEAST_CHANGE_OF_LOG_RISK = 1e-3
# The posterior precision's eigenvalues are raised to at least this share of the largest.
_LEAST_EIGENVALUE_SHARE = 1e-8
# A whitening serves another imputation if the mode moves by fewer standard deviations than this along each axis.
_LONGEST_CARRIED_STEP = 4


@dataclass(frozen=True)
class Whitening(Axes):
    """Axes on which the posterior has precision one, with their maps to the coefficients and to the log risks."""

    # An array (columns, axes): the coefficients are their prior mean plus basis @ position.
    basis: np.ndarray
    # An array (axes, rows): position @ design is the rows' log relative risks less those at the prior mean. Zeros are
    # appended to round up the number of rows to a multiple of 32.
    design: np.ndarray

    def coefficients(self, positions: np.ndarray, scales: np.ndarray, seed: int) -> np.ndarray:
        """Return the coefficients less their prior mean (draws, columns), from the positions (draws, axes).

        A subclass whose axes leave some directions to the prior draws those from the `seed` and the prior's `scales`.
        """
        # einsum avoids BLAS, whose rounding depends on the number of threads.
        return np.einsum("da,ca->dc", positions, self.basis)


def whiten(
    likelihood: Likelihood,
    X: np.ndarray,
    mean: np.ndarray,
    prior_sd: np.ndarray,
    scale: float | Gamma,
    tame: np.ndarray | None = None,
) -> Whitening:
    """Return the whitening at the posterior's mode, for the centred covariates X.

    The coefficients' prior is N(mean, (scale * prior_sd)**2). Newton's method finds the mode. The curvature comes from
    differences of gradients, so a model need only give first derivatives. Columns whose `prior_sd` is zero get no axis.

    `tame` is X with each wild value replaced by its column's robust mean, or None if X has no wild values. At
    coefficients of zero a wild value dominates the curvature, and Newton's steps would never get away. So the search
    starts from the mode for `tame`.
    """
    free = np.flatnonzero(prior_sd)
    typical_scale = prior_mean(scale)
    free_mean = mean[free] / prior_sd[free]

    def new_search(columns: np.ndarray) -> _ModeSearch:
        """Return a search on these columns, rescaled so that all the free coefficients have equal prior variances."""
        design = np.ascontiguousarray((columns[:, free] * prior_sd[free]).T)
        fixed_log_risk = columns @ (mean * (prior_sd == 0))
        return _ModeSearch(likelihood, design, fixed_log_risk, free_mean, typical_scale**-2.0)

    with single_threaded_blas():
        search = new_search(X)
        if len(free):
            if tame is not None:
                search.start_from(new_search(tame).find_mode())
            search.find_mode()
        # On the search's axes, the likelihood's curvature and the prior's precision add up to the identity matrix. So
        # the rotation that makes the prior's precision diagonal makes the curvature diagonal too.
        rotation = np.linalg.eigh(search.axes.T @ search.axes).eigenvectors
        axes = search.axes @ rotation
        prior_precision = (axes**2).sum(axis=0)
        design = axes.T @ search.design
        mode = np.linalg.solve(axes, search.mode - free_mean)
        event_sums = design @ likelihood.event_weights
    basis = np.zeros((X.shape[1], len(free)))
    basis[free] = prior_sd[free, None] * axes
    curvature = (1 - prior_precision / typical_scale**2).clip(min=0)
    # The whitened posterior has precision one, so its mode is also the gradient at zero of the log-likelihood's
    # quadratic approximation.
    return Whitening(event_sums, prior_precision, scale, curvature, mode, mode, basis, padded(design))


def carried_over(whitening: Whitening, pilot: Pilot, X: np.ndarray) -> Whitening | None:
    """Return the whitening for the centred covariates X, from one that was found for another imputation of the table.

    The axes are kept, since the curvature hardly differs between imputations, and the mode takes one Newton step. If
    that step is long, the imputations differ too much, and the result is None.
    """
    design = np.einsum("ca,rc->ar", whitening.basis, X)
    log_risk = pilot.with_offset(np.einsum("a,ar->r", whitening.mode, design))
    pilot.likelihood.adapt_baselines(np.exp(log_risk.clip(max=CERTAIN_LOG_RISK)))
    prior_gradient = -whitening.prior_precision / prior_mean(whitening.scale) ** 2 * whitening.mode
    # The posterior's precision is one on these axes, so the Newton step is the gradient itself.
    step = np.einsum("ar,r->a", design, pilot.score(log_risk)) + prior_gradient
    if not abs(step).max(initial=0) < _LONGEST_CARRIED_STEP:
        return None
    mode = whitening.mode + step
    event_sums = np.einsum("ar,r->a", design, pilot.likelihood.event_weights)
    return replace(whitening, event_sums=event_sums, gradient_at_zero=mode, mode=mode, design=padded(design))


class _ModeSearch:
    """A search for the posterior's mode by damped Newton steps.

    The log risks are offset + coef @ design, and each coefficient has the prior N(prior_mean, 1 / prior_precision).
    `mode` is the best coef that the search has found. Each column of the matrix `axes` is the change of coef for one
    unit of a whitened axis. The whitening is updated before each step, so no step has to solve an ill-scaled system.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        design: np.ndarray,
        offset: np.ndarray,
        prior_mean: np.ndarray,
        prior_precision: float,
    ) -> None:
        self.likelihood = likelihood
        self.design = design
        self.offset = offset
        self.prior_mean, self.prior_precision = prior_mean, prior_precision
        self.mode = np.zeros(len(design))
        # At the start each axis moves one coefficient, by one over a rough bound on the square root of its precision.
        size = abs(design).max(axis=1) * np.sqrt(design.shape[1])
        self.axes = np.diag(1 / np.hypot(size, np.sqrt(prior_precision)))

    @np.errstate(over="ignore")  # A left-censored row may have any risk.
    def find_mode(self) -> "_ModeSearch":
        """Run the search to the mode, and return the search itself."""
        # The baseline hazard that suits the mode moves the mode a little, so the two are fitted in turn, twice.
        for _ in range(2):
            self.likelihood.adapt_baselines(np.exp(self.offset + self.mode @ self.design))
            self._take_newton_steps()
        return self

    @np.errstate(over="ignore", invalid="ignore")
    def start_from(self, tame: "_ModeSearch") -> None:
        """Start from the mode and the axes of a finished search on the design without wild values.

        The coefficient of a column with wild values starts at zero. It takes its value from `tame` only if that raises
        the posterior density, which fails if a wild value would then contradict its row's outcome.
        """
        wild = (tame.design != self.design).any(axis=1)
        self.mode = np.where(wild, 0, tame.mode)
        for column in np.flatnonzero(wild):
            trial = np.where(np.arange(len(wild)) == column, tame.mode, self.mode)
            if self._log_posterior(trial)[0] > self._log_posterior(self.mode)[0]:
                self.mode = trial
        self.axes = tame.axes

    @np.errstate(over="ignore", invalid="ignore")  # An overflow counts as no gain, and ends the search.
    def _take_newton_steps(self) -> None:
        """Take Newton steps under the present baseline hazard, until a step is small or gains nothing."""
        for _ in range(_MOST_NEWTON_STEPS):
            log_risk = self.offset + self.mode @ self.design
            value, row_gradient = self._log_posterior(self.mode)
            self._rewhiten(log_risk, row_gradient)
            gradient = self.design @ (row_gradient + self.likelihood.event_weights)
            gradient -= self.prior_precision * (self.mode - self.prior_mean)
            step = self.axes.T @ gradient
            if not self._line_search(self.axes @ step, value) or step @ step < LEAST_SQUARED_STEP:
                return

    def _log_posterior(self, coef: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the log posterior at `coef`, which is minus infinity on overflow, and the gradient in the log risks.

        The gradient is that of the log-likelihood without its linear term, event_weights @ log_risk.
        """
        log_risk = self.offset + coef @ self.design
        deviation = coef - self.prior_mean
        value, row_gradient = self.likelihood.value_and_gradient(log_risk)
        value += self.likelihood.event_weights @ log_risk - self.prior_precision * (deviation @ deviation) / 2
        return (value if np.isfinite(value) and np.isfinite(row_gradient).all() else -np.inf), row_gradient

    def _rewhiten(self, log_risk: np.ndarray, row_gradient: np.ndarray) -> None:
        """Update `axes` to whiten the posterior at these log risks, unless the curvature there is not finite."""
        directions = self.axes.T @ self.design
        # Rows whose outcome is certain add no curvature. They are left out, or their huge covariates would make the
        # steps of the finite differences too small for the other rows.
        # `row_gradient` leaves out the linear part of the log-likelihood, so it is zero where that is exactly linear.
        directions[:, (row_gradient == 0) & (abs(log_risk) > CERTAIN_LOG_RISK)] = 0
        steps = DIFFERENCE_STEP / abs(directions).max(axis=1).clip(min=_LEAST_CHANGE_OF_LOG_RISK)
        changes = np.empty_like(directions)
        for change, direction, step in zip(changes, directions, steps, strict=True):
            change[:] = (row_gradient - self.likelihood.value_and_gradient(log_risk + step * direction)[1]) / step
        curvature = directions @ changes.T
        if not np.isfinite(curvature).all():
            return
        values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
        precision = (vectors * values.clip(min=0)) @ vectors.T + self.prior_precision * self.axes.T @ self.axes
        values, vectors = np.linalg.eigh(precision)
        self.axes = self.axes @ vectors / np.sqrt(values.clip(min=_LEAST_EIGENVALUE_SHARE * values.max()))

    def _line_search(self, step: np.ndarray, value: float) -> bool:
        """Add the step to `mode`, halved until the log posterior exceeds `value`. Return whether that succeeded."""
        for _ in range(_MOST_HALVINGS):
            if self._log_posterior(self.mode + step)[0] > value:
                self.mode = self.mode + step
                return True
            step = step / 2
        return False
