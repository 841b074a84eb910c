"""The link of proportional hazards: a row's hazard is the baseline hazard times the row's relative risk.

A link turns a row's covariates into the numbers that multiply the baseline hazard. Here the log risk is a sum of terms,
each of which holds its posterior draws. With time-varying effects, time is cut into pieces. A row's relative risk in a
piece is then the product of a shared risk, which is the same in all pieces, and a factor for that piece.
"""

from dataclasses import dataclass
from functools import reduce
from operator import iadd

import numpy as np

from .._input.rows import Rows
from .._posterior import kernels
from .._posterior.blocks import count_draws
from .._posterior.link import Link, Loading
from .effects.smooth import SmoothTerm
from .effects.time_varying import TimeVaryingTerm
from .linear.term import LinearTerm
from .terms import Term, TermInPieces
from .trees.term import ForestTerm

# The log of the shared risk is clipped to plus or minus this, and what is clipped off goes into the pieces' factors.
_MOST_SHARED_LOG_RISK = 100
# The log of a piece's factor is capped at this. Both limits together keep a row's cumulative hazard finite.
_MOST_LOG_FACTOR = 3 * _MOST_SHARED_LOG_RISK


@dataclass(frozen=True)
class ProportionalLink(Link):
    """Draws of the relative risk of any row, which is the exponential of the sum of the `terms`."""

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
    def terms_in_pieces(self) -> list[TermInPieces]:
        """The terms that change over time. They all have the same `cuts`."""
        return [term for term in self.terms if isinstance(term, TermInPieces)]

    @property
    def has_trees(self) -> bool:
        return bool(self.forests)

    @property
    def forests(self) -> tuple[ForestTerm, ...]:
        return tuple(term for term in self.terms if isinstance(term, ForestTerm))

    @property
    def smooth_columns(self) -> list[int]:
        """The indices of the covariates that have smooth effects."""
        return self.smooth.basis.columns.tolist() if self.smooth else []

    @property
    def varying_columns(self) -> list[int]:
        """The indices of the covariates whose coefficients change over time."""
        return self.time_varying.columns.tolist() if self.time_varying else []

    @property
    def cuts(self) -> np.ndarray:
        """The times between the pieces, at which the `terms_in_pieces` change."""
        return next((term.cuts for term in self.terms_in_pieces), np.empty(0))

    def smooth_effects(self, column: int, values: np.ndarray) -> np.ndarray:
        """Return a smooth covariate's whole effect on the log risk at these values, as an array (values, draws)."""
        assert self.smooth is not None
        index = self.smooth_columns.index(column)
        curved_part = np.einsum("vc,dc->vd", self.smooth.basis.curves_at(index, values), self.smooth.weights[:, index])
        return np.outer(values - self.linear.centre[column], self.linear.coef[:, column]) + curved_part

    def scores_of_complete(self, rows: Rows) -> np.ndarray:
        """Return each row's posterior mean log risk, averaged over any pieces of time."""
        rows = self._clipped(rows)
        return np.sum([term.mean_log_risk(rows) for term in self.terms], axis=0)

    def load_complete(self, rows: Rows, draws: slice) -> Loading:
        """Return the shared risks (rows, draws) and the pieces' factors z (rows, pieces, draws) in these draws.

        Without time-varying effects, z is an array of ones with the shape (rows, 1, 1).
        """
        rows = self._clipped(rows)
        # `risks` and any time-varying `z` hold logs, until `exponentiate` overwrites them.
        risks = self._log_risks(rows, draws)
        z = np.ones((len(rows), 1, 1))
        if in_pieces := self.terms_in_pieces:
            # An extreme covariate may give a row a huge log risk on average over the pieces, and yet a modest one in
            # some piece. So the part of that average beyond _MOST_SHARED_LOG_RISK is moved into each piece's log factor
            # before anything is exponentiated.
            z = reduce(iadd, (term.log_factors(rows, draws) for term in in_pieces))
            shared = risks.clip(-_MOST_SHARED_LOG_RISK, _MOST_SHARED_LOG_RISK)
            z += (risks - shared)[:, None]
            kernels.exponentiate(np.minimum(z, _MOST_LOG_FACTOR, out=z).reshape(-1, z.shape[2]))
            risks = shared
        kernels.exponentiate(risks)
        return Loading(risks, z)

    def risks_of_complete(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        """Return each row's relative risk at that row's entry of `times`, as an array (rows, draws)."""
        rows = self._clipped(rows)
        risks = self._log_risks(rows, draws)
        for term in self.terms_in_pieces:
            risks += term.log_factors_at(rows, times, draws)
        kernels.exponentiate(risks)
        return risks

    def log_risks_over_pieces(self, rows: Rows, draws: slice) -> np.ndarray:
        """Return the sum of the terms, averaged over any pieces of time, as an array (rows, draws)."""
        # Time-varying coefficients average to zero, and would only add rounding error.
        of_trees = [term.log_factors(rows, draws) for term in self.forests if isinstance(term, TermInPieces)]
        return self._log_risks(rows, draws) + sum(factors.mean(axis=1) for factors in of_trees)

    def level_factors(self, n_draws: int) -> np.ndarray:
        levels = sum((forest.levels() for forest in self.forests), np.zeros((1, n_draws)))
        return np.exp(levels - levels.mean(axis=1, keepdims=True))

    def at_mean(self) -> "ProportionalLink":
        """Return a link with one draw, in which each term is at its posterior mean."""
        return ProportionalLink(tuple(term.at_mean() for term in self.terms))

    def of_draws(self, index: np.ndarray) -> "ProportionalLink":
        return ProportionalLink(tuple(term.of_draws(index) for term in self.terms))

    def with_mean_frailty(self) -> "ProportionalLink":
        return ProportionalLink(tuple(term.with_mean_frailty() for term in self.terms))

    def _clipped(self, rows: Rows) -> Rows:
        """Return the rows with the covariates that have smooth effects clipped to their training range."""
        for term in self.terms:
            rows = term.clipped(rows)
        return rows

    def _log_risks(self, rows: Rows, draws: slice) -> np.ndarray:
        """Return the sum of the terms that do not change over time, as a new array (rows, draws)."""
        if not self.terms:
            return np.zeros((len(rows), count_draws(draws)))
        total = self.terms[0].log_risk(rows, draws)
        for term in self.terms[1:]:
            total += term.log_risk(rows, draws)
        return total
