"""Covariates that differ between the posterior draws, because they depend on missing values.

An *incomplete* row has a missing value. A *completion* of that row fills in plausible values, and each draw uses one of
the row's n completions. The draws are divided among n *slots*, and all the draws of a slot use the same completions, so
that they can be computed together.

In the training rows, completion k comes from imputation k, and slot k has the draws that were sampled given that
imputation. In rows to predict, draw d is in slot d mod n, and the completions are sorted by value. If slot k meant
completion k there, all rows would take their lowest values in the same draw. So each row has a *key*, from which it
gets a shift and a step, and gives slot k the completion (shift + k * step) mod n. That is a permutation if n is prime.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._numerics.kernels import child_seeds


@dataclass(frozen=True)
class Completions:
    """The completions of the incomplete rows of one table. Indexing selects rows, as it does in an array."""

    # The indices of the covariates that depend on a missing value in some row.
    covariates: np.ndarray
    # The values of those covariates, as an array (incomplete rows, completions, those covariates).
    values: np.ndarray
    # Each row's index into `values`, or -1 if the row is complete.
    index: np.ndarray
    # Each row's key. The training rows have keys of zero, which give a shift of zero and a step of one.
    keys: np.ndarray
    # For the training rows, the index of each slot's first draw, and then the number of draws. Otherwise None.
    imputation_bounds: np.ndarray | None = None

    def __getitem__(self, rows: Any) -> "Completions":
        return replace(self, index=self.index[rows], keys=self.keys[rows])

    def for_complete_rows(self, n_rows: int) -> "Completions":
        """Return the completions of further rows of the table, which have no missing value."""
        return replace(self, index=np.full(n_rows, -1), keys=np.zeros(n_rows, self.keys.dtype))

    def of_covariates(self, indices: list[int]) -> "Completions":
        """Return the completions of a table that has only the covariates at these indices, in that order."""
        new_indices, places = np.nonzero(np.array(indices, np.intp)[:, None] == self.covariates)
        return replace(self, covariates=new_indices, values=self.values[:, :, places])

    @property
    def n_slots(self) -> int:
        return self.values.shape[1]

    def slots(self, draws: slice) -> Iterator[tuple[int, slice]]:
        """Yield each slot that has some of these consecutive `draws`, with the slice of its draws among them."""
        if self.imputation_bounds is None:
            for first in range(draws.start, min(draws.stop, draws.start + self.n_slots)):
                yield first % self.n_slots, slice(first, draws.stop, self.n_slots)
        else:
            bounds = self.imputation_bounds.clip(draws.start, draws.stop).tolist()
            for slot in np.flatnonzero(np.diff(bounds)).tolist():
                yield slot, slice(bounds[slot], bounds[slot + 1])

    def fill(self, covariates: np.ndarray, slot: int | np.ndarray) -> np.ndarray:
        """Return a copy of the rows' `covariates`, completed as in one `slot`, or in an array with one for each row."""
        rows = np.flatnonzero(self.index >= 0)
        rest_of_key, shift = np.divmod(self.keys[rows], self.n_slots)
        step = 1 + rest_of_key % max(self.n_slots - 1, 1)
        chosen = (shift + np.broadcast_to(slot, len(self.index))[rows] * step) % self.n_slots
        filled = covariates.copy()
        filled[rows[:, None], self.covariates] = self.values[self.index[rows], chosen]
        return filled

    def with_distinct_keys(self) -> "Completions":
        """Return a copy in which rows that shared a key are shuffled independently. The first of them keeps the key."""
        repeats = pd.Series(self.keys).groupby(self.keys).cumcount().to_numpy()
        offsets = child_seeds(np.zeros(1, np.uint64), repeats.astype(np.uint64))[:, 0] >> np.uint64(32)
        return replace(self, keys=self.keys + offsets.astype(np.int64) * (repeats > 0))
