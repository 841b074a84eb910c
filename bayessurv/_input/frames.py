"""Converting the tables and columns of other libraries, such as Polars and Arrow, to pandas.

The conversion goes through Narwhals, a common interface to those libraries, so neither Polars nor Arrow is imported.
"""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from scipy import sparse


def from_any_library(table: Any, what: str) -> Any:
    """Return a data frame of any library as a pandas DataFrame, with types and a byte order that pandas can use.

    A NumPy array stays an array, in native byte order. Anything else is returned unchanged. `what` names the argument
    in error messages.
    """
    if isinstance(table, np.ndarray):
        return _in_native_order(table)
    if isinstance(table, pd.DataFrame):
        if not any(isinstance(dtype, pd.ArrowDtype) or _has_foreign_byte_order(dtype) for dtype in table.dtypes):
            return table
        columns = [as_series(values) for _, values in table.items()]
        names, index = table.columns, table.index
    elif (frame := _as_narwhals(table, what)) is not None:
        columns = [*map(_series_from_narwhals, frame.iter_columns())]
        names, index = frame.columns, pd.RangeIndex(len(frame))
    else:
        return table
    by_position = pd.DataFrame({position: column.array for position, column in enumerate(columns)}, index=index)
    return by_position.set_axis(names, axis=1)


def as_dataframe(X: Any) -> pd.DataFrame:
    """Return covariates in any form as a pandas DataFrame, without checking the types of the columns."""
    return pd.DataFrame(X.toarray() if sparse.issparse(X) else from_any_library(X, "X"))


def as_series(values: Any) -> pd.Series:
    """Return a flat list, an array or any library's column as a pandas Series, keeping its name and categories."""
    if isinstance(values, pd.Series) and isinstance(values.dtype, pd.ArrowDtype):
        return as_series(values.array.__arrow_array__()).set_axis(values.index).rename(values.name)
    if not isinstance(values, pd.Series) and nw.dependencies.is_into_series(values):
        return _series_from_narwhals(nw.from_native(values, series_only=True))
    return pd.Series(values.to_pandas() if hasattr(values, "to_pandas") else _in_native_order(values))


def is_polars(values: Any) -> bool:
    return nw.dependencies.is_polars_dataframe(values) or nw.dependencies.is_polars_series(values)


def column_labels(X: Any) -> list | None:
    """Return the names of the columns of `X`, or None if it has no names."""
    # Narwhals is asked first, because the attribute `columns` of an Arrow table holds the data and not the names.
    frame = _as_narwhals(X, "X")
    if frame is not None:
        return frame.columns
    return list(X.columns) if hasattr(X, "columns") else None


def count_rows(X: Any) -> int:
    frame = _as_narwhals(X, "X")
    if frame is not None:
        return len(frame)
    return len(X) if isinstance(X, list | tuple) else np.shape(X)[0]


def take_rows(X: Any, rows: np.ndarray) -> Any:
    """Return the selected rows of `X` in the kind of table that the user gave, or None if `X` is None."""
    if X is None:
        return None
    if isinstance(X, pd.DataFrame | pd.Series):
        return X.iloc[rows]
    if isinstance(X, list | tuple):
        return [X[row] for row in rows]
    if (frame := _as_narwhals(X, "X")) is not None:
        return frame[np.arange(len(frame))[rows]].to_native()
    return X.tocsr()[rows] if sparse.issparse(X) else X[rows]


def with_value(table: pd.DataFrame, position: int, value: Any) -> pd.DataFrame:
    """Return a copy of the table in which the column at this position has the `value` in every row."""
    dtype = table.dtypes.iloc[position]
    # A pipeline's encoder may need the column to stay categorical.
    keeps_type = isinstance(dtype, pd.CategoricalDtype) and value in dtype.categories
    changed = table.copy()
    changed.isetitem(position, pd.Series([value] * len(table), table.index, dtype if keeps_type else None))
    return changed


def _has_foreign_byte_order(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and not dtype.isnative


def _in_native_order(values: Any) -> Any:
    """Return the values in this machine's byte order.

    Pandas cannot count or sort big-endian numbers, which come from files in formats such as FITS and NetCDF.
    """
    return (
        values.astype(values.dtype.newbyteorder("="))
        if _has_foreign_byte_order(getattr(values, "dtype", None))
        else values
    )


def _as_narwhals(table: Any, what: str) -> nw.DataFrame | None:
    """Return a Narwhals frame if `table` is a data frame of a library other than pandas, and otherwise None.

    A lazy table is refused, in a message that calls the argument `what`.
    """
    if table is None or isinstance(table, pd.DataFrame | pd.Series | np.ndarray | list | tuple):
        return None
    frame = nw.from_native(table, pass_through=True, allow_series=True)
    # A column of structs is what Polars and Arrow have in place of a structured array. Each field becomes a column.
    if isinstance(frame, nw.Series) and isinstance(frame.dtype, nw.Struct):
        fields = [nw.col("rows").struct.field(field.name).alias(field.name) for field in frame.dtype.fields]
        return frame.alias("rows").to_frame().select(fields)
    if isinstance(frame, nw.LazyFrame) and not hasattr(table, "__array__"):
        raise ValueError(
            f"{what} is a lazy table, whose rows may come in another order each time. Collect it once, as with "
            "`.collect()`, and take X and y from the result."
        )
    # Narwhals passes an Arrow RecordBatch through unrecognised, so it is converted explicitly.
    if frame is table and hasattr(table, "column_names") and hasattr(table, "__arrow_c_stream__"):
        return nw.from_arrow(table, backend="pyarrow")
    return frame if isinstance(frame, nw.DataFrame) else None


def _series_from_narwhals(column: Any) -> pd.Series:
    """Return a Narwhals column as a pandas Series.

    A column that NumPy cannot hold as it is goes through a Python list. The libraries' converters would not do: Polars'
    `to_pandas` needs Arrow, and Arrow's `to_numpy` fills the nulls of a dictionary (categorical) column with labels.
    """
    dtype = column.dtype
    is_numpy_integer_or_boolean = (dtype.is_integer() and dtype not in (nw.Int128, nw.UInt128)) or dtype == nw.Boolean
    values: Any
    if dtype.is_float() or dtype.is_temporal() or (is_numpy_integer_or_boolean and not column.null_count()):
        values = column.to_numpy()
    else:
        values = pd.Series(column.to_list(), dtype=object)
    if dtype == nw.Enum:
        values = pd.Categorical(values, list(dtype.categories))
    elif dtype == nw.Categorical:
        # The categories of a Polars Categorical have no meaningful order.
        ordered = not is_polars(column.to_native()) and nw.is_ordered_categorical(column)
        values = pd.Categorical(values, column.cat.get_categories().to_list() if ordered else None)
    return pd.Series(values, name=column.name or None)
