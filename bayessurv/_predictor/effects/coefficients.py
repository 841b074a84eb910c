"""The linear term's coefficients as a family of effects, which is a set of effects of one kind with learned scales.

The coefficients take this form when they are sampled together with smooth or time-varying effects, or when each has a
separate learned scale. An axis is one scalar parameter of the sampler.
"""

from dataclasses import dataclass

import numpy as np

from ..._input.rows import Rows
from ..linear.prior import LinearPrior
from ..terms import TermDraws
from .family import Family
from .scale_prior import ScalePrior


@dataclass(frozen=True)
class Coefficients(Family):
    """One effect for each coefficient that is not fixed. Its one axis is (coef - prior.mean) / prior.sd.

    The factor that the effects' scales share is `prior.scale`, which is reported as `coef_scale` if it is learned.
    """

    prior: LinearPrior
    scales: ScalePrior

    # These name the rows of `acceptance_` for the move of one effect, and for the move of the shared factor.
    move_names = "one coefficient", "coef_scale"

    @property
    def free(self) -> np.ndarray:
        """The indices of the columns whose coefficients the prior does not fix."""
        return np.flatnonzero(self.prior.sd)

    @property
    def n_effects(self) -> int:
        return len(self.free)

    @property
    def axes_per_effect(self) -> int:
        return 1

    def design(self, rows: Rows) -> np.ndarray:
        """Return what one unit of each axis adds to the rows' log relative risks, as an array (rows, axes)."""
        return (self.prior.design(rows) * self.prior.sd)[:, self.free]

    def collect(self, effects: np.ndarray, shared: np.ndarray, local: np.ndarray, earlier: TermDraws) -> TermDraws:
        """Return the linear term and its entries of `posterior_`, from draws of the axes and of the shared factor."""
        coef = np.zeros((len(effects), len(self.prior.sd)))
        coef[:, self.free] = effects[:, :, 0] * self.prior.sd[self.free]
        return self.prior.collect({"coef": coef, "scale": shared}, seeds=np.empty(0))
