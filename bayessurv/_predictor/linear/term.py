"""Draws of the linear term (x - centre) . coef of the log relative risk."""

from dataclasses import dataclass

import numpy as np

from ..._input.rows import Rows
from ..._numerics.vector import matrix_product
from ..terms import Term


@dataclass(frozen=True)
class LinearTerm(Term):
    """Draws of the coefficients, from which the linear term of any row follows."""

    # The covariates of the row whose term is zero, so that its hazard is the baseline.
    centre: np.ndarray
    # An array (draws, columns).
    coef: np.ndarray
    # None, or an array (strata, columns) that gives each stratum a separate reference row. The term is then zero at
    # centre + stratum_offsets[stratum], which by default is the stratum's mean covariates.
    stratum_offsets: np.ndarray | None = None

    def log_risk(self, rows: Rows, draws: slice) -> np.ndarray:
        """Return the term for these rows and draws, as an array (rows, draws)."""
        design = np.ascontiguousarray(centred(rows, self.centre, self.stratum_offsets))
        return matrix_product(design, np.ascontiguousarray(self.coef[draws].T))

    def mean_log_risk(self, rows: Rows) -> np.ndarray:
        """Return each row's posterior mean term, relative to `centre` in every stratum: the offsets are ignored."""
        # A matrix product would use BLAS, which can round equal rows differently.
        return (centred(rows, self.centre) * self.coef.mean(axis=0)).sum(axis=1)

    def at_mean(self) -> "LinearTerm":
        return LinearTerm(self.centre, self.coef.mean(axis=0, keepdims=True), self.stratum_offsets)

    def of_draws(self, index: np.ndarray) -> "LinearTerm":
        return LinearTerm(self.centre, self.coef[index], self.stratum_offsets)


def centred(rows: Rows, centre: np.ndarray, stratum_offsets: np.ndarray | None = None) -> np.ndarray:
    """Return the rows' covariates less the centre, and less any offset of each row's stratum."""
    return within_stratum(rows.covariates - centre, rows, stratum_offsets)


def within_stratum(design: np.ndarray, rows: Rows, stratum_offsets: np.ndarray | None) -> np.ndarray:
    """Return a design (rows, columns) less the offset of each row's stratum, or unchanged if there are no offsets."""
    return design if stratum_offsets is None else design - stratum_offsets[rows.strata]
