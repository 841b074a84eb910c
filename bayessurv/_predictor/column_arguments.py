"""Reading the estimators' arguments that name columns of X, or that give a number for each column.

The covariates are the numbers that the coefficients multiply. An argument names a covariate by its coefficient's name.
It may also name a column of X, which stands for all the covariates of that column's main effect, such as the indicators
of a factor. In each function, `name` is the name of the user's argument, for error messages, and `value` is what the
user passed.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._input.arguments import are_numbers, as_array_of_length, is_auto, is_number
from .._input.labels import as_column_list
from .._input.naming import entries_by_covariates, find_covariates
from .._risk_sets.training import TrainingData

# A user names a column by its label or by its position.
Column = str | int

# These words follow "one for each" in the message about a list of the wrong length.
EACH_COEFFICIENT = "coefficient"
# A column that `smooth` names must have at least this many distinct values.
_LEAST_VALUES_TO_SMOOTH = 3
# A column with fewer distinct values than this is skipped by smooth="all".
_LEAST_VALUES_FOR_ALL = 5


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
    for indices, entry in entries_by_covariates(value, lambda column: _non_constant_covariates(name, column, data)):
        numbers[indices] = defaults[indices] if is_auto(entry) else entry
    return numbers


def flexible_covariates(smooth: Any, time_varying: Any, data: TrainingData) -> tuple[list[int], list[int]]:
    """Return the indices of the covariates that the arguments `smooth` and `time_varying` name, in the order given.

    For `time_varying`, "all" is every covariate that varies. For `smooth`, it leaves out those with few values, and
    also interactions and the covariates of a formula's splines and polynomials.
    """

    def n_values(index: int) -> int:
        return len(np.unique(data.covariates[:, index]))

    non_constant = np.flatnonzero(data.columns.spread).tolist()
    if _is_all(smooth):
        plain = {index for term in data.design.terms if term.is_plain for index in term.covariates}
        smoothed = [index for index in non_constant if index in plain and n_values(index) >= _LEAST_VALUES_FOR_ALL]
    else:
        named = _named_covariates("smooth", smooth, data)
        if too_few := [column for index, column in named.items() if n_values(index) < _LEAST_VALUES_TO_SMOOTH]:
            raise ValueError(
                f"smooth names {too_few[0]!r}, which has only two values or is a factor, so its effect cannot bend. "
                "Leave it out, or use smooth='all', which skips such columns."
            )
        smoothed = list(named)
    varying = non_constant if _is_all(time_varying) else list(_named_covariates("time_varying", time_varying, data))
    return smoothed, varying


def _is_all(value: Any) -> bool:
    return isinstance(value, str) and value == "all"


def _named_covariates(name: str, value: Any, data: TrainingData) -> dict[int, Any]:
    """Return a dict from the index of each covariate that an argument names to the user's word for that covariate."""
    columns = as_column_list(value, data.design.columns)
    return {index: column for column in columns for index in _non_constant_covariates(name, column, data)}


def _non_constant_covariates(name: str, column: Any, data: TrainingData) -> list[int]:
    """Return the indices of the covariates that `column` names and that vary. Raise a ValueError if none does."""
    if not (indices := [index for index in find_covariates(data.design, name, column) if data.columns.spread[index]]):
        raise ValueError(
            f"{name} names {column!r}, which is constant in these rows, and so has no effect. Leave it out."
        )
    return indices
