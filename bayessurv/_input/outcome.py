"""Reading the outcome ``y``, for estimators, scorers and splitters alike."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .durations import is_duration
from .outcome_columns import Bounds, Column, EventAndTime, outcome_columns
from .precision import SAME_TIME, merge_near_equal, snap
from .rows import Rows
from .text import DROP_BLANK_ROWS
from .time_axis import TimeAxis
from .weights import merge_identical, read_weights

_COARSER = 1.5  # a unit is coarser than another if it is so many times as long, as months of 31 and 30 days are not


@dataclass(frozen=True)
class Outcome:
    """Row i is followed from entry[i]. It is censored at time[i], or has its event in (lower[i], time[i]].

    Where the two are equal, the event was at that very time. The row stands for weights[i] identical subjects.
    """

    event: np.ndarray
    time: np.ndarray
    entry: np.ndarray
    lower: np.ndarray
    resolution: np.ndarray  # of an event whose interval comes from a recorded time, and zero for all other rows
    weights: np.ndarray  # integers, unless some are fractions
    given_as_bounds: bool = False
    tolerance: float = SAME_TIME  # the relative difference within which two of its times were taken as one

    @classmethod
    def exact(cls, event: np.ndarray, time: np.ndarray, entry: np.ndarray | None = None) -> "Outcome":
        entry = np.zeros(len(time)) if entry is None else entry
        return cls(event, time, entry, time, np.zeros(len(time)), np.ones(len(time), np.intp))

    def ending_at(self, time: np.ndarray) -> "Outcome":
        """The same rows, with exact times."""
        return replace(Outcome.exact(self.event, time, self.entry), weights=self.weights, tolerance=self.tolerance)

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Any) -> "Outcome":
        arrays = {name: values[rows] for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        return replace(self, **arrays)

    @property
    def n_events(self) -> float:
        return self.weights[self.event].sum()

    @property
    def in_interval(self) -> np.ndarray:
        """Which rows have an event that is known only by its interval."""
        return self.lower < self.time

    @property
    def loosely_timed(self) -> np.ndarray:
        """Which rows have an event in an interval that was given, or in a coarser unit than some other event."""
        recorded = self.resolution[self.exact_event | (self.resolution > 0)]
        return self.in_interval & ((self.resolution == 0) | (self.resolution > _COARSER * recorded.min(initial=np.inf)))

    @property
    def exact_event(self) -> np.ndarray:
        return self.event & ~self.in_interval

    @property
    def survived_to(self) -> np.ndarray:
        """The end of the time that each row was seen to be at risk, or zero if there is no such time."""
        return np.where(self.lower > self.entry, self.lower, 0.0)

    def order(self) -> np.ndarray:
        """The rows that say something, as risk sets need them: by `survived_to`, and exact events first."""
        order = np.lexsort((self.resolution, self.entry, self.event, self.time, ~self.exact_event, self.survived_to))
        return order[self.time[order] > self.entry[order]]

    def merged(self, rows: Rows) -> tuple[Rows, "Outcome"]:
        """Those rows in that order, with identical ones as one. So repeated rows and whole weights are the same."""
        order = self.order()
        y, keys = self[order], rows[order].sort_keys()
        kept, weights = merge_identical(np.c_[y.event, y.time, y.entry, y.lower, y.resolution], keys, y.weights)
        return rows[order[kept]], replace(y[kept], weights=weights)

    def with_events_at_zero_moved(self, to: np.ndarray | float) -> "Outcome":
        """An event needs some time at risk before it."""
        at_zero = self.event & (self.time == 0)
        return replace(self, time=np.where(at_zero, to, self.time), lower=np.where(at_zero, to, self.lower))

    def rounded(self, resolution: np.ndarray | float, known: np.ndarray) -> "Outcome":
        """An event recorded at t happened in (t - resolution, t], after its entry. None may be at zero.

        Each row may have a resolution of its own. `known` has the times, in order, that such a bound may equal up to
        rounding.
        """
        if not np.any(resolution):
            return self
        rounded = self.exact_event & (np.asarray(resolution) > 0)
        width = np.maximum(resolution, 4 * SAME_TIME * self.time) * rounded  # or both bounds would be one
        lower = snap(np.where(self.time > width * (1 + SAME_TIME), self.time - width, 0.0), known)
        lower = np.where(lower > self.entry * (1 + SAME_TIME), lower, self.entry)
        return replace(self, lower=np.where(rounded, lower, self.lower), resolution=width)

    def on(self, axis: TimeAxis) -> "Outcome":
        """With the times as a fitted model reads them."""
        columns = self.time, self.lower, self.entry
        time, lower, entry = (axis.read(times, "The times in y", self.tolerance) for times in columns)
        return replace(self, time=time, lower=lower, entry=entry)

    def as_scored(self, axis: TimeAxis, resolution: float, strata: np.ndarray) -> "Outcome":
        """Return each recorded event as the interval by which it is scored. `strata` has each row's code."""
        y = self.with_events_at_zero_moved(max(axis.time_of_event_at_zero, resolution))
        return y.rounded(axis.mixed.resolutions(y.time, strata, resolution) if axis.mixed else resolution, axis.known)

    def structured(self) -> np.ndarray:
        """Return scikit-survival's form, or bounds if some event has an interval, and an entry if some row has one."""
        fields = {"event": self.event, "time": self.time}
        if self.in_interval.any():
            fields = {"lower": self.lower, "upper": np.where(self.event, self.time, np.inf)}
        if self.entry.any():
            fields["entry"] = self.entry
        y = np.empty(len(self), dtype=[(name, values.dtype) for name, values in fields.items()])
        for name, values in fields.items():
            y[name] = values
        return y


