"""Turning columns of numbers into floats, or raising an error that names the column at fault."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils.validation import check_array

from .labels import listed
from .outcome import Outcome
from .text import DROP_BLANK_ROWS, numbers_as_text

_MOST_NAMED_COLUMNS = 20


def check_same_length(n_rows: int, y: Outcome) -> None:
    if len(y) != n_rows:
        raise ValueError(
            f"X and y have inconsistent numbers of samples: {n_rows} rows in X and {len(y)} in y. "
            "Their lengths must be equal, with one outcome for each row."
        )


def as_table(X: Any) -> Any:
    """Return `X` as a DataFrame, or as a dense 2-D array of numbers.

    A list, or an array of objects, text or dates, becomes a DataFrame so that its columns can be checked one by one.
    """
    if sparse.issparse(X):
        return X.toarray()
    if isinstance(X, pd.DataFrame):
        return X
    first = X[0] if isinstance(X, list | tuple) and X else X
    if isinstance(first, Mapping) or (isinstance(X, pd.Series) and X.dtype == object):
        raise ValueError("X must be a table with named columns. For one row, pass pandas.DataFrame([row]).")
    X = np.asarray(X, dtype=object if isinstance(X, list | tuple) else None)
    if X.ndim != 2:
        # This raises scikit-learn's usual error for an array that is not 2-D.
        return _checked_float_array(X)
    return pd.DataFrame(X) if X.dtype.kind in "OUSMm" else X


def as_floats(X: Any) -> np.ndarray:
    """Return a table from `as_table` as a C-ordered array of float64, in which NaN and infinity may remain.

    A column of text, categories, dates, durations or other objects raises an error that names the column.
    """
    if not isinstance(X, pd.DataFrame):
        return _checked_float_array(X)
    # Looking at thousands of columns one by one would take far longer than converting them.
    if all(map(is_plain_number, set(X.dtypes))):
        return _checked_float_array(X.to_numpy(float))
    kinds = [pd.api.types.infer_dtype(values) for _, values in X.items()]
    for (name, values), kind in zip(X.items(), kinds, strict=True):
        if is_text(values, kind):
            # In `fit`, text becomes a factor and does not come here.
            advice = numbers_as_text(values) or f"such as {values.dropna().tolist()[:1]}. Give it numbers here too."
            raise ValueError(f"X's column {name!r} had numbers in `fit`, but has text or categories, {advice}")
    is_date = [kind.startswith(("date", "time", "period")) for kind in kinds]
    _refuse_columns(np.array(is_date), list(X.columns), "dates or durations", "Convert them to numbers.")
    try:
        if "complex" in kinds:
            # This call raises an error, where converting the columns first would drop their imaginary parts.
            return _checked_float_array(X)
        return _checked_float_array(
            X.astype(object).to_numpy(na_value=np.nan) if X.isna().any(axis=None) else X.to_numpy()
        )
    except (TypeError, ValueError) as error:
        # Scikit-learn's estimator checks expect the type and the words of the original error, so both are kept.
        is_not_real = [
            not all(isinstance(value, Real | np.bool_) for value in values.dropna()) for _, values in X.items()
        ]
        advice = f"Replace or drop them. ({error})"
        _refuse_columns(np.array(is_not_real), list(X.columns), "values that are not real numbers", advice, type(error))
        raise


def _checked_float_array(X: Any) -> np.ndarray:
    return check_array(X, dtype=np.float64, order="C", ensure_all_finite=False, ensure_min_features=0)


def is_plain_number(dtype: Any) -> bool:
    """Return whether a column's dtype is one of NumPy's for booleans, integers or floats."""
    return isinstance(dtype, np.dtype) and dtype.kind in "biuf"


def is_text(values: pd.Series, kind: str) -> bool:
    """Return whether a column holds any text or is categorical. `kind` is from pandas' `infer_dtype`."""
    if kind.startswith("mixed"):
        return any(isinstance(value, str | bytes) for value in values)
    return kind in ("string", "bytes", "categorical")


def has_text(table: Any, positions: list[int]) -> bool:
    """Return whether a table from `as_table` has text or categories in any of the columns at these positions."""
    if not isinstance(table, pd.DataFrame):
        return False
    dtypes = table.dtypes.tolist()
    columns = (table.iloc[:, position] for position in positions if dtypes[position].kind in "OUS")
    return any(is_text(values, pd.api.types.infer_dtype(values)) for values in columns)


def refuse_infinite(values: np.ndarray, names: list) -> None:
    """Raise ValueError if `values` holds infinity. `names` has the name of each column."""
    _refuse_columns(np.isinf(values).any(axis=0), names, "infinite values (inf)", "Replace or drop them.")


def refuse_missing(values: np.ndarray, names: list) -> None:
    """Raise ValueError if `values` holds NaN. `names` has the name of each column."""
    if not (missing := np.isnan(values)).any():
        return
    blank_rows = np.flatnonzero(missing.all(axis=1))
    advice = "Fit with missing='impute', which allows them in fitting and in prediction, or drop those rows."
    if len(blank_rows) and len(names) > 1:
        advice += f" Some rows have no value at all, and the first is row {blank_rows[0]}. {DROP_BLANK_ROWS}"
    _refuse_columns(np.asarray(missing.any(axis=0)), names, "missing values (NaN)", advice)


def refuse_empty_columns(values: np.ndarray, names: list) -> None:
    """Raise ValueError if a column of the training `values` is NaN in every row, so that nothing can be imputed."""
    is_empty = np.asarray(np.isnan(values).all(axis=0))
    _refuse_columns(is_empty, names, "only missing values (NaN)", "No row has a value there, so leave it out.")


def _refuse_columns(
    bad: np.ndarray, names: list, problem: str, advice: str, error: type[Exception] = ValueError
) -> None:
    """Raise `error`, naming the columns that the mask `bad` marks, if there are any."""
    if bad.any():
        bad_names = [names[index] for index in np.flatnonzero(bad)]
        noun = "columns" if len(bad_names) > 1 else "column"
        raise error(f"X has {problem} in {noun} {listed(bad_names, _MOST_NAMED_COLUMNS)}. {advice}")
