"""The prior of the scales of a family of effects."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import _automatic as auto
from ..._input.hyperparameters import draw
from ...priors import Gamma


class HeavyTails(NamedTuple):
    """A factor whose square is F with these degrees of freedom. (1, 1) is half-Cauchy, and (1, k) half-t."""

    near_zero: float
    far_out: float


@dataclass(frozen=True)
class ScalePrior:
    """An effect's axes are N(0, scale^2), where 1 / scale^2 = 1 / (shared own)^2 + 1 / largest^2.

    The shared factor learns how large such effects are in this table. An effect's own lets it stand out.
    """

    shared: float | Gamma = 1.0
    own: Gamma | HeavyTails | None = None  # of order one; None is exactly one
    largest: float = np.inf

    @classmethod
    def automatic(cls, settings: auto.Scale, n_columns: int, n_steps: int = 1) -> "ScalePrior":
        """Return the prior that one of the settings of `_automatic` describes. The sum of a path's steps has it."""
        shape, mean, power, tails = settings
        shared = Gamma(shape, shape / (mean / n_columns**power / n_steps**0.5))
        return cls(shared, HeavyTails(*tails), auto.LARGEST_SCALE)

    def scales(self, shared: np.ndarray, own: np.ndarray) -> np.ndarray:
        """From draws of the factors, (draws,) and (draws, effects)."""
        product = shared[:, None] * own
        return product / np.hypot(1, product / self.largest)

    def draw(self, rng: np.random.Generator, n_effects: int) -> tuple[np.ndarray, np.ndarray]:
        """One draw of those."""
        if isinstance(self.own, HeavyTails):
            own = np.sqrt(rng.f(*self.own, size=n_effects))
        else:
            own = np.array([draw(self.own or 1.0, rng) for _ in range(n_effects)])
        return np.array([draw(self.shared, rng)]), own[None]
