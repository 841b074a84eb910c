"""Working out the proposals of an `EffectsBlock`, from the likelihood's curvature near the centre of the posterior.

The block samples all the effects: coefficients, smooth functions and changes over time. A family holds the effects of
one kind. The block's position is the vector of their parameters, and an axis is one entry of it. Each effect's prior
standard deviation, or scale, is made from a factor that its family shares and a local factor for that effect alone. The
`Pilot` has the training rows and a copy of the likelihood, for use before any chain starts.

The joint mode of the effects and their scales has tiny scales, and is far from the bulk of the posterior. So Newton's
method is run with the scales fixed at typical values. A short chain starts from its result, and that chain's mean
position is taken as the centre of the posterior.

If the coefficients are too many for a matrix of their curvatures (../wide.py), all axes count as uncorrelated.
"""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._input.hyperparameters import prior_mean
from ..._numerics.blas import single_threaded_blas
from ..._numerics.vector import padded
from ..axes import Axes
from ..pilot import CERTAIN_LOG_RISK, LEAST_SQUARED_STEP, LinearFit, Pilot
from .family import Family
from .kernels import EffectsBlock
from .layout import EffectsLayout

# The full matrix of curvatures covers at most this many axes. Later axes count as uncorrelated.
_MOST_DENSE_AXES = 800
# Newton's method takes at most this many steps.
_NEWTON_STEPS = 12
# A step that does not raise the posterior is halved, for at most this many tries.
_MOST_HALVINGS = 30
# Newton's method scales the precision matrix to a unit diagonal, and adds this to the diagonal so that it can be
# inverted.
_RIDGE = 1e-9
# The short chain keeps this many draws, after as many iterations of warm-up.
_PILOT_DRAWS = 25
# `joint_move_period` compares the costs of two moves. A joint move of n axes counts as n^3 multiplications. The move of
# a single effect passes over all the rows, and each row counts as this many multiplications.
_PRODUCTS_PER_ROW = 150
# The move of a single effect also has a fixed cost, which counts as this many rows.
_OVERHEAD_IN_ROWS = 300
# A round moves every coefficient singly if there are at most this many, since that mixes best.
_MOST_MOVED_SINGLY = 500
# Among more, and without a matrix, it moves only this many that look promising, and as many others.
_N_PROMISING = 50
# Their joint move takes many passes over the table, and so comes only once in this many rounds.
_JOINT_MOVE_PERIOD_IF_WIDE = 4

# The values near which a chain starts a family's shared factor, and the local factors of the family's effects.
Start = tuple[float, np.ndarray]


@dataclass(frozen=True)
class Proposals:
    """The layout, Gaussian approximation and starting scales from which each chain's `EffectsBlock` makes proposals."""

    layout: EffectsLayout
    # The centre of the posterior, with each axis's prior precision and the likelihood's slope and curvature on it.
    axes: Axes
    # Minus the Hessian of the log-likelihood, among all the axes or at most the first _MOST_DENSE_AXES.
    dense_curvature: np.ndarray
    # The starting values of each family's shared and local factors.
    starts: list[Start]
    # None if a round moves every coefficient singly. Otherwise it moves those with these indices, and as many more at
    # random. The joint move alone would be slow to let a coefficient grow far beyond the others.
    promising: np.ndarray | None = None

    @property
    def n_rows(self) -> int:
        """The number of rows, rounded up to a multiple of 32 for the compiled loops."""
        return padded(self.layout.subjects[None]).size

    @property
    def joint_move_period(self) -> int:
        """The number of rounds from one joint move of all the axes to the next. A round moves each effect singly.

        A joint move factorises a matrix. It is made rare enough to take no longer than the other moves together.
        """
        if self.promising is not None:
            return _JOINT_MOVE_PERIOD_IF_WIDE
        cost_of_round = _PRODUCTS_PER_ROW * len(self.layout.spans) * (self.n_rows + _OVERHEAD_IN_ROWS)
        return 1 + len(self.dense_curvature) ** 3 // max(cost_of_round, 1)


