"""Coefficients that change over time.

Cuts divide time into pieces. In piece k a column's coefficient is coef + w[k] - mean(w), for a Gaussian random walk w.
The constant part, coef, belongs to the linear term of the log relative risk. This file has the deviations
w[k] - mean(w).
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._input.rows import Rows
from ..._numerics.vector import matrix_product
from ..._posterior.blocks import count_draws
from ..._posterior.parameters import Dimension, Parameter
from ..._risk_sets.episodes import piece_of
from ...priors import Gamma
from ..linear.prior import LinearPrior
from ..linear.term import centred
from ..terms import TermDraws, TermInPieces
from .family import Family
from .scale_prior import ScalePrior


@dataclass(frozen=True)
class TimeVaryingTerm(TermInPieces):
    """Draws of how far each time-varying coefficient lies from its mean, in each piece of time.

    The term's mean over the pieces is zero. `columns` has the indices of the time-varying columns
    among the covariates, and `cuts` the times between the pieces.
    """

    columns: np.ndarray
    cuts: np.ndarray
    # Each coefficient less its mean over the pieces, as an array (draws, columns, pieces).
    deviations: np.ndarray
    # The covariates of the row whose term is zero, for all columns.
    centre: np.ndarray
    # None, or an array (strata, all columns) that gives each stratum a separate reference row. The term is then zero at
    # centre + stratum_offsets[stratum], which by default is the stratum's mean covariates.
    stratum_offsets: np.ndarray | None

    def mean_log_risk(self, rows: Rows) -> np.ndarray:
        return np.zeros(len(rows))

    def at_mean(self) -> "TimeVaryingTerm":
        return replace(self, deviations=self.deviations.mean(axis=0, keepdims=True))

    def of_draws(self, index: np.ndarray) -> "TimeVaryingTerm":
        return replace(self, deviations=self.deviations[index])

    def log_factors(self, rows: Rows, draws: slice) -> np.ndarray:
        logs = self._product_with_columns(
            rows, self.deviations[draws].transpose(1, 2, 0).reshape(len(self.columns), -1)
        )
        return logs.reshape(len(rows), len(self.cuts) + 1, count_draws(draws))

    def log_factors_at(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        out = np.empty((len(rows), count_draws(draws)))
        pieces = piece_of(times, self.cuts)
        for piece in np.unique(pieces):
            out[pieces == piece] = self._product_with_columns(rows[pieces == piece], self.deviations[draws, :, piece].T)
        return out

    def _product_with_columns(self, rows: Rows, deviations: np.ndarray) -> np.ndarray:
        """Return the matrix product of the centred time-varying columns (rows, columns) and `deviations`."""
        design = centred(rows, self.centre, self.stratum_offsets).take(self.columns, axis=1)
        return matrix_product(design, np.ascontiguousarray(deviations))


@dataclass(frozen=True)
class RandomWalks(Family):
    """The prior of the time-varying term, in the form that its sampler, `EffectsBlock`, needs.

    Each of the `columns` has one effect, which is its random walk. The effect's parameters, called its axes, are the
    steps of the walk at the `cuts`, in multiples of the column's entry of `units`. The steps are independent
    N(0, scale^2). A column's scale is made from a factor that all columns share and a local factor for that column, and
    `scales` holds the priors of both. `linear` is the prior of the linear term, and says how the columns are centred.
    """

    linear: LinearPrior
    columns: np.ndarray
    cuts: np.ndarray
    units: np.ndarray
    scales: ScalePrior

    # The names under which the estimator's `acceptance_` reports the move of one effect and that of the shared factor.
    move_names = "one path", "shared time scale"

    @property
    def n_effects(self) -> int:
        return len(self.columns)

    @property
    def axes_per_effect(self) -> int:
        return len(self.cuts)

    @property
    def piece_factors(self) -> np.ndarray:
        """What a step of one at each cut adds to w[k] - mean(w) in each piece k, as an array (cuts, pieces)."""
        after_step = np.triu(np.ones((self.axes_per_effect, self.axes_per_effect + 1)), 1)
        return after_step - after_step.mean(axis=1, keepdims=True)

    def design(self, rows: Rows) -> np.ndarray:
        """Return the centred time-varying columns multiplied by their `units`, as an array (rows, columns)."""
        return self.linear.design(rows)[:, self.columns] * self.units

    def collect(self, effects: np.ndarray, shared: np.ndarray, local: np.ndarray, earlier: TermDraws) -> TermDraws:
        """Return the term, and the entries `coef_by_time` and any learned `time_scale` of `posterior_`.

        `effects` has the steps, as an array (draws, columns, cuts). `shared` and `local` have the draws of the scales'
        factors. `earlier.effects[0]` has the draws of the constant part, coef.
        """
        deviations = np.einsum("dcs,sp->dcp", effects, self.piece_factors) * self.units[:, None]
        term = TimeVaryingTerm(self.columns, self.cuts, deviations, self.linear.centre, self.linear.stratum_offsets)
        by_time = earlier.effects[0].draws[:, self.columns, None] + deviations
        dims = (
            Dimension.of_columns("varying_feature", self.columns),
            Dimension("time_piece", [*range(self.axes_per_effect + 1)]),
        )
        scales = []
        if isinstance(self.scales.shared, Gamma) or self.scales.local is not None:
            scales = [Parameter("time_scale", self.scales.scales(shared, local) * self.units, dims[:1], checked=True)]
        return TermDraws((term,), [Parameter("coef_by_time", by_time, dims, in_summary=False)], scales)
