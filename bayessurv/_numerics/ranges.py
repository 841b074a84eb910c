"""Many ranges of indices at once."""

import numpy as np


def joined_ranges(first: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Range i has counts[i] indices from first[i] on. For all of them in turn: the range of each, and the index."""
    owners = np.repeat(np.arange(len(first)), counts)
    return owners, np.arange(len(owners)) + (first - counts.cumsum() + counts)[owners]
