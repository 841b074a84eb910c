"""Arguments that name columns of X, or give a number for each."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._input.arguments import are_numbers, is_auto, is_number, one_each
from .._input.labels import listed_columns
from .._risk_sets.training import TrainingData

Column = str | int

EACH_COEFFICIENT = "column of X that is no label"


def is_by_column(value: Any) -> bool:
    """A Series indexed by names is as good as a dict, and must not be read by position."""
    return isinstance(value, Mapping) or (isinstance(value, pd.Series) and value.index.inferred_type != "integer")


def numbers_in(value: Any, *, auto: bool = False) -> np.ndarray | None:
    """Those of a list or of a dict by column, or None if it is neither."""
    if is_by_column(value):
        value = [each for _, each in value.items() if not (auto and is_auto(each))]
    return np.array(value, float) if are_numbers(value) else None


def one_for_each(name: str, value: Any, others: np.ndarray, data: TrainingData) -> np.ndarray:
    """From a number, a list, or a dict that leaves the columns it does not name as in `others`."""
    if is_number(value):
        return np.full(len(others), float(value))
    if not is_by_column(value):
        return one_each(name, value, len(others), EACH_COEFFICIENT)
    numbers = others.copy()
    for column, each in value.items():
        place = _find(name, column, data)
        numbers[place] = others[place] if is_auto(each) else each
    return numbers


def chosen_columns(
    name: str, value: Any, data: TrainingData, least_values: int = 2, least_for_all: int = 2
) -> list[int]:
    """Places among the covariates, in the order given."""
    if value is None:
        return []
    X = data.covariates
    if isinstance(value, str) and value == "all":
        return [at for at in np.flatnonzero(data.columns.spread).tolist() if len(np.unique(X[:, at])) >= least_for_all]
    places = {_find(name, column, data): column for column in listed_columns(value, data.design.columns)}
    for place, column in places.items():
        if len(np.unique(X[:, place])) < least_values:
            raise ValueError(
                f"{name} names {column!r}, which has only two values, so its effect cannot bend. Leave it out, or use "
                f"{name}='all', which skips such columns."
            )
    return list(places)


def _find(name: str, column: Any, data: TrainingData) -> int:
    place = data.design.find_covariate(name, column)
    if not data.columns.spread[place]:
        raise ValueError(
            f"{name} names {column!r}, which is constant in these rows, and so has no effect. Leave it out."
        )
    return place
