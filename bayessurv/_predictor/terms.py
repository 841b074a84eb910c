"""What a kind of term in the log risk must offer, besides the `PredictorBlock` that moves it."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._mcmc.likelihood import Likelihood
from .._mcmc.runner import Arrays, MakeBlock


class Term(ABC):
    """Draws of one term, as a function of a row. A subclass is a frozen dataclass, which users save."""

    @abstractmethod
    def log_risk(self, X: np.ndarray, draws: slice) -> np.ndarray:
        """A new C-ordered array (rows, draws). No row's value may depend on the other rows."""

    @abstractmethod
    def mean_log_risk(self, X: np.ndarray) -> np.ndarray:
        """Each row's posterior mean."""

    @abstractmethod
    def at_mean(self) -> "Term":
        """A term with one draw: the posterior mean."""


class TermDraws(NamedTuple):
    """A term with its entries of `posterior_`, in which the effects come before the baseline's and the rest after."""

    term: Term
    effects: Arrays
    hyperparameters: Arrays


class TermPrior(ABC):
    """A term's prior, with "auto" resolved."""

    @abstractmethod
    def block_maker(self, X: np.ndarray, pilot: Likelihood) -> MakeBlock:
        """For these training rows. What all chains can share is worked out here, once."""

    @abstractmethod
    def collect(self, draws: Arrays) -> TermDraws:
        """From the blocks' draws."""

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> TermDraws:
        """One draw from the prior."""
