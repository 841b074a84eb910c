"""The times at which a fitted model can be asked for its curves.

A model's *resolution* is the unit to which the recorded event times were rounded. A row's *given* time is the time at
which the row is known to be alive, on which its prediction is conditioned.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .durations import as_numbers
from .precision import SAME_TIME, restore_prediction_times, snap
from .recording.mixed_units import MixedUnits

# Predictions reach up to this multiple of the last training time.
PREDICTION_REACH = 100
# `TimeAxis.knots` approximates a cumulative hazard by straight lines, between times taken from several grids. Each grid
# has at most this many times, which gives a restricted mean survival time to within 0.1%.
_KNOTS_PER_GRID = 200


@dataclass(frozen=True)
class TimeAxis:
    """What a fitted model remembers of its training times, in order to read the times of a prediction."""

    # The end of the follow-up in the training data.
    last_time: float
    # The sorted times at which a curve or a hazard may jump, which include the training times. A requested time that
    # equals one of them up to floating-point error is replaced by it, so that the error cannot decide on which side of
    # a jump the answer lies.
    known: np.ndarray
    # An event recorded at time zero is moved to this time, since an event needs some time at risk before it.
    time_of_event_at_zero: float
    # Curves start by default at this time, which is the earliest entry.
    origin: float = 0.0
    # The fit took the recorded event times as rounded up to this unit. Zero means that it took them as exact.
    resolution: float = 0.0
    # The earliest entry of each stratum. It is empty without strata.
    origins: tuple[float, ...] = ()
    # Two training times within this relative difference were taken as equal.
    tolerance: float = SAME_TIME
    # The end of each stratum's follow-up. It is empty without strata.
    last_times: tuple[float, ...] = ()
    # The words that name each stratum in a message, such as " in stratum 'north'".
    in_stratum: tuple[str, ...] = ()
    # The unit of each training event time, if some were recorded in a coarser unit than `resolution`, or else None.
    mixed: MixedUnits | None = None
    # For each stratum, the time from which a few late rows hold the survival far above its trend, or else infinity. It
    # is empty unless the model's tail follows a trend.
    thin_ends: tuple[float, ...] = ()

    @property
    def limit(self) -> float:
        """The latest time for which the model predicts."""
        return PREDICTION_REACH * self.last_time

    def follow_up(self, strata: np.ndarray) -> np.ndarray:
        """Return the last training time of each row's stratum. `strata` has the index of each row's stratum."""
        return np.take(self.last_times, strata) if self.last_times else np.full(len(strata), self.last_time)

    def read(
        self, times: Any, what: str = "times", tolerance: float = SAME_TIME, *, are_horizons: bool = False
    ) -> np.ndarray:
        """Return prediction times as a checked 1-D array. `what` names the argument in error messages.

        A time that nearly equals a `known` time is replaced by that time. The relative difference allowed is the
        largest of `tolerance`, the error expected of the floating-point type of `times`, and the field
        `self.tolerance`. If the times `are_horizons` of restricted means, they may be infinite.
        """
        if np.ndim(times) > 1:
            raise ValueError(f"{what} must be a number or a flat list of numbers, got shape {np.shape(times)}.")
        array = np.atleast_1d(times)
        values = array.astype(float) if array.dtype.kind in "fiu" else as_numbers(pd.Series(array), what)
        values, type_tolerance = restore_prediction_times(values, array.dtype)
        tolerance = max(tolerance, type_tolerance, self.tolerance)
        if np.isnan(values).any():
            raise ValueError(f"{what} must not be missing (NaN). Give non-negative numbers.")
        if (values < 0).any():
            raise ValueError(f"{what} must not be negative, got {values.min():g}. Time starts at zero.")
        is_lifetime = np.isinf(values) & are_horizons
        values = np.where(is_lifetime, self.limit, values)
        if (values > self.limit * (1 + tolerance)).any():
            for_lifetime = ", or for np.inf to get the mean lifetime" if are_horizons else ""
            raise ValueError(
                f"{what} must be at most {self.limit:g}, which is {PREDICTION_REACH} times the last training "
                f"time, got {values.max():g}. Ask for earlier times, in the unit of the training data{for_lifetime}."
            )
        return np.where(is_lifetime, np.inf, snap(values.clip(max=self.limit), self.known, tolerance))

    def read_given(self, given: Any, strata: np.ndarray) -> np.ndarray:
        """Return the time at which each row is known to be alive. `strata` has the index of each row's stratum.

        `given` is one time for all rows, a time for each row, or None for the earliest entry in the row's stratum.
        """
        if given is None:
            return np.take(self.origins, strata) if self.origins else np.full(len(strata), self.origin)
        values = self.read(given, "given")
        n_rows = len(strata)
        if np.ndim(given) and len(values) != n_rows:
            raise ValueError(f"given has {len(values)} times, but X has {n_rows} rows. Give one time, or one a row.")
        return np.broadcast_to(values, n_rows).copy()

    def knots(self, horizon: float, jumps: np.ndarray) -> np.ndarray:
        """Return times from 0 to `horizon` that lie so close that a cumulative hazard is nearly straight between them.

        `jumps` has the times at which the cumulative hazard jumps. Each is included together with the float just before
        it, so that the straight lines keep the jump.
        """
        thinned_known = self.known[:: len(self.known) // _KNOTS_PER_GRID + 1]
        within_follow_up = np.r_[np.geomspace(1e-6, 1, _KNOTS_PER_GRID // 2), np.linspace(0, 1, _KNOTS_PER_GRID)]
        multiples = np.r_[within_follow_up, np.geomspace(1, PREDICTION_REACH, _KNOTS_PER_GRID)]
        knots = np.unique(np.r_[self.last_time * multiples, thinned_known, jumps, np.nextafter(jumps, 0)])
        return np.r_[knots[knots < horizon], horizon]
