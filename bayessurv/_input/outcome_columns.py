"""Finding out which column of the outcome ``y`` is which, from the columns' values, types and names.

`y` has an event flag and a time, or the lower and upper bounds of censoring intervals. A third column may give each
row's entry time.
"""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._warnings import warn
from .durations import as_numbers, is_duration
from .frames import from_any_library
from .precision import restore_recorded
from .text import wrong_separator

_ADVICE_ON_FORMS = (
    "Give an event column (True or 1 for an event, False or 0 if censored) and a time column, as a "
    "DataFrame, a two-column array or `sksurv.util.Surv.from_arrays(event, time)`; or, for intervals, two columns "
    "named 'lower' and 'upper'."
)
_ADVICE_FOR_CAUSES = "If its values are several causes, wrap the estimator in bayessurv.CompetingRisks."
# These two patterns match the usual names of an event flag and of a time. Stata's `stset` names them "_d" and "_t".
_EVENT_NAME = re.compile("event|status|dea[dt]|died|observed|^_d$", re.IGNORECASE)
_TIME_NAME = re.compile("time|duration|stop|day|week|month|year|^_t$", re.IGNORECASE)
# These two patterns match the names of an inverted flag, in which 1 means that there was no event.
_CENSORING_NAME = re.compile(r"\b(is|was|right)?censored\b|cnsr")
_SURVIVAL_NAME = re.compile(r"\b(is|was|still)?(alive|living|survived|surviving|survivor)\b|^(is )?event ?free$")
# A name with one of these words, such as "not_censored" or "dead_alive", is not taken for an inverted flag.
_NEGATION = re.compile(r"\b(no|not|non|un|or|0|dead|died|deceased)\b")
# In a table of three columns, these names are accepted in place of "entry".
_OTHER_ENTRY_NAMES = ("start", "tstart", "time_enter", "entry_time", "_t0")
# A column of ones may be the time of matched sets if it has this many rows, and the other column at most so many codes.
_LEAST_ROWS_OF_SETS = 10
_MOST_STATUS_CODES = 3


@dataclass(frozen=True)
class Column:
    """One column of `y`.

    `source` is the column as the user gave it, and `values` is the column as floats. Two values within the relative
    difference `tolerance` count as equal.
    """

    name: str
    source: pd.Series
    values: np.ndarray
    tolerance: float

    def holds_only(self, *allowed: float) -> bool:
        """Return whether every value that is not missing is among the `allowed` values."""
        return bool(np.isin(self.values[~np.isnan(self.values)], allowed).all())


class EventAndTime(NamedTuple):
    """The columns of an outcome that is given as an event flag and a time."""

    event: Column
    time: Column


class Bounds(NamedTuple):
    """The columns of an outcome that is given as censoring intervals (lower, upper]."""

    lower: Column
    upper: Column


def outcome_columns(y: Any) -> tuple[EventAndTime | Bounds, Column | None]:
    """Return the two columns of `y` that say how each row ends, and the column of entry times or None.

    A warning is given if the name of the event flag suggests that 1 means no event.
    """
    sources = split_columns(y)
    if advice := wrong_separator([name for name, _ in sources]):
        raise ValueError(f"y has 1 column ({sources[0][0]!r}) but needs two. {advice}{_ADVICE_ON_FORMS}")
    columns = [_read_column(name, source) for name, source in sources]
    entries = [column for column in columns if column.name.lower() == "entry"]
    if not entries and len(columns) == 3:
        entries = [column for column in columns if column.name.lower() in _OTHER_ENTRY_NAMES]
    others = [column for column in columns if all(column is not entry for entry in entries)]
    if len(others) != 2 or len(entries) > 1:
        noun = "column" if len(columns) == 1 else "columns"
        raise ValueError(
            f"y has {len(columns)} {noun} ({[c.name for c in columns]}) but needs "
            f"two, and at most a third one named 'entry' (or {', '.join(map(repr, _OTHER_ENTRY_NAMES))}). "
            f"{_ADVICE_ON_FORMS}"
        )
    if not len(others[0].values):
        raise ValueError("y has no rows. At least one sample is needed.")
    ends = _as_bounds(*others) or EventAndTime(*_find_event_and_time(*others))
    if isinstance(ends, EventAndTime) and (state := meaning_of_inverted_flag(name := ends.event.name)):
        warn(
            f"y's column {name!r} is read as the event flag, with 1 or True for an event, but its name says that those "
            f"rows are {state}. If they are, turn it round: pass `y[{name!r}] == 0` in its place, under the name "
            "'event'. If not, rename it."
        )
    return ends, entries[0] if entries else None


def _as_bounds(first: Column, second: Column) -> Bounds | None:
    """Return the two columns as `Bounds` if they are named lower and upper, or left and right, and otherwise None.

    The result is also None if either column looks like an event flag: if it is boolean, or, under the names left and
    right, if it holds only 0 and 1. The latter case draws a warning.
    """
    lower, upper = sorted([first, second], key=lambda column: column.name.lower())
    names = lower.name.lower(), upper.name.lower()
    if names not in (("lower", "upper"), ("left", "right")) or _is_boolean(lower) or _is_boolean(upper):
        return None
    # A column named "left" may be a flag for the subjects who left the study.
    if names[0] == "left":
        for column in (lower, upper):
            if column.holds_only(0, 1) and not is_duration(column.source) and not np.isnan(column.values).all():
                warn(
                    f"y's column {column.name!r} holds only 0 and 1, so y is read as an event flag and a time. If "
                    "intervals were meant, name the columns 'lower' and 'upper'; if not, make the flag boolean."
                )
                return None
    return Bounds(lower, upper)


