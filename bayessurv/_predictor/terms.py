"""What a kind of term in the log risk must offer, besides the `PredictorBlock` that moves it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._data.training import TrainingData
from .._mcmc.likelihood import Likelihood
from .._mcmc.runner import Arrays, MakeBlock
from .whitening import Whitening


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


@dataclass
class Pilot:
    """The training rows, stratum after stratum, on which the terms work out their proposals in turn."""

    likelihood: Likelihood
    X: np.ndarray
    events: np.ndarray  # of each row, with its weight
    stratum: np.ndarray  # of each row
    linear: Whitening | None = None  # the linear term leaves it for the later ones

    @classmethod
    def of(cls, likelihood: Likelihood, strata: list[TrainingData]) -> "Pilot":
        X = strata[0].X if len(strata) == 1 else np.vstack([rows.X for rows in strata])
        events = np.concatenate([rows.y.event * rows.y.weights for rows in strata])
        return cls(likelihood, X, events, np.repeat(np.arange(len(strata)), [len(rows.y) for rows in strata]))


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
