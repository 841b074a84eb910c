"""Durations as numbers, and near-equal ones as one."""

import numpy as np
import pandas as pd

SAME_TIME = 1e-8  # relative difference within which two times are one

_DATES = {"datetime", "datetime64", "date", "period"}
_DURATIONS = {"timedelta", "timedelta64"}
NUMBER_KINDS = {"boolean", "integer", "floating", "mixed-integer-float", "decimal", "empty"}


def is_duration(values: pd.Series) -> bool:
    return pd.api.types.infer_dtype(values) in _DURATIONS


def as_numbers(values: pd.Series, what: str) -> np.ndarray:
    """A copy in floats, with durations counted in days and NaN for what is missing."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object)
    kind = pd.api.types.infer_dtype(values)
    if kind in _DATES:
        raise ValueError(f"{what} holds dates, not durations. Subtract each subject's start date, as in `end - start`.")
    if kind in _DURATIONS:
        values = pd.to_timedelta(values) / pd.Timedelta(days=1)
    elif kind not in NUMBER_KINDS:
        other = [value for value in values.dropna() if not isinstance(value, int | float | np.bool_)]
        if other:
            raise ValueError(
                f"{what} holds values that are not numbers, such as {other[0]!r}. "
                "Give times as numbers or timedeltas, and events as booleans or 0/1."
            )
    return values.to_numpy(dtype=float, na_value=np.nan, copy=True)


def merge_near_equal(times: np.ndarray) -> np.ndarray:
    """Give times that differ only by rounding one value."""
    distinct, index = np.unique(times, return_inverse=True)
    done = 0
    for start in np.flatnonzero(np.diff(distinct) <= SAME_TIME * distinct[1:]).tolist():
        if start >= done:
            # Measured from the group's first time, or a dense run of times would collapse into one.
            done = start + 1 + int(np.searchsorted(distinct[start + 1 :], distinct[start] * (1 + SAME_TIME), "right"))
            # The value that prints shortest is the one that was meant: 0.3, not 0.30000000000000004.
            distinct[start:done] = min(distinct[start:done].tolist(), key=lambda time: len(repr(time)))
    return distinct[index]
