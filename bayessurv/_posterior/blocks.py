"""Cutting work into blocks, so that memory never holds draws x rows x times."""

import numpy as np

DRAWS_A_BLOCK = 256  # fixed, because sums over draws must round the same way in every call
VALUES_A_BLOCK = 2**22  # 32 MB

# The GNU allocator keeps for reuse up to twice the largest array ever freed, and hands the rest back to the system.
# Without this one, whose pages are never touched, each block would spend a quarter of its time getting them again.
np.empty(VALUES_A_BLOCK // 2)


def blocks(n: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, n)) for start in range(0, n, size)]


def draw_blocks(n_draws: int) -> list[slice]:
    return blocks(n_draws, DRAWS_A_BLOCK)


def spaced_blocks(n_draws: int, n_blocks: int, size: int) -> list[slice]:
    """A few short runs of draws, spread evenly over the chains."""
    firsts = sorted({n_draws * (2 * index + 1) // (2 * n_blocks) for index in range(n_blocks)})
    return [slice(first, min(first + size, n_draws)) for first in firsts]


def memory_blocks(n: int, values_each: int) -> list[slice]:
    """Blocks of n items that take `values_each` numbers apiece."""
    return blocks(n, max(1, VALUES_A_BLOCK // max(values_each, 1)))


def parts_of(draws: slice, values_each: int) -> list[slice]:
    """The same within a block of draws."""
    parts = memory_blocks(draws.stop - draws.start, values_each)
    return [slice(draws.start + part.start, draws.start + part.stop) for part in parts]
