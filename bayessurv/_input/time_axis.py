"""The times at which a fitted model can be asked for its curves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .durations import as_numbers
from .precision import SAME_TIME, restore_each, snap
from .recording.mixed_units import MixedUnits

PREDICTION_REACH = 100  # in multiples of the last training time
_KNOTS = 200  # of each kind, which gives a restricted mean to within 0.1%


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

    def follow_up(self, strata: np.ndarray) -> np.ndarray:
        """Return the last training time of each of these strata."""
        return np.take(self.last_times, strata) if self.last_times else np.full(len(strata), self.last_time)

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

    def read_given(self, given: Any, strata: np.ndarray) -> np.ndarray:
        """Return the time at which each row is known to be alive. `strata` has the rows' codes."""
        if given is None:
            return np.take(self.origins, strata) if self.origins else np.full(len(strata), self.origin)
        values, n_rows = self.read(given, "given"), len(strata)
        if np.ndim(given) and len(values) != n_rows:
            raise ValueError(f"given has {len(values)} times, but X has {n_rows} rows. Give one time, or one a row.")
        return np.broadcast_to(values, n_rows).copy()

    def knots(self, horizon: float, jumps: np.ndarray) -> np.ndarray:
        """Return times from 0 to the horizon, between which any cumulative hazard is close to a straight line.

        Each of its `jumps` comes with the float before it.
        """
        known = self.known[:: len(self.known) // _KNOTS + 1]
        within = np.r_[np.geomspace(1e-6, 1, _KNOTS // 2), np.linspace(0, 1, _KNOTS)]
        shares = np.r_[within, np.geomspace(1, PREDICTION_REACH, _KNOTS)]
        knots = np.unique(np.r_[self.last_time * shares, known, jumps, np.nextafter(jumps, 0)])
        return np.r_[knots[knots < horizon], horizon]
