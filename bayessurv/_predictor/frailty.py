"""The frailty term: one normal term for each group, which its rows share."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtri

from .._data.labels import NO_GROUP
from .._mcmc.hyperparameters import draw, only_learned
from .._mcmc.runner import Arrays, MakeBlock
from .._numerics.streams import child_seeds
from ..priors import Gamma
from .frailty_block import FrailtyBlock
from .frailty_pilot import FrailtyPilot
from .pilot import Pilot
from .terms import Term, TermDraws, TermPrior


@dataclass(frozen=True)
class FrailtyTerm(Term):
    """An unseen group gets a new term from the prior, which the draw's seed and the group's code fix."""

    column: int  # of the codes
    frailties: np.ndarray  # (draws, groups)
    scale: np.ndarray
    seeds: np.ndarray

    def log_risk(self, X: np.ndarray, draws: slice) -> np.ndarray:
        codes = X[:, self.column].astype(np.int64)
        terms = np.ascontiguousarray(self.frailties[draws][:, codes.clip(min=0)].T)
        terms[codes == NO_GROUP] = 0
        if (unseen := codes < NO_GROUP).any():
            bits = child_seeds(self.seeds[draws], (-codes[unseen]).astype(np.uint64))
            terms[unseen] = self.scale[draws] * ndtri(((bits >> np.uint64(12)) + 0.5) / 2.0**52)
        return terms

    def mean_log_risk(self, X: np.ndarray) -> np.ndarray:
        return self.at_mean().log_risk(X, slice(0, 1))[:, 0]

    def at_mean(self) -> "FrailtyTerm":
        return FrailtyTerm(self.column, self.frailties.mean(axis=0, keepdims=True), np.zeros(1), self.seeds[:1])


@dataclass(frozen=True)
class FrailtyPrior(TermPrior):
    """frailty[j] ~ N(0, scale^2). It comes after the linear term, against whose coefficients it also moves."""

    column: int
    n_groups: int
    scale: float | Gamma

    def block_maker(self, pilot: Pilot) -> MakeBlock:
        groups = pilot.X[:, self.column].astype(np.intc)
        search = FrailtyPilot(pilot, groups, self.n_groups, self.scale)
        shifts = search.shifts()
        return partial(FrailtyBlock, n_rows=len(shifts.event_weights), groups=groups, axes=search.axes(), shifts=shifts)

    def collect(self, draws: Arrays, seeds: np.ndarray) -> TermDraws:
        term = FrailtyTerm(self.column, draws["position"], draws["scale"], seeds)
        learned = only_learned({"frailty_scale": self.scale}, frailty_scale=term.scale)
        return TermDraws((term,), {"frailty": term.frailties}, learned)

    def draw(self, rng: np.random.Generator) -> TermDraws:
        scale = draw(self.scale, rng)
        draws = {"position": scale * rng.standard_normal((1, self.n_groups)), "scale": np.array([scale])}
        return self.collect(draws, rng.integers(2**64, size=1, dtype=np.uint64))
