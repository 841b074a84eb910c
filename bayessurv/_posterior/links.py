"""How a row's covariates turn the baseline's terms into that row's hazard."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from . import row_kernels


class Loading(NamedTuple):
    """hazard[row, draw] = risk[row, draw] * the sum over terms of z[row, term] * baseline[term, draw]."""

    risk: np.ndarray
    z: np.ndarray


@dataclass(frozen=True)
class ProportionalLink:
    """One term, times g = exp((x - centre) . coef)."""

    centre: np.ndarray
    coef: np.ndarray  # (draws, columns)

    def load(self, X: np.ndarray, draws: slice) -> Loading:
        risk = row_kernels.risks(np.ascontiguousarray(X - self.centre), np.ascontiguousarray(self.coef[draws].T))
        return Loading(risk, np.ones((len(X), 1)))

    def at_mean(self) -> "ProportionalLink":
        """A link with one draw: the posterior mean."""
        return ProportionalLink(self.centre, self.coef.mean(axis=0, keepdims=True))


@dataclass(frozen=True)
class AdditiveLink:
    """An intercept, then terms with z = max(sign * (x[column] - origin), 0). A sign of zero mutes a term."""

    column: np.ndarray
    sign: np.ndarray
    origin: np.ndarray

    def z(self, X: np.ndarray) -> np.ndarray:
        z = np.ones((len(X), len(self.column) + 1))
        z[:, 1:] = (self.sign * (X[:, self.column] - self.origin)).clip(min=0)
        return z

    def load(self, X: np.ndarray, draws: slice) -> Loading:
        return Loading(np.ones((len(X), draws.stop - draws.start)), self.z(X))

    def contrasts(self, reference: np.ndarray) -> np.ndarray:
        """The terms' weights in the hazard at the reference row, then in the effect of a unit of each column."""
        contrasts = np.zeros((len(reference) + 1, len(self.column) + 1))
        contrasts[0] = self.z(reference[None])[0]
        contrasts[self.column + 1, np.arange(len(self.column)) + 1] = self.sign
        return contrasts

    def at_mean(self) -> "AdditiveLink":
        return self


Link = ProportionalLink | AdditiveLink
