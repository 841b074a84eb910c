"""Splitting the rows of ``X`` into groups by the values of a column, for plots and for tables of subgroups."""

from typing import Any

import numpy as np
import pandas as pd

from .frames import as_dataframe, as_series, column_labels
from .labels import factorise, find_column, sort_key


def read_by(X: Any, by: Any, n_rows: int) -> tuple[pd.Series, str | None]:
    """Return each row's value of `by`, and its name if it has one. `by` names a column of `X`, or lists the values."""
    # A tuple is the label of one column, as in a MultiIndex.
    if not isinstance(by, tuple) and np.ndim(by):
        if np.shape(by) != (n_rows,):
            raise ValueError(
                f"by must be one column of X, or a label for each of its {n_rows} rows, got shape {np.shape(by)}. To "
                "group by two columns, join their labels into one."
            )
        values = as_series(by)
        return values, None if values.name is None else str(values.name)
    table, names = as_dataframe(X), column_labels(X)
    position = find_column("by", by, names, table.shape[1])
    return table.iloc[:, position], str(names[position]) if names else f"x{position}"


def split_by(values: pd.Series, kept: np.ndarray, most_groups: int) -> tuple[list, list[np.ndarray]]:
    """Return the distinct values among the rows that the mask `kept` marks, and the indices of the rows with each.

    The values are sorted, or in the order of the categories if they are categorical. A missing value is None, and comes
    last. More than `most_groups` values are refused.
    """
    codes, labels = factorise(values, "by")
    categories = list(values.cat.categories) if isinstance(values.dtype, pd.CategoricalDtype) else None

    def order(code: int) -> tuple:
        label = labels[code]
        if label is None:
            return (1,)
        return 0, categories.index(label) if categories else sort_key(label)

    seen_codes = sorted(np.unique(codes[kept]).tolist(), key=order)
    if len(seen_codes) > most_groups:
        source = "by" if values.name is None else f"by={values.name!r}"
        raise ValueError(
            f"{source} gives {len(seen_codes)} groups, and there is room for {most_groups}. Merge some, or cut a "
            "number into classes, as in pandas.qcut(X[column], 4)."
        )
    return [labels[code] for code in seen_codes], [np.flatnonzero((codes == code) & kept) for code in seen_codes]


def format_label(label: Any) -> str:
    """Return a group's value as text, with no needless decimals."""
    if label is None:
        return "Missing"
    return f"{label:.10g}" if isinstance(label, float) else str(label)
