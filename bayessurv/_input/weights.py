"""Reading ``sample_weight``, and merging or splitting the rows that it counts."""

from typing import Any

import numpy as np
import pandas as pd

from .._warnings import warn
from .durations import NUMBER_KINDS
from .frames import as_series
from .precision import restore_zeros
from .text import numbers_as_text

MOST_SUBJECTS = 1e12  # beyond, rounding in the log-likelihood would show in the posterior
NO_VALID_INTERVALS = "Sampling or propensity weights give no valid intervals: they may be several times too narrow."
_ROUNDING = 1e-12  # relative distance from a whole number within which a weight is one
_MOST_COPIES = 10_000  # that splitting may add to the rows


def read_weights(sample_weight: Any, n_rows: int, table: str = "y") -> np.ndarray:
    """A checked copy: integers if all are whole, and else floats."""
    if sample_weight is None:
        return np.ones(n_rows, np.intp)
    given = np.asarray(sample_weight)
    if given.shape not in ((), (n_rows,)):
        raise ValueError(
            f"sample_weight has shape {given.shape}, but {table} has {n_rows} rows. Give one weight a row."
        )
    values = as_series(np.broadcast_to(given, n_rows))
    if (kind := pd.api.types.infer_dtype(values)) not in NUMBER_KINDS:
        cure = f", {advice}" if (advice := numbers_as_text(values)) else ". Give each row's count."
        raise ValueError(f"sample_weight holds values that are not real numbers ({kind}){cure}")
    weights = restore_zeros(values.to_numpy(dtype=float, na_value=np.nan))
    problems = {"missing (NaN)": np.isnan(weights), "infinite": np.isinf(weights), "negative": weights < 0}
    for problem, bad in problems.items():
        if bad.any():
            raise ValueError(
                f"sample_weight is {problem} in {bad.sum()} of {n_rows} rows; the first is row {bad.argmax()}. "
                "Give the number of subjects that each row stands for, or zero to drop it."
            )
    if not weights.any():
        raise ValueError("sample_weight is zero in all rows, which drops them all. Some weight must be positive.")
    if weights.max() > MOST_SUBJECTS or weights.sum() > MOST_SUBJECTS:
        raise ValueError(f"sample_weight counts subjects, and must sum to at most {MOST_SUBJECTS:g}. Scale it down.")
    whole = weights.round()
    return whole.astype(np.intp) if (abs(weights - whole) <= _ROUNDING * whole).all() else weights


def warn_of_fractions(weights: np.ndarray) -> None:
    if are_fractional(weights):
        warn(
            f"sample_weight has fractions, and is read as counts of subjects. {NO_VALID_INTERVALS} Report only the "
            "estimates, or bootstrap the whole analysis."
        )


def are_fractional(weights: np.ndarray) -> bool:
    return weights.dtype.kind == "f"


def totals(indices: np.ndarray, weights: np.ndarray, length: int = 0) -> np.ndarray:
    """The sum of the weights at each index, in their own type."""
    return np.bincount(indices, weights, length).astype(weights.dtype)


def merge_identical(keys: np.ndarray, X: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One row of each kind, with their total weight, in an order that does not depend on the order given.

    `keys` has a row for each row of X, and equal keys are adjacent. Only rows with equal keys change places.
    """
    new_key = np.r_[True, (keys[1:] != keys[:-1]).any(axis=1)]
    order, tied = np.arange(len(X)), np.flatnonzero(~(new_key & np.r_[new_key[1:], True]))
    order[tied] = tied[np.lexsort([weights[tied], *X[tied].T[::-1], new_key.cumsum()[tied]])]
    later, first = np.flatnonzero(~new_key), new_key.copy()
    first[later] = (X[order[later]] != X[order[later - 1]]).any(axis=1)
    return order[first], np.add.reduceat(weights[order], np.flatnonzero(first))


def split(weights: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each chosen row as several that share its weight: one a subject, if those are not too many.

    Returns each part's row and weight.
    """
    extra = (np.ceil(weights) - 1) * chosen
    n_parts = 1 + (extra * min(_MOST_COPIES / max(extra.sum(), 1), 1)).astype(np.intp)
    rows = np.repeat(np.arange(len(weights)), n_parts)
    if are_fractional(weights):
        return rows, (weights / n_parts)[rows]
    places = np.arange(len(rows)) - np.searchsorted(rows, rows)
    return rows, (weights[rows] + places) // n_parts[rows]
