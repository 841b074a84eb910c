"""Tables and columns of any library, as those of pandas. Neither Polars nor Arrow is imported."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from scipy import sparse


def from_any_library(table: Any, what: str) -> Any:
    """Return a data frame as one of pandas, and any table in types and a byte order that pandas can work with."""
    if isinstance(table, np.ndarray):
        return _in_native_order(table)
    if isinstance(table, pd.DataFrame):
        if not any(isinstance(dtype, pd.ArrowDtype) or _is_swapped(dtype) for dtype in table.dtypes):
            return table
        columns, names, index = [as_series(values) for _, values in table.items()], table.columns, table.index
    elif (frame := _as_narwhals(table, what)) is not None:
        columns, names, index = [*map(_convert, frame.iter_columns())], frame.columns, pd.RangeIndex(len(frame))
    else:
        return table
    by_position = pd.DataFrame({at: column.array for at, column in enumerate(columns)}, index=index)
    return by_position.set_axis(names, axis=1)


def as_dataframe(X: Any) -> pd.DataFrame:
    """Of covariates in any form, and with columns of any type."""
    return pd.DataFrame(X.toarray() if sparse.issparse(X) else from_any_library(X, "X"))


def as_series(values: Any) -> pd.Series:
    """Of a flat list, array or column. It keeps a name and categories."""
    if isinstance(values, pd.Series) and isinstance(values.dtype, pd.ArrowDtype):
        return as_series(values.array.__arrow_array__()).set_axis(values.index).rename(values.name)
    if not isinstance(values, pd.Series) and nw.dependencies.is_into_series(values):
        return _convert(nw.from_native(values, series_only=True))
    return pd.Series(values.to_pandas() if hasattr(values, "to_pandas") else _in_native_order(values))


def is_polars(values: Any) -> bool:
    return nw.dependencies.is_polars_dataframe(values) or nw.dependencies.is_polars_series(values)


def column_labels(X: Any) -> list | None:
    """None if X has none. An Arrow table's `columns` are its data."""
    frame = _as_narwhals(X, "X")
    return frame.columns if frame is not None else list(X.columns) if hasattr(X, "columns") else None


def count_rows(X: Any) -> int:
    frame = _as_narwhals(X, "X")
    return len(frame) if frame is not None else len(X) if isinstance(X, list | tuple) else np.shape(X)[0]


def take_rows(X: Any, rows: np.ndarray) -> Any:
    """Of a table as the user gave it, or of None."""
    if X is None:
        return None
    if isinstance(X, pd.DataFrame | pd.Series):
        return X.iloc[rows]
    if isinstance(X, list | tuple):
        return [X[row] for row in rows]
    if (frame := _as_narwhals(X, "X")) is not None:
        return frame[np.arange(len(frame))[rows]].to_native()
    return X.tocsr()[rows] if sparse.issparse(X) else X[rows]


def _is_swapped(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and not dtype.isnative


def _in_native_order(values: Any) -> Any:
    """Pandas cannot count or sort big-endian numbers, which come from files in formats such as FITS and NetCDF."""
    return values.astype(values.dtype.newbyteorder("=")) if _is_swapped(getattr(values, "dtype", None)) else values


def _as_narwhals(table: Any, what: str) -> nw.DataFrame | None:
    """None unless it is a data frame, and not one of pandas."""
    if table is None or isinstance(table, pd.DataFrame | pd.Series | np.ndarray | list | tuple):
        return None
    frame = nw.from_native(table, pass_through=True, allow_series=True)
    if isinstance(frame, nw.Series) and isinstance(frame.dtype, nw.Struct):  # their form of a structured array
        fields = [nw.col("rows").struct.field(field.name).alias(field.name) for field in frame.dtype.fields]
        return frame.alias("rows").to_frame().select(fields)
    if isinstance(frame, nw.LazyFrame) and not hasattr(table, "__array__"):
        raise ValueError(
            f"{what} is a lazy table, whose rows may come in another order each time. Collect it once, as with "
            "`.collect()`, and take X and y from the result."
        )
    if frame is table and hasattr(table, "column_names") and hasattr(table, "__arrow_c_stream__"):  # a RecordBatch
        return nw.from_arrow(table, backend="pyarrow")
    return frame if isinstance(frame, nw.DataFrame) else None


def _convert(column: Any) -> pd.Series:
    """Polars' own `to_pandas` needs Arrow, and Arrow's `to_numpy` fills a dictionary's nulls with labels."""
    dtype = column.dtype
    is_plain = (dtype.is_integer() and dtype not in (nw.Int128, nw.UInt128)) or dtype == nw.Boolean
    values: Any
    if dtype.is_float() or dtype.is_temporal() or (is_plain and not column.null_count()):
        values = column.to_numpy()
    else:
        values = pd.Series(column.to_list(), dtype=object)
    if dtype == nw.Enum:
        values = pd.Categorical(values, list(dtype.categories))
    elif dtype == nw.Categorical:  # of Polars it has no order of its own
        ordered = not is_polars(column.to_native()) and nw.is_ordered_categorical(column)
        values = pd.Categorical(values, column.cat.get_categories().to_list() if ordered else None)
    return pd.Series(values, name=column.name or None)
