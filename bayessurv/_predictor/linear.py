"""The linear term (x - centre) . coef, with a normal prior on each coefficient."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._data.columns import Columns
from .._mcmc.hyperparameters import draw, only_learned
from .._mcmc.likelihood import Likelihood
from .._mcmc.runner import Arrays, MakeBlock
from .._numerics.vector import matrix_product
from ..priors import Gamma
from .linear_block import LinearBlock
from .terms import Term, TermDraws, TermPrior
from .whitening import whiten


@dataclass(frozen=True)
class LinearTerm(Term):
    centre: np.ndarray
    coef: np.ndarray  # (draws, columns)

    def log_risk(self, X: np.ndarray, draws: slice) -> np.ndarray:
        return matrix_product(np.ascontiguousarray(X - self.centre), np.ascontiguousarray(self.coef[draws].T))

    def mean_log_risk(self, X: np.ndarray) -> np.ndarray:
        return ((X - self.centre) * self.coef.mean(axis=0)).sum(axis=1)  # BLAS would round rows differently

    def at_mean(self) -> "LinearTerm":
        return LinearTerm(self.centre, self.coef.mean(axis=0, keepdims=True))


@dataclass(frozen=True)
class LinearPrior(TermPrior):
    """coef[j] ~ N(0, (scale sd[j])^2), where a zero in `sd` fixes a coefficient at zero."""

    centre: np.ndarray
    sd: np.ndarray
    scale: float | Gamma = 1.0
    columns: Columns | None = None  # of the training rows, if known

    def block_maker(self, X: np.ndarray, pilot: Likelihood) -> MakeBlock:
        tame = None
        if self.columns and self.columns.wild_rows:
            tame = X - self.centre
            for column, rows in self.columns.wild_rows.items():
                tame[rows, column] = self.columns.centre[column] - self.centre[column]
        return partial(LinearBlock, whitening=whiten(pilot, X - self.centre, self.sd, self.scale, tame))

    def collect(self, draws: Arrays) -> TermDraws:
        learned = only_learned({"coef_scale": self.scale}, coef_scale=draws["scale"])
        return TermDraws(LinearTerm(self.centre, draws["coef"]), {"coef": draws["coef"]}, learned)

    def draw(self, rng: np.random.Generator) -> TermDraws:
        scale = draw(self.scale, rng)
        coef = scale * self.sd * rng.standard_normal((1, len(self.sd)))
        return self.collect({"coef": coef, "scale": np.array([scale])})
