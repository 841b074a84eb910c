"""The smooth term of the log relative risk, which lets the effects of some columns bend away from a straight line.

Each such column gets a weighted sum of a few fixed curves, on top of its linear term. A `SmoothBasis` holds the curves,
and the weights are the parameters.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._input.rows import Rows
from ..._numerics.vector import matrix_product
from ..._posterior.parameters import Dimension, Parameter
from ..linear.term import within_stratum
from ..terms import Term, TermDraws
from .family import Family
from .scale_prior import ScalePrior
from .smooth_basis import SmoothBasis


@dataclass(frozen=True)
class SmoothTerm(Term):
    """Draws of the curves' weights, from which the smooth term of any row follows."""

    basis: SmoothBasis
    # An array (draws, smooth columns, curves).
    weights: np.ndarray
    # None, or an array (strata, curves of all smooth columns) that is subtracted from the curves' values in each
    # stratum. By default that centres the curves on their means in the stratum, whose baseline hazard is then that of
    # an average row.
    stratum_offsets: np.ndarray | None

    def log_risk(self, rows: Rows, draws: slice) -> np.ndarray:
        """Return the term for these rows and draws, as an array (rows, draws)."""
        design = np.ascontiguousarray(within_stratum(self.basis.design(rows.covariates), rows, self.stratum_offsets))
        return matrix_product(design, np.ascontiguousarray(self.weights[draws].reshape(-1, design.shape[1]).T))

    def mean_log_risk(self, rows: Rows) -> np.ndarray:
        """Return each row's posterior mean term, without the strata's offsets."""
        return (self.basis.design(rows.covariates) * self.weights.mean(axis=0).ravel()).sum(axis=1)

    def at_mean(self) -> "SmoothTerm":
        return replace(self, weights=self.weights.mean(axis=0, keepdims=True))

    def of_draws(self, index: np.ndarray) -> "SmoothTerm":
        return replace(self, weights=self.weights[index])

    def clipped(self, rows: Rows) -> Rows:
        """Return the rows with each smooth column clipped to its training range, outside which no shape is known."""
        X = rows.covariates.copy()
        columns = self.basis.columns
        X[:, columns] = X[:, columns].clip(self.basis.knots[:, 0], self.basis.knots[:, -1])
        return replace(rows, covariates=X)


@dataclass(frozen=True)
class SmoothFunctions(Family):
    """The prior of the smooth term, in the form that its sampler, `EffectsBlock`, needs.

    Each smooth column has one effect, which is its weighted sum of curves. The effect's parameters, called its axes,
    are the weights of the column's curves, and are independent N(0, scale^2). A column's scale is made from a factor
    that all columns share and a local factor for that column, and `scales` holds the priors of both. `stratum_offsets`
    is as in `SmoothTerm`.
    """

    basis: SmoothBasis
    scales: ScalePrior
    stratum_offsets: np.ndarray | None

    # The names under which the estimator's `acceptance_` reports the move of one effect and that of the shared factor.
    move_names = "one smooth function", "shared smooth scale"

    @property
    def n_effects(self) -> int:
        return len(self.basis.columns)

    @property
    def axes_per_effect(self) -> int:
        return self.basis.curves.shape[2]

    def design(self, rows: Rows) -> np.ndarray:
        """Return the curves' values less any offsets of the strata, as an array (rows, all the columns' curves)."""
        return within_stratum(self.basis.design(rows.covariates), rows, self.stratum_offsets)

    def collect(self, effects: np.ndarray, shared: np.ndarray, local: np.ndarray, earlier: TermDraws) -> TermDraws:
        """Return the term, and the entry `smooth_scale` of the fitted estimator's `posterior_`.

        `effects` has the draws of the weights. `shared` and `local` have the draws of the scales' factors.
        """
        term = SmoothTerm(self.basis, effects, self.stratum_offsets)
        dims = (Dimension.of_columns("smooth_feature", self.basis.columns),)
        return TermDraws(
            (term,), [], [Parameter("smooth_scale", self.scales.scales(shared, local), dims, checked=True)]
        )
