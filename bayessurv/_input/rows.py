"""The rows of ``X`` as the models see them: covariates, a stratum and a frailty group.

A *code* is the index of a stratum or a frailty group among the sorted labels of the training table. Under
missing="impute", a row with a missing value is *incomplete*, and has several *completions* with plausible values. The
posterior draws are divided among as many *slots*, each of which uses one completion of each row (completions.py).
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .completions import Completions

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
    # The completions of the incomplete rows, or None if there are none. `covariates` has one completion of each such
    # row, which serves where a rough value will do.
    completions: Completions | None = field(default=None, kw_only=True)
    # If effects wane, this has the row to whose hazard each row's wanes (waning.py). Otherwise it is None.
    reference: "Rows | None" = field(default=None, kw_only=True)
    # With a cured fraction, this has the same rows with the covariates of cure (cure.py). Otherwise it is None.
    cure: "Rows | None" = field(default=None, kw_only=True)
    # With a background hazard, this has the numbers by which each row's is looked up (background.py). Otherwise None.
    background: np.ndarray | None = field(default=None, kw_only=True)

    @classmethod
    def unlabelled(cls, covariates: np.ndarray) -> "Rows":
        """Return rows that all lie in stratum zero and have no frailty group."""
        return cls(covariates, np.zeros(len(covariates), np.intp), np.full(len(covariates), NO_GROUP, np.int64))

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        """Concatenate several sets of rows. Those that have completions must all be taken from one table."""
        fields = zip(*((part.covariates, part.strata, part.groups) for part in parts), strict=True)
        completions = next((part.completions for part in parts if part.completions), None)
        if completions:
            pieces = [part.completions or completions.for_complete_rows(len(part)) for part in parts]
            index, keys = map(np.concatenate, zip(*((piece.index, piece.keys) for piece in pieces), strict=True))
            completions = replace(completions, index=index, keys=keys)
        nested: dict[str, Any] = {name: cls.joined([getattr(part, name) for part in parts]) for name in parts[0].nested}
        backgrounds = [part.background for part in parts if part.background is not None]
        background = np.concatenate(backgrounds) if backgrounds else None
        return cls(*map(np.concatenate, fields), completions=completions, background=background, **nested)

    def __len__(self) -> int:
        return len(self.strata)

    def __getitem__(self, index: Any) -> Self:
        completions = self.completions and self.completions[index]
        background = None if self.background is None else self.background[index]
        return type(self)(
            self.covariates[index], self.strata[index], self.groups[index], completions=completions,
            background=background, **{name: rows[index] for name, rows in self.nested.items()},
        )  # fmt: skip

    @property
    def nested(self) -> dict[str, Any]:
        """The fields that hold other versions of these rows, by name, unless they are None."""
        return {name: rows for name in ("reference", "cure") if (rows := getattr(self, name)) is not None}

    def changed(self, change: Callable[["Rows"], dict[str, Any]]) -> Self:
        """Return a copy with the new fields that `change` gives for these rows, and likewise for the `nested` ones."""
        return replace(self, **change(self), **{name: rows.changed(change) for name, rows in self.nested.items()})

    def with_covariates(self, indices: list[int]) -> Self:
        """Return the rows with only the covariates at these indices."""
        completions = self.completions and self.completions.of_covariates(indices)
        return replace(self, covariates=np.ascontiguousarray(self.covariates[:, indices]), completions=completions)

    @property
    def incomplete(self) -> np.ndarray:
        """The indices of the rows that have missing values."""
        return np.flatnonzero(self.completions.index >= 0) if self.completions else np.empty(0, np.intp)

    def completed(self, slot: int | np.ndarray) -> "Rows":
        """Return plain rows, completed as they are in the draws of one `slot`, or of one slot for each row."""
        covariates = self.completions.fill(self.covariates, slot) if self.completions else self.covariates
        nested = {name: rows.completed(slot) for name, rows in self.nested.items()}
        return Rows(covariates, self.strata, self.groups, background=self.background, **nested)

    def each_completed(self) -> Iterator["Rows"]:
        """Yield plain rows for each completion in turn, or just once if no value is missing."""
        return map(self.completed, range(self.completions.n_slots if self.completions else 1))

    def as_separate_subjects(self) -> Self:
        """Return the rows with their missing values drawn independently, even in rows that are identical.

        Identical rows otherwise get identical draws, which would make an average over them seem too uncertain.
        """
        return self.changed(lambda rows: {"completions": rows.completions and rows.completions.with_distinct_keys()})

    def sort_keys(self) -> np.ndarray:
        """Return a matrix of each row's covariates, group code and stratum code, by which to sort or compare rows.

        An incomplete row equals only those copies of itself that use the same completion in every draw.
        """
        keys = np.c_[self.covariates, self.groups, self.strata]
        for rows in self.nested.values():
            keys = np.c_[keys, rows.sort_keys()]
        if self.background is not None:
            # A column of rates may be missing in a prediction, and NaN would keep equal rows apart.
            keys = np.c_[keys, np.nan_to_num(self.background)]
        return np.c_[keys, self.completions.index, self.completions.keys] if self.completions else keys

    def distinct(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Find the sets of rows that are identical and also have equal `times`, an array with a time for each row.

        Return the index of one representative row of each set of equal rows, and for every row the index of its set.
        """
        return np.unique(np.c_[self.sort_keys(), times], axis=0, return_index=True, return_inverse=True)[1:]

    def by_stratum(self) -> Iterator[np.ndarray]:
        """Yield the indices of each stratum's rows, skipping strata that have no rows."""
        for code in np.flatnonzero(np.bincount(self.strata)):
            yield np.flatnonzero(self.strata == code)
