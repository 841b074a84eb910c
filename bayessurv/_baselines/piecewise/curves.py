"""Draws of piecewise constant hazards."""

import numpy as np

from ..step.curves import StepBaseline, log_of_levels


def piecewise_baseline(rates: np.ndarray, cuts: np.ndarray, seeds: np.ndarray) -> StepBaseline:
    """Step functions that jump at the cuts and nowhere else. `rates` is (draws, pieces)."""
    n_draws, n_pieces = rates.shape
    offsets, starts = n_pieces * np.arange(n_draws + 1), np.tile(np.r_[0.0, cuts], n_draws)
    return StepBaseline(offsets, starts, log_of_levels(rates.ravel()), seeds, 0.0, np.zeros(n_draws), np.ones(n_draws))
