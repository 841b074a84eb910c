"""Draws of the frailty term."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..._input.rows import NO_GROUP, Rows
from ..._numerics.kernels import child_seeds
from ..terms import Term


@dataclass(frozen=True)
class FrailtyTerm(Term):
    """An unseen group gets a new term from the prior, which the draw's seed and the group's code fix."""

    frailties: np.ndarray  # (draws, groups)
    scale: np.ndarray
    seeds: np.ndarray

    def log_risk(self, rows: Rows, draws: slice) -> np.ndarray:
        codes = rows.groups
        terms = np.ascontiguousarray(self.frailties[draws][:, codes.clip(min=0)].T)
        terms[codes == NO_GROUP] = 0
        if (unseen := codes < NO_GROUP).any():
            bits = child_seeds(self.seeds[draws], (-codes[unseen]).astype(np.uint64))
            terms[unseen] = self.scale[draws] * ndtri(((bits >> np.uint64(12)) + 0.5) / 2.0**52)
        return terms

    def mean_log_risk(self, rows: Rows) -> np.ndarray:
        return self.at_mean().log_risk(rows, slice(0, 1))[:, 0]

    def at_mean(self) -> "FrailtyTerm":
        return FrailtyTerm(self.frailties.mean(axis=0, keepdims=True), np.zeros(1), self.seeds[:1])
