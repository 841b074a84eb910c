"""How a row's covariates enter the additive hazard of `MonotoneAalen`.

A row's hazard is a sum of terms. Each term is a step function of time, multiplied by the row's loading z on that term.
A loading is a non-negative function of one column of X, or is one for the intercept.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._input.rows import Rows
from ..._posterior.link import Link, Loading


@dataclass(frozen=True)
class AdditiveLink(Link):
    """The map from rows to their loadings on the terms. The first term is the intercept.

    `column`, `sign` and `origin` have an entry for each other term, whose loading is
    z = max(sign * (x[column] - origin), 0). The sign is 1 if the hazard rises with the column, -1 if it falls, and 0 if
    the term is left out of the model.

    `contrasts` is an array (1 + columns, terms) of weights on the terms. Its first row gives the hazard of a reference
    row, and each later row gives the effect of one unit of a column.

    `term_scores` has each term's posterior mean cumulative hazard, averaged over the follow-up. It serves to rank rows,
    and is None until the model has been sampled.
    """

    column: np.ndarray
    sign: np.ndarray
    origin: np.ndarray
    contrasts: Any = None
    term_scores: Any = None

    def z(self, X: np.ndarray) -> np.ndarray:
        """Return the loadings of the rows of X, as an array (rows, terms)."""
        z = np.ones((len(X), len(self.column) + 1))
        z[:, 1:] = (self.sign * (X[:, self.column] - self.origin)).clip(min=0)
        return z

    def load(self, rows: Rows, draws: slice) -> Loading:
        """Return the rows' loadings, which all draws share, with relative risks of one."""
        return Loading(np.ones((len(rows), draws.stop - draws.start)), self.z(rows.covariates)[:, :, None])

    def risk_scores(self, rows: Rows) -> np.ndarray:
        """Return each row's posterior mean cumulative hazard, averaged over the follow-up."""
        return (self.z(rows.covariates) * self.term_scores).sum(axis=1)

    def with_contrasts(self, reference: np.ndarray) -> "AdditiveLink":
        """Return a copy with `contrasts` filled in, for a reference row with these covariates."""
        contrasts = np.zeros((len(reference) + 1, len(self.column) + 1))
        contrasts[0] = self.z(reference[None])[0]
        # Each term enters its column's effect with its sign. Both indices skip the place of the intercept.
        contrasts[self.column + 1, np.arange(len(self.column)) + 1] = self.sign
        return replace(self, contrasts=contrasts)

    def at_mean(self) -> "AdditiveLink":
        """Return the link at the posterior mean, which is the link itself, since it has no sampled parameters."""
        return self
