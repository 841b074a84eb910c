"""A few weighted rows that have the skew of the whole likelihood (a coreset, as in Huggins et al. 2016).

A centred row x, with e expected events at the mode, adds -e exp(u) to the log-likelihood, for u = x . (coef - mode).
A Gaussian has the first three terms of that series. The coreset stands in for the rest.
"""

from typing import NamedTuple

import numpy as np

from ..._numerics.blas import single_threaded_blas
from ..._numerics.vector import aligned

N_ROWS = 64
_MOST_ROWS_MATCHED = 4096  # of a larger table, a sample gives the third moments
_RIDGE = 0.05  # keeps nearly parallel rows from weights that cancel


class Coreset(NamedTuple):
    design: np.ndarray  # (axes, N_ROWS)
    expected_events: np.ndarray


@np.errstate(all="ignore")  # whatever overflows leaves the coreset empty
def find_coreset(design: np.ndarray, expected_events: np.ndarray) -> Coreset:
    """From a whitened design (axes, rows): the rows that weigh most in the third moments of the expected events, with
    the weights that match those by least squares."""
    coreset = Coreset(aligned(len(design), N_ROWS), aligned(N_ROWS))
    with single_threaded_blas():
        centred = design - (design @ expected_events / expected_events.sum())[:, None]
        lengths = np.sqrt(np.einsum("ar,ar->r", centred, centred))
        running_size = (expected_events * lengths**3).cumsum()
        if not 0 < running_size[-1] < np.inf:
            return coreset
        chosen, _ = _systematic_sample(running_size, N_ROWS)
        matched, sizes = _systematic_sample(running_size, _MOST_ROWS_MATCHED)
        directions = centred[:, chosen] / lengths[chosen]
        among, across = directions.T @ directions, directions.T @ (centred[:, matched] / lengths[matched])
        sizes = np.linalg.solve(among * among * among + _RIDGE * np.eye(len(chosen)), across * across * across @ sizes)
    coreset.design[:, : len(chosen)] = centred[:, chosen]
    coreset.expected_events[: len(chosen)] = sizes.clip(min=0) / lengths[chosen] ** 3
    return coreset


def _systematic_sample(running_size: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Up to n rows, picked in proportion to their sizes, and the size that each stands for."""
    step = running_size[-1] / n
    rows, counts = np.unique(np.searchsorted(running_size, (np.arange(n) + 0.5) * step), return_counts=True)
    return rows, counts * step
