"""Reading the outcome ``y``, for estimators, scorers and splitters alike."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .durations import as_numbers, is_duration, merge_near_equal

_FORMS = (
    "Give an event column (True or 1 for an event, False or 0 if censored) and a time column, as a "
    "DataFrame, a two-column array or `sksurv.util.Surv.from_arrays(event, time)`."
)
_EVENT_NAME = re.compile("event|status|dea[dt]|died|observed", re.IGNORECASE)
_TIME_NAME = re.compile("time|duration|stop|day|week|month|year", re.IGNORECASE)


@dataclass(frozen=True)
class Outcome:
    """Row i is at risk in (entry[i], time[i]], and ends in an event or is censored."""

    event: np.ndarray
    time: np.ndarray
    entry: np.ndarray

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Any) -> "Outcome":
        return Outcome(self.event[rows], self.time[rows], self.entry[rows])

    def with_events_at_zero_moved(self, to: float) -> "Outcome":
        """An event needs some time at risk before it."""
        return Outcome(self.event, np.where(self.event & (self.time == 0), to, self.time), self.entry)

    def structured(self) -> np.ndarray:
        """Scikit-survival's form, with a third field only if some row enters late."""
        fields = {"event": self.event, "time": self.time}
        if self.entry.any():
            fields["entry"] = self.entry
        y = np.empty(len(self), dtype=[(name, values.dtype) for name, values in fields.items()])
        for name, values in fields.items():
            y[name] = values
        return y


@dataclass(frozen=True)
class _Column:
    name: str
    source: pd.Series
    values: np.ndarray

    def holds_only(self, *allowed: int) -> bool:
        return bool(np.isin(self.values[~np.isnan(self.values)], allowed).all())


def read_outcome(y: Any) -> Outcome:
    """Check `y` and copy it into an `Outcome`, with near-equal times merged."""
    columns = [_Column(name, source, as_numbers(source, f"y's column {name!r}")) for name, source in _split(y)]
    entries = [column for column in columns if column.name.lower() == "entry"]
    others = [column for column in columns if column.name.lower() != "entry"]
    if len(others) != 2 or len(entries) > 1:
        raise ValueError(
            f"y has {len(columns)} column{'s' * (len(columns) != 1)} ({[c.name for c in columns]}) but needs "
            f"two, and at most a third one named 'entry'. {_FORMS}"
        )
    if not len(others[0].values):
        raise ValueError("y has no rows. At least one sample is needed.")
    event, time = _tell_apart(*others)
    entry = entries[0].values if entries else np.zeros(len(time.values))
    if entries and is_duration(time.source) != is_duration(entries[0].source) and entry.any():
        raise ValueError("Only one of y's time and entry is a timedelta. Give both in the same form.")

    _refuse_rows(np.isnan(event.values), "a missing event flag", "Drop them, or mark them as censored.")
    for what, values in (("time", time.values), ("entry", entry)):
        _refuse_rows(np.isnan(values), f"a missing {what} (NaN)", "Drop them, or fill it in.")
        _refuse_rows(np.isinf(values), f"an infinite {what}", "Give the time of last follow-up, as censored.")
        _refuse_rows(values < 0, f"a negative {what}", "Count time from each subject's start, or drop them.")
    exit_time, entry = np.split(merge_near_equal(np.r_[time.values, entry]), 2)
    _refuse_rows(
        (entry >= exit_time) & (entry > 0),
        "an entry that is not before its time",
        "A row is at risk in (entry, time]: correct or drop them.",
    )
    return Outcome(event.values == 1, exit_time, entry)


def refuse_entry(y: Outcome, who: str) -> None:
    if y.entry.any():
        raise ValueError(
            f"{who} cannot handle the `entry` field of y: scikit-survival's metrics and Cox model ignore delayed "
            "entry. Use the estimators' own `score`, as cross_val_score and GridSearchCV do by default."
        )


def _split(y: Any) -> list[tuple[str, pd.Series]]:
    if y is None:
        raise ValueError(f"This estimator requires y to be passed, but the target y is None. {_FORMS}")
    if isinstance(y, pd.DataFrame):
        return [(str(name), values) for name, values in y.items()]
    if hasattr(y, "columns"):
        return [(str(name), pd.Series(np.asarray(y[name]))) for name in y.columns]
    array = np.asarray(y, dtype=object if isinstance(y, list | tuple) else None)
    if array.dtype.names and array.ndim == 1:
        return [(name, pd.Series(array[name])) for name in array.dtype.names]
    if array.ndim != 2:
        found = "only one column" if array.ndim == 1 else f"shape {array.shape}"
        raise ValueError(f"y has {found}, but needs two columns. {_FORMS}")
    return [(str(index), pd.Series(values)) for index, values in enumerate(array.T)]


def _tell_apart(first: _Column, second: _Column) -> tuple[_Column, _Column]:
    """The event column and the time column, by the first clue that separates them."""
    readings = [
        (event, time)
        for event, time in ((first, second), (second, first))
        if event.holds_only(0, 1) and not is_duration(event.source) and not _is_boolean(time)
    ]
    if len(readings) == 2:
        readings = [(event, time) for event, time in readings if _name_clue(event) > _name_clue(time)]
    if readings:
        return readings[0]
    if first.holds_only(0, 1) and second.holds_only(0, 1):
        raise ValueError(
            "Both columns of y hold only 0 and 1, so it is ambiguous which is the event and which the time. "
            "Make the event column, and only that, boolean, or name the columns 'event' and 'time'."
        )
    event = min(first, second, key=lambda column: (-_name_clue(column), len(np.unique(column.values))))
    if event.holds_only(1, 2):
        raise ValueError(
            f"y's column {event.name!r} looks like events coded 1/2, as in R. Code them as 0/1 or as booleans: "
            "pass `status == 2` if 2 marks an event."
        )
    shown = ", ".join(f"{value:g}" for value in np.unique(event.values)[:6])
    raise ValueError(
        f"y has no event column of booleans or 0/1: column {event.name!r} has values such as {shown}. "
        "Recode it, as in `status == code_of_the_event`."
    )


def _is_boolean(column: _Column) -> bool:
    return pd.api.types.infer_dtype(column.source) == "boolean"


def _name_clue(column: _Column) -> int:
    """Positive if the name suggests an event flag, negative if a time."""
    return -1 if _TIME_NAME.search(column.name) else bool(_EVENT_NAME.search(column.name))


def _refuse_rows(bad: np.ndarray, problem: str, cure: str) -> None:
    if bad.any():
        count = int(bad.sum())
        raise ValueError(
            f"y has {count} row{'s' * (count > 1)} with {problem}; the first is row {bad.argmax()}. {cure}"
        )
