"""What a kind of term in the log risk must offer, besides the `PredictorBlock` that moves it."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._input.rows import Rows
from .._mcmc.runner import Arrays, MakeBlock
from .._posterior.parameters import Parameter
from .pilot import LinearFit, Pilot


class Term(ABC):
    """Draws of one term, as a function of a row. A subclass is a frozen dataclass, which users save."""

    @abstractmethod
    def log_risk(self, rows: Rows, draws: slice) -> np.ndarray:
        """A new C-ordered array (rows, draws), averaged over any pieces of time. No row's may depend on the others."""

    @abstractmethod
    def mean_log_risk(self, rows: Rows) -> np.ndarray:
        """Each row's posterior mean."""

    @abstractmethod
    def at_mean(self) -> "Term":
        """A term with one draw: the posterior mean."""

    def clipped(self, rows: Rows) -> Rows:
        """The rows as all terms are to see them."""
        return rows


class TermDraws(NamedTuple):
    """Terms with their entries of `posterior_`, in which the effects come before the baseline's and the rest after."""

    terms: tuple[Term, ...]
    effects: list[Parameter]
    hyperparameters: list[Parameter]

    @classmethod
    def of_all(cls, parts: list["TermDraws"]) -> "TermDraws":
        effects = [each for part in parts for each in part.effects]
        hyperparameters = [each for part in parts for each in part.hyperparameters]
        return cls(tuple(term for part in parts for term in part.terms), effects, hyperparameters)


class TermPrior(ABC):
    """A term's prior, with "auto" resolved."""

    @abstractmethod
    def block_maker(self, pilot: Pilot, earlier: LinearFit | None) -> tuple[MakeBlock, LinearFit]:
        """Work out what all chains can share. Each term gets the linear fit that the term before it returned."""

    @abstractmethod
    def collect(self, draws: Arrays, seeds: np.ndarray) -> TermDraws:
        """From the blocks' draws. Each has a seed for what it left open."""

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> TermDraws:
        """One draw from the prior."""
