"""The times at which a fitted model can be asked for its curves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .durations import as_numbers
from .mixed_units import MixedUnits
from .precision import SAME_TIME, restore_each, snap

PREDICTION_REACH = 100  # in multiples of the last training time


@dataclass(frozen=True)
class TimeAxis:
    """The times at which a fitted model can be asked."""

    last_time: float
    known: np.ndarray  # in order: where a curve or a hazard may jump, so that rounding must not matter
    time_of_event_at_zero: float
    origin: float = 0.0  # where curves start by default: the earliest entry
    resolution: float = 0.0  # that the fit took for recorded event times
    origins: tuple[float, ...] = ()  # the earliest entry of each stratum, if there are any
    tolerance: float = SAME_TIME  # of the training times
    last_times: tuple[float, ...] = ()  # the end of each stratum's follow-up, if there are strata
    in_stratum: tuple[str, ...] = ()  # the words that name each stratum in a message
    mixed: MixedUnits | None = None  # the recorded times that are coarser than the resolution

    @property
    def limit(self) -> float:
        return PREDICTION_REACH * self.last_time

    def strata_of(self, X: np.ndarray) -> np.ndarray:
        """Return the code of each checked row's stratum, or zeros if there are none."""
        return X[:, -1].astype(np.intp) if self.last_times else np.zeros(len(X), np.intp)

    def follow_up(self, strata: np.ndarray) -> np.ndarray:
        """Return the last training time of each of these strata."""
        return np.take(self.last_times or [self.last_time], strata)

    def read(self, times: Any, what: str = "times", tolerance: float = SAME_TIME) -> np.ndarray:
        """Prediction times as a checked 1-D array. Rounding is judged by the coarser of their type and the fit's."""
        if np.ndim(times) > 1:
            raise ValueError(f"{what} must be a number or a flat list of numbers, got shape {np.shape(times)}.")
        typed = np.atleast_1d(times)
        values = typed.astype(float) if typed.dtype.kind in "fiu" else as_numbers(pd.Series(typed), what)
        values, of_type = restore_each(values, typed.dtype)
        tolerance = max(tolerance, of_type, self.tolerance)
        if np.isnan(values).any():
            raise ValueError(f"{what} must not be missing (NaN). Give non-negative numbers.")
        if (values < 0).any():
            raise ValueError(f"{what} must not be negative, got {values.min():g}. Time starts at zero.")
        if (values > self.limit * (1 + tolerance)).any():
            raise ValueError(
                f"{what} must be at most {self.limit:g}, which is {PREDICTION_REACH} times the last training "
                f"time, got {values.max():g}. Ask for earlier times, in the unit of the training data."
            )
        return snap(values.clip(max=self.limit), self.known, tolerance)

    def read_given(self, given: Any, X: np.ndarray) -> np.ndarray:
        """For each of these checked rows, the time at which it is known to be alive."""
        if given is None:
            return np.take(self.origins, X[:, -1].astype(np.intp)) if self.origins else np.full(len(X), self.origin)
        values = self.read(given, "given")
        if np.ndim(given) and len(values) != len(X):
            raise ValueError(f"given has {len(values)} times, but X has {len(X)} rows. Give one time, or one a row.")
        return np.broadcast_to(values, len(X)).copy()
