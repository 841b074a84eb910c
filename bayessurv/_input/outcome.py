"""Reading the outcome ``y``, for estimators, scorers and splitters alike.

In this file an *interval* is always a censoring interval, in which an event is known to lie. The user may give its
bounds. An interval also arises from a *resolution*, the unit to which a recorded time was rounded up. One table may mix
several units, such as days and years. A row's *entry* is the time at which its follow-up starts.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .durations import is_duration
from .outcome_columns import Bounds, Column, EventAndTime, outcome_columns
from .precision import SAME_TIME, merge_near_equal, snap
from .rows import Rows
from .table_columns import refuse_rows
from .text import DROP_BLANK_ROWS
from .time_axis import TimeAxis
from .weights import merge_identical, read_weights

# One unit counts as coarser than another if the ratio of their lengths exceeds this. Months of 30 and 31 days count
# alike.
_COARSER_RATIO = 1.5


@dataclass(frozen=True)
class Outcome:
    """The follow-up of each row, and how it ended.

    Row i is followed from entry[i], and stands for weights[i] identical subjects. If event[i] is false, the row is
    censored at time[i]. Otherwise its event lies in (lower[i], time[i]], or exactly at time[i] if those two bounds are
    equal. A censored row has lower[i] equal to time[i].
    """

    event: np.ndarray
    time: np.ndarray
    entry: np.ndarray
    lower: np.ndarray
    # The resolution of each event whose interval comes from a rounded time, and zero for all other rows.
    resolution: np.ndarray
    # The weights are integers, unless some are fractions.
    weights: np.ndarray
    # Whether the user gave lower and upper bounds, and not an event flag and a time.
    given_as_bounds: bool = False
    # Two times within this relative difference were taken as equal.
    tolerance: float = SAME_TIME

    @classmethod
    def exact(cls, event: np.ndarray, time: np.ndarray, entry: np.ndarray | None = None) -> "Outcome":
        """Return an outcome with exact times and weights of one. By default every row enters at time zero."""
        entry = np.zeros(len(time)) if entry is None else entry
        return cls(event, time, entry, time, np.zeros(len(time)), np.ones(len(time), np.intp))

    @classmethod
    def joined(cls, first: "Outcome", *others: "Outcome") -> "Outcome":
        """Return the rows of several outcomes, one after the other. The first gives the fields that are not arrays."""
        names = [name for name, values in vars(first).items() if isinstance(values, np.ndarray)]
        arrays: dict[str, Any] = {name: np.concatenate([getattr(y, name) for y in (first, *others)]) for name in names}
        return replace(first, **arrays)

    def ending_at(self, time: np.ndarray) -> "Outcome":
        """Return a copy in which each row has its event or is censored exactly at the new `time`."""
        return replace(Outcome.exact(self.event, time, self.entry), weights=self.weights, tolerance=self.tolerance)

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Any) -> "Outcome":
        arrays = {name: values[rows] for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        return replace(self, **arrays)

    @property
    def unweighted(self) -> "Outcome":
        """A copy in which each row of positive weight counts once."""
        return replace(self, weights=(self.weights > 0).astype(np.intp))

    @property
    def n_events(self) -> float:
        """The number of subjects with an event, counted by the rows' weights."""
        return self.weights[self.event].sum()

    @property
    def in_interval(self) -> np.ndarray:
        """A mask of the rows whose event is known only to lie in an interval."""
        return self.lower < self.time

    @property
    def loosely_timed(self) -> np.ndarray:
        """A mask of the events whose interval the user gave, or whose unit is coarser than some other event's.

        An exact time counts as the finest unit of all. In a table without exact events, the mask leaves out the events
        that were merely rounded to the table's finest unit.
        """
        recorded = self.resolution[self.exact_event | (self.resolution > 0)]
        return self.in_interval & (
            (self.resolution == 0) | (self.resolution > _COARSER_RATIO * recorded.min(initial=np.inf))
        )

    @property
    def exact_event(self) -> np.ndarray:
        """A mask of the rows whose event has an exact time."""
        return self.event & ~self.in_interval

    @property
    def survived_to(self) -> np.ndarray:
        """The time up to which each row is known to be free of the event, or zero if that is not after its entry."""
        return np.where(self.lower > self.entry, self.lower, 0.0)

    def order(self) -> np.ndarray:
        """Return the indices of the rows in the order that risk sets need, which is by `survived_to`.

        Among rows that tie, the exact events come first. Rows that end at their entry carry no information, and are
        left out.
        """
        order = np.lexsort((self.resolution, self.entry, self.event, self.time, ~self.exact_event, self.survived_to))
        return order[self.time[order] > self.entry[order]]

    def merged(self, rows: Rows) -> tuple[Rows, "Outcome"]:
        """Return the covariate rows and the outcome, sorted by `order` and with identical rows merged into one.

        A merged row has the sum of the weights, so giving a row three times is equivalent to giving it once with a
        weight of 3.
        """
        order = self.order()
        y, keys = self[order], rows[order].sort_keys()
        kept, weights = merge_identical(np.c_[y.event, y.time, y.entry, y.lower, y.resolution], keys, y.weights)
        return rows[order[kept]], replace(y[kept], weights=weights)

    def with_events_at_zero_moved(self, to: np.ndarray | float) -> "Outcome":
        """Return a copy with each event at time zero moved to the time `to`, since an event needs time at risk."""
        at_zero = self.event & (self.time == 0)
        return replace(self, time=np.where(at_zero, to, self.time), lower=np.where(at_zero, to, self.lower))

    def rounded(self, resolution: np.ndarray | float, known: np.ndarray) -> "Outcome":
        """Return a copy in which each exact event at a time t lies in the interval (t - resolution, t] instead.

        The caller must first move any event away from time zero. An interval is cut short if it would start before its
        row's entry. `resolution` is one number, or one for each row, where zero keeps the event exact. A new lower
        bound that equals one of the sorted `known` times up to floating-point error is replaced by that time.
        """
        if not np.any(resolution):
            return self
        rounded = self.exact_event & (np.asarray(resolution) > 0)
        # The width has a lower limit, so that an interval's two bounds never count as the same time.
        width = np.maximum(resolution, 4 * SAME_TIME * self.time) * rounded
        lower = snap(np.where(self.time > width * (1 + SAME_TIME), self.time - width, 0.0), known)
        lower = np.where(lower > self.entry * (1 + SAME_TIME), lower, self.entry)
        return replace(self, lower=np.where(rounded, lower, self.lower), resolution=width)

    def read_by_axis(self, axis: TimeAxis) -> "Outcome":
        """Return a copy whose times are checked against the range of a fitted model's time `axis`.

        A time that equals a training time up to floating-point error is replaced by that training time.
        """
        columns = self.time, self.lower, self.entry
        time, lower, entry = (axis.read(times, "The times in y", self.tolerance) for times in columns)
        return replace(self, time=time, lower=lower, entry=entry)

    def as_scored(self, axis: TimeAxis, resolution: float, strata: np.ndarray) -> "Outcome":
        """Return the outcome as a fitted model scores it, with an interval in place of each exact event time.

        The event is then scored by the probability of that interval. `axis` is the model's record of its training
        times. The interval ends at the recorded time, and is `resolution` long, unless the training data had a coarser
        unit at that time in the row's stratum. A length of zero keeps the event exact. `strata` has the index of each
        row's stratum. An event at time zero is first moved to a positive time.
        """
        y = self.with_events_at_zero_moved(max(axis.time_of_event_at_zero, resolution))
        return y.rounded(axis.mixed.resolutions(y.time, strata, resolution) if axis.mixed else resolution, axis.known)

    def structured(self) -> np.ndarray:
        """Return the outcome as a structured array, with the fields `event` and `time` that scikit-survival uses.

        If any event has an interval, the fields are `lower` and `upper` instead. If any row enters after time zero,
        there is also a field `entry`.
        """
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
    """Check `y` and copy it into an `Outcome`, in which times that differ only by floating-point error are equal."""
    columns, entry_column = outcome_columns(y)
    times: list[Column] = [*columns] if isinstance(columns, Bounds) else [columns.time]
    entry = entry_column.values if entry_column else np.zeros(len(times[0].values))
    # A column of only zeros, infinities and missing values reads the same in any unit, so its type does not matter.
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


def refuse_bounds(y: Outcome, who: str, advice: str) -> None:
    """Raise ValueError if the user gave `y` as intervals. `who` names the function or model that cannot use them."""
    if y.given_as_bounds:
        raise ValueError(f"{who} cannot handle a y of intervals (`lower` and `upper`): {advice}")


def _read_event_and_time(columns: EventAndTime, entry: np.ndarray, tolerance: float) -> Outcome:
    """Check an event flag and a time against the entry times, and return them as an outcome with exact times."""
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
    """Check lower and upper bounds against the entry times, and return them as an outcome.

    A missing lower bound stands for the entry. A row with a missing or infinite upper bound is censored at its lower
    bound.
    """
    lower, upper = columns.lower.values, columns.upper.values
    event = np.isfinite(upper)
    _refuse_rows(
        (lower < 0) | (upper < 0),
        "a negative bound",
        "Count time from each subject's start. For left-censoring, give a lower bound of 0 or NaN.",
    )
    _refuse_rows(np.isnan(lower) & ~event, "both bounds missing", "Drop those rows, or fill in a bound.")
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


def _refuse_rows(bad: np.ndarray, problem: str, advice: str) -> None:
    refuse_rows(bad, "y", problem, advice)
