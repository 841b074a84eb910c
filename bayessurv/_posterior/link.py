"""How a row's covariates turn the baseline's terms into that row's hazard."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np


class Loading(NamedTuple):
    """hazard[row, draw] = risk[row, draw] * the sum over terms of z[row, term, draw] * baseline[term, draw].

    The last axis of z has length one if all draws share it.
    For rows known to have survived to some time, `spent[row, draw]` is that sum of the cumulative baseline there.
    """

    risk: np.ndarray
    z: np.ndarray
    spent: np.ndarray | None = None

    def z_in(self, draw: int) -> np.ndarray:
        """An array (rows, terms)."""
        return np.ascontiguousarray(self.z[:, :, draw % self.z.shape[2]])


class Link(ABC):
    """A subclass is a frozen dataclass, which users save."""

    @property
    def cuts(self) -> np.ndarray:
        """The times at which a row's risk changes. Its z then has a term for each piece of time."""
        return np.empty(0)

    def risks_at(self, X: np.ndarray, times: np.ndarray, draws: slice) -> np.ndarray:
        """Under proportional hazards, each row's risk at a time of its own: an array (rows, draws)."""
        return self.load(X, draws).risk

    @abstractmethod
    def load(self, X: np.ndarray, draws: slice) -> Loading:
        """For checked rows and a block of draws."""

    @abstractmethod
    def at_mean(self) -> "Link":
        """A link with one draw: the posterior mean."""
