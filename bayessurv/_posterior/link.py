"""How a row's covariates turn the baseline's terms into that row's hazard."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._input.rows import Rows


class Loading(NamedTuple):
    """hazard[row, draw] = risk[row, draw] * the sum over terms of z[row, term, draw] * baseline[term, draw].

    The last axis of z has length one if all draws share it.
    For rows known to have survived to some time, `spent[row, draw]` is that sum of the cumulative baseline there.
    """

    risk: np.ndarray
    z: np.ndarray
    spent: np.ndarray | None = None

    def of_rows(self, index: np.ndarray) -> "Loading":
        """Return some of the rows, from time zero."""
        return Loading(self.risk[index], self.z[index])

    def z_in(self, draw: int) -> np.ndarray:
        """An array (rows, terms)."""
        return np.ascontiguousarray(self.z[:, :, draw % self.z.shape[2]])


class Link(ABC):
    """A subclass is a frozen dataclass, which users save."""

    @property
    def cuts(self) -> np.ndarray:
        """The times at which a row's risk changes. Its z then has a term for each piece of time."""
        return np.empty(0)

    def risks_at(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        """Under proportional hazards, each row's risk at a time of its own: an array (rows, draws)."""
        return self.load(rows, draws).risk

    @abstractmethod
    def load(self, rows: Rows, draws: slice) -> Loading:
        """Return the rows' loading in a block of draws."""

    @abstractmethod
    def risk_scores(self, rows: Rows) -> np.ndarray:
        """Return a number for each row, which is higher if its event is likely to come earlier."""

    @abstractmethod
    def at_mean(self) -> "Link":
        """A link with one draw: the posterior mean."""
