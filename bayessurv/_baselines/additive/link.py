"""Additive hazards: a row's hazard is a sum of terms, each weighted by a non-negative function of one column."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._input.rows import Rows
from ..._posterior.link import Link, Loading


@dataclass(frozen=True)
class AdditiveLink(Link):
    """An intercept, then terms with z = max(sign * (x[column] - origin), 0). A sign of zero mutes a term."""

    column: np.ndarray
    sign: np.ndarray
    origin: np.ndarray
    contrasts: Any = None  # the terms' weights in the hazard of a reference row, then in a unit's effect of each column
    term_scores: Any = None  # each term's mean cumulative hazard over the follow-up, by which rows are ranked

    def z(self, X: np.ndarray) -> np.ndarray:
        z = np.ones((len(X), len(self.column) + 1))
        z[:, 1:] = (self.sign * (X[:, self.column] - self.origin)).clip(min=0)
        return z

    def load(self, rows: Rows, draws: slice) -> Loading:
        return Loading(np.ones((len(rows), draws.stop - draws.start)), self.z(rows.covariates)[:, :, None])

    def risk_scores(self, rows: Rows) -> np.ndarray:
        return (self.z(rows.covariates) * self.term_scores).sum(axis=1)

    def with_contrasts(self, reference: np.ndarray) -> "AdditiveLink":
        contrasts = np.zeros((len(reference) + 1, len(self.column) + 1))
        contrasts[0] = self.z(reference[None])[0]
        contrasts[self.column + 1, np.arange(len(self.column)) + 1] = self.sign
        return replace(self, contrasts=contrasts)

    def at_mean(self) -> "AdditiveLink":
        return self
