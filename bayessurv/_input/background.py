"""The two forms of the argument `background`: a column of ``X`` that has rates, and a `LifeTable`.

Each form reads a few numbers from every row of X, which `Rows.background` holds, and turns them into the row's known
hazard. In the methods below, `values` is an array (rows, those numbers), and `times` is either flat or a column with
one time for each row. A result is an array (rows, times).
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._warnings import warn
from ..exceptions import OutlierWarning
from .labels import LabelColumns, find_column, listed
from .life_table import LifeTable
from .table_columns import checked_numbers, refuse_rows

# An age above this and above all of the life table's is taken to be in another unit than years.
_OLDEST_AGE = 125
# So is a calendar year this far outside the life table's. The margin allows for years of birth.
_FAR_YEARS = 150


class Background(ABC):
    """The reader of each row's background hazard. A subclass is a frozen dataclass, which is saved with the model."""

    @property
    @abstractmethod
    def positions(self) -> list[int]:
        """The positions of the columns of X that are read."""

    @abstractmethod
    def read(self, table: pd.DataFrame, row_numbers: np.ndarray, has_outcomes: bool) -> np.ndarray:
        """Return the rows' `values`. `row_numbers` has their positions in the user's table, for messages."""

    @abstractmethod
    def typical(self, values: np.ndarray) -> np.ndarray:
        """Return the values that stand for the training rows, whose `values` these are, when the user passes no X."""

    @abstractmethod
    def hazard(self, values: np.ndarray, times: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def cumulative_hazard(self, values: np.ndarray, times: np.ndarray) -> np.ndarray: ...

    def between(self, values: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Return each row's cumulative hazard from its entry of `starts` to its entry of `ends`."""
        at_starts, at_ends = (self.cumulative_hazard(values, times[:, None])[:, 0] for times in (starts, ends))
        return (at_ends - at_starts).clip(min=0)

    def chance_between(self, values: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Return each row's chance that the background strikes between those times, were nothing else to act."""
        return -np.expm1(-self.between(values, starts, ends))


def find_background(argument: Any, columns: list | None, n_columns: int) -> Background | None:
    """Return the reader for the estimator's argument `background`, given the names and the number of X's columns."""
    if argument is None:
        return None
    if isinstance(argument, LifeTable):
        age, year = (
            None if column is None else find_column(f"The life table's `{name}`", column, columns, n_columns)
            for name, column in (("age", argument.age), ("year", argument.year))
        )
        return TableLookup(
            argument, age, year, LabelColumns.find("The life table's `by`", argument.by, columns, n_columns)
        )
    if np.ndim(argument):
        raise ValueError(
            "background must be a LifeTable, or the name or position of a column of X. For a table of rates by age, "
            "pass LifeTable(table). For a rate for each row, add it to X as a column."
        )
    position = find_column("background", argument, columns, n_columns)
    return RateColumn(position, columns[position] if columns else position)


@dataclass(frozen=True)
class RateColumn(Background):
    """A column that has each row's rate at its own time of event or censoring. The only value of a row is that rate.

    Nothing is known of the rate at other times, so predictions are net. Where an outcome is compared with the model,
    the row's rate is taken as constant.
    """

    position: int
    name: Any

    @property
    def positions(self) -> list[int]:
        return [self.position]

    def read(self, table: pd.DataFrame, row_numbers: np.ndarray, has_outcomes: bool) -> np.ndarray:
        column = table.iloc[:, self.position]
        return checked_numbers(column, self.name, "X", row_numbers, allow_missing=not has_outcomes)[:, None]

    def typical(self, values: np.ndarray) -> np.ndarray:
        return np.median(values, axis=0)

    def hazard(self, values: np.ndarray, times: np.ndarray) -> np.ndarray:
        advice = "To compare the model with outcomes, X needs each row's background rate."
        refuse_rows(np.isnan(values[:, 0]), "X", f"a missing {self.name!r}", advice)
        return values * np.ones_like(times)

    def cumulative_hazard(self, values: np.ndarray, times: np.ndarray) -> np.ndarray:
        return self.hazard(values, times) * times


@dataclass(frozen=True)
class TableLookup(Background):
    """A life table, with the positions of the columns of X that it is read by, or None for those that it lacks.

    A row's values are its age and its calendar year at time zero, and the table's code of its labels.
    """

    table: LifeTable
    age: int | None
    year: int | None
    by: LabelColumns

    @property
    def positions(self) -> list[int]:
        return [position for position in (self.age, self.year, *self.by.positions) if position is not None]

    def last_ages(self, values: np.ndarray) -> np.ndarray:
        """Return, for each row, the age from which the life table's rates for its labels no longer change."""
        changes = np.diff(self.table._rates, axis=2, prepend=np.inf).any(axis=1)
        return np.where(changes, self.table._ages, 0).max(axis=1)[values[:, 2].astype(np.intp)]

    @property
    def n_ages(self) -> int:
        return len(self.table._ages)

    def read(self, table: pd.DataFrame, row_numbers: np.ndarray, has_outcomes: bool) -> np.ndarray:
        values = np.zeros((len(table), 3))
        for index, (position, name) in enumerate([(self.age, self.table.age), (self.year, self.table.year)]):
            if position is not None:
                values[:, index] = checked_numbers(table.iloc[:, position], name, "X", row_numbers)
        if self.by.positions:
            values[:, 2] = self._codes(table, row_numbers)
        self._warn_of_units(values[:, 0], values[:, 1])
        return values

    def typical(self, values: np.ndarray) -> np.ndarray:
        """Return the median age and year, and the commonest labels."""
        return np.r_[np.median(values[:, :2], axis=0), np.bincount(values[:, 2].astype(np.intp)).argmax()]

    def hazard(self, values: np.ndarray, times: np.ndarray) -> np.ndarray:
        return self.table._hazard(values, times)

    def cumulative_hazard(self, values: np.ndarray, times: np.ndarray) -> np.ndarray:
        return self.table._cumulative_hazard(values, times)

    def _warn_of_units(self, ages: np.ndarray, years: np.ndarray) -> None:
        """Warn of ages or calendar years so far outside the life table that they are probably in another unit."""
        table = self.table
        if (ages > max(_OLDEST_AGE, table._ages[-1])).any():
            warn(f"{table.age!r} has the value {ages.max():g}, but the life table needs ages in years.", OutlierWarning)
        is_far = (years < table._years[0] - _FAR_YEARS) | (years > table._years[-1] + _FAR_YEARS)
        if table.year is not None and is_far.any():
            warn(
                f"{table.year!r} has the value {years[is_far][0]:g}, but the life table has the years "
                f"{table._years[0]:g} to {table._years[-1]:g}. It must be each row's calendar year at time zero, such "
                "as 2009.5.",
                OutlierWarning,
            )

    def _codes(self, table: pd.DataFrame, row_numbers: np.ndarray) -> np.ndarray:
        """Return the life table's code of each row's labels. Labels that the life table lacks are refused."""
        index, combinations = self.by.combinations(table)
        code_of = {labels: code for code, labels in enumerate(self.table._labels)}
        codes = np.array([code_of.get(labels, -1) for labels in combinations], np.intp)[index]
        if (is_unknown := codes < 0).any():
            found, *known = (
                labels[0] if len(labels) == 1 else labels
                for labels in (combinations[index[is_unknown.argmax()]], *self.table._labels)
            )
            problem = f"a label in {listed(self.by.names)} that the life table lacks, such as {found!r}"
            advice = f"The life table has {listed(known)}. Spell the labels alike in both."
            refuse_rows(is_unknown, "X", problem, advice, row_numbers)
        return codes
