"""Draws of the linear term (x - centre) . coef."""

from dataclasses import dataclass

import numpy as np

from ..._input.rows import Rows
from ..._numerics.vector import matrix_product
from ..terms import Term


@dataclass(frozen=True)
class LinearTerm(Term):
    centre: np.ndarray
    coef: np.ndarray  # (draws, columns)
    stratum_offsets: np.ndarray | None = None  # (strata, columns): from the centre to the row that each baseline is of

    def log_risk(self, rows: Rows, draws: slice) -> np.ndarray:
        design = np.ascontiguousarray(centred(rows, self.centre, self.stratum_offsets))
        return matrix_product(design, np.ascontiguousarray(self.coef[draws].T))

    def mean_log_risk(self, rows: Rows) -> np.ndarray:
        """Against the one centre, in any stratum."""
        return (centred(rows, self.centre) * self.coef.mean(axis=0)).sum(axis=1)  # BLAS would round rows differently

    def at_mean(self) -> "LinearTerm":
        return LinearTerm(self.centre, self.coef.mean(axis=0, keepdims=True), self.stratum_offsets)


def centred(rows: Rows, centre: np.ndarray, stratum_offsets: np.ndarray | None = None) -> np.ndarray:
    return within_stratum(rows.covariates - centre, rows, stratum_offsets)


def within_stratum(design: np.ndarray, rows: Rows, stratum_offsets: np.ndarray | None) -> np.ndarray:
    return design if stratum_offsets is None else design - stratum_offsets[rows.strata]
