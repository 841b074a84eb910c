"""The linear term (x - centre) . coef, with a normal prior on each coefficient."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._data.columns import Columns
from .._mcmc.hyperparameters import draw, only_learned, prior_mean
from .._mcmc.runner import Arrays, MakeBlock
from .._numerics.vector import matrix_product
from ..priors import Gamma
from .coreset import find_coreset
from .family import Family
from .linear_block import LinearBlock
from .pilot import LinearFit, Pilot
from .scale_prior import ScalePrior
from .terms import Term, TermDraws, TermPrior
from .whitening import Whitening, whiten


@dataclass(frozen=True)
class LinearTerm(Term):
    centre: np.ndarray
    coef: np.ndarray  # (draws, columns)
    stratum_offsets: np.ndarray | None = None  # (strata, columns): from the centre to the row that each baseline is of

    def log_risk(self, X: np.ndarray, draws: slice) -> np.ndarray:
        design = np.ascontiguousarray(centred(X, self.centre, self.stratum_offsets))
        return matrix_product(design, np.ascontiguousarray(self.coef[draws].T))

    def mean_log_risk(self, X: np.ndarray) -> np.ndarray:
        """Against the one centre, in any stratum."""
        return (centred(X, self.centre) * self.coef.mean(axis=0)).sum(axis=1)  # BLAS would round rows differently

    def at_mean(self) -> "LinearTerm":
        return LinearTerm(self.centre, self.coef.mean(axis=0, keepdims=True), self.stratum_offsets)


@dataclass(frozen=True)
class LinearPrior(TermPrior):
    """coef[j] ~ N(mean[j], (scale sd[j])^2), where a zero in `sd` fixes a coefficient at its mean."""

    centre: np.ndarray
    mean: np.ndarray
    sd: np.ndarray
    scale: float | Gamma = 1.0
    columns: Columns | None = None  # of the training rows, if known
    stratum_offsets: np.ndarray | None = None

    def design(self, X: np.ndarray) -> np.ndarray:
        return centred(X, self.centre, self.stratum_offsets)

    def whiten(self, pilot: Pilot) -> Whitening:
        """It also sets the pilot's `offset` and `linear`."""
        design, tame = self.design(pilot.X), None
        if self.columns and self.columns.wild_values:
            tame = self.design(self.columns.tame(pilot.X))
        axes = whiten(pilot.likelihood, design, self.mean, self.sd, self.scale, tame)
        rows, precision = slice(0, len(design)), axes.prior_precision / prior_mean(self.scale) ** 2
        log_risk = np.einsum("a,ar->r", axes.mode, axes.design[:, rows])
        if self.mean.any():
            pilot.offset = np.einsum("rc,c->r", design, self.mean)
            log_risk += pilot.offset
        pilot.linear = LinearFit(axes.design, rows, precision, log_risk, len(precision))
        return axes

    def block_maker(self, pilot: Pilot) -> MakeBlock:
        axes = self.whiten(pilot)
        assert pilot.linear is not None
        expected_events = (pilot.events - pilot.score(pilot.linear.log_risk)).clip(min=0)
        coreset = find_coreset(axes.design[:, : len(expected_events)], expected_events)
        return partial(LinearBlock, whitening=axes, coreset=coreset)

    def collect(self, draws: Arrays, seeds: np.ndarray) -> TermDraws:
        coef, learned = self.mean + draws["coef"], only_learned({"coef_scale": self.scale}, coef_scale=draws["scale"])
        return TermDraws((LinearTerm(self.centre, coef, self.stratum_offsets),), {"coef": coef}, learned)

    def draw(self, rng: np.random.Generator) -> TermDraws:
        scale = draw(self.scale, rng)
        coef = scale * self.sd * rng.standard_normal((1, len(self.sd)))
        return self.collect({"coef": coef, "scale": np.array([scale])}, seeds=np.empty(0))


@dataclass(frozen=True)
class Coefficients(Family):
    """The same among other effects, or with a scale for each coefficient. The shared factor is the prior's `scale`."""

    prior: LinearPrior
    scales: ScalePrior

    moves = "one coefficient", "coef_scale"

    @property
    def free(self) -> np.ndarray:
        return np.flatnonzero(self.prior.sd)

    @property
    def n_effects(self) -> int:
        return len(self.free)

    @property
    def size(self) -> int:
        return 1

    def design(self, X: np.ndarray) -> np.ndarray:
        return (self.prior.design(X) * self.prior.sd)[:, self.free]

    def collect(self, effects: np.ndarray, shared: np.ndarray, own: np.ndarray, earlier: TermDraws) -> TermDraws:
        coef = np.zeros((len(effects), len(self.prior.sd)))
        coef[:, self.free] = effects[:, :, 0] * self.prior.sd[self.free]
        return self.prior.collect({"coef": coef, "scale": shared}, seeds=np.empty(0))


def centred(X: np.ndarray, centre: np.ndarray, stratum_offsets: np.ndarray | None = None) -> np.ndarray:
    """Without the codes of labels, which come last."""
    return within_stratum(X[:, : len(centre)] - centre, X, stratum_offsets)


def within_stratum(design: np.ndarray, X: np.ndarray, stratum_offsets: np.ndarray | None) -> np.ndarray:
    return design if stratum_offsets is None else design - stratum_offsets[X[:, -1].astype(np.intp)]
