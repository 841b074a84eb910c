"""Reading columns of non-negative numbers, such as ages, rates and counts, with errors that name the row at fault.

In each function, `what` names the table at the start of a message, as in "The life table".
"""

from typing import Any

import numpy as np
import pandas as pd

from .labels import listed


def read_numbers(table: pd.DataFrame, column: Any, what: str) -> np.ndarray:
    """Return the column of this name, which must hold finite numbers that are not negative."""
    if list(table.columns).count(column) != 1:
        raise ValueError(f"{what} needs one column {column!r}. It has {listed(list(table.columns))}.")
    return checked_numbers(table[column], column, what)


def checked_numbers(
    values: pd.Series, name: Any, what: str, row_numbers: np.ndarray | None = None, allow_missing: bool = False
) -> np.ndarray:
    """Return a column as finite floats that are not negative. With `allow_missing`, some may be NaN.

    `row_numbers` has the rows' positions in the user's table, if some rows were left out.
    """
    if pd.api.types.infer_dtype(values).startswith(("date", "time", "period")):
        raise ValueError(f"{what} has dates or durations in {name!r}. Give numbers, such as 2009.5 for mid-2009.")
    is_missing = values.isna().to_numpy()
    numbers = pd.to_numeric(values.astype(object) if values.dtype.kind == "O" else values, errors="coerce")
    floats = numbers.to_numpy(dtype=float, na_value=np.nan)
    if (is_text := np.isnan(floats) & ~is_missing).any():
        problem = f"text in {name!r}, such as {values.iloc[is_text.argmax()]!r}"
        refuse_rows(is_text, what, problem, "Give plain numbers, with a decimal point.", row_numbers)
    if not allow_missing:
        refuse_rows(is_missing, what, f"a missing {name!r}", "Fill it in, or drop those rows.", row_numbers)
    refuse_rows((floats < 0) | np.isinf(floats), what, f"a negative or infinite {name!r}", "Correct it.", row_numbers)
    return floats


def refuse_rows(bad: np.ndarray, what: str, problem: str, advice: str, row_numbers: np.ndarray | None = None) -> None:
    """Raise a ValueError if the mask `bad` marks any row, with the number of marked rows and the first of them."""
    if bad.any():
        count, first = int(bad.sum()), bad.argmax() if row_numbers is None else row_numbers[bad.argmax()]
        noun = "rows" if count > 1 else "row"
        raise ValueError(f"{what} has {count} {noun} with {problem}; the first is row {first}. {advice}")
