"""Cox and Kaplan-Meier, set up so that they run on whatever table the models run on."""

from collections.abc import Container
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.compose import make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sksurv.functions import StepFunction
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.nonparametric import kaplan_meier_estimator

# Without a ridge, scikit-survival's Cox raises on collinear columns and diverges on separating ones.
_RIDGES = (0.01, 0.1, 1, 10, 100)
_WIDEST_LOG_RISKS = 25  # beyond, its baseline hazard is lost to rounding and its curves can exceed one


class _SteadyCox(CoxPHSurvivalAnalysis):
    """With the smallest of the ridges that keeps the fit from diverging."""

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        for ridge in _RIDGES:
            self.set_params(alpha=ridge)
            with np.errstate(all="ignore"):  # a divergence is caught just below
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


def plain_table(X: Any, labels: Container[int] = ()) -> pd.DataFrame:
    """Floats for numeric columns but those at the positions `labels`, and else text; or one constant column."""
    table = pd.DataFrame(X.toarray() if sparse.issparse(X) else X).infer_objects()
    columns = {f"x{index}": _as_plain(values, index in labels) for index, (_, values) in enumerate(table.items())}
    return pd.DataFrame(columns or {"constant": np.zeros(len(table))})


def _as_plain(values: pd.Series, is_label: bool) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(values) and not is_label:
        return values.to_numpy(dtype=float, na_value=np.nan)
    return np.array([str(value) for value in values], dtype=object)


def _numeric_columns(table: pd.DataFrame) -> list[str]:
    return list(table.select_dtypes("number").columns)
