"""All draws of some rows' curves, and their credible bands. Row i is known to be alive at given[i]."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from .._input.arguments import check_choice, check_prob
from .._input.rows import Rows
from .blocks import DRAWS_A_BLOCK, VALUES_A_BLOCK, draw_blocks, memory_blocks
from .curves import Curves
from .intervals import interval_of
from .results import Interval

KINDS = ("survival", "cumulative_hazard", "hazard")


def curve_draws(curves: Curves, rows: Rows, given: np.ndarray, times: np.ndarray, kind: str) -> np.ndarray:
    """Return an array (draws, rows, times), for times in any order."""
    distinct, order = np.unique(times, return_inverse=True)
    out = np.empty((curves.n_draws, len(rows), len(times)))
    for places, draws in draws_by_rows(curves, rows, given, distinct, kind):
        out[:, places] = (draws if np.array_equal(distinct, times) else draws[:, order]).transpose(2, 0, 1)
    return out


def curve_intervals(
    curves: Curves, rows: Rows, given: np.ndarray, times: np.ndarray, kind: str, prob: float, simultaneous: bool
) -> Interval:
    check_prob(prob)
    distinct, order = np.unique(times, return_inverse=True)
    out = np.empty((3, len(rows), len(distinct)))
    for some_times in [slice(None)] if simultaneous else memory_blocks(len(distinct), curves.n_draws):
        for places, draws in draws_by_rows(curves, rows, given, distinct[some_times], kind):
            out[:, places, some_times] = interval_of(draws, prob, simultaneous)
    return Interval(*out[:, :, order])


def draws_by_rows(
    curves: Curves, rows: Rows, given: np.ndarray, times: np.ndarray, kind: str
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the places of some rows and an array (rows, times, draws), for distinct times in order."""
    check_choice("kind", kind, KINDS)
    hazard, n_draws, n_terms = kind == "hazard", curves.n_draws, curves.n_terms
    pieces = list(product(memory_blocks(len(times), DRAWS_A_BLOCK * n_terms), draw_blocks(n_draws)))
    keeps_tables = len(times) * n_terms * n_draws <= 4 * VALUES_A_BLOCK
    for subjects in curves.by_stratum(rows, None if hazard else given):
        kept = [subjects.table(times[some], draws, hazard) for some, draws in pieces] if keeps_tables else None
        values_each = max(len(times) * n_draws // (1 if keeps_tables else 4), DRAWS_A_BLOCK * n_terms)
        for block in memory_blocks(len(subjects), values_each):
            out = np.empty((len(places := subjects.places[block]), len(times), n_draws))
            for index, (some, draws) in enumerate(pieces):
                table = kept[index] if kept else subjects.table(times[some], draws, hazard)
                table(block, slice(None), out[:, some, draws])
            out[times < given[places, None]] = 0
            yield places, np.exp(np.negative(out, out=out), out=out) if kind == "survival" else out
