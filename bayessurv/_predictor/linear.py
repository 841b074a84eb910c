"""The linear term (x - centre) . coef, with a normal prior on each coefficient."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._data.columns import Columns
from .._mcmc.hyperparameters import draw, only_learned
from .._mcmc.runner import Arrays, MakeBlock
from .._numerics.vector import matrix_product
from ..priors import Gamma
from .linear_block import LinearBlock
from .terms import Pilot, Term, TermDraws, TermPrior
from .whitening import whiten


@dataclass(frozen=True)
class LinearTerm(Term):
    centre: np.ndarray
    coef: np.ndarray  # (draws, columns)
    stratum_offsets: np.ndarray | None = None  # (strata, columns): from the centre to the row that each baseline is of

    def log_risk(self, X: np.ndarray, draws: slice) -> np.ndarray:
        design = np.ascontiguousarray(_centred(X, self.centre, self.stratum_offsets))
        return matrix_product(design, np.ascontiguousarray(self.coef[draws].T))

    def mean_log_risk(self, X: np.ndarray) -> np.ndarray:
        """Against the one centre, in any stratum."""
        return (_centred(X, self.centre) * self.coef.mean(axis=0)).sum(axis=1)  # BLAS would round rows differently

    def at_mean(self) -> "LinearTerm":
        return LinearTerm(self.centre, self.coef.mean(axis=0, keepdims=True), self.stratum_offsets)


@dataclass(frozen=True)
class LinearPrior(TermPrior):
    """coef[j] ~ N(0, (scale sd[j])^2), where a zero in `sd` fixes a coefficient at zero."""

    centre: np.ndarray
    sd: np.ndarray
    scale: float | Gamma = 1.0
    columns: Columns | None = None  # of the training rows, if known
    stratum_offsets: np.ndarray | None = None

    def block_maker(self, pilot: Pilot) -> MakeBlock:
        design, tame = partial(_centred, centre=self.centre, stratum_offsets=self.stratum_offsets), None
        if self.columns and self.columns.wild_values:
            tame = design(self.columns.tame(pilot.X))
        pilot.linear = whiten(pilot.likelihood, design(pilot.X), self.sd, self.scale, tame)
        return partial(LinearBlock, whitening=pilot.linear)

    def collect(self, draws: Arrays, seeds: np.ndarray) -> TermDraws:
        learned = only_learned({"coef_scale": self.scale}, coef_scale=draws["scale"])
        return TermDraws(LinearTerm(self.centre, draws["coef"], self.stratum_offsets), {"coef": draws["coef"]}, learned)

    def draw(self, rng: np.random.Generator) -> TermDraws:
        scale = draw(self.scale, rng)
        coef = scale * self.sd * rng.standard_normal((1, len(self.sd)))
        return self.collect({"coef": coef, "scale": np.array([scale])}, seeds=np.empty(0))


def _centred(X: np.ndarray, centre: np.ndarray, stratum_offsets: np.ndarray | None = None) -> np.ndarray:
    """Without the codes of labels, which come last."""
    centred = X[:, : len(centre)] - centre
    return centred if stratum_offsets is None else centred - stratum_offsets[X[:, -1].astype(np.intp)]
