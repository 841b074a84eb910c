"""The columns of ``X`` that hold labels, of strata or of frailty groups, and their codes.

In the rows that models see, the covariates come first, then the code of the group, and last that of the stratum.
"""

import reprlib
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from hashlib import blake2b
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from .precision import restore_zeros

MOST_STRATA = 200
NO_GROUP = -1  # a row without a frailty term. An unseen group has a lower code, which its label fixes.
ADVICE_FOR_MATCHED_SETS = (
    "they need conditional logistic regression, such as R's `clogit` or statsmodels' `ConditionalLogit`."
)
_MOST_SHOWN = 12


@dataclass(frozen=True)
class LabelColumns:
    """Their positions in X, and the labels seen in `fit`, in order. A code is a place in such a list."""

    of_strata: list[int] = field(default_factory=list)
    of_frailty: list[int] = field(default_factory=list)  # at most one
    names: dict[int, Any] = field(default_factory=dict)
    strata: list[tuple] = field(default_factory=list)
    groups: list[tuple] = field(default_factory=list)
    columns: list | None = None  # the labels of all of X's columns, if it has any
    n_columns: int = 0

    @classmethod
    def find(cls, strata: Any, frailty: Any, columns: list | None, n_columns: int) -> "LabelColumns":
        """From the two arguments, and the labels of X's columns if it has any."""
        wanted = listed_columns(strata, columns)
        of_strata = list(dict.fromkeys(find_column("strata", each, columns, n_columns) for each in wanted))
        of_frailty = [] if frailty is None else [find_column("frailty", frailty, columns, n_columns)]
        names = {at: columns[at] if columns else f"x{at}" for at in of_strata + of_frailty}
        return cls(of_strata, of_frailty, names, columns=columns, n_columns=n_columns)

    @property
    def n_codes(self) -> int:
        return bool(self.of_strata) + len(self.of_frailty)

    def without(self, values: list) -> list:
        """From one value for each column of X, those of the covariates."""
        return [value for at, value in enumerate(values) if at not in self.names]

    def find_covariate(self, argument: str, column: Any) -> int:
        """Its place among the covariates."""
        at = find_column(argument, column, self.columns, self.n_columns)
        if at in self.names:
            role = "strata" if at in self.of_strata else "frailty"
            raise ValueError(
                f"{argument} names {self.names[at]!r}, which is a label column of `{role}`, and so has no coefficient. "
                "Leave it out of one of the two."
            )
        return at - sum(other < at for other in self.names)

    def covariate_keys(self) -> list:
        """What names each covariate in an argument: its label, or else its position in X."""
        columns, counts = self.columns or [], Counter(self.columns)
        keys = [columns[at] if columns and counts[columns[at]] == 1 else at for at in range(self.n_columns)]
        return self.without(keys)

    def strata_of(self, X: np.ndarray) -> np.ndarray:
        """Return the code of each checked row's stratum, or zeros if there are none."""
        return X[:, -1].astype(np.intp) if self.strata else np.zeros(len(X), np.intp)

    def with_codes(self, covariates: np.ndarray) -> np.ndarray:
        """A row of these covariates for each stratum, in no group."""
        rows = np.tile(np.r_[covariates, [NO_GROUP] * len(self.of_frailty)], (max(len(self.strata), 1), 1))
        return np.c_[rows, np.arange(len(rows))] if self.strata else rows

    def learn(self, table: pd.DataFrame) -> "LabelColumns":
        """Note the labels of the training rows."""
        for at, name in self.names.items():
            if (missing := table.iloc[:, at].isna().to_numpy()).any():
                raise ValueError(
                    f"X has {missing.sum()} missing value{'s' * int(missing.sum() > 1)} in the label column {name!r}. "
                    "Give those rows a label, such as 'unknown', or drop them."
                )
        strata, groups = (
            sorted(set(self._distinct(table, columns)[1]), key=lambda labels: [*map(sort_key, labels)])
            for columns in (self.of_strata, self.of_frailty)
        )
        if len(strata) > MOST_STRATA:
            raise ValueError(
                f"strata gives {len(strata):,} strata, and the limit is {MOST_STRATA}. For so many groups use "
                "`frailty`, which gives them one baseline and a term each. Matched case-control sets are the "
                f"exception: {ADVICE_FOR_MATCHED_SETS} Cut a continuous column into a few classes."
            )
        return replace(self, strata=strata, groups=groups)

    def encode(self, table: pd.DataFrame) -> np.ndarray:
        """An array (rows, n_codes)."""
        codes = []
        if self.of_frailty:
            own, seen = self._distinct(table, self.of_frailty)
            known = {group: code for code, group in enumerate(self.groups)}
            codes.append(np.array([known[each] if each in known else _unseen_code(*each) for each in seen])[own])
        if self.of_strata:
            own, seen = self._distinct(table, self.of_strata)
            known = {stratum: code for code, stratum in enumerate(self.strata)}
            if unseen := [each for each in seen if each not in known]:
                raise ValueError(
                    f"X has strata that `fit` did not see: {listed(_plain(unseen))}. Only these have a baseline: "
                    f"{listed(_plain(self.strata))}. Drop those rows or merge rare strata, or else use `frailty`, "
                    "which predicts for new groups."
                )
            codes.append(np.array([known[each] for each in seen])[own])
        return np.array(codes, float).T

    def strata_index(self) -> pd.Index:
        if len(self.of_strata) > 1:
            return pd.MultiIndex.from_tuples(self.strata, names=[self.names[at] for at in self.of_strata])
        return pd.Index(_plain(self.strata), name=self.names[self.of_strata[0]], tupleize_cols=False)

    def groups_index(self) -> pd.Index:
        return pd.Index(_plain(self.groups), name=self.names[self.of_frailty[0]], tupleize_cols=False)

    def stratum_names(self) -> list:
        return [_name(labels) for labels in self.strata]

    def group_names(self) -> list:
        return [_name(labels) for labels in self.groups]

    def in_stratum(self, code: int, n_others: int = 0) -> str:
        """For a message, and empty without strata."""
        if not self.strata:
            return ""
        return f" in stratum {_plain(self.strata)[code]!r}" + f" (and likewise in {n_others} more)" * (n_others > 0)

    def _distinct(self, table: pd.DataFrame, columns: list[int]) -> tuple[np.ndarray, list[tuple]]:
        """Each row's place among the distinct combinations of labels, and those. A missing label is None."""
        if not columns:
            return np.empty(0, np.intp), []
        parts = [factorise(table.iloc[:, at], f"X's label column {self.names[at]!r}") for at in columns]
        own = parts[0][0]
        for codes, labels in parts[1:]:
            own = pd.factorize(own * len(labels) + codes)[0]
        first = np.unique(own, return_index=True)[1]
        return own, list(zip(*([labels[code] for code in codes[first]] for codes, labels in parts), strict=True))


def listed_columns(argument: Any, columns: list | None) -> list:
    """From None, one column or several. A tuple may be the label of one."""
    if isinstance(argument, list | np.ndarray | pd.Index) or (
        isinstance(argument, tuple) and argument not in (columns or [])
    ):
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


def _name(labels: tuple) -> Any:
    """For a coordinate: the label itself, or one string for several or for any other object."""
    return labels[0] if len(labels) == 1 and np.isscalar(labels[0]) else ", ".join(map(str, labels))


def _plain(combinations: list[tuple]) -> list:
    return [labels[0] if len(labels) == 1 else labels for labels in combinations]


def _unseen_code(label: Any) -> int:
    """The same in every process, and for 7 as for 7.0. A float holds its 48 bits exactly."""
    whole = isinstance(label, Integral) or (isinstance(label, Real) and float(label).is_integer())
    text = repr(int(label)) if whole else repr(label) if isinstance(label, str) else str(label)
    return NO_GROUP - 1 - int.from_bytes(blake2b(text.encode(errors="backslashreplace"), digest_size=6).digest())
