"""What a kind of term in the log risk must offer, besides the `PredictorBlock` that moves it."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._mcmc.runner import Arrays, MakeBlock
from .pilot import Pilot


class Term(ABC):
    """Draws of one term, as a function of a row. A subclass is a frozen dataclass, which users save."""

    @abstractmethod
    def log_risk(self, X: np.ndarray, draws: slice) -> np.ndarray:
        """A new C-ordered array (rows, draws), averaged over any pieces of time. No row's may depend on the others."""

    @abstractmethod
    def mean_log_risk(self, X: np.ndarray) -> np.ndarray:
        """Each row's posterior mean."""

    @abstractmethod
    def at_mean(self) -> "Term":
        """A term with one draw: the posterior mean."""

    def clipped(self, X: np.ndarray) -> np.ndarray:
        """The rows as all terms are to see them."""
        return X


class TermDraws(NamedTuple):
    """Terms with their entries of `posterior_`, in which the effects come before the baseline's and the rest after."""

    terms: tuple[Term, ...]
    effects: Arrays
    hyperparameters: Arrays

    @classmethod
    def of_all(cls, parts: list["TermDraws"]) -> "TermDraws":
        effects = {key: draws for part in parts for key, draws in part.effects.items()}
        hyperparameters = {key: draws for part in parts for key, draws in part.hyperparameters.items()}
        return cls(tuple(term for part in parts for term in part.terms), effects, hyperparameters)


class TermPrior(ABC):
    """A term's prior, with "auto" resolved."""

    @abstractmethod
    def block_maker(self, pilot: Pilot) -> MakeBlock:
        """What all chains can share is worked out here, once."""

    @abstractmethod
    def collect(self, draws: Arrays, seeds: np.ndarray) -> TermDraws:
        """From the blocks' draws. Each has a seed for what it left open."""

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> TermDraws:
        """One draw from the prior."""