def _read_column(name: str, source: pd.Series) -> Column:
    """Convert one column of `y` to floats, undoing any rounding error from storage as float32."""
    values = as_numbers(source, f"y's column {name!r}", "" if _TIME_NAME.search(name) else _ADVICE_FOR_CAUSES)
    return Column(name, source, *restore_recorded(values, source.dtype))


def split_columns(y: Any) -> list[tuple[str, pd.Series]]:
    """Return the name and the values of each column of `y`. Columns without names are called "0", "1" and so on."""
    if y is None:
        raise ValueError(f"This estimator requires y to be passed, but the target y is None. {_ADVICE_ON_FORMS}")
    if isinstance(y := from_any_library(y, "y"), pd.DataFrame):
        return [(str(name).strip(), values) for name, values in y.items()]
    if hasattr(y, "columns"):
        return [(str(name), pd.Series(np.asarray(y[name]))) for name in y.columns]
    array = np.asarray(y, dtype=object if isinstance(y, list | tuple) else None)
    if array.dtype.names and array.ndim == 1:
        return [(name, pd.Series(array[name])) for name in array.dtype.names]
    if array.ndim != 2:
        description = "only one column" if array.ndim == 1 else f"shape {array.shape}"
        raise ValueError(f"y has {description}, but needs two columns. {_ADVICE_ON_FORMS}")
    return [(str(index), pd.Series(values)) for index, values in enumerate(array.T)]


def _find_event_and_time(first: Column, second: Column) -> tuple[Column, Column]:
    """Return the event column and the time column, in that order, or raise ValueError with advice.

    The values and the types decide first. The names decide only if either column could be the event flag, or if the
    only candidate is 1 in every row.
    """
    readings = [
        (event, time)
        for event, time in ((first, second), (second, first))
        if event.holds_only(0, 1) and not is_duration(event.source) and not _is_boolean(time)
    ]
    readings = [(event, time) for event, time in readings if not _are_time_of_one_and_status(event, time)]
    if len(readings) == 2:
        readings = [(event, time) for event, time in readings if _event_name_score(event) > _event_name_score(time)]
    if readings:
        return readings[0]
    if first.holds_only(0, 1) and second.holds_only(0, 1):
        raise ValueError(
            "Both columns of y hold only 0 and 1, so it is ambiguous which is the event and which the time. "
            "Make the event column, and only that, boolean, or name the columns 'event' and 'time'."
        )
    # Neither column is a valid event flag. The message blames the column whose name suggests a flag, or else the column
    # with fewer distinct values.
    event = min(first, second, key=lambda column: (-_event_name_score(column), len(np.unique(column.values))))
    if meaning_of_inverted_flag(event.name) == "censored":
        raise ValueError(
            f"y's column {event.name!r} has other codes than 0 and 1. If 0 marks an event and the rest are reasons for "
            f"censoring, as in CDISC's tables, pass `y[{event.name!r}] == 0` in its place, under the name 'event'."
        )
    if event.holds_only(1, 2):
        raise ValueError(
            f"y's column {event.name!r} looks like events coded 1/2, as in R. Code them as 0/1 or as booleans: "
            f"pass `status == 2` if 2 marks an event. {_ADVICE_FOR_CAUSES}"
        )
    shown = ", ".join(f"{value:g}" for value in np.unique(event.values)[:6])
    raise ValueError(
        f"y has no event column of booleans or 0/1: column {event.name!r} has values such as {shown}. "
        f"Recode it, as in `status == code_of_the_event`. {_ADVICE_FOR_CAUSES}"
    )


def _are_time_of_one_and_status(first: Column, second: Column) -> bool:
    """Return whether `first` is the time of 1 that matched sets give every row, and `second` a status such as 1/2.

    By their values alone, the two would be read the other way round.
    """
    if _is_boolean(first) or len(first.values) < _LEAST_ROWS_OF_SETS or not first.holds_only(1):
        return False
    return len(np.unique(second.values)) <= _MOST_STATUS_CODES and _event_name_score(first) < _event_name_score(second)


def _is_boolean(column: Column) -> bool:
    return pd.api.types.infer_dtype(column.source) == "boolean"


def meaning_of_inverted_flag(name: str) -> str | None:
    """Return "censored" or "alive" if a flag's name says that 1 means no event, and otherwise None.

    The names "cens" and "censor" do not count, because well-known studies have their event flags under those names.
    """
    # This splits names such as "isCensored" and "OS_CNSR" into lower-case words.
    words = " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", name)).lower()
    if _NEGATION.search(words):
        return None
    if _CENSORING_NAME.search(words):
        return "censored"
    return "alive" if _SURVIVAL_NAME.search(words) else None


def _event_name_score(column: Column) -> int:
    """Return -1 if the column's name suggests a time, 1 if it suggests an event flag, and 0 if it suggests neither."""
    if _TIME_NAME.search(column.name):
        return -1
    return 1 if _EVENT_NAME.search(column.name) else 0
