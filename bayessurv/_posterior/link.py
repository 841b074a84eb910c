"""How a row's covariates turn the baseline's terms into that row's hazard."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np


class Loading(NamedTuple):
    """hazard[row, draw] = risk[row, draw] * the sum over terms of z[row, term] * baseline[term, draw].

    For rows known to have survived to some time, `spent[row, draw]` is that sum of the cumulative baseline there.
    """

    risk: np.ndarray
    z: np.ndarray
    spent: np.ndarray | None = None


class Link(ABC):
    """A subclass is a frozen dataclass, which users save."""

    @abstractmethod
    def load(self, X: np.ndarray, draws: slice) -> Loading:
        """For checked rows and a block of draws."""

    @abstractmethod
    def at_mean(self) -> "Link":
        """A link with one draw: the posterior mean."""
