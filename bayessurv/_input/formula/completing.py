"""Applying the formula to the *completions* of rows that have missing values: copies with those values filled in."""

from collections.abc import Iterable

import numpy as np

from ..completions import Completions
from ..variables import Values
from .encoding import Encoding


def encode_completions(
    encoding: Encoding, values: Values, filled: Iterable[np.ndarray], row_numbers: np.ndarray
) -> Completions:
    """Return the completions of a table that has these `values`, with keys of zero.

    `filled` yields one block of the incomplete rows after another, as arrays (rows, completions, variables) without
    NaN. `row_numbers` has the position of each row of `values` in the user's table, for messages.
    """
    is_missing = np.isnan(values.numbers)
    incomplete = np.flatnonzero(is_missing.any(axis=1))
    terms = encoding.terms_using(np.flatnonzero(is_missing.any(axis=0)))
    covariates = np.array(encoding.covariates_of(terms), np.intp)
    blocks = []
    for block in filled:
        one_row_each = encoding.encode(values._replace(numbers=np.concatenate(block)), terms)
        blocks.append(one_row_each.reshape(*block.shape[:2], len(covariates)))
    encoded = np.concatenate(blocks)
    _replace_non_finite(encoded, row_numbers[incomplete])
    index = np.full(len(is_missing), -1)
    index[incomplete] = np.arange(len(incomplete))
    return Completions(covariates, encoded, index, np.zeros(len(index), np.int64))


def _replace_non_finite(covariates: np.ndarray, row_numbers: np.ndarray) -> None:
    """In an array (rows, completions, covariates), overwrite each non-finite completion with another of its row.

    A term such as np.log(a - b) may be undefined for a imputed value of b. If it is for all, raise a ValueError.
    """
    finite = np.isfinite(covariates).all(axis=2)
    for row in np.flatnonzero(~finite.all(axis=1)):
        if not finite[row].any():
            raise ValueError(
                f"The formula is not finite in row {row_numbers[row]}, whichever of the observed values are imputed "
                "for its missing ones. Fill in that row, or drop it."
            )
        covariates[row] = covariates[row, np.resize(np.flatnonzero(finite[row]), finite.shape[1])]
