"""Columns of ``X`` that hold labels, of strata or of frailty groups, and finding a column by its name."""

import reprlib
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from hashlib import blake2b
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from .precision import restore_zeros
from .rows import NO_GROUP

MOST_STRATA = 200
ADVICE_FOR_MATCHED_SETS = (
    "they need conditional logistic regression, such as R's `clogit` or statsmodels' `ConditionalLogit`."
)
_MOST_SHOWN = 12


@dataclass(frozen=True)
class LabelColumns:
    """The columns of `strata`, or that of `frailty`. There are none if the argument is None."""

    positions: list[int] = field(default_factory=list)  # in X
    names: list = field(default_factory=list)
    seen: list[tuple] = field(default_factory=list)  # the sorted combinations of labels in `fit`, which codes index

    @classmethod
    def find(cls, argument: str, wanted: list, columns: list | None, n_columns: int) -> "LabelColumns":
        positions = list(dict.fromkeys(find_column(argument, each, columns, n_columns) for each in wanted))
        return cls(positions, [columns[at] if columns else f"x{at}" for at in positions])

    def __len__(self) -> int:
        return len(self.seen)

    @property
    def labels(self) -> list:
        """The label of each code, which is a tuple only if there are several columns."""
        return _plain(self.seen)

    @property
    def coordinates(self) -> list:
        """The labels for ArviZ and for tables, with one string in place of a tuple or any other object."""
        return [each[0] if len(each) == 1 and np.isscalar(each[0]) else ", ".join(map(str, each)) for each in self.seen]

    def index(self) -> pd.Index:
        if len(self.positions) > 1:
            return pd.MultiIndex.from_tuples(self.seen, names=self.names)
        return pd.Index(self.labels, name=self.names[0], tupleize_cols=False)

    def learned(self, table: pd.DataFrame) -> "LabelColumns":
        """Return these columns with the labels of the training rows."""
        for at, name in zip(self.positions, self.names, strict=True):
            if (missing := table.iloc[:, at].isna().to_numpy()).any():
                raise ValueError(
                    f"X has {missing.sum()} missing value{'s' * int(missing.sum() > 1)} in the label column {name!r}. "
                    "Give those rows a label, such as 'unknown', or drop them."
                )
        return replace(self, seen=sorted(set(self._distinct(table)[1]), key=lambda labels: [*map(sort_key, labels)]))

    def stratum_codes(self, table: pd.DataFrame) -> np.ndarray:
        (index, found), known = self._distinct(table), {labels: code for code, labels in enumerate(self.seen)}
        if unseen := [each for each in found if each not in known]:
            raise ValueError(
                f"X has strata that `fit` did not see: {listed(_plain(unseen))}. Only these have a baseline: "
                f"{listed(self.labels)}. Drop those rows or merge rare strata, or else use `frailty`, "
                "which predicts for new groups."
            )
        return np.array([known[each] for each in found], np.intp)[index]

    def group_codes(self, table: pd.DataFrame) -> np.ndarray:
        (index, found), known = self._distinct(table), {labels: code for code, labels in enumerate(self.seen)}
        return np.array([known[each] if each in known else _unseen_code(*each) for each in found], np.int64)[index]

    def _distinct(self, table: pd.DataFrame) -> tuple[np.ndarray, list[tuple]]:
        """Return each row's index among the distinct combinations of labels, and those. A missing label is None."""
        columns = zip(self.positions, self.names, strict=True)
        parts = [factorise(table.iloc[:, at], f"X's label column {name!r}") for at, name in columns]
        index = parts[0][0]
        for codes, labels in parts[1:]:
            index = pd.factorize(index * len(labels) + codes)[0]
        first = np.unique(index, return_index=True)[1]
        return index, list(zip(*([labels[code] for code in codes[first]] for codes, labels in parts), strict=True))


def listed_columns(argument: Any, columns: list | None) -> list:
    """From None, one column or several. A tuple may be the label of one."""
    is_tuple_of_several = isinstance(argument, tuple) and argument not in (columns or [])
    if is_tuple_of_several or isinstance(argument, list | np.ndarray | pd.Index):
        return list(argument)
    return [] if argument is None else [argument]


def find_column(argument: str, column: Any, columns: list | None, n_columns: int) -> int:
    """By label if X has that one, and otherwise by position."""
    may_be_label = isinstance(column, Hashable) and not isinstance(column, bool | np.bool_)
    if columns and may_be_label and columns.count(column) == 1:
        return columns.index(column)
    if isinstance(column, Integral) and not isinstance(column, bool) and -n_columns <= int(column) < n_columns:
        return int(column) % n_columns
    if columns:
        known = f"Its columns are {columns}."
    else:
        known = (
            f"It has no column names, so give a position from {list(range(n_columns))}. In a Pipeline, "
            "`set_output(transform='pandas')` keeps the names."
        )
    raise ValueError(f"{argument} must name a column of X, by label or position, got {reprlib.repr(column)}. {known}")


def factorise(values: pd.Series, what: str) -> tuple[np.ndarray, list]:
    """Each value's code, and the distinct ones as Python's own objects, with None for all that are missing."""
    if values.dtype == np.float64:
        values = pd.Series(restore_zeros(values.to_numpy()))
    try:
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
    except TypeError as error:
        raise ValueError(f"{what} must hold text, categories or numbers. ({error})") from error
    labels = [label.item() if isinstance(label, np.number | np.bool_ | np.str_) else label for label in distinct]
    return codes, [None if missing else label for label, missing in zip(labels, pd.isna(distinct), strict=True)]


def ranks(values: pd.Series) -> np.ndarray:
    """Each value's place among the distinct ones of a column of any type."""
    return pd.factorize(values if pd.api.types.is_numeric_dtype(values) else values.astype(str), sort=True)[0]


def sort_key(label: Any) -> tuple[str, Any]:
    """Numbers come first, so that a column of mixed types has an order too."""
    return "" if isinstance(label, Real) else type(label).__name__, label


def listed(labels: list, most: int = _MOST_SHOWN) -> str:
    others = len(labels) - most
    return ", ".join(map(repr, labels[:most])) + f" and {others} more" * (others > 0)


def _plain(combinations: list[tuple]) -> list:
    return [labels[0] if len(labels) == 1 else labels for labels in combinations]


def _unseen_code(label: Any) -> int:
    """The same in every process, and for 7 as for 7.0. A float holds its 48 bits exactly."""
    whole = isinstance(label, Integral) or (isinstance(label, Real) and float(label).is_integer())
    text = repr(int(label)) if whole else repr(label) if isinstance(label, str) else str(label)
    return NO_GROUP - 1 - int.from_bytes(blake2b(text.encode(errors="backslashreplace"), digest_size=6).digest())
