"""The linear term's coefficients, in the form that `EffectsBlock`, a part of the sampler, needs.

That block moves families of effects. Here the family is the coefficients, an effect is one coefficient, and an axis is
one scalar parameter of the block. The coefficients take this form when they are sampled together with smooth or
time-varying effects, or when each has a separate learned scale.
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

    Here `prior.sd` only sets a unit for each column. In that unit, the axis has a normal prior whose standard deviation
    combines a factor that all effects share with a local factor for each. `scales` holds the priors of both factors.
    The shared factor is `prior.scale`, and is reported as `coef_scale` if it is learned.
    """

    prior: LinearPrior
    scales: ScalePrior

    # The names under which the estimator's `acceptance_` reports the move of one effect and that of the shared factor.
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
        """Return the linear term and its entries of `posterior_`, from draws of the axes and of the shared factor.

        Other families need the terms collected `earlier`, and other terms need random seeds. This one needs neither.
        """
        coef = np.zeros((len(effects), len(self.prior.sd)))
        coef[:, self.free] = effects[:, :, 0] * self.prior.sd[self.free]
        return self.prior.collect({"coef": coef, "scale": shared}, seeds=np.empty(0))
