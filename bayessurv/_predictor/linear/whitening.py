"""Finding the axes on which the coefficients' posterior is nearly a standard Gaussian."""

from dataclasses import dataclass

import numpy as np

from ..._input.hyperparameters import prior_mean
from ..._mcmc.kernels import Likelihood
from ..._numerics.blas import single_threaded_blas
from ..._numerics.vector import padded
from ...priors import Gamma
from ..axes import Axes


@dataclass(frozen=True)
class Whitening(Axes):
    """Axes on which the posterior has precision one, with coef = its prior mean + basis @ position."""

    basis: np.ndarray  # (columns, axes)
    design: np.ndarray  # (axes, rows and padding): log g = position @ design


def whiten(
    pilot: Likelihood,
    X: np.ndarray,
    mean: np.ndarray,
    prior_sd: np.ndarray,
    scale: float | Gamma,
    tame: np.ndarray | None = None,
) -> Whitening:
    """Run Newton's method on the pilot's likelihood, for the prior N(mean, (scale * prior_sd)**2).

    Curvature comes from differences of gradients, so a model need only give first derivatives. Columns whose
    `prior_sd` is zero get no axis. `tame` is X with its wild values replaced: at zero such a value owns the
    curvature, and Newton's steps would never get away, so the search starts from the mode without them.
    """
    free = np.flatnonzero(prior_sd)
    typical_scale, free_mean = prior_mean(scale), mean[free] / prior_sd[free]

    def new_search(columns: np.ndarray) -> _ModeSearch:  # on a design whose coefficients have equal priors
        design = np.ascontiguousarray((columns[:, free] * prior_sd[free]).T)
        return _ModeSearch(pilot, design, columns @ (mean * (prior_sd == 0)), free_mean, typical_scale**-2.0)

    with single_threaded_blas():
        search = new_search(X)
        if len(free):
            if tame is not None:
                search.start_from(new_search(tame).settle())
            search.settle()
        # The axes whiten likelihood plus prior. Rotate them so that each of the two is diagonal.
        rotation = np.linalg.eigh(search.axes.T @ search.axes).eigenvectors
        axes = search.axes @ rotation
        prior_precision = (axes**2).sum(axis=0)
        design = axes.T @ search.design
        mode = np.linalg.solve(axes, search.mode - free_mean)
        event_sums = design @ pilot.event_weights
    basis = np.zeros((X.shape[1], len(free)))
    basis[free] = prior_sd[free, None] * axes
    curvature = (1 - prior_precision / typical_scale**2).clip(min=0)
    # The whitened posterior has precision one, so its mode is also the likelihood's gradient at zero.
    return Whitening(event_sums, prior_precision, scale, curvature, mode, mode, basis, padded(design))


class _ModeSearch:
    """Damped Newton steps, each of which also whitens `axes` anew, so no step meets an ill-scaled matrix."""

    def __init__(
        self, pilot: Likelihood, design: np.ndarray, offset: np.ndarray, prior_mean: np.ndarray, prior_precision: float
    ) -> None:
        self.pilot, self.design, self.offset = pilot, design, offset
        self.prior_mean, self.prior_precision = prior_mean, prior_precision
        self.mode = np.zeros(len(design))
        size = abs(design).max(axis=1) * np.sqrt(design.shape[1])
        self.axes = np.diag(1 / np.hypot(size, np.sqrt(prior_precision)))

    @np.errstate(over="ignore")  # a left-censored row may have any risk
    def settle(self) -> "_ModeSearch":
        for _ in range(2):  # the baseline that suits the mode moves the mode a little
            self.pilot.adapt_baselines(np.exp(self.offset + self.mode @ self.design))
            self._run()
        return self

    @np.errstate(over="ignore", invalid="ignore")
    def start_from(self, tame: "_ModeSearch") -> None:
        """Take the other's mode, but for the coefficients at which a wild value is at odds with its row's outcome."""
        wild = (tame.design != self.design).any(axis=1)
        self.mode = np.where(wild, 0, tame.mode)
        for axis in np.flatnonzero(wild):
            trial = np.where(np.arange(len(wild)) == axis, tame.mode, self.mode)
            if self._log_posterior(trial)[0] > self._log_posterior(self.mode)[0]:
                self.mode = trial
        self.axes = tame.axes

    @np.errstate(over="ignore", invalid="ignore")  # whatever overflows counts as no gain, and ends the search
    def _run(self) -> None:
        for _ in range(40):
            log_risk = self.offset + self.mode @ self.design
            value, row_gradient = self._log_posterior(self.mode)
            self._rewhiten(log_risk, row_gradient)
            gradient = self.design @ (row_gradient + self.pilot.event_weights)
            gradient -= self.prior_precision * (self.mode - self.prior_mean)
            step = self.axes.T @ gradient
            if not self._advance(self.axes @ step, value) or step @ step < 0.1:
                return

    def _log_posterior(self, coef: np.ndarray) -> tuple[float, np.ndarray]:
        log_risk, deviation = self.offset + coef @ self.design, coef - self.prior_mean
        value, row_gradient = self.pilot.value_and_gradient(log_risk)
        value += self.pilot.event_weights @ log_risk - self.prior_precision * (deviation @ deviation) / 2
        return (value if np.isfinite(value) and np.isfinite(row_gradient).all() else -np.inf), row_gradient

    def _rewhiten(self, log_risk: np.ndarray, row_gradient: np.ndarray) -> None:
        directions = self.axes.T @ self.design
        directions[:, (row_gradient == 0) & (abs(log_risk) > 100)] = 0  # rows of certain fate must not shrink the steps
        steps = 1e-5 / abs(directions).max(axis=1).clip(min=1e-3)
        changes = np.empty_like(directions)
        for change, direction, step in zip(changes, directions, steps, strict=True):
            change[:] = (row_gradient - self.pilot.value_and_gradient(log_risk + step * direction)[1]) / step
        curvature = directions @ changes.T
        if not np.isfinite(curvature).all():
            return
        values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
        precision = (vectors * values.clip(min=0)) @ vectors.T + self.prior_precision * self.axes.T @ self.axes
        values, vectors = np.linalg.eigh(precision)
        self.axes = self.axes @ vectors / np.sqrt(values.clip(min=1e-8 * values.max()))

    def _advance(self, step: np.ndarray, value: float) -> bool:
        for _ in range(60):
            if self._log_posterior(self.mode + step)[0] > value:
                self.mode = self.mode + step
                return True
            step = step / 2
        return False
