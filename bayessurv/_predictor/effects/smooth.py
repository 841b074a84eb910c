"""The smooth term: for each of some columns, a sum of curves that bends its linear term."""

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
    basis: SmoothBasis
    weights: np.ndarray  # (draws, columns, curves)
    stratum_offsets: np.ndarray | None  # (strata, all the columns' curves), as in `LinearTerm`

    def log_risk(self, rows: Rows, draws: slice) -> np.ndarray:
        design = np.ascontiguousarray(within_stratum(self.basis.design(rows.covariates), rows, self.stratum_offsets))
        return matrix_product(design, np.ascontiguousarray(self.weights[draws].reshape(-1, design.shape[1]).T))

    def mean_log_risk(self, rows: Rows) -> np.ndarray:
        return (self.basis.design(rows.covariates) * self.weights.mean(axis=0).ravel()).sum(axis=1)

    def at_mean(self) -> "SmoothTerm":
        return replace(self, weights=self.weights.mean(axis=0, keepdims=True))

    def clipped(self, rows: Rows) -> Rows:
        """Nothing is known of a free shape outside the training range, so a column counts as at its edge."""
        X, columns = rows.covariates.copy(), self.basis.columns
        X[:, columns] = X[:, columns].clip(self.basis.knots[:, 0], self.basis.knots[:, -1])
        return replace(rows, covariates=X)


@dataclass(frozen=True)
class SmoothFunctions(Family):
    """An effect's axes are the weights of its curves."""

    basis: SmoothBasis
    scales: ScalePrior
    stratum_offsets: np.ndarray | None

    moves = "one smooth function", "shared smooth scale"

    @property
    def n_effects(self) -> int:
        return len(self.basis.columns)

    @property
    def size(self) -> int:
        return self.basis.curves.shape[2]

    def design(self, rows: Rows) -> np.ndarray:
        return within_stratum(self.basis.design(rows.covariates), rows, self.stratum_offsets)

    def collect(self, effects: np.ndarray, shared: np.ndarray, own: np.ndarray, earlier: TermDraws) -> TermDraws:
        term = SmoothTerm(self.basis, effects, self.stratum_offsets)
        dims = (Dimension.of_columns("smooth_feature", self.basis.columns),)
        return TermDraws((term,), [], [Parameter("smooth_scale", self.scales.scales(shared, own), dims, checked=True)])
