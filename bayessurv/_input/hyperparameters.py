"""What is done alike with every hyperparameter, whether a number fixes it or a `Gamma` learns it."""

import numpy as np

from ..priors import Gamma

SMALLEST, LARGEST = 1e-100, 1e100  # what the samplers can square and take logs of


def prior_mean(value: float | Gamma) -> float:
    return value.shape / value.rate if isinstance(value, Gamma) else value


def draw(value: float | Gamma, rng: np.random.Generator) -> float:
    """A fixed hyperparameter, or a learned one from its prior."""
    return max(rng.gamma(value.shape) / value.rate, SMALLEST) if isinstance(value, Gamma) else float(value)
