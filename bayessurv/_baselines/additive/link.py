"""How a row's covariates enter the additive hazard of `MonotoneAalen`.

A row's hazard is a sum of terms. Each term is a step function of time, multiplied by the row's loading z on that term.
The first term is the intercept, whose loading is always one. Every other term's loading is a non-negative function of
one column of X.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._input.rows import Rows
from ..._posterior.blocks import count_draws
from ..._posterior.link import Link, Loading


@dataclass(frozen=True)
class AdditiveLink(Link):
    """The map from rows of X to their loadings on the terms.

    `column`, `sign` and `origin` each have an entry for every term after the intercept. The loading of a row x on such
    a term is z = max(sign * (x[column] - origin), 0). The sign is 1 if the hazard rises with the column, -1 if it
    falls, and 0 if the term is left out of the model.

    `contrasts` is an array (1 + columns, terms) of coefficients for sums of the terms' step functions. The sum with
    contrasts[0] is the hazard at the reference covariates given to `with_contrasts`. The sum with contrasts[1 + j] is
    the effect on the hazard of one more unit of column j.

    `term_scores` has the posterior mean of each step function's integral from the earliest entry up to a time t,
    averaged over the deciles t of the training exit times. It serves to rank rows by risk, and is None until the model
    has been sampled.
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

    def load_complete(self, rows: Rows, draws: slice) -> Loading:
        """Return the rows' loadings, which are the same in all draws, and relative risks that are all one."""
        return Loading(np.ones((len(rows), count_draws(draws))), self.z(rows.covariates)[:, :, None])

    def scores_of_complete(self, rows: Rows) -> np.ndarray:
        """Return each row's posterior mean cumulative hazard, averaged over the deciles of the training exit times."""
        return (self.z(rows.covariates) * self.term_scores).sum(axis=1)

    def with_contrasts(self, reference: np.ndarray) -> "AdditiveLink":
        """Return a copy with `contrasts` filled in, where `reference` has the reference value of each column."""
        contrasts = np.zeros((len(reference) + 1, len(self.column) + 1))
        contrasts[0] = self.z(reference[None])[0]
        # Each term enters its column's effect with its sign. Both indices are shifted by one, since row 0 is for the
        # reference hazard and position 0 in a row is for the intercept.
        contrasts[self.column + 1, np.arange(len(self.column)) + 1] = self.sign
        return replace(self, contrasts=contrasts)

    def at_mean(self) -> "AdditiveLink":
        """Return the link at the posterior mean, which is the link itself, since it has no sampled parameters."""
        return self

    def of_draws(self, index: np.ndarray) -> "AdditiveLink":
        return self
