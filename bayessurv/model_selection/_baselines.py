"""The two reference models of `compare`, Cox and Kaplan-Meier, set up to run on any table that the user's models take.

`compare` cross-validates the user's models beside these two. Label columns are those that a user's model takes as
strata or frailty groups. Cox treats them as categories, even if they hold numbers.
"""

from collections.abc import Container
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.compose import make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sksurv.functions import StepFunction
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.nonparametric import kaplan_meier_estimator

from .._checks.leakage import parts_of_outcome, warn_of_outcome_in_columns
from .._input.durations import NUMBER_KINDS, as_numbers, is_date, is_duration
from .._input.labels import ranks
from .._input.outcome import Outcome
from .._input.text import numbers_as_text
from .._numerics.blas import single_threaded_blas
from .._warnings import warn

# These ridge penalties are tried in turn. Without a penalty, scikit-survival's Cox model raises an error on collinear
# columns, and diverges on a column that separates the events from the other rows.
_RIDGES = (0.01, 0.1, 1, 10, 100)
# A fit counts as diverged if the training rows' highest and lowest log relative risks differ by at least this much. Its
# baseline hazard is then lost to rounding, and its survival curves can exceed one.
_WIDEST_LOG_RISKS = 25
# Numbers stored as text are taken to be codes of categories, and draw no warning, if they have at most this many
# distinct values.
_MOST_NUMBERED_CATEGORIES = 10


class _SteadyCox(CoxPHSurvivalAnalysis):
    """Cox's model with the smallest penalty in `_RIDGES` that keeps the fit from diverging, or else the largest."""

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        for ridge in _RIDGES:
            self.set_params(alpha=ridge)
            # NumPy's warnings are silenced, because a divergence is caught just below.
            with np.errstate(all="ignore"), single_threaded_blas():
                super().fit(X, y)
            if np.ptp(self.predict(X)) < _WIDEST_LOG_RISKS:
                break
        return self


def default_cox() -> Pipeline:
    """Return a pipeline that imputes, encodes and scales the output of `plain_table`, and then fits Cox's model."""
    encode = make_column_transformer(
        (SimpleImputer(strategy="median", keep_empty_features=True), _numeric_columns),
        remainder=OneHotEncoder(handle_unknown="ignore", sparse_output=False),
    )
    return make_pipeline(encode, StandardScaler(), _SteadyCox())


class KaplanMeier(BaseEstimator):
    """An estimator that ignores `X`: every row gets the Kaplan-Meier curve, and the same risk score."""

    def fit(self, X: Any, y: np.ndarray) -> Self:
        times, survival = kaplan_meier_estimator(y["event"], y["time"])
        # A StepFunction extends its first value back to time zero, so the curve must start with a survival of one.
        if times[0] > 0:
            times, survival = np.r_[0.0, times], np.r_[1.0, survival]
        self.curve_ = StepFunction(times, survival)
        return self

    def predict(self, X: Any) -> np.ndarray:
        return np.zeros(np.shape(X)[0])

    def predict_survival_function(self, X: Any) -> list[StepFunction]:
        return [self.curve_] * np.shape(X)[0]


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


def _numeric_columns(table: pd.DataFrame) -> list[str]:
    return list(table.select_dtypes("number").columns)