def find_proposals(
    pilot: Pilot, families: list[Family], coefficients: np.ndarray | None
) -> tuple[Proposals, LinearFit]:
    """Return the block's proposals, and the `LinearFit` that a frailty term needs to move the block's axes too.

    `coefficients` has the first family's axes, at their mode in a model without the other families. It is None if they
    are too many for a matrix.
    """
    layout = EffectsLayout.of(families, pilot)
    starts = [(prior_mean(family.scales.shared), np.ones(family.n_effects)) for family in families]
    position = np.zeros(layout.n_axes)
    if coefficients is not None:
        position[: len(coefficients)] = coefficients
    expand = _WideExpansion if coefficients is None else _Expansion
    if not layout.n_axes:
        # Only the scales are left to sample, and they keep their priors. Here `position` is an empty array.
        axes = Axes(position, position, 1.0, position, position, position)
        log_risk = np.zeros(len(pilot.rows)) if pilot.offset is None else pilot.offset
        fit = LinearFit(layout.constant, pilot.subject, position, log_risk, 0)
        return Proposals(layout, axes, np.empty((0, 0)), starts), fit
    with single_threaded_blas():
        expansion = expand(pilot, layout, position)
        effects = layout.effects(position[None])
        # Each effect is rotated so that the likelihood's curvature among its axes is diagonal.
        layout = layout.rotated([expansion.rotation(*span) for span in layout.spans])
        expansion = expand(pilot, layout, layout.position([family_axes[0] for family_axes in effects]))
        rough = expansion.proposals(starts, climb=True)
    draws = pilot.short_chain(partial(EffectsBlock, proposals=rough), _PILOT_DRAWS)
    indices = range(len(families))
    starts = [(np.median(draws[f"shared {index}"]), np.median(draws[f"local {index}"], axis=0)) for index in indices]
    with single_threaded_blas():
        expansion = expand(
            pilot, layout, layout.position([draws[f"effects {index}"].mean(axis=0) for index in indices])
        )
        proposals = expansion.proposals(starts, climb=False)
    # A frailty's moves would need a matrix of the axes that they shift, so those of a wide table are left out.
    shifted = layout.constant[:0] if coefficients is None else layout.constant
    precision = proposals.axes.prior_precision[: len(shifted)]
    return proposals, LinearFit(shifted, pilot.subject, precision, expansion.log_risk, layout.n_axes)


