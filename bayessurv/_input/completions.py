"""Covariates that differ between the posterior draws, because they depend on missing values.

An *incomplete* row has a missing value. A *completion* of that row fills in plausible values, and each draw uses one of
the row's completions. To that end the draws are divided among *slots*, as many as a row has completions, and each row
has its own pairing of the slots with its completions.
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
    columns: np.ndarray
    # The values of those covariates, as an array (incomplete rows, completions, columns).
    values: np.ndarray
    # Each row's index into `values`, or -1 if the row is complete.
    index: np.ndarray
    # A number for each row, which sets the row's pairing of slots with completions. Zero pairs slot k with completion
    # k. Other keys shuffle the completions, for which their number must be a prime.
    keys: np.ndarray
    # In the training rows, the draws from first_draws[k] up to first_draws[k + 1] were sampled given completion k, and
    # so make up slot k. For any other rows this is None, and consecutive draws take the slots in turn.
    first_draws: np.ndarray | None = None

    @classmethod
    def of(cls, n_rows: int, incomplete: np.ndarray, columns: list[int], values: np.ndarray) -> "Completions":
        """Return the completions of a table of `n_rows`, of which those at `incomplete` have the `values`."""
        index = np.full(n_rows, -1)
        index[incomplete] = np.arange(len(incomplete))
        return cls(np.array(columns, np.intp), values, index, np.zeros(n_rows, np.int64))

    def __getitem__(self, rows: Any) -> "Completions":
        return replace(self, index=self.index[rows], keys=self.keys[rows])

    @property
    def n_slots(self) -> int:
        return self.values.shape[1]

    def slots(self, draws: slice) -> Iterator[tuple[int, slice]]:
        """Yield each slot that has some of these consecutive `draws`, with the slice of its draws among them."""
        if self.first_draws is None:
            for first in range(draws.start, min(draws.stop, draws.start + self.n_slots)):
                yield first % self.n_slots, slice(first, draws.stop, self.n_slots)
        else:
            bounds = self.first_draws.clip(draws.start, draws.stop).tolist()
            for slot in np.flatnonzero(np.diff(bounds)).tolist():
                yield slot, slice(bounds[slot], bounds[slot + 1])

    def fill(self, covariates: np.ndarray, slot: int) -> np.ndarray:
        """Return a copy of the rows' `covariates`, with the completion that each incomplete row pairs with the slot."""
        rows = np.flatnonzero(self.index >= 0)
        stride, shift = np.divmod(self.keys[rows], self.n_slots)
        chosen = (shift + slot * (1 + stride % max(self.n_slots - 1, 1))) % self.n_slots
        filled = covariates.copy()
        filled[rows[:, None], self.columns] = self.values[self.index[rows], chosen]
        return filled

    def with_distinct_keys(self) -> "Completions":
        """Return a copy in which rows that shared a key are shuffled independently. The first of them keeps the key."""
        repeats = pd.Series(self.keys).groupby(self.keys).cumcount().to_numpy()
        offsets = child_seeds(np.zeros(1, np.uint64), repeats.astype(np.uint64))[:, 0] >> np.uint64(32)
        return replace(self, keys=self.keys + offsets.astype(np.int64) * (repeats > 0))
