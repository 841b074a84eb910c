"""Proportional hazards: a row's hazard is the baseline times its risk."""

from dataclasses import dataclass

import numpy as np

from .._input.rows import Rows
from .._posterior import kernels
from .._posterior.link import Link, Loading
from .effects.smooth import SmoothTerm
from .effects.time_varying import TimeVaryingTerm
from .linear.term import LinearTerm
from .terms import Term

_MOST_SHARED = 100  # of a log risk over the pieces of time; so a factor times a cumulative hazard stays finite


@dataclass(frozen=True)
class ProportionalLink(Link):
    """The risk g is the exponential of the sum of the terms. Where they change over time, z has a factor on it."""

    terms: tuple[Term, ...]

    @property
    def linear(self) -> LinearTerm:
        return next(term for term in self.terms if isinstance(term, LinearTerm))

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

    def risk_scores(self, rows: Rows) -> np.ndarray:
        rows = self._clipped(rows)
        return np.sum([term.mean_log_risk(rows) for term in self.terms], axis=0)

    def load(self, rows: Rows, draws: slice) -> Loading:
        rows = self._clipped(rows)
        risks = self._log_risks(rows, draws)
        z = np.ones((len(rows), 1, 1))
        if self.time_varying:  # a wild value may give a row a huge mean log risk, and yet a modest one in some piece
            z, shared = self.time_varying.log_factors(rows, draws), risks.clip(-_MOST_SHARED, _MOST_SHARED)
            z += (risks - shared)[:, None]
            kernels.exponentiate(np.minimum(z, 3 * _MOST_SHARED, out=z).reshape(-1, z.shape[2]))
            risks = shared
        kernels.exponentiate(risks)
        return Loading(risks, z)

    def risks_at(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        rows = self._clipped(rows)
        risks = self._log_risks(rows, draws)
        if self.time_varying:
            risks += self.time_varying.log_factors_at(rows, times, draws)
        kernels.exponentiate(risks)
        return risks

    def at_mean(self) -> "ProportionalLink":
        return ProportionalLink(tuple(term.at_mean() for term in self.terms))

    def _clipped(self, rows: Rows) -> Rows:
        for term in self.terms:
            rows = term.clipped(rows)
        return rows

    def _log_risks(self, rows: Rows, draws: slice) -> np.ndarray:
        if not self.terms:
            return np.zeros((len(rows), draws.stop - draws.start))
        total = self.terms[0].log_risk(rows, draws)
        for term in self.terms[1:]:
            total += term.log_risk(rows, draws)
        return total
