"""`LifeTable`, a population's death rates by age, calendar year and labels such as sex.

A *band* is the range of ages, or of years, from one value in the table to the next. A *code* is the index of a
combination of labels among those of the table. A subject's age and calendar year advance together, and its background
hazard is the rate of whichever bands it is in.
"""

from typing import Any

import numpy as np
import pandas as pd

from .arguments import argument_error, is_number
from .frames import from_any_library
from .labels import LabelColumns, as_column_list, listed
from .table_columns import read_numbers, refuse_rows

# `cumulative_hazard` works on as many subjects at a time as take about this many numbers.
_VALUES_PER_BLOCK = 2**20


class LifeTable:
    """A population's death rates, which the argument `background` of an estimator adds to the model's hazard.

    Each subject's rate is looked up by attained age and calendar year, so it changes during the follow-up and after it.
    See :doc:`/guide/lifetimes`, which also says where to get a national table.

    Parameters
    ----------
    table : DataFrame
        It has the columns ``age`` (in years) and ``rate`` (deaths for each person-year), a column ``year`` if that
        argument is given, and each column in `by`. A rate holds from its age and year until the next. The first and the
        last rates hold beyond the table.
    age : column or None, default="age"
        The column of ``X``, by label or position, that has each row's age at time zero, in years. None means that the
        time in ``y`` is age itself.
    year : column or None, default=None
        The column of ``X`` that has each row's calendar year at time zero, such as 2009.5 for the middle of 2009. With
        ``age=None`` that is the year of birth.
    by : column or list of columns, default=()
        Columns of labels, such as sex or region, that are in both ``X`` and `table`.
    years_per_unit : float, default=1.0
        The length of one unit of the time in ``y``: 1/365.25 for days, or 1/12 for months.

    Examples
    --------
    >>> import pandas as pd
    >>> from bayessurv import LifeTable
    >>> rates = pd.DataFrame({"age": [60, 70, 60, 70], "sex": list("ffmm"), "rate": [0.008, 0.02, 0.013, 0.03]})
    >>> LifeTable(rates, by="sex", years_per_unit=1 / 12)
    LifeTable(<2 ages>, age='age', year=None, by=['sex'], years_per_unit=0.0833333)
    """

    # The names of the attributes are part of the saved format. All hold plain values, and none a pandas object.

    def __init__(
        self, table: Any, *, age: Any = "age", year: Any = None, by: Any = (), years_per_unit: float = 1.0
    ) -> None:
        table = from_any_library(table, "The life table")
        if not isinstance(table, pd.DataFrame) or not len(table):
            raise argument_error("A LifeTable's table", "a DataFrame with the columns 'age' and 'rate'", table)
        if not is_number(years_per_unit) or years_per_unit <= 0:
            raise argument_error("years_per_unit", "a positive number, such as 1 / 365.25 for days", years_per_unit)
        self.age, self.year, self.years_per_unit = age, year, float(years_per_unit)
        self.by = as_column_list(by, list(table.columns))
        # `_labels` has each combination of labels as a tuple. `_rates` has the axes (codes, years, ages).
        self._labels, codes = _read_labels(table, self.by)
        self._years, self._ages, self._rates = _read_rates(table, codes, has_years=year is not None)

    def __repr__(self) -> str:
        years = "" if self.year is None else f", {len(self._years)} years"
        return (
            f"LifeTable(<{len(self._ages)} ages{years}>, age={self.age!r}, year={self.year!r}, by={self.by!r}, "
            f"years_per_unit={self.years_per_unit:g})"
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LifeTable) and all(
            np.array_equal(value, vars(other)[name]) if isinstance(value, np.ndarray) else value == vars(other)[name]
            for name, value in vars(self).items()
        )

    def __hash__(self) -> int:
        return hash(self._rates.tobytes())

    def _hazard(self, subjects: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the hazards (subjects, times), for each unit of the model's time.

        Each row of `subjects` has an age and a year at time zero, and a code. `times` is flat, or is a column with one
        time for each subject.
        """
        ages, years, codes = subjects.T[:, :, None]
        elapsed = times * self.years_per_unit
        bands = codes.astype(np.intp), _band(self._years, years + elapsed), _band(self._ages, ages + elapsed)
        return self._rates[bands] * self.years_per_unit

    def _cumulative_hazard(self, subjects: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the integral of `_hazard` from time zero, with the same arguments."""
        elapsed = np.broadcast_to(times * self.years_per_unit, (len(subjects), times.shape[-1]))
        # These are the integrals of each year's rates over age, from the first age to each of the others.
        by_age = np.zeros_like(self._rates)
        by_age[..., 1:] = (self._rates[..., :-1] * np.diff(self._ages)).cumsum(axis=2)
        out = np.empty(elapsed.shape)
        size = max(_VALUES_PER_BLOCK // (len(self._years) + elapsed.shape[1]), 1)
        for first in range(0, len(subjects), size):
            block = slice(first, first + size)
            out[block] = self._along_lives(by_age, subjects[block], elapsed[block])
        return out

    def _along_lives(self, by_age: np.ndarray, subjects: np.ndarray, elapsed: np.ndarray) -> np.ndarray:
        """Return the cumulative hazards after the `elapsed` years (subjects, times), one band of years at a time."""
        ages, years, codes = subjects.T[:, :, None]

        def within_band(band: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
            """Return the integral of that band's rates, between two numbers of years since time zero."""
            totals = []
            for age in (ages + start, ages + end):
                index = codes.astype(np.intp), band, _band(self._ages, age)
                totals.append(by_age[index] + self._rates[index] * (age - self._ages[index[2]]))
            return totals[1] - totals[0]

        # A subject reaches each band after this many years, which is zero for the bands that began before time zero.
        reached = (self._years - years).clip(min=0)
        reached[:, 0] = 0
        before_band = np.zeros_like(reached)
        before_band[:, 1:] = within_band(np.arange(reached.shape[1] - 1), reached[:, :-1], reached[:, 1:]).cumsum(
            axis=1
        )
        in_band = np.arange(len(subjects))[:, None], _band(self._years, years + elapsed)
        return before_band[in_band] + within_band(in_band[1], reached[in_band], elapsed).clip(min=0)


def _band(starts: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the index of the band that holds each value. The first and the last band have no end."""
    return np.searchsorted(starts[1:], values, side="right")


def _read_labels(table: pd.DataFrame, by: list) -> tuple[list[tuple], np.ndarray]:
    """Return the table's sorted combinations of labels, and each row's code."""
    columns = list(table.columns)
    if lacking := [column for column in by if columns.count(column) != 1]:
        raise ValueError(f"The life table needs one column {lacking[0]!r}, which `by` names. It has {listed(columns)}.")
    if not by:
        return [()], np.zeros(len(table), np.intp)
    for column in by:
        refuse_rows(table[column].isna().to_numpy(), "The life table", f"a missing {column!r}", "Drop those rows.")
    labels = LabelColumns.find("by", by, columns, len(columns)).learned(table)
    return labels.seen, labels.stratum_codes(table)


def _read_rates(table: pd.DataFrame, codes: np.ndarray, has_years: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the distinct years and ages, and the rates as an array (codes, years, ages) without gaps."""
    ages, rates = (read_numbers(table, name, "The life table") for name in ("age", "rate"))
    years = read_numbers(table, "year", "The life table") if has_years else np.zeros(len(table))
    if (repeated := pd.DataFrame(np.c_[codes, years, ages]).duplicated().to_numpy()).any():
        raise ValueError(
            f"The life table has more than one rate for age {ages[repeated.argmax()]:g}; the first repeat is row "
            f"{repeated.argmax()}. If the rates differ by year, pass `year`. If they differ by sex or another label, "
            f"name that column in `by`. Otherwise keep one set of rates. Its columns are {listed(list(table.columns))}."
        )
    (distinct_years, year_index), (distinct_ages, age_index) = (
        np.unique(v, return_inverse=True) for v in (years, ages)
    )
    grid = np.full((codes.max() + 1, len(distinct_years), len(distinct_ages)), np.nan)
    grid[codes, year_index, age_index] = rates
    # The labels and the years need not all have the same bands. A rate holds until the next, first in age and then in
    # years.
    filled = [pd.DataFrame(by_year).ffill(axis=1).bfill(axis=1).ffill().bfill().to_numpy() for by_year in grid]
    return distinct_years, distinct_ages, np.array(filled)
