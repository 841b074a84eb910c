"""The base class for a family of effects: the coefficients, the smooth functions or the time-varying coefficients.

An effect is what one column adds to the log relative risk in one of those ways. It is linear in a few parameters,
called axes, which are independent N(0, scale^2) a priori. An effect's scale is the product of a factor that the whole
family shares and a local factor for that effect alone, and may be softly capped. `EffectsBlock` is the part of the
sampler that moves all families.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from ..._input.rows import Rows
from ..terms import TermDraws
from .scale_prior import ScalePrior


class Family(ABC):
    """Effects of one kind, one for each of some columns."""

    # The prior of the shared factor and of the local factors.
    scales: ScalePrior
    # The names under which the estimator's `acceptance_` reports the move of one effect and that of the shared factor.
    move_names: ClassVar[tuple[str, str]]

    @property
    @abstractmethod
    def n_effects(self) -> int:
        """The number of columns that have an effect of this kind."""

    @property
    @abstractmethod
    def axes_per_effect(self) -> int:
        """The number of parameters in each effect."""

    @property
    def piece_factors(self) -> np.ndarray | None:
        """What one unit of each axis adds to its column's coefficient in each piece of time.

        A piece is a stretch of time on which the coefficient is constant. The result is an array
        (axes_per_effect, pieces), or None if the effects do not change over time.
        """
        return None

    @abstractmethod
    def design(self, rows: Rows) -> np.ndarray:
        """Return what one unit of each axis adds to the rows' log risks, as an array (rows, axes).

        A family that changes over time instead returns the columns that its coefficients multiply, as (rows, effects).
        """

    @abstractmethod
    def collect(self, effects: np.ndarray, shared: np.ndarray, local: np.ndarray, earlier: TermDraws) -> TermDraws:
        """Return the family's term of the log risk and its entries of `posterior_`, from the sampler's draws.

        `effects` has the parameters as an array (draws, effects, axes_per_effect), `shared` the shared factor (draws,),
        and `local` the local factors (draws, effects). `earlier` has the terms and entries that `collect` returned for
        the families before this one.
        """
