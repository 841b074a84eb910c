"""Cutting work into blocks, so that memory never holds draws x rows x times."""

from collections.abc import Iterator

import numpy as np

from .._input.rows import Rows

DRAWS_A_BLOCK = 256  # fixed, because sums over draws must round the same way in every call
VALUES_A_BLOCK = 2**22  # 32 MB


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


def in_small_groups(rows: Rows, given: np.ndarray, values_each: int) -> Iterator[np.ndarray]:
    """Yield places of rows that share a stratum, with room for so many values at each distinct time in `given`."""
    for places in rows.by_stratum():
        parts = memory_blocks(len(places), values_each // 4)
        fits = len(parts) == 1 or len(np.unique(given[places])) <= parts[0].stop
        yield from [places] if fits else (places[part] for part in parts)
