"""Whitening the coefficients of a table that has more columns than rows, in a time that is linear in the columns.

Divided by their prior standard deviations, the coefficients are independent and alike a priori, and so are their
coordinates in any orthonormal basis. The likelihood depends only on the coordinates in the *row space*, which the
table's rows span. So the chain samples those, and each draw takes its other coordinates from the prior.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._mcmc.kernels import Likelihood
from ..._numerics.blas import single_threaded_blas
from ..._posterior.blocks import memory_blocks
from ...priors import Gamma
from .whitening import Whitening, whiten


@dataclass(frozen=True)
class RowSpaceWhitening(Whitening):
    """A whitening whose `basis` gives the coordinates in the row space, in place of the coefficients."""

    # An orthonormal basis of the row space, as an array (columns, rows).
    row_space: np.ndarray
    prior_sd: np.ndarray

    def coefficients(self, positions: np.ndarray, scales: np.ndarray, seed: int) -> np.ndarray:
        rng = np.random.default_rng(seed)
        coef = np.empty((len(positions), len(self.prior_sd)))
        for draws in memory_blocks(*coef.shape):
            from_prior = scales[draws, None] * rng.standard_normal(coef[draws].shape)
            with single_threaded_blas():
                # The sampled coordinates take the place of those that the draw from the prior has in the row space.
                change = positions[draws] @ self.basis.T - from_prior @ self.row_space
                coef[draws] = (from_prior + change @ self.row_space.T) * self.prior_sd
        return coef


def whiten_in_row_space(
    likelihood: Likelihood,
    X: np.ndarray,
    mean: np.ndarray,
    prior_sd: np.ndarray,
    scale: float | Gamma,
    tame: np.ndarray | None = None,
) -> RowSpaceWhitening:
    """Return what `whiten` does, from the same arguments, but with an axis for each row and not for each column."""

    def in_row_space(columns: np.ndarray) -> np.ndarray:
        """Return the rows' coordinates, and as a last column their log risks at the prior mean."""
        return np.c_[(columns * prior_sd) @ row_space, columns @ mean]

    with single_threaded_blas():
        row_space = np.linalg.qr((X * prior_sd).T).Q
        reduced, reduced_tame = in_row_space(X), None if tame is None else in_row_space(tame)
    # The last column's coefficient is fixed at one, and the others have standard normal priors.
    is_fixed = np.arange(len(X) + 1) == len(X)
    whitening = whiten(likelihood, reduced, 1.0 * is_fixed, 1.0 * ~is_fixed, scale, reduced_tame)
    fields: dict[str, Any] = vars(whitening) | {"basis": whitening.basis[:-1]}
    return RowSpaceWhitening(**fields, row_space=row_space, prior_sd=prior_sd)
