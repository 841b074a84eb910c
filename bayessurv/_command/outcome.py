"""Making y from the columns that --time, --event and --entry name."""

from typing import Any

import pandas as pd

from .._input.grouping import format_label
from .._input.labels import listed
from .._input.outcome_columns import meaning_of_inverted_flag
from .arguments import Options
from .cells import UNKNOWN, as_number, describe_cell, read_column
from .names import folded
from .remarks import Remarks

# Rows that lack a time, an event or a label are left out, unless they are more than this share of the table.
_MOST_INCOMPLETE = 0.2


def read_outcome(table: pd.DataFrame, options: Options, remarks: Remarks) -> pd.DataFrame:
    """Return y for the rows that can be used, with the table's index."""
    columns = options.columns
    table = table[list(columns.values())]
    cells = table[columns["--event"]].astype(object)
    labels = cells.map(lambda cell: _label(cell, options.decimal), na_action="ignore")
    # Some tables tick the events and leave the other cells blank. The user confirms that by naming the tick.
    is_ticked = labels.nunique() == 1 and cells.isna().any()
    if is_ticked and options.event_value is None:
        raise ValueError(
            f"The column {cells.name!r} has only blanks and {describe_cell(cells, cells.first_valid_index())}. If a "
            f"blank means censored, add --event-value {labels.dropna().iloc[0]!r}. If not, fill in the blanks."
        )
    labels = labels.fillna("") if is_ticked else labels.mask(labels.map(folded).isin(UNKNOWN))
    table = _complete_rows(table, table.assign(**{cells.name: labels}), remarks)
    y = pd.DataFrame({"event": _read_events(labels[table.index], options.event_value, remarks)})
    for role in ("time", "entry"):
        if f"--{role}" in columns:
            y[role] = _read_times(table[columns[f"--{role}"]], options.decimal)
    # Among the times, a word such as "unknown" turns out to be a missing value only now.
    y = _complete_rows(y, y.rename(columns=lambda role: columns[f"--{role}"]), remarks)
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


def _label(cell: Any, decimal: str | None) -> str:
    """Return a cell of the event column as text, in which 1, 1.0 and TRUE are all "1"."""
    number = as_number(cell, decimal)
    return str(cell) if pd.isna(number) else format_label(number)


def _read_events(labels: pd.Series, event_value: str | None, remarks: Remarks) -> pd.Series:
    """Return whether each row has an event, from the `labels` of the event column. A blank cell's label is ""."""
    # Labels that differ only in letter case are one label, and the first spelling stands for it.
    labels = labels.groupby(labels.map(folded)).transform("first")
    distinct = sorted(labels.unique(), key=folded)
    if event_value is None:
        _check_plain_flag(labels, distinct)
    wanted = _label(event_value or "1", ".")
    event = next((label for label in distinct if folded(label) == folded(wanted)), None)
    if event is None:
        raise ValueError(
            f"The column {labels.name!r} never has the value {wanted!r}, so there is no event. Its values are "
            f"{listed(distinct)}. Name the one that means an event with --event-value."
        )
    others = ", ".join(repr(label) if label else "a blank" for label in distinct if label != event)
    censoring = f", and {others} as censored" if others else ". No row is censored"
    remarks.notes.append(f"In the column {labels.name!r}, {event!r} counts as an event{censoring}.")
    return (labels == event).astype(bool)


def _check_plain_flag(labels: pd.Series, distinct: list[str]) -> None:
    """Raise a ValueError unless the event column has only 0 and 1, and has no name which says that 1 is no event."""
    if others := [label for label in distinct if label not in ("0", "1")]:
        raise ValueError(
            f"The column {labels.name!r} is not just 0 and 1: it has "
            f"{describe_cell(labels, (labels == others[-1]).idxmax())}. Its values are {listed(distinct)}. Say which "
            "one means an event, with --event-value VALUE. All other values then count as censored."
        )
    if state := meaning_of_inverted_flag(str(labels.name)):
        raise ValueError(
            f"The name of the column {labels.name!r} suggests that 1 means {state}. If so, add --event-value 0. If 1 "
            "means an event, add --event-value 1."
        )
