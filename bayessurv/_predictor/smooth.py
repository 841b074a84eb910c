"""The smooth term: for each of some columns, a sum of curves that bends its linear term."""

from dataclasses import dataclass, replace

import numpy as np

from .._numerics.vector import matrix_product
from .family import Family
from .linear import within_stratum
from .scale_prior import ScalePrior
from .smooth_basis import SmoothBasis
from .terms import Term, TermDraws


@dataclass(frozen=True)
class SmoothTerm(Term):
    basis: SmoothBasis
    weights: np.ndarray  # (draws, columns, curves)
    stratum_offsets: np.ndarray | None  # (strata, all the columns' curves), as in `LinearTerm`

    def log_risk(self, X: np.ndarray, draws: slice) -> np.ndarray:
        design = np.ascontiguousarray(within_stratum(self.basis.design(X), X, self.stratum_offsets))
        return matrix_product(design, np.ascontiguousarray(self.weights[draws].reshape(-1, design.shape[1]).T))

    def mean_log_risk(self, X: np.ndarray) -> np.ndarray:
        return (self.basis.design(X) * self.weights.mean(axis=0).ravel()).sum(axis=1)

    def at_mean(self) -> "SmoothTerm":
        return replace(self, weights=self.weights.mean(axis=0, keepdims=True))

    def clipped(self, X: np.ndarray) -> np.ndarray:
        """Nothing is known of a free shape outside the training range, so a column counts as at its edge."""
        X, columns = X.copy(), self.basis.columns
        X[:, columns] = X[:, columns].clip(self.basis.knots[:, 0], self.basis.knots[:, -1])
        return X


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

    def design(self, X: np.ndarray) -> np.ndarray:
        return within_stratum(self.basis.design(X), X, self.stratum_offsets)

    def collect(self, effects: np.ndarray, shared: np.ndarray, own: np.ndarray, earlier: TermDraws) -> TermDraws:
        term = SmoothTerm(self.basis, effects, self.stratum_offsets)
        return TermDraws((term,), {}, {"smooth_scale": self.scales.scales(shared, own)})
