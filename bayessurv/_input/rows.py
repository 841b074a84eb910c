"""The rows of ``X`` as the models see them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

NO_GROUP = -1  # a row without a frailty term. An unseen group has a lower code, which its label fixes.


@dataclass(frozen=True)
class Rows:
    """Checked rows. A code is a place among the labels that the `Design` saw. Indexing picks rows."""

    covariates: np.ndarray  # finite floats (rows, columns), perhaps the user's own array: never write to it
    strata: np.ndarray  # the code of each row's stratum, which is zero without strata
    groups: np.ndarray  # the code of each row's frailty group

    @classmethod
    def unlabelled(cls, covariates: np.ndarray) -> "Rows":
        return cls(covariates, np.zeros(len(covariates), np.intp), np.full(len(covariates), NO_GROUP, np.int64))

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.strata)

    def __getitem__(self, index: Any) -> Self:
        return type(self)(*[values[index] for values in vars(self).values()])

    def sort_keys(self) -> np.ndarray:
        """Return a matrix in which two rows are equal only if they are the same in every field."""
        return np.c_[self.covariates, self.groups, self.strata]

    def distinct(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the place of one row for each distinct pair of a row and its time, and each row's index among them."""
        return np.unique(np.c_[self.sort_keys(), times], axis=0, return_index=True, return_inverse=True)[1:]

    def by_stratum(self) -> Iterator[np.ndarray]:
        """Yield the places of the rows of each stratum that has any."""
        for code in np.flatnonzero(np.bincount(self.strata)):
            yield np.flatnonzero(self.strata == code)
