"""Which column of ``y`` is which."""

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

_FORMS = (
    "Give an event column (True or 1 for an event, False or 0 if censored) and a time column, as a "
    "DataFrame, a two-column array or `sksurv.util.Surv.from_arrays(event, time)`; or, for intervals, two columns "
    "named 'lower' and 'upper'."
)
_IF_CAUSES = "If its values are several causes, wrap the estimator in bayessurv.CompetingRisks."
_EVENT_NAME = re.compile("event|status|dea[dt]|died|observed|^_d$", re.IGNORECASE)
_TIME_NAME = re.compile("time|duration|stop|day|week|month|year|^_t$", re.IGNORECASE)
_CENSORING_NAME = re.compile(r"\b(is|was|right)?censored\b|cnsr")
_SURVIVAL_NAME = re.compile(r"\b(is|was|still)?(alive|living|survived|surviving|survivor)\b|^(is )?event ?free$")
_NEGATION = re.compile(r"\b(no|not|non|un|or|0|dead|died|deceased)\b")  # as in "not_censored" and "dead_alive"
_OTHER_ENTRY_NAMES = ("start", "tstart", "time_enter", "entry_time", "_t0")


@dataclass(frozen=True)
class Column:
    name: str
    source: pd.Series
    values: np.ndarray
    tolerance: float

    def holds_only(self, *allowed: float) -> bool:
        return bool(np.isin(self.values[~np.isnan(self.values)], allowed).all())


class EventAndTime(NamedTuple):
    event: Column
    time: Column


class Bounds(NamedTuple):
    lower: Column
    upper: Column


def outcome_columns(y: Any) -> tuple[EventAndTime | Bounds, Column | None]:
    """The two columns that say how each row ends, and the entry if there is one."""
    sources = split_columns(y)
    if cure := wrong_separator([name for name, _ in sources]):
        raise ValueError(f"y has 1 column ({sources[0][0]!r}) but needs two. {cure}{_FORMS}")
    columns = [_read_column(name, source) for name, source in sources]
    entries = [column for column in columns if column.name.lower() == "entry"]
    if not entries and len(columns) == 3:
        entries = [column for column in columns if column.name.lower() in _OTHER_ENTRY_NAMES]
    others = [column for column in columns if all(column is not entry for entry in entries)]
    if len(others) != 2 or len(entries) > 1:
        raise ValueError(
            f"y has {len(columns)} column{'s' * (len(columns) != 1)} ({[c.name for c in columns]}) but needs "
            f"two, and at most a third one named 'entry' (or {', '.join(map(repr, _OTHER_ENTRY_NAMES))}). {_FORMS}"
        )
    if not len(others[0].values):
        raise ValueError("y has no rows. At least one sample is needed.")
    ends = _as_bounds(*others) or EventAndTime(*_tell_apart(*others))
    if isinstance(ends, EventAndTime) and (state := _state_without_event(name := ends.event.name)):
        warn(
            f"y's column {name!r} is read as the event flag, with 1 or True for an event, but its name says that those "
            f"rows are {state}. If they are, turn it round: pass `y[{name!r}] == 0` in its place, under the name "
            "'event'. If not, rename it."
        )
    return ends, entries[0] if entries else None


def _as_bounds(first: Column, second: Column) -> Bounds | None:
    lower, upper = sorted([first, second], key=lambda column: column.name.lower())
    names = lower.name.lower(), upper.name.lower()
    if names not in (("lower", "upper"), ("left", "right")) or _is_boolean(lower) or _is_boolean(upper):
        return None
    for column in (lower, upper) if names[0] == "left" else ():  # "left" may say who left the study
        if column.holds_only(0, 1) and not is_duration(column.source) and not np.isnan(column.values).all():
            warn(
                f"y's column {column.name!r} holds only 0 and 1, so y is read as an event flag and a time. If "
                "intervals were meant, name the columns 'lower' and 'upper'; if not, make the flag boolean."
            )
            return None
    return Bounds(lower, upper)


def _read_column(name: str, source: pd.Series) -> Column:
    values = as_numbers(source, f"y's column {name!r}", "" if _TIME_NAME.search(name) else _IF_CAUSES)
    return Column(name, source, *restore_recorded(values, source.dtype))


def split_columns(y: Any) -> list[tuple[str, pd.Series]]:
    if y is None:
        raise ValueError(f"This estimator requires y to be passed, but the target y is None. {_FORMS}")
    if isinstance(y := from_any_library(y, "y"), pd.DataFrame):
        return [(str(name).strip(), values) for name, values in y.items()]
    if hasattr(y, "columns"):
        return [(str(name), pd.Series(np.asarray(y[name]))) for name in y.columns]
    array = np.asarray(y, dtype=object if isinstance(y, list | tuple) else None)
    if array.dtype.names and array.ndim == 1:
        return [(name, pd.Series(array[name])) for name in array.dtype.names]
    if array.ndim != 2:
        found = "only one column" if array.ndim == 1 else f"shape {array.shape}"
        raise ValueError(f"y has {found}, but needs two columns. {_FORMS}")
    return [(str(index), pd.Series(values)) for index, values in enumerate(array.T)]


def _tell_apart(first: Column, second: Column) -> tuple[Column, Column]:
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
    if _state_without_event(event.name) == "censored":
        raise ValueError(
            f"y's column {event.name!r} has other codes than 0 and 1. If 0 marks an event and the rest are reasons for "
            f"censoring, as in CDISC's tables, pass `y[{event.name!r}] == 0` in its place, under the name 'event'."
        )
    if event.holds_only(1, 2):
        raise ValueError(
            f"y's column {event.name!r} looks like events coded 1/2, as in R. Code them as 0/1 or as booleans: "
            f"pass `status == 2` if 2 marks an event. {_IF_CAUSES}"
        )
    shown = ", ".join(f"{value:g}" for value in np.unique(event.values)[:6])
    raise ValueError(
        f"y has no event column of booleans or 0/1: column {event.name!r} has values such as {shown}. "
        f"Recode it, as in `status == code_of_the_event`. {_IF_CAUSES}"
    )


def _is_boolean(column: Column) -> bool:
    return pd.api.types.infer_dtype(column.source) == "boolean"


def _state_without_event(name: str) -> str | None:
    """Return "censored" or "alive" if a flag's name says that a 1 means no event.

    The names "cens" and "censor" do not count, because well-known studies have their event flags under them.
    """
    words = " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", name)).lower()
    if _NEGATION.search(words):
        return None
    if _CENSORING_NAME.search(words):
        return "censored"
    return "alive" if _SURVIVAL_NAME.search(words) else None


def _name_clue(column: Column) -> int:
    """Positive if the name suggests an event flag, negative if a time."""
    return -1 if _TIME_NAME.search(column.name) else bool(_EVENT_NAME.search(column.name))
