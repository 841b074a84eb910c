"""The link, which turns a row's covariates into the factors that multiply the baseline hazard.

The baseline has one or more functions of time, its *terms*. In each posterior draw, a row's hazard is its relative risk
times a weighted sum of the terms. Cox's model has one term, of weight one. If its coefficients change over time, it has
a term for each piece of time. The additive model has a relative risk of one, and weights that come from the covariates.
The relative risks and the weights together are the rows' *loading*.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._input.rows import Rows


class Loading(NamedTuple):
    """The factors that turn the baseline's terms into the hazards of some rows, in a slice of the posterior draws.

      hazard[row, draw] = risk[row, draw] * (the sum over terms of z[row, term, draw] * baseline[term, draw])

    `risk` has the relative risks, and `z` the weights on the terms. The last axis of `z` has length one if all draws
    share the weights.

    `spent` conditions the rows on having survived to some time. spent[row, draw] is the row's cumulative hazard at that
    time, before multiplying by `risk`. It is subtracted from the weighted sum of the terms' cumulative hazards at later
    times. `spent` is None if all rows are followed from time zero.
    """

    risk: np.ndarray
    z: np.ndarray
    spent: np.ndarray | None = None

    def of_rows(self, index: np.ndarray) -> "Loading":
        """Return the loading of the selected rows without `spent`, so that they are followed from time zero."""
        return Loading(self.risk[index], self.z[index])

    def z_in(self, draw: int) -> np.ndarray:
        """Return the weights z in one draw, as a contiguous array (rows, terms)."""
        return np.ascontiguousarray(self.z[:, :, draw % self.z.shape[2]])


class Link(ABC):
    """Posterior draws of the map from a row to its `Loading`.

    A subclass is a frozen dataclass, whose fields are saved when a fitted model is pickled.
    """

    @property
    def cuts(self) -> np.ndarray:
        """The times at which time-varying coefficients change. If there are any, each piece of time has a term."""
        return np.empty(0)

    def risks_at(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        """Return the ratio of each row i's hazard to the baseline hazard at times[i], as an array (rows, draws).

        This has a meaning only under proportional hazards. A link with time-varying coefficients overrides it.
        """
        return self.load(rows, draws).risk

    @abstractmethod
    def load(self, rows: Rows, draws: slice) -> Loading:
        """Return the rows' relative risks and weights in a slice of the draws."""

    @abstractmethod
    def risk_scores(self, rows: Rows) -> np.ndarray:
        """Return a number for each row, which is higher if its event is likely to come earlier."""

    @abstractmethod
    def at_mean(self) -> "Link":
        """Return a link with a single draw, whose parameters are the posterior means."""
