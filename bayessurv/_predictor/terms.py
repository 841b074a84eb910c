"""The base classes for a term of the log relative risk, such as the linear term or a frailty.

A kind of term needs three classes: a `TermPrior`, a `Term` that predicts from the draws, and a `PredictorBlock`. The
last is called a block, and is the part of the sampler that moves the term's parameters. A term may change over time,
and is then constant on each of a few stretches of time, called pieces.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._input.rows import Rows
from .._mcmc.runner import Arrays, MakeBlock
from .._posterior.blocks import count_draws
from .._posterior.parameters import Parameter
from .pilot import LinearFit, Pilot


class Term(ABC):
    """Draws of one term, from which its value for any row follows.

    A subclass is a frozen dataclass, because it is saved with the fitted model.
    """

    @abstractmethod
    def log_risk(self, rows: Rows, draws: slice) -> np.ndarray:
        """Return the term for these rows and draws. A `TermInPieces` returns zeros.

        The result is a new C-ordered array (rows, draws). No row's result may depend on the other rows.
        """

    @abstractmethod
    def mean_log_risk(self, rows: Rows) -> np.ndarray:
        """Return each row's posterior mean of the term, averaged over any pieces of time.

        It is measured from one reference row for all strata.
        """

    @abstractmethod
    def at_mean(self) -> "Term":
        """Return a term with one draw, which is the posterior mean."""

    @abstractmethod
    def of_draws(self, index: np.ndarray) -> "Term":
        """Return a term that holds only the draws with these indices."""

    def with_mean_frailty(self) -> "Term":
        """Return the term with unseen groups at the mean relative risk of all groups. Only a frailty term changes."""
        return self

    def clipped(self, rows: Rows) -> Rows:
        """Return the rows with any covariates clipped to the range that this term allows.

        All the terms of the model then see the clipped rows.
        """
        return rows


class TermInPieces(Term):
    """A term that changes at the times `cuts`. It gives its values through the two methods below."""

    cuts: np.ndarray

    def log_risk(self, rows: Rows, draws: slice) -> np.ndarray:
        return np.zeros((len(rows), count_draws(draws)))

    @abstractmethod
    def log_factors(self, rows: Rows, draws: slice) -> np.ndarray:
        """Return what the term adds to each row's log risk in each piece, as a new array (rows, pieces, draws)."""

    @abstractmethod
    def log_factors_at(self, rows: Rows, times: np.ndarray, draws: slice) -> np.ndarray:
        """Return what the term adds to each row's log risk at the row's entry of `times`, as (rows, draws)."""


class TermDraws(NamedTuple):
    """Draws of some terms, with the entries that they add to the fitted estimator's `posterior_`.

    `effects` has entries such as the coefficients, which are listed before the parameters of the baseline hazard.
    `hyperparameters` has the learned scales, which are listed after them.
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
    """A term's prior, in which any "auto" has been replaced by values that suit the data."""

    @abstractmethod
    def block_maker(self, pilot: Pilot, earlier: LinearFit | None) -> tuple[MakeBlock, LinearFit]:
        """Work out the proposals that all chains can share, and return a function that makes one chain's block.

        `pilot` has the training rows and a copy of the likelihood. The second result is a `LinearFit`: the design,
        prior and fitted log risks of the first term, which holds the coefficients. The later terms start from it.
        `earlier` is the `LinearFit` that the previous term returned, or None for the first term.
        """

    @abstractmethod
    def collect(self, draws: Arrays, seeds: np.ndarray) -> TermDraws:
        """Return the terms and the entries of `posterior_`, from the draws that the chains' blocks recorded.

        `seeds` has one seed for each draw. It generates what was not sampled, such as the frailty of a group that the
        training data lacked.
        """

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> TermDraws:
        """Return one draw from the prior."""
