"""Making y from the columns that --time, --event and --entry name."""

from typing import Any

import pandas as pd

from .._input.grouping import format_label
from .._input.labels import listed
from .._input.outcome_columns import meaning_of_inverted_flag
from .arguments import Options
from .cells import describe_cell, read_column
from .files import Remarks
from .names import folded

# Rows that lack a time, an event or a label are left out, unless they are more than this share of the table.
_MOST_INCOMPLETE = 0.2


def read_outcome(table: pd.DataFrame, options: Options, remarks: Remarks) -> pd.DataFrame:
    """Return y for the rows that can be used, with the table's index."""
    columns = options.columns
    table = table[list(columns.values())]
    event = table[columns["--event"]]
    # Some tables tick the events and leave the other cells blank. The user confirms that by naming the tick.
    is_ticked = event.nunique() == 1 and event.isna().any()
    if is_ticked and options.event_value is None:
        raise ValueError(
            f"The column {event.name!r} has only blanks and {describe_cell(event, event.first_valid_index())}. If "
            f"a blank means censored, add --event-value {_shown(event.dropna().iloc[0])!r}. If not, fill in the blanks."
        )
    table = _complete_rows(table, table.drop(columns=event.name) if is_ticked else table, remarks)
    y = pd.DataFrame({"event": _read_events(table[event.name], options, remarks)})
    for role in ("time", "entry"):
        if f"--{role}" in columns:
            y[role] = _read_times(table[columns[f"--{role}"]], options.decimal)
    # A word such as "unknown" turns out to be a missing value only now.
    y = _complete_rows(y, y.rename(columns=lambda role: columns[f"--{role}"]), remarks).astype({"event": bool})
    if "entry" in y and (late := (y["entry"] >= y["time"]) & (y["entry"] > 0)).any():
        raise ValueError(
            f"The column {columns['--entry']!r} has {describe_cell(y['entry'], late.idxmax())}, which is not before "
            f"the row's time. That is so in {late.sum()} of {len(y)} rows. Entry and time must be on one clock: "
            "correct or remove those rows."
        )
    return y


def _complete_rows(table: pd.DataFrame, needed: pd.DataFrame, remarks: Remarks) -> pd.DataFrame:
    """Return the table without the rows that lack a value in the columns `needed`, and warn of those rows."""
    lacking = needed.isna().any(axis=1)
    if lacking.any():
        names = " or ".join(map(repr, needed.columns[needed.isna().any()]))
        place = f"{table.index.name} {lacking.idxmax()}"
        problem = f"{names} is missing in {lacking.sum():,} of {len(table):,} rows, first in {place}."
        if lacking.mean() > _MOST_INCOMPLETE:
            raise ValueError(f"{problem} Leaving out so many could bias the results. Fill them in, or remove them.")
        remarks.warnings.append(f"{problem} Those rows were left out.")
    return table[~lacking]


def _read_times(cells: pd.Series, decimal: str | None) -> pd.Series:
    kind, values, stray_cell = read_column(cells, decimal)
    if kind != "numbers":
        example = stray_cell or describe_cell(cells.astype(str), cells.index[0])
        advice = "Add a column of the days from each row's start." if kind == "dates" else "Correct such cells."
        raise ValueError(f"The column {cells.name!r} must hold times as plain numbers, but has {example}. {advice}")
    if (bad := (values < 0) | (values == float("inf"))).any():
        raise ValueError(
            f"The column {cells.name!r} has {describe_cell(values, bad.idxmax())}, but a time must be finite and not "
            "negative. Correct it, or leave the cell blank if the time is unknown."
        )
    return values.astype(float)


def _read_events(cells: pd.Series, options: Options, remarks: Remarks) -> pd.Series:
    """Return 1 for an event, 0 for a censored row, and NaN if the cell is no blank but says that it is unknown."""
    name, wanted = cells.name, options.event_value
    values = read_column(cells, options.decimal).values.astype(object)
    # Labels that differ only in letter case are one label, and the first spelling stands for it.
    keys = values.map(lambda value: folded(_shown(value)), na_action="ignore")
    labels = {key: _shown(values[place]) for place, key in keys.dropna().drop_duplicates().sort_values().items()}
    if wanted is None:
        _check_plain_flag(values, keys, labels)
        wanted = "1"
    # The flag's value is read as a cell would be, so that "2.0" matches 2 and "true" matches TRUE.
    as_cell = read_column(pd.Series([wanted], dtype=object), ".").values.iloc[0]
    key = next((key for key in map(folded, (wanted, _shown(as_cell))) if key in labels), None)
    if key is None:
        raise ValueError(
            f"The column {name!r} never has the value {wanted!r}, so there is no event. Its values are "
            f"{listed(list(labels.values()))}. Name the one that means an event with --event-value."
        )
    censoring = [repr(label) for other, label in labels.items() if other != key]
    if cells.isna().any():
        censoring.append("a blank")
    as_censored = f", and {', '.join(censoring)} as censored" if censoring else ". No row is censored"
    remarks.notes.append(f"In the column {name!r}, {labels[key]!r} counts as an event{as_censored}.")
    return (keys == key).astype(float).mask(keys.isna() & cells.notna())


def _check_plain_flag(values: pd.Series, keys: pd.Series, labels: dict[str, str]) -> None:
    """Raise a ValueError unless the event column has only 0 and 1, and has no name which says that 1 is no event."""
    name = values.name
    if others := sorted(labels.keys() - {"0", "1"}):
        raise ValueError(
            f"The column {name!r} is not just 0 and 1: it has {describe_cell(values, (keys == others[-1]).idxmax())}. "
            f"Its values are {listed(list(labels.values()))}. Say which one means an event, as in --event-value "
            f"{labels[others[-1]]!r}. All other values then count as censored."
        )
    if state := meaning_of_inverted_flag(str(name)):
        raise ValueError(
            f"The name of the column {name!r} suggests that 1 means {state}. If so, add --event-value 0. If 1 means an "
            "event, add --event-value 1."
        )


def _shown(value: Any) -> str:
    return format_label(float(value) if isinstance(value, bool) else value)
