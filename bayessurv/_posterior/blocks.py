"""Functions that cut work into blocks, so that memory never holds a whole array of draws by rows by times.

A *block* is a slice of consecutive posterior draws, rows or times.
"""

from collections.abc import Iterator

import numpy as np

from .._input.rows import Rows

# The number of draws in a block is fixed, so that the rounding of a sum over draws does not depend on how many rows or
# times were asked for.
DRAWS_PER_BLOCK = 256
# A block of work should hold at most this many floats, which take 32 MB.
VALUES_PER_BLOCK = 2**22


def blocks(n: int, size: int) -> list[slice]:
    """Return slices of length `size` that cover range(n). The last may be shorter."""
    return [slice(start, min(start + size, n)) for start in range(0, n, size)]


def draw_blocks(n_draws: int) -> list[slice]:
    """Return slices of `DRAWS_PER_BLOCK` draws that cover all the draws."""
    return blocks(n_draws, DRAWS_PER_BLOCK)


def count_draws(draws: slice) -> int:
    """Return the number of draws in a slice that has an explicit start and stop, and perhaps a step."""
    return len(range(draws.start, draws.stop, draws.step or 1))


def spaced_blocks(n_draws: int, n_blocks: int, size: int) -> list[slice]:
    """Return up to `n_blocks` slices of up to `size` draws, spread evenly over all draws and so over the chains."""
    firsts = sorted({n_draws * (2 * index + 1) // (2 * n_blocks) for index in range(n_blocks)})
    return [slice(first, min(first + size, n_draws)) for first in firsts]


def memory_blocks(n: int, values_per_item: int) -> list[slice]:
    """Return slices that cover n items, if each item takes `values_per_item` floats.

    A slice has as many items as fit in `VALUES_PER_BLOCK` floats, but at least one.
    """
    return blocks(n, max(1, VALUES_PER_BLOCK // max(values_per_item, 1)))


def parts_of(draws: slice, values_per_item: int) -> list[slice]:
    """Split a slice of draws into slices that fit in memory, if each draw takes `values_per_item` numbers."""
    parts = memory_blocks(draws.stop - draws.start, values_per_item)
    return [slice(draws.start + part.start, draws.start + part.stop) for part in parts]


def in_small_groups(rows: Rows, given: np.ndarray, values_per_time: int) -> Iterator[np.ndarray]:
    """Yield the positions of the rows in groups, each of which lies within one stratum.

    Row i is known to be alive at the time given[i], and the caller stores `values_per_time` numbers for each distinct
    such time in a group. A stratum is split into several groups only if, as a single group, it would need more than
    about 4 * `VALUES_PER_BLOCK` numbers.
    """
    for positions in rows.by_stratum():
        parts = memory_blocks(len(positions), values_per_time // 4)
        if len(parts) == 1 or len(np.unique(given[positions])) <= parts[0].stop:
            yield positions
        else:
            yield from (positions[part] for part in parts)
