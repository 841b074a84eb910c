"""Cox and Kaplan-Meier, set up so that they run on whatever table the models run on."""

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

# Without a ridge, scikit-survival's Cox raises on collinear columns and diverges on separating ones.
_RIDGES = (0.01, 0.1, 1, 10, 100)
_WIDEST_LOG_RISKS = 25  # beyond, its baseline hazard is lost to rounding and its curves can exceed one
_MOST_NUMBERED_CATEGORIES = 10


class _SteadyCox(CoxPHSurvivalAnalysis):
    """With the smallest of the ridges that keeps the fit from diverging."""

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        for ridge in _RIDGES:
            self.set_params(alpha=ridge)
            with np.errstate(all="ignore"), single_threaded_blas():  # a divergence is caught just below
                super().fit(X, y)
            if np.ptp(self.predict(X)) < _WIDEST_LOG_RISKS:
                break
        return self


def fair_cox() -> Pipeline:
    """For the output of `plain_table`."""
    encode = make_column_transformer(
        (SimpleImputer(strategy="median", keep_empty_features=True), _numeric_columns),
        remainder=OneHotEncoder(handle_unknown="ignore", sparse_output=False),
    )
    return make_pipeline(encode, StandardScaler(), _SteadyCox())


class KaplanMeier(BaseEstimator):
    """The same curve, and the same risk, for every row."""

    def fit(self, X: Any, y: np.ndarray) -> Self:
        times, survival = kaplan_meier_estimator(y["event"], y["time"])
        if times[0] > 0:  # a step function holds its first value back to zero
            times, survival = np.r_[0.0, times], np.r_[1.0, survival]
        self.curve_ = StepFunction(times, survival)
        return self

    def predict(self, X: Any) -> np.ndarray:
        return np.zeros(np.shape(X)[0])

    def predict_survival_function(self, X: Any) -> list[StepFunction]:
        return [self.curve_] * np.shape(X)[0]


def plain_table(table: pd.DataFrame, labels: Container[int]) -> pd.DataFrame:
    """Floats for numbers and dates but those at the positions `labels`, and else text; or one constant column."""
    columns = {f"x{index}": _as_plain(values, index in labels) for index, (_, values) in enumerate(table.items())}
    return pd.DataFrame(columns or {"constant": np.zeros(len(table))})


def warn_if_unfair_to_cox(table: pd.DataFrame, names: list, labels: Container[int], y: Outcome) -> None:
    """It gets every column, also those that the models' own pipelines drop or convert."""
    names = names or [f"x{index}" for index in range(table.shape[1])]
    columns = [(names[at], table.iloc[:, at]) for at in range(table.shape[1]) if at not in labels]
    for name, values in columns:
        if (advice := numbers_as_text(values)) and not _may_be_codes(values):
            warn(f"Cox takes each value of {name!r} as a category, since it has numbers stored as text, {advice}")
    in_order = np.array([ranks(values.infer_objects()) for _, values in columns], float).T
    warn_of_outcome_in_columns(in_order, [name for name, _ in columns], parts_of_outcome(y), y.entry)


def _may_be_codes(text: pd.Series) -> bool:
    distinct = text.dropna().astype(str).unique()
    return len(distinct) <= _MOST_NUMBERED_CATEGORIES or all(cell.isdigit() for cell in distinct)


def _as_plain(values: pd.Series, is_label: bool) -> np.ndarray:
    if is_date(values) and not is_label:
        dates = pd.to_datetime(values.astype(str), utc=True, errors="coerce", format="mixed")
        values = dates - dates.min()
    if (pd.api.types.infer_dtype(values) in NUMBER_KINDS or is_duration(values)) and not is_label:
        return as_numbers(values, "X")
    return np.array([str(value) for value in values], dtype=object)


def _numeric_columns(table: pd.DataFrame) -> list[str]:
    return list(table.select_dtypes("number").columns)
