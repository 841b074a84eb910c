"""The linear term's coefficients, when they move among other effects or each has a scale of its own."""

from dataclasses import dataclass

import numpy as np

from ..._input.rows import Rows
from ..linear.prior import LinearPrior
from ..terms import TermDraws
from .family import Family
from .scale_prior import ScalePrior


@dataclass(frozen=True)
class Coefficients(Family):
    """The shared factor is the prior's `scale`."""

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

    def design(self, rows: Rows) -> np.ndarray:
        return (self.prior.design(rows) * self.prior.sd)[:, self.free]

    def collect(self, effects: np.ndarray, shared: np.ndarray, own: np.ndarray, earlier: TermDraws) -> TermDraws:
        coef = np.zeros((len(effects), len(self.prior.sd)))
        coef[:, self.free] = effects[:, :, 0] * self.prior.sd[self.free]
        return self.prior.collect({"coef": coef, "scale": shared}, seeds=np.empty(0))
