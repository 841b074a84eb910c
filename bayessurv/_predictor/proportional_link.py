"""Proportional hazards: a row's hazard is the baseline times its risk."""

from dataclasses import dataclass

import numpy as np

from .._posterior import row_kernels
from .._posterior.link import Link, Loading
from .smooth import SmoothTerm
from .terms import Term
from .time_varying import TimeVaryingTerm

_MOST_SHARED = 100  # of a log risk over the pieces of time; so a factor times a cumulative hazard stays finite


@dataclass(frozen=True)
class ProportionalLink(Link):
    """The risk g is the exponential of the sum of the terms. Where they change over time, z has a factor on it."""

    terms: tuple[Term, ...]

    @property
    def smooth(self) -> SmoothTerm | None:
        return next((term for term in self.terms if isinstance(term, SmoothTerm)), None)

    @property
    def time_varying(self) -> TimeVaryingTerm | None:
        return next((term for term in self.terms if isinstance(term, TimeVaryingTerm)), None)

    @property
    def smooth_columns(self) -> list[int]:
        return self.smooth.basis.columns.tolist() if self.smooth else []

    @property
    def varying_columns(self) -> list[int]:
        return self.time_varying.columns.tolist() if self.time_varying else []

    @property
    def cuts(self) -> np.ndarray:
        return self.time_varying.cuts if self.time_varying else np.empty(0)

    def mean_log_risk(self, X: np.ndarray) -> np.ndarray:
        X = self._clipped(X)
        return np.sum([term.mean_log_risk(X) for term in self.terms], axis=0)

    def load(self, X: np.ndarray, draws: slice) -> Loading:
        X = self._clipped(X)
        risks = self._log_risks(X, draws)
        z = np.ones((len(X), 1, 1))
        if self.time_varying:  # a wild value may give a row a huge mean log risk, and yet a modest one in some piece
            z, shared = self.time_varying.log_factors(X, draws), risks.clip(-_MOST_SHARED, _MOST_SHARED)
            z += (risks - shared)[:, None]
            row_kernels.exponentiate(np.minimum(z, 3 * _MOST_SHARED, out=z).reshape(-1, z.shape[2]))
            risks = shared
        row_kernels.exponentiate(risks)
        return Loading(risks, z)

    def risks_at(self, X: np.ndarray, times: np.ndarray, draws: slice) -> np.ndarray:
        X = self._clipped(X)
        risks = self._log_risks(X, draws)
        if self.time_varying:
            risks += self.time_varying.log_factors_at(X, times, draws)
        row_kernels.exponentiate(risks)
        return risks

    def at_mean(self) -> "ProportionalLink":
        return ProportionalLink(tuple(term.at_mean() for term in self.terms))

    def _clipped(self, X: np.ndarray) -> np.ndarray:
        for term in self.terms:
            X = term.clipped(X)
        return X

    def _log_risks(self, X: np.ndarray, draws: slice) -> np.ndarray:
        if not self.terms:
            return np.zeros((len(X), draws.stop - draws.start))
        total = self.terms[0].log_risk(X, draws)
        for term in self.terms[1:]:
            total += term.log_risk(X, draws)
        return total
