"""Reading ``sample_weight``, and merging or splitting weighted rows.

A row's weight is the number of identical subjects that the row stands for. Weights are stored as integers unless some
are fractions, so their type tells the two cases apart. In a robust fit they are *sampling weights*, whose scale means
nothing, and are always floats.
"""

from typing import Any

import numpy as np
import pandas as pd

from .._warnings import warn
from .durations import NUMBER_KINDS
from .frames import as_series
from .precision import restore_zeros
from .text import numbers_as_text

# With a larger total weight, rounding error in the log-likelihood would show in the posterior.
MOST_SUBJECTS = 1e12
# Messages about fractional weights end with this advice.
ADVICE_FOR_SAMPLING_WEIGHTS = (
    "Sampling or propensity weights give no valid intervals as counts, and need PiecewiseExponentialPH(robust=True)."
)
# Sampling weights are rounded to this many bits, so that a change of their scale changes no digit of a result.
_BITS_OF_SAMPLING_WEIGHTS = 30
# A weight within this relative distance of a whole number counts as whole.
_ROUNDING = 1e-12
# `split_weighted_rows` adds at most this many rows to a table.
_MOST_ADDED_ROWS = 10_000


def read_weights(sample_weight: Any, n_rows: int, table: str = "y") -> np.ndarray:
    """Return a checked copy of the weights: as integers if all are whole, and otherwise as floats.

    `table` names the argument that has the `n_rows` rows, for error messages.
    """
    if sample_weight is None:
        return np.ones(n_rows, np.intp)
    array = np.asarray(sample_weight)
    if array.shape not in ((), (n_rows,)):
        raise ValueError(
            f"sample_weight has shape {array.shape}, but {table} has {n_rows} rows. Give one weight a row."
        )
    values = as_series(np.broadcast_to(array, n_rows))
    if (kind := pd.api.types.infer_dtype(values)) not in NUMBER_KINDS:
        ending = f", {advice}" if (advice := numbers_as_text(values)) else ". Give a number for each row."
        raise ValueError(f"sample_weight holds values that are not real numbers ({kind}){ending}")
    weights = restore_zeros(values.to_numpy(dtype=float, na_value=np.nan))
    problems = {"missing (NaN)": np.isnan(weights), "infinite": np.isinf(weights), "negative": weights < 0}
    for problem, bad in problems.items():
        if bad.any():
            raise ValueError(
                f"sample_weight is {problem} in {bad.sum()} of {n_rows} rows; the first is row {bad.argmax()}. "
                "Give each row a positive weight, or zero to drop it."
            )
    if not weights.any():
        raise ValueError("sample_weight is zero in all rows, which drops them all. Some weight must be positive.")
    if weights.max() > MOST_SUBJECTS or weights.sum() > MOST_SUBJECTS:
        raise ValueError(f"sample_weight must sum to at most {MOST_SUBJECTS:g}. Scale it down.")
    whole = weights.round()
    return whole.astype(np.intp) if (abs(weights - whole) <= _ROUNDING * whole).all() else weights


def warn_of_fractions(weights: np.ndarray) -> None:
    if are_fractional(weights):
        warn(f"sample_weight has fractions, and is read as counts of subjects. {ADVICE_FOR_SAMPLING_WEIGHTS}")


def as_sampling_weights(weights: np.ndarray) -> np.ndarray:
    """Return the weights as shares of the largest, which are floats. A positive weight stays positive."""
    mantissas, exponents = np.frexp(np.where(weights > 0, (weights / weights.max()).clip(min=1e-100), 0))
    return np.ldexp(np.round(mantissas * 2**_BITS_OF_SAMPLING_WEIGHTS), exponents - _BITS_OF_SAMPLING_WEIGHTS)


def effective_number(weights: np.ndarray) -> float:
    """Return Kish's effective sample size: how many equal weights give as precise a mean as these do."""
    shares = weights / weights.sum()
    return float(1 / (shares**2).sum())


def are_fractional(weights: np.ndarray) -> bool:
    """Return whether any of the weights from `read_weights` is not a whole number."""
    return weights.dtype.kind == "f"


def totals(indices: np.ndarray, weights: np.ndarray, length: int = 0) -> np.ndarray:
    """Return an array whose entry k sums the `weights` for which `indices` is k.

    The array has the type of `weights`, and at least `length` entries.
    """
    return np.bincount(indices, weights, length).astype(weights.dtype)


def merge_identical(keys: np.ndarray, X: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the index of one row from each set of identical rows, and the total weight of each set.

    Two rows are identical if they agree in both of the matrices `keys` and `X`. Rows with equal keys must already be
    adjacent. The result keeps the order of the keys. Sets with equal keys are sorted by `X`, so that their order does
    not depend on the order of the input.
    """
    new_key = np.r_[True, (keys[1:] != keys[:-1]).any(axis=1)]
    order = np.arange(len(X))
    # Rows that share their key with a neighbour are sorted by X, and then by weight, within each run of equal keys.
    tied = np.flatnonzero(~(new_key & np.r_[new_key[1:], True]))
    order[tied] = tied[np.lexsort([weights[tied], *X[tied].T[::-1], new_key.cumsum()[tied]])]
    # A row starts a new set if its key is new, or if it differs in X from the row before it.
    repeats_key = np.flatnonzero(~new_key)
    starts_set = new_key.copy()
    starts_set[repeats_key] = (X[order[repeats_key]] != X[order[repeats_key - 1]]).any(axis=1)
    return order[starts_set], np.add.reduceat(weights[order], np.flatnonzero(starts_set))


def split_weighted_rows(weights: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split each row that the mask `chosen` marks into parts that share its weight.

    There is one part for each subject, or fewer if that would add too many rows. Return two arrays with an entry for
    each part: the index of its original row, and its weight. A row that is not chosen is a single part.
    """
    extra = (np.ceil(weights) - 1) * chosen
    n_parts = 1 + (extra * min(_MOST_ADDED_ROWS / max(extra.sum(), 1), 1)).astype(np.intp)
    rows = np.repeat(np.arange(len(weights)), n_parts)
    if are_fractional(weights):
        return rows, (weights / n_parts)[rows]
    # Part j of n gets (weight + j) // n, for j from 0 to n - 1. These whole numbers sum to the row's weight.
    part_numbers = np.arange(len(rows)) - np.searchsorted(rows, rows)
    return rows, (weights[rows] + part_numbers) // n_parts[rows]
