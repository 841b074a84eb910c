"""Additive hazards: a row's hazard is a sum of terms, each weighted by a non-negative function of one column."""

from dataclasses import dataclass

import numpy as np

from ..._posterior.link import Link, Loading


@dataclass(frozen=True)
class AdditiveLink(Link):
    """An intercept, then terms with z = max(sign * (x[column] - origin), 0). A sign of zero mutes a term."""

    column: np.ndarray
    sign: np.ndarray
    origin: np.ndarray

    def z(self, X: np.ndarray) -> np.ndarray:
        z = np.ones((len(X), len(self.column) + 1))
        z[:, 1:] = (self.sign * (X[:, self.column] - self.origin)).clip(min=0)
        return z

    def load(self, X: np.ndarray, draws: slice) -> Loading:
        return Loading(np.ones((len(X), draws.stop - draws.start)), self.z(X)[:, :, None])

    def contrasts(self, reference: np.ndarray) -> np.ndarray:
        """The terms' weights in the hazard at the reference row, then in the effect of a unit of each column."""
        contrasts = np.zeros((len(reference) + 1, len(self.column) + 1))
        contrasts[0] = self.z(reference[None])[0]
        contrasts[self.column + 1, np.arange(len(self.column)) + 1] = self.sign
        return contrasts

    def at_mean(self) -> "AdditiveLink":
        return self
