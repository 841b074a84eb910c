"""Reading the label columns of ``X``, and finding a column by its name or position.

A *label column* says which stratum or frailty group each row belongs to. With several label columns, each combination
of labels is one stratum. A *code* is the index of a stratum or a group among those of the training table.
"""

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

# A model stores a baseline hazard for each of at most this many strata.
MOST_STRATA = 200
# A message lists all the columns of X only if there are no more than this.
_MOST_COLUMNS_SHOWN = 100
# PiecewiseExponentialPH takes this many, by not storing their baselines.
MOST_STRATA_WITHOUT_BASELINES = 100_000
# Messages end with this advice, in which "they" are matched case-control sets.
ADVICE_FOR_MATCHED_SETS = (
    "they need conditional logistic regression, which is PiecewiseExponentialPH(strata=...) with its default priors."
)
# By default a message lists at most this many labels.
_MOST_SHOWN = 12


@dataclass(frozen=True)
class LabelColumns:
    """The label columns that the argument `strata` names, or the single column that `frailty` names.

    `positions` and `names` identify the columns in X, and are empty if the argument is None. `seen` has the sorted
    combinations of labels in the training table, each as a tuple, and a code is an index into `seen`. The length of
    this object is the number of strata or groups.
    """

    positions: list[int] = field(default_factory=list)
    names: list = field(default_factory=list)
    seen: list[tuple] = field(default_factory=list)

    @classmethod
    def find(cls, argument: str, wanted: list, columns: list | None, n_columns: int) -> "LabelColumns":
        """Locate the `wanted` columns among the `columns` of X. `argument` is named in error messages.

        The result's `seen` is empty. The method `learned` returns a copy in which it is filled.
        """
        positions = list(dict.fromkeys(find_column(argument, column, columns, n_columns) for column in wanted))
        return cls(positions, [columns[position] if columns else f"x{position}" for position in positions])

    def __len__(self) -> int:
        return len(self.seen)

    @property
    def labels(self) -> list:
        """The label of each stratum or group, in the order of the codes. With several label columns it is a tuple."""
        return _unwrap_single_labels(self.seen)

    @property
    def coordinates(self) -> list:
        """The labels as scalars, for ArviZ and for tables. A tuple or any other non-scalar becomes a string."""
        return [
            labels[0] if len(labels) == 1 and np.isscalar(labels[0]) else ", ".join(map(str, labels))
            for labels in self.seen
        ]

    def index(self) -> pd.Index:
        """Return the label of each code as a pandas index, with a level for each label column."""
        if len(self.positions) > 1:
            return pd.MultiIndex.from_tuples(self.seen, names=self.names)
        return pd.Index(self.labels, name=self.names[0], tupleize_cols=False)

    def learned(self, table: pd.DataFrame) -> "LabelColumns":
        """Return a copy that also knows the labels in the training `table`. A missing label is refused."""
        for position, name in zip(self.positions, self.names, strict=True):
            if (missing := table.iloc[:, position].isna().to_numpy()).any():
                noun = "values" if missing.sum() > 1 else "value"
                raise ValueError(
                    f"X has {missing.sum()} missing {noun} in the label column {name!r}. "
                    "Drop those rows, or give them labels. One label for all, such as 'unknown', makes them one group, "
                    "which is wrong for matched sets and for clusters."
                )
        seen = {*self.seen, *self.combinations(table)[1]}
        return replace(self, seen=sorted(seen, key=lambda labels: [*map(sort_key, labels)]))

    def stratum_codes(self, table: pd.DataFrame) -> np.ndarray:
        """Return the code of each row's stratum. A stratum that was not in the training table is refused."""
        index, combinations = self.combinations(table)
        code_of = {labels: code for code, labels in enumerate(self.seen)}
        if unseen := [labels for labels in combinations if labels not in code_of]:
            raise ValueError(
                f"X has strata that `fit` did not see: {listed(_unwrap_single_labels(unseen))}. Only these have a "
                f"baseline: {listed(self.labels)}. Drop those rows or merge rare strata, or else use `frailty`, "
                "which predicts for new groups."
            )
        return np.array([code_of[labels] for labels in combinations], np.intp)[index]

    def group_codes(self, table: pd.DataFrame) -> np.ndarray:
        """Return the code of each row's frailty group. A group not in the training table gets a negative code."""
        index, combinations = self.combinations(table)
        code_of = {labels: code for code, labels in enumerate(self.seen)}
        return np.array(
            [code_of[labels] if labels in code_of else _unseen_code(*labels) for labels in combinations], np.int64
        )[index]

    def combinations(self, table: pd.DataFrame) -> tuple[np.ndarray, list[tuple]]:
        """Return each row's index among the table's distinct combinations of labels, and the list of combinations.

        A missing label is None.
        """
        columns = zip(self.positions, self.names, strict=True)
        parts = [factorise(table.iloc[:, position], f"X's label column {name!r}") for position, name in columns]
        # The columns are combined one at a time, and renumbering after each keeps the indices small.
        index = parts[0][0]
        for codes, labels in parts[1:]:
            index = pd.factorize(index * len(labels) + codes)[0]
        first = np.unique(index, return_index=True)[1]
        return index, list(zip(*([labels[code] for code in codes[first]] for codes, labels in parts), strict=True))


