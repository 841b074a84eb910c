"""Concatenating many ranges of indices without a Python loop."""

import numpy as np


def joined_ranges(first: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Concatenate ranges of indices, where range i has the counts[i] indices from first[i] on.

    Return two arrays of equal length: the range i that each index comes from, and the concatenated indices. For
    example, first = [5, 2] and counts = [2, 1] give [0, 0, 1] and [5, 6, 2].
    """
    range_numbers = np.repeat(np.arange(len(first)), counts)
    # Range i starts at position counts[:i].sum() of the result. Its offset turns a position into an index.
    offsets = first - counts.cumsum() + counts
    return range_numbers, np.arange(len(range_numbers)) + offsets[range_numbers]


def select_runs(offsets: np.ndarray, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Select runs of a flat array, in which run i has the entries from offsets[i] up to offsets[i + 1].

    Return the offsets of the runs with these indices in a new flat array, and the old positions of its entries.
    """
    lengths = np.diff(offsets)[index]
    return np.r_[0, lengths.cumsum()], joined_ranges(offsets[index], lengths)[1]
