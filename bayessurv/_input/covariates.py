"""From a table of any kind to finite floats, or to an error that names the column at fault."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils.validation import check_array

from .labels import listed
from .outcome import Outcome
from .text import DROP_BLANK_ROWS, numbers_as_text, wrong_separator

_ENCODE = "Encode them as numbers first, for example with OneHotEncoder in a Pipeline."


def check_same_length(n_rows: int, y: Outcome) -> None:
    if len(y) != n_rows:
        raise ValueError(
            f"X and y have inconsistent numbers of samples: {n_rows} rows in X and {len(y)} in y. "
            "Their lengths must be equal, with one outcome for each row."
        )


def as_table(X: Any) -> Any:
    """A DataFrame, or a 2-D array of numbers."""
    if sparse.issparse(X):
        return X.toarray()
    if isinstance(X, pd.DataFrame):
        return X
    X = np.asarray(X, dtype=object if isinstance(X, list | tuple) else None)
    if X.ndim != 2:
        return _check_floats(X)  # which refuses it in scikit-learn's words
    return pd.DataFrame(X) if X.dtype.kind in "OUSMm" else X


def as_floats(X: Any) -> np.ndarray:
    if not isinstance(X, pd.DataFrame):
        return _check_floats(X)
    kinds = [pd.api.types.infer_dtype(values) for _, values in X.items()]
    text = [_is_text(values, kind) for (_, values), kind in zip(X.items(), kinds, strict=True)]
    if any(text):
        _refuse_text(X.loc[:, np.array(text)], wrong_separator(list(X.columns)))
    dates = [kind.startswith(("date", "time", "period")) for kind in kinds]
    _refuse_columns(np.array(dates), list(X.columns), "dates or durations", "Convert them to numbers.")
    try:
        if "complex" in kinds:
            return _check_floats(X)
        return _check_floats(X.astype(object).to_numpy(na_value=np.nan) if X.isna().any(axis=None) else X.to_numpy())
    except (TypeError, ValueError) as error:  # scikit-learn's checks ask for its type and its words
        other = [not all(isinstance(cell, Real | np.bool_) for cell in values.dropna()) for _, values in X.items()]
        cure = f"Replace or drop them. ({error})"
        _refuse_columns(np.array(other), list(X.columns), "values that are not real numbers", cure, type(error))
        raise


def _check_floats(X: Any) -> np.ndarray:
    return check_array(X, dtype=np.float64, order="C", ensure_all_finite=False, ensure_min_features=0)


def _is_text(values: pd.Series, kind: str) -> bool:
    if kind.startswith("mixed"):
        return any(isinstance(value, str | bytes) for value in values)
    return kind in ("string", "bytes", "categorical")


def _refuse_text(text: pd.DataFrame, other_cure: str) -> None:
    """Numbers that were read as text come first, since an encoder would take them without a word."""
    advice = [(name, cure) for name, values in text.items() if (cure := numbers_as_text(values))]
    if advice and not other_cure:
        (name, cure), others = advice[0], [name for name, _ in advice[1:]]
        also = f" Numbers are stored as text in {listed(others)} too." if others else ""
        raise ValueError(f"X has numbers stored as text in column {name!r}, {cure}{also}")
    _refuse_columns(np.ones(text.shape[1], bool), list(text.columns), "text or categories", other_cure or _ENCODE)


def refuse_non_finite(values: np.ndarray, names: list) -> None:
    if not (missing := np.isnan(values)).any():
        _refuse_columns(np.isinf(values).any(axis=0), names, "infinite values (inf)", "Replace or drop them.")
        return
    blank, empty = np.flatnonzero(missing.all(axis=1)), [names[at] for at in np.flatnonzero(missing.all(axis=0))]
    cure = "Fill them with an imputer, such as SimpleImputer in a Pipeline, or drop those rows."
    if empty and len(missing) > 1:
        cure += f" No row has a value in {listed(empty)}: in `fit`, leave such a column out."
    elif len(blank) and len(names) > 1:
        cure += f" Some rows have no value at all, and the first is row {blank[0]}. {DROP_BLANK_ROWS}"
    _refuse_columns(np.asarray(missing.any(axis=0)), names, "missing values (NaN)", cure)


def _refuse_columns(bad: np.ndarray, names: list, problem: str, cure: str, error: type[Exception] = ValueError) -> None:
    if bad.any():
        found = [names[index] for index in np.flatnonzero(bad)]
        raise error(f"X has {problem} in column{'s' * (len(found) > 1)} {listed(found, 20)}. {cure}")
