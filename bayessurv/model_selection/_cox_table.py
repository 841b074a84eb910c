"""The table that the reference Cox model of `compare` gets, made from any table that the user's models take.

Label columns are those that a user's model takes as strata or frailty groups. Cox treats them as categories, even if
they hold numbers.
"""

from collections.abc import Callable, Container, Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from .._checks.leakage import parts_of_outcome, warn_of_outcome_in_columns
from .._input.durations import NUMBER_KINDS, as_numbers, is_date, is_duration
from .._input.labels import as_column_list, find_column, ranks
from .._input.life_table import LifeTable
from .._input.outcome import Outcome
from .._input.text import numbers_as_text
from .._warnings import warn
from .._wrappers import parts_of
from ..models._proportional import ProportionalModel

# Numbers stored as text are taken to be codes of categories, and draw no warning, if they have at most this many
# distinct values.
_MOST_NUMBERED_CATEGORIES = 10
# A label column is hidden from Cox if it has more than this many groups, with fewer than this many events on average.
_FEW_GROUPS = 20
_FEWEST_EVENTS_A_GROUP = 5


def label_columns_of(models: Iterable[Any], names: list, n_columns: int) -> set[int]:
    """Return the positions in X of the models' strata and frailty columns.

    `names` has the column labels of X, and is empty if X has none.
    """
    return _columns_of(models, lambda estimator: [estimator.strata, estimator.frailty], names, n_columns)


def rate_columns_of(models: Iterable[Any], names: list, n_columns: int) -> set[int]:
    """Return the positions in X of the columns that the models take as their `background`."""

    def rates(estimator: ProportionalModel) -> list:
        background = getattr(estimator, "background", None)
        return [] if isinstance(background, LifeTable) else [background]

    return _columns_of(models, rates, names, n_columns)


def cluster_columns_of(models: Iterable[Any], names: list, n_columns: int) -> set[int]:
    """Return the positions in X of the columns that the models take as their `cluster`."""
    return _columns_of(models, lambda estimator: [getattr(estimator, "cluster", None)], names, n_columns)


def _columns_of(models: Iterable[Any], arguments: Callable[[Any], list], names: list, n_columns: int) -> set[int]:
    """Return the positions in X of the columns that the `arguments` of the models' estimators name."""
    positions: set[int] = set()
    for model in models:
        parts = parts_of(model)
        # A pipeline's earlier steps may reorder the columns. A column that its last step gives by position, and not by
        # name, then cannot be found in X, and is skipped.
        columns_may_move = any(isinstance(part, Pipeline) and len(part) > 1 for part in parts)
        for estimator in (part for part in parts if isinstance(part, ProportionalModel)):
            for column in (column for argument in arguments(estimator) for column in as_column_list(argument, names)):
                if isinstance(column, str):
                    # A ColumnTransformer puts its step's name before a column's, as in "remainder__site".
                    spellings = (column, column.rpartition("__")[2])
                    positions |= {index for index, name in enumerate(names) if name in spellings}
                elif not columns_may_move:
                    # If there is no such column, the model's fit fails, and its row of the result says why.
                    with suppress(ValueError):
                        positions.add(find_column("strata", column, names, n_columns))
    return positions


def has_many_small_groups(labels: pd.Series, n_events: float) -> bool:
    """Return whether Cox, with a coefficient for each group, would overfit so badly that any model would beat it."""
    return labels.nunique() > max(_FEW_GROUPS, n_events / _FEWEST_EVENTS_A_GROUP)


def plain_table(table: pd.DataFrame, label_columns: Container[int]) -> pd.DataFrame:
    """Return the table with every column converted to floats or to text. If it has no columns, it gets a constant one.

    Numbers, durations and dates become floats. All other columns, and those at the positions `label_columns`, become
    text.
    """
    columns = {
        f"x{index}": _as_floats_or_text(values, index in label_columns)
        for index, (_, values) in enumerate(table.items())
    }
    return pd.DataFrame(columns or {"constant": np.zeros(len(table))})


def warn_if_unfair_to_cox(table: pd.DataFrame, names: list, label_columns: Container[int], y: Outcome) -> None:
    """Warn of columns that would distort Cox's scores: numbers stored as text, and copies of the outcome.

    Cox gets every column of the table, including those that the pipelines of the user's models drop or convert. `names`
    has the names of the columns, or is empty. `label_columns` has the positions of the label columns, which are not
    checked.
    """
    names = names or [f"x{index}" for index in range(table.shape[1])]
    columns = [(names[index], table.iloc[:, index]) for index in range(table.shape[1]) if index not in label_columns]
    for name, values in columns:
        if (advice := numbers_as_text(values)) and not _may_be_codes(values):
            warn(f"Cox takes each value of {name!r} as a category, since it has numbers stored as text, {advice}")
    # A column counts as a copy of the time or the event flag if it puts the rows in the same or the reverse order. So
    # ranks suffice, and they exist for columns of any type.
    column_ranks = np.array([ranks(values.infer_objects()) for _, values in columns], float).T
    warn_of_outcome_in_columns(column_ranks, [name for name, _ in columns], parts_of_outcome(y), y.entry)


def _may_be_codes(text: pd.Series) -> bool:
    """Return whether numbers stored as text may be codes of categories: they have few values, or only digits."""
    distinct = text.dropna().astype(str).unique()
    return len(distinct) <= _MOST_NUMBERED_CATEGORIES or all(value.isdigit() for value in distinct)


def _as_floats_or_text(values: pd.Series, is_label: bool) -> np.ndarray:
    """Convert one column for `plain_table`. A date becomes the number of days since the column's earliest date."""
    if is_date(values) and not is_label:
        dates = pd.to_datetime(values.astype(str), utc=True, errors="coerce", format="mixed")
        values = dates - dates.min()
    if (pd.api.types.infer_dtype(values) in NUMBER_KINDS or is_duration(values)) and not is_label:
        return as_numbers(values, "X")
    return np.array([str(value) for value in values], dtype=object)