def as_column_list(argument: Any, columns: list | None) -> list:
    """Return a list of columns from an argument that is None, one column or several.

    A tuple counts as one column if it is among the names of X's `columns`.
    """
    is_tuple_of_several = isinstance(argument, tuple) and argument not in (columns or [])
    if is_tuple_of_several or isinstance(argument, list | np.ndarray | pd.Index):
        return list(argument)
    return [] if argument is None else [argument]


def find_column(argument: str, column: Any, columns: list | None, n_columns: int) -> int:
    """Return the position in X of `column`, which is a name if exactly one column has that name, or else a position.

    `columns` has the names of X's columns, if any. `argument` is the estimator's argument that an error message blames.
    """
    may_be_label = isinstance(column, Hashable) and not isinstance(column, bool | np.bool_)
    if columns and may_be_label and columns.count(column) == 1:
        return columns.index(column)
    if isinstance(column, Integral) and not isinstance(column, bool) and -n_columns <= int(column) < n_columns:
        return int(column) % n_columns
    if columns:
        advice = f"Its columns are {listed(columns) if n_columns > _MOST_COLUMNS_SHOWN else columns}."
    else:
        positions = f"0 to {n_columns - 1}" if n_columns > _MOST_COLUMNS_SHOWN else list(range(n_columns))
        advice = (
            f"It has no column names, so give a position from {positions}. In a Pipeline, "
            "`set_output(transform='pandas')` keeps the names."
        )
    raise ValueError(f"{argument} must name a column of X, by label or position, got {reprlib.repr(column)}. {advice}")


def names_or_positions(names: list | None, n_columns: int) -> list[str]:
    """Return the columns' names if each has one of text, and otherwise x0, x1, ... as scikit-learn calls them."""
    if names is not None and len(names) == n_columns and all(isinstance(name, str) for name in names):
        return names
    return [f"x{position}" for position in range(n_columns)]


def factorise(values: pd.Series, what: str) -> tuple[np.ndarray, list]:
    """Return each value's index among the distinct values, and the list of distinct values.

    The list holds Python objects in place of NumPy scalars, and None for missing values. `what` names the column in
    error messages.
    """
    if values.dtype == np.float64:
        values = pd.Series(restore_zeros(values.to_numpy()))
    try:
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
    except TypeError as error:
        raise ValueError(f"{what} must hold text, categories or numbers. ({error})") from error
    labels = [label.item() if isinstance(label, np.number | np.bool_ | np.str_) else label for label in distinct]
    return codes, [None if missing else label for label, missing in zip(labels, pd.isna(distinct), strict=True)]


def ranks(values: pd.Series) -> np.ndarray:
    """Return each value's index among the sorted distinct values. A column that is not numeric is sorted as text."""
    return pd.factorize(values if pd.api.types.is_numeric_dtype(values) else values.astype(str), sort=True)[0]


def sort_key(label: Any) -> tuple[str, Any]:
    """Return a key that sorts labels of mixed types: numbers first, and then the other labels by type and value."""
    return "" if isinstance(label, Real) else type(label).__name__, label


def listed(labels: list, most: int = _MOST_SHOWN) -> str:
    """Return the first `most` labels as a phrase for a message, with a count of the rest."""
    n_others = len(labels) - most
    ending = f" and {n_others} more" if n_others > 0 else ""
    return ", ".join(map(repr, labels[:most])) + ending


def _unwrap_single_labels(combinations: list[tuple]) -> list:
    """Replace each tuple of one label by the label itself."""
    return [labels[0] if len(labels) == 1 else labels for labels in combinations]


def is_unlabelled(group_codes: np.ndarray) -> np.ndarray:
    """Return a mask of the rows whose frailty label is missing. All such rows have one code."""
    return group_codes == _unseen_code(None)


def _unseen_code(label: Any) -> int:
    """Return a code below NO_GROUP for a frailty group that was not in the training table.

    NO_GROUP, which is -1, is the code of a row without a group. The code returned comes from a hash of the label, which
    is equal in every Python process, and equal for 7 and 7.0. The hash has 48 bits, so a float holds the code exactly.
    """
    whole = isinstance(label, Integral) or (isinstance(label, Real) and float(label).is_integer())
    if whole:
        text = repr(int(label))
    elif isinstance(label, str):
        text = repr(label)
    else:
        text = str(label)
    return NO_GROUP - 1 - int.from_bytes(blake2b(text.encode(errors="backslashreplace"), digest_size=6).digest())
