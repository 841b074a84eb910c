"""The rows of ``X`` as the models see them: covariates, a stratum and a frailty group.

A *code* is the index of a stratum or a frailty group among the sorted labels of the training table.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

# The group code of a row that is in no frailty group. A group that was not in the training table has a lower code,
# which is computed from its label.
NO_GROUP = -1


@dataclass(frozen=True)
class Rows:
    """The checked rows of a table. Indexing selects rows, as it does in an array."""

    # An array (rows, covariates) of finite floats. It may be the very array that the user passed: never write to it.
    covariates: np.ndarray
    # The code of each row's stratum, which is zero if there are no strata.
    strata: np.ndarray
    # The code of each row's frailty group.
    groups: np.ndarray

    @classmethod
    def unlabelled(cls, covariates: np.ndarray) -> "Rows":
        """Return rows that all lie in stratum zero and have no frailty group."""
        return cls(covariates, np.zeros(len(covariates), np.intp), np.full(len(covariates), NO_GROUP, np.int64))

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        """Concatenate several sets of rows."""
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.strata)

    def __getitem__(self, index: Any) -> Self:
        return type(self)(*[values[index] for values in vars(self).values()])

    def sort_keys(self) -> np.ndarray:
        """Return a matrix of each row's covariates, group code and stratum code, by which to sort or compare rows."""
        return np.c_[self.covariates, self.groups, self.strata]

    def distinct(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Find the sets of rows that are identical and also have equal `times`, an array with a time for each row.

        Return the index of one representative row of each set of equal rows, and for every row the index of its set.
        """
        return np.unique(np.c_[self.sort_keys(), times], axis=0, return_index=True, return_inverse=True)[1:]

    def by_stratum(self) -> Iterator[np.ndarray]:
        """Yield the indices of each stratum's rows, skipping strata that have no rows."""
        for code in np.flatnonzero(np.bincount(self.strata)):
            yield np.flatnonzero(self.strata == code)
