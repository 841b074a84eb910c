"""Proportional hazards: a row's hazard is the baseline times its risk."""

from dataclasses import dataclass

import numpy as np

from .._posterior import row_kernels
from .._posterior.link import Link, Loading
from .terms import Term


@dataclass(frozen=True)
class ProportionalLink(Link):
    """The risk g is the exponential of the sum of the terms."""

    terms: tuple[Term, ...]

    def risks(self, X: np.ndarray, draws: slice) -> np.ndarray:
        """An array (rows, draws), kept finite."""
        if not self.terms:
            return np.ones((len(X), draws.stop - draws.start))
        total = self.terms[0].log_risk(X, draws)
        for term in self.terms[1:]:
            total += term.log_risk(X, draws)
        row_kernels.exponentiate(total)
        return total

    def mean_log_risk(self, X: np.ndarray) -> np.ndarray:
        return np.sum([term.mean_log_risk(X) for term in self.terms], axis=0)

    def load(self, X: np.ndarray, draws: slice) -> Loading:
        return Loading(self.risks(X, draws), np.ones((len(X), 1)))

    def at_mean(self) -> "ProportionalLink":
        return ProportionalLink(tuple(term.at_mean() for term in self.terms))
