"""Finding a coreset: a few weighted rows that mimic the log-likelihood's third derivatives (as in Huggins et al. 2016).

Let a row have e expected events at the posterior's mode. Let x be its covariates, centred on their mean over all rows
weighted by e. Apart from a linear term, the row adds -e exp(u) to the log-likelihood, for u = x . (coef - mode). A
Gaussian approximation has the terms of exp(u) up to u^2. The coreset stands in for the higher terms of all the rows,
and so gives the sampler's proposals a cheap approximation of the gradient.

The coreset is chosen to match the third moments: the sums over the rows of e x[i] x[j] x[k]. Both x and coef are in
whitened coordinates, called axes, in which the posterior is nearly a standard Gaussian.
"""

from typing import NamedTuple

import numpy as np

from ..._numerics.blas import single_threaded_blas
from ..._numerics.vector import aligned

# A coreset has this many rows. Any that are not needed stay zero.
N_ROWS = 64
# The third moments are estimated from a sample of at most this many rows.
_MOST_ROWS_MATCHED = 4096
# This ridge penalty keeps nearly parallel rows from getting weights that cancel.
_RIDGE = 0.05


class Coreset(NamedTuple):
    """The chosen rows x, centred, as an array (axes, N_ROWS), and the expected events e that weight each row."""

    design: np.ndarray
    expected_events: np.ndarray


@np.errstate(all="ignore")  # Anything that overflows leaves the coreset empty.
def find_coreset(design: np.ndarray, expected_events: np.ndarray) -> Coreset:
    """Return the coreset of a whitened design (axes, rows), given each row's expected events at the mode.

    A row's size is its expected events times the cube of its length, which is its weight in the third moments. Rows are
    picked in proportion to their sizes, and weighted to match the table's third moments by least squares.
    """
    coreset = Coreset(aligned(len(design), N_ROWS), aligned(N_ROWS))
    with single_threaded_blas():
        centred = design - (design @ expected_events / expected_events.sum())[:, None]
        lengths = np.sqrt(np.einsum("ar,ar->r", centred, centred))
        running_size = (expected_events * lengths**3).cumsum()
        if not 0 < running_size[-1] < np.inf:
            return coreset
        chosen, _ = _systematic_sample(running_size, N_ROWS)
        matched, matched_sizes = _systematic_sample(running_size, _MOST_ROWS_MATCHED)
        directions = centred[:, chosen] / lengths[chosen]
        among = directions.T @ directions
        across = directions.T @ (centred[:, matched] / lengths[matched])
        # A row of length one, a, adds the array a[i] a[j] a[k] to the third moments. The inner product of the arrays of
        # two such rows a and b is (a . b)^3. So the normal equations need only cubed cosines: `among` the chosen rows,
        # and `across` from those to the larger sample that is to be matched.
        chosen_sizes = np.linalg.solve(
            among * among * among + _RIDGE * np.eye(len(chosen)), across * across * across @ matched_sizes
        )
    coreset.design[:, : len(chosen)] = centred[:, chosen]
    coreset.expected_events[: len(chosen)] = chosen_sizes.clip(min=0) / lengths[chosen] ** 3
    return coreset


def _systematic_sample(running_size: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return up to n rows, picked in proportion to their sizes, and the total size that each stands for.

    `running_size` is the cumulative sum of the rows' sizes.
    """
    step = running_size[-1] / n
    rows, counts = np.unique(np.searchsorted(running_size, (np.arange(n) + 0.5) * step), return_counts=True)
    return rows, counts * step
