"""All posterior draws of some rows' curves, and the credible bands that are made from the draws.

Row i is known to be alive at the time given[i]. Its curves are conditional on that, so before given[i] its survival is
one and its hazard is zero. The argument `kind` is one of `KINDS`, and `curves` is the fitted posterior, from which any
row's hazard can be computed.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from .._input.arguments import check_choice, check_prob
from .._input.rows import Rows
from .blocks import DRAWS_PER_BLOCK, VALUES_PER_BLOCK, draw_blocks, memory_blocks
from .curves import Curves
from .intervals import interval_of
from .results import Interval

KINDS = ("survival", "cumulative_hazard", "hazard")


def curve_draws(curves: Curves, rows: Rows, given: np.ndarray, times: np.ndarray, kind: str) -> np.ndarray:
    """Return every draw of the rows' curves as an array (draws, rows, times). The times may be in any order."""
    distinct_times, time_index = np.unique(times, return_inverse=True)
    out = np.empty((curves.n_draws, len(rows), len(times)))
    for positions, draws in draws_by_rows(curves, rows, given, distinct_times, kind):
        out[:, positions] = (draws if np.array_equal(distinct_times, times) else draws[:, time_index]).transpose(
            2, 0, 1
        )
    return out


def curve_intervals(
    curves: Curves, rows: Rows, given: np.ndarray, times: np.ndarray, kind: str, prob: float, simultaneous: bool
) -> Interval:
    """Return the posterior mean of the rows' curves and the ends of their credible bands, as arrays (rows, times).

    With `simultaneous`, at least the share `prob` of a row's draws lie inside its band at all the times. Otherwise the
    band is a credible interval of probability `prob` at each time separately.
    """
    check_prob(prob)
    distinct_times, time_index = np.unique(times, return_inverse=True)
    out = np.empty((3, len(rows), len(distinct_times)))
    # A simultaneous band needs all the times at once.
    time_blocks = [slice(None)] if simultaneous else memory_blocks(len(distinct_times), curves.n_draws)
    for time_block in time_blocks:
        for positions, draws in draws_by_rows(curves, rows, given, distinct_times[time_block], kind):
            out[:, positions, time_block] = interval_of(draws, prob, simultaneous)
    return Interval(*out[:, :, time_index])


def draws_by_rows(
    curves: Curves, rows: Rows, given: np.ndarray, times: np.ndarray, kind: str
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield, for one block of rows at a time, their positions in `rows` and their curves (rows, times, draws).

    The times must be distinct and sorted.
    """
    check_choice("kind", kind, KINDS)
    hazard = kind == "hazard"
    n_draws, n_terms = curves.n_draws, curves.n_terms
    blocks = list(product(memory_blocks(len(times), DRAWS_PER_BLOCK * n_terms), draw_blocks(n_draws)))
    # A table is a function that writes any rows' values, for one block of times and draws, into an array. It stores the
    # baseline hazard in that block, which is `n_terms` numbers for each time and draw. If all the tables fit in memory,
    # they are kept for all blocks of rows. Otherwise each block of rows has to make them again, and to do that less
    # often the blocks of rows are up to four times as large.
    keeps_tables = len(times) * n_terms * n_draws <= 4 * VALUES_PER_BLOCK
    for subjects in curves.by_stratum(rows, None if hazard else given):
        kept_tables = None
        if keeps_tables:
            kept_tables = [subjects.table(times[time_block], draws, hazard) for time_block, draws in blocks]
        values_per_row = max(len(times) * n_draws // (1 if keeps_tables else 4), DRAWS_PER_BLOCK * n_terms)
        for row_block in memory_blocks(len(subjects), values_per_row):
            positions = subjects.places[row_block]
            out = np.empty((len(positions), len(times), n_draws))
            for index, (time_block, draws) in enumerate(blocks):
                table = kept_tables[index] if kept_tables else subjects.table(times[time_block], draws, hazard)
                table(row_block, slice(None), out[:, time_block, draws])
            out[times < given[positions, None]] = 0
            if kind == "survival":
                np.exp(np.negative(out, out=out), out=out)
            yield positions, out
