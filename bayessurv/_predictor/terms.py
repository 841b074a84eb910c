"""The base classes for a term of the log relative risk, such as the linear term or a frailty.

A kind of term needs three classes: a `TermPrior`, a `Term` that predicts from the draws, and a `PredictorBlock`. The
last is called a block, and is the part of the sampler that moves the term's parameters.
"""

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
        """Return the term for these rows and draws, averaged over any pieces of time.

        The result is a new C-ordered array (rows, draws). No row's result may depend on the other rows.
        """

    @abstractmethod
    def mean_log_risk(self, rows: Rows) -> np.ndarray:
        """Return the posterior mean of the term for each row."""

    @abstractmethod
    def at_mean(self) -> "Term":
        """Return a term with one draw, which is the posterior mean."""

    def clipped(self, rows: Rows) -> Rows:
        """Return the rows with any covariates clipped to the range that this term allows.

        All the terms of the model then see the clipped rows.
        """
        return rows


class TermDraws(NamedTuple):
    """Draws of some terms, with their entries of `posterior_`.

    In `posterior_` the `effects` come before the parameters of the baseline hazard, and the `hyperparameters` after.
    """

    terms: tuple[Term, ...]
    effects: list[Parameter]
    hyperparameters: list[Parameter]

    @classmethod
    def joined(cls, parts: list["TermDraws"]) -> "TermDraws":
        """Return the terms and the entries of all the parts, joined in order."""
        effects = [parameter for part in parts for parameter in part.effects]
        hyperparameters = [parameter for part in parts for parameter in part.hyperparameters]
        return cls(tuple(term for part in parts for term in part.terms), effects, hyperparameters)


class TermPrior(ABC):
    """A term's prior, with "auto" resolved."""

    @abstractmethod
    def block_maker(self, pilot: Pilot, earlier: LinearFit | None) -> tuple[MakeBlock, LinearFit]:
        """Work out the proposals that all chains can share, and return a function that makes one chain's block.

        Also return a `LinearFit`, which describes the first block to later ones. `earlier` is the fit that the previous
        term returned, or None for the first term.
        """

    @abstractmethod
    def collect(self, draws: Arrays, seeds: np.ndarray) -> TermDraws:
        """Return the terms and the entries of `posterior_`, from the draws that the chains' blocks recorded.

        One seed for each draw generates what was not sampled, such as the frailty of an unseen group.
        """

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> TermDraws:
        """Return one draw from the prior."""
