"""Converting a column of times or event flags to floats. Timedeltas are counted in days, and dates are refused."""

import numpy as np
import pandas as pd

from .precision import restore_zeros
from .text import numbers_as_text

# These three sets hold the names that pandas' `infer_dtype` gives to dates, to durations and to numbers.
_DATES = {"datetime", "datetime64", "date", "period"}
_DURATIONS = {"timedelta", "timedelta64"}
NUMBER_KINDS = {"boolean", "integer", "floating", "mixed-integer-float", "decimal", "empty"}


def is_duration(values: pd.Series) -> bool:
    return pd.api.types.infer_dtype(values) in _DURATIONS


def is_date(values: pd.Series) -> bool:
    return pd.api.types.infer_dtype(values) in _DATES


def as_numbers(values: pd.Series, what: str, advice_for_labels: str = "") -> np.ndarray:
    """Return a copy of the column as floats, with durations counted in days and NaN for missing values.

    `what` names the column in error messages. `advice_for_labels` is added to the error message if the column holds
    text that does not look like numbers.
    """
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object)
    kind = pd.api.types.infer_dtype(values)
    if kind in _DATES:
        raise ValueError(f"{what} holds dates, not durations. Subtract each subject's start date, as in `end - start`.")
    if kind in _DURATIONS:
        values = pd.to_timedelta(values) / pd.Timedelta(days=1)
    elif kind not in NUMBER_KINDS:
        if advice := numbers_as_text(values):
            raise ValueError(f"{what} holds values that are not numbers but text, {advice}")
        if non_numbers := [value for value in values.dropna() if not isinstance(value, int | float | np.bool_)]:
            further_advice = advice_for_labels if isinstance(non_numbers[0], str) else ""
            raise ValueError(
                f"{what} holds values that are not numbers, such as {non_numbers[0]!r}. Give times as numbers or "
                f"timedeltas, and events as booleans or 0/1. {further_advice}".strip()
            )
    return restore_zeros(values.to_numpy(dtype=float, na_value=np.nan))
