"""Times: durations as numbers, near-equal times as one, and the limit on prediction times."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

SAME_TIME = 1e-8  # relative difference within which two times are one
PREDICTION_REACH = 100  # in multiples of the last training time

_DATES = {"datetime", "datetime64", "date", "period"}
_DURATIONS = {"timedelta", "timedelta64"}
_NUMBERS = {"boolean", "integer", "floating", "mixed-integer-float", "decimal", "empty"}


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
    elif kind not in _NUMBERS:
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


def snap(times: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Replace each time by the one among the sorted `known` that it equals up to rounding."""
    if not len(known):
        return times
    after = np.searchsorted(known, times).clip(max=len(known) - 1)
    before = (after - 1).clip(min=0)
    nearest = known[np.where(times - known[before] < known[after] - times, before, after)]
    return np.where(abs(times - nearest) <= SAME_TIME * nearest, nearest, times)


@dataclass(frozen=True)
class TimeAxis:
    """The times at which a fitted model can be asked."""

    last_time: float
    known: np.ndarray  # in order: where a curve or a hazard may jump, so that rounding must not matter
    time_of_event_at_zero: float

    @property
    def limit(self) -> float:
        return PREDICTION_REACH * self.last_time

    def read(self, times: Any, what: str = "times") -> np.ndarray:
        """Prediction times as a checked 1-D array."""
        if np.ndim(times) > 1:
            raise ValueError(f"{what} must be a number or a flat list of numbers, got shape {np.shape(times)}.")
        values = np.atleast_1d(times)
        values = values.astype(float) if values.dtype.kind in "fiu" else as_numbers(pd.Series(values), what)
        if np.isnan(values).any():
            raise ValueError(f"{what} must not be missing (NaN). Give non-negative numbers.")
        if (values < 0).any():
            raise ValueError(f"{what} must not be negative, got {values.min():g}. Time starts at zero.")
        if (values > self.limit * (1 + SAME_TIME)).any():
            raise ValueError(
                f"{what} must be at most {self.limit:g}, which is {PREDICTION_REACH} times the last training "
                f"time, got {values.max():g}. Ask for earlier times, in the unit of the training data."
            )
        return snap(values.clip(max=self.limit), self.known)
