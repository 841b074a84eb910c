"""Working out the proposals of an `EffectsBlock`: the likelihood's curvature near the centre of the posterior.

The joint mode of effects and scales lies down a funnel. So Newton's method at typical scales only gets near, and a
short chain then finds that centre.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._input.hyperparameters import prior_mean
from ..._numerics.blas import single_threaded_blas
from ..._numerics.vector import padded
from ..axes import Axes
from ..pilot import LinearFit, Pilot
from .family import Family
from .kernels import EffectsBlock
from .layout import EffectsLayout

_MOST_DENSE_AXES = 800  # later ones count as uncorrelated
_NEWTON_STEPS, _PILOT_DRAWS = 12, 25
_FACTORS_A_ROW = 150  # of the products in a factorisation, as many take the time of one row in one effect's move

Start = tuple[float, np.ndarray]  # of a family's shared factor, and of its effects' own


@dataclass(frozen=True)
class Proposals:
    layout: EffectsLayout
    axes: Axes
    dense_curvature: np.ndarray
    starts: list[Start]

    @property
    def n_rows(self) -> int:
        """With padding."""
        return padded(self.layout.subjects[None]).size

    @property
    def period(self) -> int:
        """Iterations for each move of all axes at once, so that it takes no longer than the others together."""
        others = _FACTORS_A_ROW * len(self.layout.spans) * (self.n_rows + 300)
        return 1 + len(self.dense_curvature) ** 3 // max(others, 1)


def find_proposals(pilot: Pilot, families: list[Family], coefficients: np.ndarray) -> tuple[Proposals, LinearFit]:
    """`coefficients` has the axes of the first family at their mode without the others."""
    layout = EffectsLayout.of(families, pilot)
    starts = [(prior_mean(family.scales.shared), np.ones(family.n_effects)) for family in families]
    position = np.r_[coefficients, np.zeros(layout.n_axes - len(coefficients))]
    if not layout.n_axes:  # only scales are left, and they keep their priors
        axes = Axes(position, position, 1.0, position, position, position)
        log_risk = np.zeros(len(pilot.rows)) if pilot.offset is None else pilot.offset
        fit = LinearFit(layout.constant, pilot.subject, position, log_risk, 0)
        return Proposals(layout, axes, np.empty((0, 0)), starts), fit
    with single_threaded_blas():
        here = _Expansion(pilot, layout, position)
        effects = layout.effects(position[None])
        layout = layout.rotated([np.linalg.eigh(here.curvature(*span)).eigenvectors for span in layout.spans])
        here = _Expansion(pilot, layout, layout.position([own[0] for own in effects]))
        rough = here.proposals(starts, climb=True)
    draws = pilot.short_chain(partial(EffectsBlock, proposals=rough), _PILOT_DRAWS)
    indices = range(len(families))
    starts = [(np.median(draws[f"shared {at}"]), np.median(draws[f"own {at}"], axis=0)) for at in indices]
    with single_threaded_blas():
        here = _Expansion(pilot, layout, layout.position([draws[f"effects {at}"].mean(axis=0) for at in indices]))
        proposals = here.proposals(starts, climb=False)
    precision = proposals.axes.prior_precision[: len(layout.constant)]
    return proposals, LinearFit(layout.constant, pilot.subject, precision, here.log_risk, layout.n_axes)


class _Expansion:
    """The log-likelihood about one position."""

    def __init__(self, pilot: Pilot, layout: EffectsLayout, position: np.ndarray) -> None:
        self.pilot, self.layout, self.design = pilot, layout, layout.design()
        self._move_to(position)

    def curvature(self, first: int, stop: int) -> np.ndarray:
        """Among the axes of some effects, from differences of gradients. It has no negative eigenvalue."""
        matrix, step = np.zeros((stop - first, stop - first)), np.zeros(self.layout.n_axes)
        certain = (self.score == self.pilot.likelihood.event_weights) & (abs(self.log_risk) > 100)
        for span in (span for span in self.layout.spans if first <= span[0] < stop):
            for axis in range(*span):
                step[axis] = 1
                direction = self.design.term(step, *span) * ~certain  # rows of certain fate must not shrink the step
                fall, step[axis] = self.pilot.fall_of_score(self.log_risk, self.score, direction), 0
                matrix[axis - first] = self.design.transpose(fall, first, stop)
        size = np.sqrt(abs(np.diag(matrix))).clip(min=1e-100)
        unit = np.nan_to_num((matrix + matrix.T) / 2 / size / size[:, None]).clip(-1, 1)
        values, vectors = np.linalg.eigh(unit)
        return (vectors * values.clip(min=0)) @ vectors.T * size * size[:, None]

    def proposals(self, starts: list[Start], climb: bool) -> Proposals:
        """If it is to `climb`, first toward the mode."""
        n_axes, spans = self.layout.n_axes, self.layout.spans
        n_dense = max((stop for _, stop in spans if stop <= _MOST_DENSE_AXES), default=spans[0][1])
        dense, precision = self.curvature(0, n_dense), self._prior_precision(starts)
        diagonal = np.concatenate(
            [np.diag(dense), *(np.diag(self.curvature(*own)) for own in spans if own[0] >= n_dense)]
        )
        if climb:
            self._climb(dense, diagonal, precision)
        pull = np.r_[dense @ self.position[:n_dense], (diagonal * self.position)[n_dense:]]
        event_sums = self.design.transpose(self.pilot.likelihood.event_weights, 0, n_axes)
        gradient_at_zero = self.design.transpose(self.score, 0, n_axes) + pull
        axes = Axes(event_sums, precision, 1.0, diagonal, gradient_at_zero, self.position)
        return Proposals(self.layout, axes, dense, starts)

    def _prior_precision(self, starts: list[Start]) -> np.ndarray:
        parts = []
        for family, (shared, own) in zip(self.layout.families, starts, strict=True):
            parts.append(np.repeat(family.scales.scales(np.array([shared]), own[None])[0] ** -2.0, family.size))
        return np.concatenate(parts)

    def _climb(self, dense: np.ndarray, diagonal: np.ndarray, precision: np.ndarray) -> None:
        n_dense, size = len(dense), np.sqrt(diagonal + precision)
        unit = (dense + np.diag(precision[:n_dense])) / size[:n_dense] / size[:n_dense, None]
        inverse = np.linalg.inv(unit + 1e-9 * np.eye(n_dense))
        for _ in range(_NEWTON_STEPS):
            gradient = (self.design.transpose(self.score, 0, len(size)) - precision * self.position) / size
            step = np.r_[inverse @ gradient[:n_dense], gradient[n_dense:]]
            value = self._log_posterior(self.position, precision)
            trials = (self.position + step / size / 2**halvings for halvings in range(30))
            better = next((trial for trial in trials if self._log_posterior(trial, precision) > value), None)
            if better is None or step @ gradient < 0.1:
                return
            self._move_to(better)

    def _log_risk_at(self, position: np.ndarray) -> np.ndarray:
        term = self.design.term(position, 0, len(position))
        return term if self.pilot.offset is None else term + self.pilot.offset

    def _log_posterior(self, position: np.ndarray, precision: np.ndarray) -> float:
        log_risk, likelihood = self._log_risk_at(position), self.pilot.likelihood
        value = likelihood.value_and_gradient(log_risk)[0] + likelihood.event_weights @ log_risk
        return value - precision @ position**2 / 2 if np.isfinite(value) else -np.inf

    @np.errstate(over="ignore")  # a left-censored row may have any risk
    def _move_to(self, position: np.ndarray) -> None:
        self.position, self.log_risk = position, self._log_risk_at(position)
        self.pilot.likelihood.adapt_baselines(np.exp(self.log_risk))
        self.score = self.pilot.score(self.log_risk)
