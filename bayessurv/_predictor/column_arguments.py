"""Reading the estimators' arguments that name columns of X, or that give a number for each column.

The covariates are the columns of X that have coefficients: all but those that give a row's stratum or frailty group. In
each function, `name` is the name of the user's argument, for error messages, and `value` is what the user passed.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._input.arguments import are_numbers, as_array_of_length, is_auto, is_number
from .._input.labels import as_column_list
from .._risk_sets.training import TrainingData

# A user names a column by its label or by its position.
Column = str | int

# These words follow "one for each" in the message about a list of the wrong length. They mean a covariate: a "label"
# there is a column of strata or of frailty groups.
EACH_COEFFICIENT = "column of X that is no label"


def is_by_column(value: Any) -> bool:
    """Return whether the value maps columns to numbers.

    A dict does, and so does a Series indexed by names. A Series indexed by integers counts as a list.
    """
    return isinstance(value, Mapping) or (isinstance(value, pd.Series) and value.index.inferred_type != "integer")


def listed_numbers(value: Any, *, allow_auto: bool = False) -> np.ndarray | None:
    """Return the numbers in a list or in a dict by column, or None if the value is neither.

    With `allow_auto`, a dict may also have entries of "auto", which are left out.
    """
    if is_by_column(value):
        value = [entry for _, entry in value.items() if not (allow_auto and is_auto(entry))]
    return np.array(value, float) if are_numbers(value) else None


def number_for_each_column(name: str, value: Any, defaults: np.ndarray, data: TrainingData) -> np.ndarray:
    """Return a number for each covariate, from one number, a list, or a dict by column.

    A column that the dict leaves out, or sets to "auto", gets its entry of `defaults`.
    """
    if is_number(value):
        return np.full(len(defaults), float(value))
    if not is_by_column(value):
        return as_array_of_length(name, value, len(defaults), EACH_COEFFICIENT)
    numbers = defaults.copy()
    for column, entry in value.items():
        index = _covariate_index(name, column, data)
        numbers[index] = defaults[index] if is_auto(entry) else entry
    return numbers


def chosen_columns(
    name: str, value: Any, data: TrainingData, least_values: int = 2, least_for_all: int = 2
) -> list[int]:
    """Return the indices among the covariates of the columns that the argument names, in the order given.

    A named column is refused if it is constant, or has fewer than `least_values` distinct values. The value "all"
    chooses every column that is not constant and has at least `least_for_all` distinct values.
    """
    if value is None:
        return []
    X = data.covariates
    if isinstance(value, str) and value == "all":
        non_constant = np.flatnonzero(data.columns.spread).tolist()
        return [index for index in non_constant if len(np.unique(X[:, index])) >= least_for_all]
    columns_by_index = {
        _covariate_index(name, column, data): column for column in as_column_list(value, data.design.columns)
    }
    for index, column in columns_by_index.items():
        if len(np.unique(X[:, index])) < least_values:
            raise ValueError(
                f"{name} names {column!r}, which has only two values, so its effect cannot bend. Leave it out, or use "
                f"{name}='all', which skips such columns."
            )
    return list(columns_by_index)


def _covariate_index(name: str, column: Any, data: TrainingData) -> int:
    """Return the index of a column among the covariates, or raise a ValueError if the column is constant."""
    index = data.design.find_covariate(name, column)
    if not data.columns.spread[index]:
        raise ValueError(
            f"{name} names {column!r}, which is constant in these rows, and so has no effect. Leave it out."
        )
    return index
