"""Durations as numbers."""

import numpy as np
import pandas as pd

from .precision import restore_zeros
from .text import numbers_as_text

_DATES = {"datetime", "datetime64", "date", "period"}
_DURATIONS = {"timedelta", "timedelta64"}
NUMBER_KINDS = {"boolean", "integer", "floating", "mixed-integer-float", "decimal", "empty"}


def is_duration(values: pd.Series) -> bool:
    return pd.api.types.infer_dtype(values) in _DURATIONS


def is_date(values: pd.Series) -> bool:
    return pd.api.types.infer_dtype(values) in _DATES


def as_numbers(values: pd.Series, what: str, if_labels: str = "") -> np.ndarray:
    """A copy in floats, with durations counted in days and NaN for what is missing. `if_labels` is further advice."""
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
        if other := [value for value in values.dropna() if not isinstance(value, int | float | np.bool_)]:
            raise ValueError(
                f"{what} holds values that are not numbers, such as {other[0]!r}. Give times as numbers or timedeltas, "
                f"and events as booleans or 0/1. {if_labels * isinstance(other[0], str)}".strip()
            )
    return restore_zeros(values.to_numpy(dtype=float, na_value=np.nan))