def read_outcome(y: Any, sample_weight: Any = None) -> Outcome:
    """Check `y` and copy it into an `Outcome`, with near-equal times merged."""
    columns, entry_column = outcome_columns(y)
    times: list[Column] = [*columns] if isinstance(columns, Bounds) else [columns.time]
    entry = entry_column.values if entry_column else np.zeros(len(times[0].values))
    # Zeros and missing values are the same in any unit.
    with_units = [column for column in (*times, entry_column) if column and not column.holds_only(0, np.inf)]
    if len({is_duration(column.source) for column in with_units}) > 1:
        raise ValueError(
            f"Only some of y's columns {[column.name for column in with_units]} are timedeltas. Give all times, "
            "and any entry, in the same form."
        )
    tolerance = max(column.tolerance for column in (*times, entry_column) if column)
    if isinstance(columns, Bounds):
        outcome = _read_bounds(columns, entry, tolerance)
    else:
        outcome = _read_event_and_time(columns, entry, tolerance)
    return replace(outcome, weights=read_weights(sample_weight, len(outcome)), tolerance=tolerance)


def refuse_bounds(y: Outcome, who: str, cure: str) -> None:
    if y.given_as_bounds:
        raise ValueError(f"{who} cannot handle a y of intervals (`lower` and `upper`): {cure}")


def refuse_for_cox(y: Outcome, who: str) -> None:
    """For what rests on scikit-survival's metrics and Cox model."""
    cure = "Use the estimators' own `score`, as cross_val_score and GridSearchCV do by default."
    refuse_bounds(y, who, f"scikit-survival's metrics and Cox model need the time of each event. {cure}")
    if y.entry.any():
        raise ValueError(
            f"{who} cannot handle the `entry` field of y: scikit-survival's metrics and Cox model ignore delayed "
            f"entry. {cure}"
        )


def _read_event_and_time(columns: EventAndTime, entry: np.ndarray, tolerance: float) -> Outcome:
    event, time = columns.event.values, columns.time.values
    _refuse_rows(np.isnan(event) & np.isnan(time), "both its event flag and its time missing", DROP_BLANK_ROWS)
    _refuse_rows(np.isnan(event), "a missing event flag", "Drop them, or mark them as censored.")
    _check_times(time, "time")
    _check_times(entry, "entry")
    time, entry = np.split(merge_near_equal(np.r_[time, entry], tolerance), 2)
    _refuse_rows(
        (entry >= time) & (entry > 0),
        "an entry that is not before its time",
        "A row is at risk in (entry, time]: correct or drop them.",
    )
    return Outcome.exact(event == 1, time, entry)


def _read_bounds(columns: Bounds, entry: np.ndarray, tolerance: float) -> Outcome:
    lower, upper = columns.lower.values, columns.upper.values
    event = np.isfinite(upper)
    _refuse_rows(
        (lower < 0) | (upper < 0),
        "a negative bound",
        "Count time from each subject's start. For left-censoring, give a lower bound of 0 or NaN.",
    )
    _refuse_rows(np.isnan(lower) & ~event, "both bounds missing", "They say nothing: drop them, or fill one in.")
    _refuse_rows(np.isinf(lower), "an infinite lower bound", "Give the last time that each was free of the event.")
    _check_times(entry, "entry")
    lower = np.where(np.isnan(lower), entry, lower)
    lower, time, entry = np.split(merge_near_equal(np.r_[lower, np.where(event, upper, lower), entry], tolerance), 3)
    _refuse_rows(
        (entry > lower) | (event & (entry >= time) & (entry > 0)),
        "an entry after its lower bound, or not before its upper one",
        "A row is followed from its entry, and free of the event until its lower bound: correct or drop them.",
    )
    _refuse_rows(
        lower > time,
        "a lower bound above its upper one",
        "The event happened in (lower, upper]: correct them. For right-censoring, give an upper bound of inf or NaN.",
    )
    return replace(Outcome.exact(event, time, entry), lower=lower, given_as_bounds=True)


def _check_times(values: np.ndarray, what: str) -> None:
    _refuse_rows(np.isnan(values), f"a missing {what} (NaN)", "Drop them, or fill it in.")
    _refuse_rows(np.isinf(values), f"an infinite {what}", "Give the time of last follow-up, as censored.")
    _refuse_rows(values < 0, f"a negative {what}", "Count time from each subject's start, or drop them.")


def _refuse_rows(bad: np.ndarray, problem: str, cure: str) -> None:
    if bad.any():
        count = int(bad.sum())
        raise ValueError(
            f"y has {count} row{'s' * (count > 1)} with {problem}; the first is row {bad.argmax()}. {cure}"
        )
