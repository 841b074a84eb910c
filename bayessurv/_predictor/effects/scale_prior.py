"""The prior of the scales in a family of effects, such as all the coefficients or all the smooth functions.

Each effect belongs to one column, and its parameters are independent N(0, scale^2) given the effect's scale.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import _automatic as auto
from ..._input.hyperparameters import draw
from ...priors import Gamma


class HeavyTails(NamedTuple):
    """The prior of a positive number whose square has an F distribution with these two degrees of freedom.

    The first sets the density near zero, and the second the tail. (1, 1) is half-Cauchy, and (1, k) is half-t.
    """

    near_zero: float
    far_out: float


@dataclass(frozen=True)
class ScalePrior:
    """A global-local prior, under which an effect's scale has 1 / scale^2 = 1 / (shared * local)^2 + 1 / largest^2.

    The shared factor is common to all the effects, and learns their typical size from the data. Each effect has a
    separate local factor, which lets that effect stand out. `largest` is a soft cap on the scale.
    """

    # A number fixes the shared factor, and a `Gamma` is its prior.
    shared: float | Gamma = 1.0
    # The prior of each local factor, which should be of order one. None fixes them all at exactly one.
    local: Gamma | HeavyTails | None = None
    largest: float = np.inf

    @classmethod
    def automatic(cls, settings: auto.Scale, n_columns: int, n_steps: int = 1) -> "ScalePrior":
        """Return the default prior for effects on `n_columns` columns.

        `settings` has the shape of the shared factor's gamma prior, its mean for one column, the power of `n_columns`
        by which that mean is divided, and the local factors' degrees of freedom. If each effect is a coefficient's
        random walk over time, the settings describe the sum of its `n_steps` steps, and the result describes one step.
        """
        shape, mean, power, tails = settings
        shared = Gamma(shape, shape / (mean / n_columns**power / n_steps**0.5))
        return cls(shared, HeavyTails(*tails), auto.LARGEST_SCALE)

    def scales(self, shared: np.ndarray, local: np.ndarray) -> np.ndarray:
        """Return the scales (draws, effects), from draws of the shared factor (draws,) and the local factors."""
        product = shared[:, None] * local
        return product / np.hypot(1, product / self.largest)

    def draw(self, rng: np.random.Generator, n_effects: int) -> tuple[np.ndarray, np.ndarray]:
        """Return one prior draw of the shared factor, of shape (1,), and of the local factors, (1, n_effects)."""
        if isinstance(self.local, HeavyTails):
            local = np.sqrt(rng.f(*self.local, size=n_effects))
        else:
            prior = 1.0 if self.local is None else self.local
            local = np.array([draw(prior, rng) for _ in range(n_effects)])
        return np.array([draw(self.shared, rng)]), local[None]
