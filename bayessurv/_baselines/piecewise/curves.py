"""Draws of a hazard that is constant on each piece of time between fixed cuts."""

import numpy as np

from ..step.curves import StepBaseline, log_of_levels


def piecewise_baseline(rates: np.ndarray, cuts: np.ndarray, seeds: np.ndarray) -> StepBaseline:
    """Return step functions that jump at the cuts and nowhere else. `rates` has the axes (draws, pieces)."""
    n_draws, n_pieces = rates.shape
    # All draws' pieces are stored in flat arrays, in which draw number i begins at offsets[i].
    offsets = n_pieces * np.arange(n_draws + 1)
    starts = np.tile(np.r_[0.0, cuts], n_draws)
    # A `StepBaseline` can add random jumps after its stored pieces. A jump rate of zero turns that off, so the last
    # piece goes on for ever, and the other settings of those jumps (`seeds` and `concentration`) have no effect.
    return StepBaseline(
        offsets,
        starts,
        log_of_levels(rates.ravel()),
        seeds,
        known_until=0.0,
        jump_rate=np.zeros(n_draws),
        concentration=np.ones(n_draws),
    )
