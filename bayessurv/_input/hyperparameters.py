"""Helpers for a hyperparameter, which is either fixed at a number or learned under a `Gamma` prior."""

import numpy as np

from ..priors import Gamma

# The samplers can safely square, and take the log of, any value between these two limits.
SMALLEST = 1e-100
LARGEST = 1e100


def prior_mean(value: float | Gamma) -> float:
    """Return the mean of a `Gamma` prior, or a fixed value unchanged."""
    return value.shape / value.rate if isinstance(value, Gamma) else value


def draw(value: float | Gamma, rng: np.random.Generator) -> float:
    """Draw a hyperparameter of at least SMALLEST from its `Gamma` prior, or return a fixed value as a float."""
    return max(rng.gamma(value.shape) / value.rate, SMALLEST) if isinstance(value, Gamma) else float(value)