class _Expansion:
    """The log-likelihood's slope and curvature at one position, with the baseline hazards adjusted to that position.

    `log_risk` has the rows' log risks there, and `score` the log-likelihood's derivative in each of them.
    """

    def __init__(self, pilot: Pilot, layout: EffectsLayout, position: np.ndarray) -> None:
        self.pilot = pilot
        self.layout = layout
        self.design = layout.design()
        self._move_to(position)

    def curvature(self, first: int, stop: int) -> np.ndarray:
        """Return minus the Hessian among the axes from `first` up to `stop`, which must cover whole effects.

        It comes from differences of gradients, and any negative eigenvalues are set to zero.
        """
        matrix = np.zeros((stop - first, stop - first))
        step = np.zeros(self.layout.n_axes)
        # Where a row's log-likelihood is exactly linear in its log risk, the slope is its entry of `event_weights`,
        # which by default is its number of events.
        certain = (self.score == self.pilot.likelihood.event_weights) & (abs(self.log_risk) > CERTAIN_LOG_RISK)
        spans = self.layout.spans
        for span in spans[bisect_left(spans, (first,)) : bisect_left(spans, (stop,))]:
            for axis in range(*span):
                step[axis] = 1
                # Rows whose outcome is certain add no curvature. They are left out, or their huge covariates would make
                # the step of the finite difference too small for the other rows.
                direction = self.design.term(step, *span) * ~certain
                fall = self.pilot.fall_of_score(self.log_risk, self.score, direction)
                step[axis] = 0
                matrix[axis - first] = self.design.transpose(fall, first, stop)
        # The axes may differ greatly in size, so the eigenvalues are clipped after scaling to a unit diagonal.
        size = np.sqrt(abs(np.diag(matrix))).clip(min=1e-100)
        unit_diagonal = np.nan_to_num((matrix + matrix.T) / 2 / size / size[:, None]).clip(-1, 1)
        values, vectors = np.linalg.eigh(unit_diagonal)
        return (vectors * values.clip(min=0)) @ vectors.T * size * size[:, None]

    def rotation(self, first: int, stop: int) -> np.ndarray:
        """Return the rotation that makes the curvature diagonal among one effect's axes, from `first` up to `stop`."""
        return np.linalg.eigh(self.curvature(first, stop)).eigenvectors if stop - first != 1 else np.ones((1, 1))

    def proposals(self, starts: list[Start], climb: bool) -> Proposals:
        """Return proposals that take the present position as the centre, and the factors of the scales from `starts`.

        With `climb`, the position first moves toward the mode, but the curvature stays that of the old position.
        """
        n_axes = self.layout.n_axes
        dense, diagonal = self._dense_and_diagonal()
        n_dense = len(dense)
        precision = self._prior_precision(starts)
        if climb:
            self._climb(dense, diagonal, precision)
        curvature_times_position = np.r_[dense @ self.position[:n_dense], (diagonal * self.position)[n_dense:]]
        event_sums = self.design.transpose(self.pilot.likelihood.event_weights, 0, n_axes)
        gradient_at_zero = self.design.transpose(self.score, 0, n_axes) + curvature_times_position
        axes = Axes(event_sums, precision, 1.0, diagonal, gradient_at_zero, self.position)
        return Proposals(self.layout, axes, dense, starts)

    def _dense_and_diagonal(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the matrix of curvatures among the first axes, and the curvature on every axis."""
        spans = self.layout.spans
        n_dense = max((stop for _, stop in spans if stop <= _MOST_DENSE_AXES), default=spans[0][1])
        dense = self.curvature(0, n_dense)
        return dense, np.concatenate([np.diag(dense), *self._diagonals_from(n_dense)])

    def _diagonals_from(self, first: int) -> list[np.ndarray]:
        """Return the curvatures on the axes of each effect that starts at the axis `first` or later."""
        return [np.diag(self.curvature(*span)) for span in self.layout.spans if span[0] >= first]

    def _prior_precision(self, starts: list[Start]) -> np.ndarray:
        """Return each axis's prior precision, when the factors of the scales have the values in `starts`."""
        parts = []
        for family, (shared, local) in zip(self.layout.families, starts, strict=True):
            scales = family.scales.scales(np.array([shared]), local[None])[0]
            parts.append(np.repeat(scales**-2.0, family.axes_per_effect))
        return np.concatenate(parts)

    def _climb(self, dense: np.ndarray, diagonal: np.ndarray, precision: np.ndarray) -> None:
        """Move the position toward the posterior's mode, by damped Newton steps with a fixed curvature.

        `dense` is the likelihood's matrix of curvatures among the first len(dense) axes. `diagonal` has the
        likelihood's curvature on every axis, and `precision` the prior's precision on every axis.
        """
        n_dense = len(dense)
        size = np.sqrt(diagonal + precision)
        unit_diagonal = (dense + np.diag(precision[:n_dense])) / size[:n_dense] / size[:n_dense, None]
        inverse = np.linalg.inv(unit_diagonal + _RIDGE * np.eye(n_dense))
        for _ in range(_NEWTON_STEPS):
            gradient = (self.design.transpose(self.score, 0, len(size)) - precision * self.position) / size
            step = np.r_[inverse @ gradient[:n_dense], gradient[n_dense:]]
            value = self._log_posterior(self.position, precision)
            trials = (self.position + step / size / 2**halvings for halvings in range(_MOST_HALVINGS))
            better = next((trial for trial in trials if self._log_posterior(trial, precision) > value), None)
            if better is None or step @ gradient < LEAST_SQUARED_STEP:
                return
            self._move_to(better)

    def _log_risk_at(self, position: np.ndarray) -> np.ndarray:
        term = self.design.term(position, 0, len(position))
        return term if self.pilot.offset is None else term + self.pilot.offset

    def _log_posterior(self, position: np.ndarray, precision: np.ndarray) -> float:
        """Return the log posterior at a position under a prior of this precision, or minus infinity on overflow."""
        log_risk = self._log_risk_at(position)
        likelihood = self.pilot.likelihood
        value = likelihood.value_and_gradient(log_risk)[0] + likelihood.event_weights @ log_risk
        return value - precision @ position**2 / 2 if np.isfinite(value) else -np.inf

    @np.errstate(over="ignore")  # A left-censored row may have any risk.
    def _move_to(self, position: np.ndarray) -> None:
        """Expand about a new position: adjust the baseline hazards to it, and update `log_risk` and `score`."""
        self.position = position
        self.log_risk = self._log_risk_at(position)
        self.pilot.likelihood.adapt_baselines(np.exp(self.log_risk))
        self.score = self.pilot.score(self.log_risk)


class _WideExpansion(_Expansion):
    """An expansion without a matrix, which takes the coefficients' curvatures from the rows' expected events."""

    def proposals(self, starts: list[Start], climb: bool) -> Proposals:
        proposals = super().proposals(starts, climb)
        n_coefficients, axes = self.layout.families[0].n_effects, proposals.axes
        if n_coefficients <= _MOST_MOVED_SINGLY:
            return proposals
        # This is each coefficient's estimate in standard errors, with the others held at the present position. The
        # added one is the precision of an ordinary prior, and guards against a curvature of zero.
        z_scores = (axes.gradient_at_zero / np.sqrt(axes.curvature + 1))[:n_coefficients]
        return replace(proposals, promising=np.argsort(-abs(z_scores))[:_N_PROMISING])

    def _dense_and_diagonal(self) -> tuple[np.ndarray, np.ndarray]:
        n_coefficients = self.layout.families[0].n_effects
        expected = np.bincount(self.pilot.subject, (self.pilot.events - self.score).clip(min=0))
        design = self.layout.constant[:n_coefficients, : len(expected)]
        curvatures = np.einsum("cs,cs,s->c", design, design, expected)
        return np.empty((0, 0)), np.concatenate([curvatures, *self._diagonals_from(n_coefficients)])
