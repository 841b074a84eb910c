"""Random numbers that are a fixed function of a posterior draw's seed, and so are the same in every call."""

import numpy as np
from scipy.special import ndtri

from .kernels import child_seeds


def normals_from_seeds(seeds: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """Return an independent standard normal number for each index and each seed, as an array (indices, seeds)."""
    # The top 52 random bits make a uniform number strictly between zero and one.
    return ndtri(((child_seeds(seeds, indices) >> np.uint64(12)) + 0.5) / 2.0**52)
